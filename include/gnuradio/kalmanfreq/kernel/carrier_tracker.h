// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <gnuradio/kalmanfreq/kernel/innovation.h>

#include <array>
#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace gr::kalmanfreq::kernel
{

/// A table of predicted Doppler holds times, in seconds from the first sample, and the frequency in
/// Hz at which the carrier is expected at each.
using doppler_table = std::pair<std::vector<double>, std::vector<double>>;
/// Throws std::invalid_argument unless \p table is a function of time that enters the band.
KALMANFREQ_API void validate(const doppler_table& table, double samp_rate);

/// These are the kinds of signal that a carrier_tracker tells apart.
enum class signal_kind : uint8_t { cw, bpsk, qpsk, psk8, fsk, fm, band, unknown };
/// Returns the value of carrier_params::modulation that stands for \p kind. That of
/// signal_kind::unknown is "auto".
KALMANFREQ_API const char* name_of(signal_kind kind);

/// These are the parameters of a carrier_tracker. An empty optional means "find it from the
/// signal".
struct KALMANFREQ_API carrier_params {
    double samp_rate = 0.0;
    /// The search is centred on this frequency, in Hz.
    double freq = 0.0;
    /// The search covers so many Hz to each side of freq. With 0, tracking starts at freq and rate.
    std::optional<double> search_range;
    /// The search over Doppler rate is centred on this rate, in Hz/s.
    double rate = 0.0;
    /// The rate is expected to change by at most so many Hz/s^2.
    std::optional<double> max_accel;
    /// The modulation is cw, bpsk, qpsk, 8psk, fsk, fm or band. With auto the tracker finds out.
    std::string modulation = "cw";
    /// The tracker gives so many rows a second.
    std::optional<double> update_rate;
    /// If set, the tracker keeps many hypotheses, and searches harder.
    bool weak_signal = false;
    /// If set, the search and the loop keep off a DC spike.
    bool avoid_dc = false;
    /// If set, the samples are real, and only positive frequencies are tracked.
    bool real_input = false;
    /// If given, the tracker follows up to so many carriers, and not just the strongest. Each is a
    /// numbered track on an output of its own. The count cannot be changed later.
    std::optional<int> count = std::nullopt;
    /// The samples of so many seconds after a row may decide it. Lock then begins and ends with the
    /// signal, and all results come carrier_tracker::delay() samples late. It cannot be changed
    /// later.
    double lookahead = 0.0;
    /// A line that stays at one of these frequencies, in Hz, is never followed. It may be null.
    std::shared_ptr<const std::vector<double>> ignore = nullptr;

    /// Throws std::invalid_argument, naming the parameter that is out of range.
    void validate() const;
    bool operator==(const carrier_params& other) const;
};

/// A row holds the estimate at one instant.
struct carrier_row {
    double time = 0.0;     ///< s from the first sample to the newest one used
    double freq = 0.0;     ///< Hz
    double rate = 0.0;     ///< Hz/s
    double phase = 0.0;    ///< rad, unwrapped
    double freq_std = 0.0; ///< Hz
    double cn0 = 0.0;      ///< dB-Hz, or 0 while there is no carrier
    bool locked = false;
    /// If carrier_params::count is given, this is the track's number, from 0. It is -1 on an output
    /// that has no track.
    int carrier = 0;
    /// If carrier_params::count is given, this is the output that the row belongs to.
    int output = 0;
    /// This is true if the row is locked and the carrier's phase is followed too. Otherwise \c
    /// phase is only the integral of \c freq.
    bool phase_locked = false;
    /// This is the modulation that was given or, with auto, the one that was last locked.
    signal_kind modulation = signal_kind::cw;
    /// A data signal occupies this many Hz. It is 0 for a carrier, and where it is not known.
    double bandwidth = 0.0;
    /// The signal usually has this power while it is on. It is 0 where it is not known.
    double power = 0.0;
    /// It has this many symbols a second. That is 0 where it is not known.
    double baud = 0.0;
    /// The row is locked, but its signal is not seen, so it is a prediction.
    bool coasting = false;
    /// The row is from a burst that was measured whole.
    bool in_burst = false;
    /// That burst was seen to rise out of the noise.
    bool has_onset = false;
};

/// This holds what the loop measured in one update, as carrier_smoother needs it.
struct carrier_measurement {
    double time = 0.0;     ///< s, at the middle of the update
    double phase = 0.0;    ///< rad, as measured
    double estimate = 0.0; ///< rad, as filtered
    double freq = 0.0;     ///< Hz, as filtered, and not wrapped into the band
    /// The weight is the magnitude of the correlator's sum over the carrier's amplitude. It is 0 if
    /// there is no measurement.
    double weight = 0.0;
    double variance = 1.0; ///< rad^2
    /// The loop was using this process noise on the rate, in Hz^2/s^3.
    double dynamics = 0.0;
    double samp_rate = 1.0;
    /// The phase is known modulo 2 pi / order.
    int order = 1;
    /// Fading and phase noise have added so many rad^2 since the previous update.
    double phase_noise = 0.0;
    /// If set, this update does not follow on from the previous one.
    bool restarts = false;
    /// If has_phase is false, \c freq is as measured, \c variance is that of \c freq, in Hz^2, and
    /// the phases are of no use.
    bool has_phase = true;
    /// These are the phase, frequency and rate that were known beforehand, at \c time and at the
    /// row's time. The process noise \c dynamics applies only to the residual from them.
    std::array<double, 3> known{}, known_at_row{};
};

struct carrier_event {
    enum class kind { lock, fade, freq_jump, track_end };
    kind type = kind::lock;
    /// A lock event is active if lock was gained, and a fade event if the fade has begun. Otherwise
    /// lock was lost, or the fade is over.
    bool active = true;
    /// The event was declared at this sample.
    uint64_t sample = 0;
    double began = 0.0;    ///< s
    double size = 0.0;     ///< Hz, of a jump
    double size_std = 0.0; ///< Hz
    /// This was the estimate when the event was declared.
    carrier_row estimate;
};

/// Receives a tracker's results, on the thread that feeds it.
class KALMANFREQ_API carrier_listener
{
public:
    virtual ~carrier_listener() = default;
    /// Receives a row and the newest measurement. Rows that come faster than the loop's updates
    /// repeat the measurement.
    virtual void on_row(const carrier_row&, const carrier_measurement&) {}
    virtual void on_event(const carrier_event&) {}
    /// Receives an update that gives no row, as happens when update_rate sets the times of the
    /// rows.
    virtual void on_update(const carrier_row&, const carrier_measurement&) {}
};

/// Each of these arrays gets one value for each input sample. Any may be null.
struct carrier_outputs {
    std::complex<float>* derotated = nullptr;
    float* freq = nullptr;
    float* phase = nullptr; ///< rad, wrapped
    float* rate = nullptr;
    float* cn0 = nullptr;
    /// This is the input, as late as the rest, with zeros for NaN and infinity.
    std::complex<float>* delayed = nullptr;
};

/// Finds a carrier, and follows it with an NCO that a bank of Kalman filters steers.
///
/// It sets its memory aside when it is made. Only predict() allocates afterwards.
class KALMANFREQ_API carrier_tracker
{
public:
    /// \p listener must outlive the tracker.
    carrier_tracker(const carrier_params& params, carrier_listener& listener);
    ~carrier_tracker();

    void process(const std::complex<float>* in, size_t count, carrier_outputs outputs = {});
    /// Does what process() does, for a tracker of several carriers. \p outputs has an entry for
    /// each of the first few outputs.
    void process_each(const std::complex<float>* in,
                      size_t count,
                      const std::vector<carrier_outputs>& outputs);

    /// Takes new parameters and keeps the estimate. If it throws, nothing has changed.
    void configure(const carrier_params& params);
    /// Drops the carrier and starts again from cold. Time runs on.
    void reset();

    // Each of the calls from retune() to seed() takes effect before the next sample.

    /// The receiver was tuned up by \p change Hz.
    void retune(double change);
    /// The receiver was tuned up by \p change Hz, and the samples may show that as much as \p slack
    /// seconds later.
    void retune(double change, double slack);
    /// Tracks the signal nearest to \p freq, and keeps to it against any other. An empty \p freq
    /// ends that choice, and so do reset() and a new freq or search_range.
    void pick(std::optional<double> freq);
    /// Does the same, and searches as far as \p reach Hz to each side.
    void pick(std::optional<double> freq, std::optional<double> reach);
    /// From now on only the residual from \p table is followed, and the search is centred at freq
    /// from it. The table is in the present tuning. If this throws, nothing has changed.
    void predict(const std::optional<doppler_table>& table);
    /// Samples are missing, for \p seconds if that is known.
    void skip(std::optional<double> seconds);
    /// The next sample has this \p phase (rad) or \p freq (Hz), or both.
    void seed(std::optional<double> phase, std::optional<double> freq);

    const carrier_params& params() const;
    /// Returns the newest row, or the newest update if that is later.
    const carrier_row& estimate() const;
    /// Returns the newest row or update of \p output. Throws std::invalid_argument if there is no
    /// such output.
    const carrier_row& estimate(int output) const;
    /// Returns the frequency, in Hz, of the strongest line that was detected but passed over, if
    /// there is one.
    std::optional<double> other_line() const;
    /// Returns the newest phase innovation, in rad.
    innovation last_innovation() const;
    /// Returns the seconds from the first sample to the next one.
    double time() const;
    /// Returns the Hz of retuning that the samples behind estimate() did not show yet.
    double pending_retune(int output = 0) const;
    /// Returns how many samples were NaN or infinite.
    uint64_t skipped() const;
    /// Returns the most samples that process() deals with in a few milliseconds, whatever they
    /// hold.
    size_t batch() const;

    /// Returns the number of samples by which the outputs, rows and events are late. That many
    /// zeros come out first.
    size_t delay() const;
    /// Ends the input, and writes the next \p count of the delay() values that are still to come
    /// out. process() may be called again only once all of them have.
    void drain(size_t count, const std::vector<carrier_outputs>& outputs = {});
    /// Returns the estimate at the newest sample, which has had no look-ahead.
    const carrier_row& live_estimate() const;
    /// Returns the seconds from the first sample to the next one that comes out.
    double output_time() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::kalmanfreq::kernel
