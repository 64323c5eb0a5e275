// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frequency_step.h"
#include "kernel/filters/state_estimate.h"
#include "kernel/signal/sample_store.h"
#include "retune_monitor.h"
#include "search_area.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// The band of a data signal is sought in windows of at most this many seconds.
inline constexpr double survey_seconds = 2.0;

/// The store holds this many samples besides the look-ahead. They are two blocks of features for
/// the narrowest band.
inline constexpr size_t kept_samples = size_t{1} << 19;

/// Refers to what a signal tracker shares with its owner. All of it must outlive the signal
/// tracker.
struct context {
    const setup& config;
    const prediction& known;
    const search_area& area;
    const retune_monitor& retunes;
    /// These are the samples up to and including those of the last add(). None are kept for a
    /// carrier that is tracked with no look-ahead.
    const sample_store& samples;
};

/// Adds the \p state that was mixed out of a stream of this \p samp_rate back to the measurement
/// \p seen, which was made after the mixing.
inline void add_to(carrier_measurement& seen, const vec<3>& state, double samp_rate)
{
    seen.phase += state[index::phase];
    seen.estimate += state[index::phase];
    seen.freq += state[index::freq];
    seen.samp_rate = samp_rate;
}

/// Gives what one output shows of a signal. Phases and frequencies are the carrier's, less the
/// prediction.
class track_view
{
public:
    /// Tells what one call of signal_tracker::step() brought about.
    struct step_result {
        bool updated = false; ///< There is a new estimate.
        std::optional<frequency_step> jump;
    };

    /// Tells whether the signal is locked, and how well it is measured.
    struct lock_status {
        bool locked = false;
        /// The newest updates show the signal, whether it is locked or not. If it is neither locked
        /// nor detected, freq_std and cn0 mean nothing.
        bool detected = false;
        bool coasting = false;
        double freq_std = 0.0, cn0 = 0.0;
        /// The signal was last present beyond doubt at this time, in seconds.
        double last_seen = 0.0;
        carrier_measurement measurement;
        innovation latest;
        int carrier = 0; ///< See carrier_row::carrier.
        /// A carrier usually has this power while it is on. The part that is called line_power lies
        /// within line_width Hz.
        double power = 0.0, line_power = 0.0, line_width = 0.0;
        /// Its track began at this time.
        double born = 0.0;
        /// These are for carrier_row::modulation and carrier_row::bandwidth.
        signal_kind kind = signal_kind::unknown;
        double bandwidth = 0.0;
    };

    /// Describes the carrier's motion at one instant.
    struct trajectory {
        vec<3> state; ///< rad, Hz, Hz/s
        /// These radians are to be added to the phase in \c state. They are whole turns, which are
        /// kept apart so that the phase keeps its precision.
        double turns = 0.0;
        /// Adding this many Hz to the frequency in \c state gives the best estimate of the
        /// frequency.
        double lag = 0.0;
        /// Adding this many Hz/s does the same for the chirp rate.
        double rate_lag = 0.0;
    };

    virtual ~track_view() = default;

    /// Returns the carrier's motion at \p time. With no signal, the trajectory runs on from where
    /// the last signal left it.
    virtual trajectory trajectory_at(double time) const = 0;
    virtual lock_status status() const = 0;
};

/// Acquires and tracks one kind of signal, in samples that the prediction has been mixed out of. It
/// is also the track_view of the first output. \c now is always the time of the next sample.
class signal_tracker : public track_view, public pooled_object
{
public:
    /// One call of add() takes at most this many samples.
    static constexpr size_t piece = 1024;

    /// Returns the most samples that can be processed in a few milliseconds, whatever they hold.
    virtual size_t batch() const = 0;
    /// Returns the number of samples until step() has something to do. Call it before add(), and
    /// after each step().
    virtual size_t remaining(double now) = 0;
    /// Takes samples. Returns the radians by which the carrier is ahead of its trajectory at each
    /// of them, or null if no fast phase loop is in control.
    virtual const float* add(const sample* x, size_t count) = 0;
    /// Takes the samples that are about to be added as they were before any analytic filter, and so
    /// setup::analytic_delay() sooner.
    virtual void add_unfiltered(const sample*, size_t) {}
    /// Takes the spectrum that the ladder has just taken on a \p rung, before the next step().
    virtual void add_spectrum(size_t /*rung*/, double /*now*/) {}
    /// Ends the updates that are complete, or all of them with \p flush, and acts on their results.
    virtual step_result step(double now, bool flush) = 0;

    // Call the methods from here to seed() only after a step() that flushes.

    /// Adapts to a change of the setup. The modulation must be the same as before.
    virtual void configure(double now) = 0;
    /// Drops the signal.
    virtual void reset(double now) = 0;
    /// Adapts to a frequency step of the prediction, at which the phase may have jumped.
    virtual void retune(double now) = 0;
    /// Adapts to a fall of the prediction's chirp rate by \p change.
    virtual void change_rate(double change, double now) = 0;
    virtual void skip(std::optional<double> seconds, double now) = 0;
    virtual void seed(std::optional<double> phase, std::optional<double> freq, double now) = 0;

    /// Returns the view of an output. Only a tracker of several carriers has more than one.
    virtual const track_view& view_of(size_t) const { return *this; }
    /// Returns what the last step() brought about on an output.
    virtual step_result result_of(size_t) const { return {}; }
    /// See carrier_tracker::other_line(). The frequency includes the prediction, as it was when the
    /// line was detected.
    virtual std::optional<double> other_line() const { return std::nullopt; }
};

} // namespace gr::kalmanfreq::kernel::carrier
