// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancellation_check.h"
#include "estimator.h"
#include "fast_phase_loop.h"
#include "integration_time.h"
#include "kernel/carrier/core/context.h"
#include "kernel/math/prediction.h"
#include "lock_detector.h"
#include "noise_floor.h"
#include "noise_meter.h"
#include "power_meter.h"
#include "step_detector.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Two filters, each on its own line, can tell apart lines that are this many cycles an update
/// apart.
inline constexpr double separable = 0.02;

/// The coherence test asks at least this many nats of a detection.
inline constexpr double first_proof = 5.0;
/// A tentative channel is shown from this many nats, of credit and support together.
inline constexpr double to_show = 4.0;

/// Tracks one line. The correlator feeds its sums to the estimator, which steers the correlator's
/// NCO. The meters and the lock detector observe that loop.
///
/// Phases and frequencies that go in and out are the line's, less the prediction. \c now is always
/// the time of the next sample.
///
/// Its limits:
/// - An update's average rejects neighbours poorly: at 500 updates a second, a line 5 kHz away
///   leaks in at about −30 dB, as noise. A neighbour outside the search range is not subtracted, so
///   filter out much stronger ones first, or follow them too.
/// - Modulation close to the carrier counts partly as noise, so the C/N0 of DCF77 swings with its
///   phase code.
/// - A neighbour 30 Hz away can delay the first lock by about 2 s.
class channel : public pooled_object
{
public:
    /// Tells what an update brought about.
    struct step_result {
        life_cycle::event event = life_cycle::event::none;
        std::optional<frequency_step> step;
    };

    /// \p config and \p known must outlive the channel.
    channel(const setup& config, const prediction& known);
    /// Adapts to a change of the setup, and keeps the estimate.
    void configure();

    /// Starts on a detection. See lock_detector::start() for \p proof. An update has at least
    /// \p shortest samples.
    void start(const detection& found,
               double now,
               double proof,
               size_t shortest,
               life_cycle::stage first = life_cycle::stage::tentative);
    /// Starts on a line of unknown level that is said to be at \p given.
    void start(const state_estimate& given, life_cycle::stage first);
    void end() { d_lock.end(); }
    /// Takes over what was learned of the same line by a channel that has lost it.
    void inherit(const channel& earlier, double now);
    /// Raises the line's strength to what an earlier estimator of it had measured.
    void inherit_strength(double strength) { d_power.inherit(strength); }
    /// Takes over the lock of a \p later channel that has locked on the same line.
    void revive(const channel& later, double now);

    /// Returns the number of samples until the update under way is complete, and begins an update
    /// if there is none. In a new update, a line that holds lock is cancelled from the shared
    /// samples if it \p has_neighbours.
    size_t remaining(double now, bool has_neighbours = false);
    bool is_cancelled() const { return d_replica != 0.0; }
    /// Subtracts the predicted line from the next \p count samples. \p scratch must have room for
    /// as many.
    void cancel(sample* x, size_t count, sample* scratch) const;
    void add(const sample* x, size_t count) { add(x, x, count, false); }
    /// Takes samples. \p x is what cancel() has left of the \p raw samples, which are \p dead if
    /// all are zeros.
    void add(const sample* x, const sample* raw, size_t count, bool dead);
    /// Returns the fast phase loop's phases for the samples that were added last. See
    /// data_estimator::add().
    const float* jitter() const { return d_fast_loop.phases(); }
    bool has_samples() const { return d_filled > 0; }
    bool is_complete() const { return d_filled > 0 && d_filled == d_length; }
    /// Ends the update, whether it is complete or not.
    step_result update(double now);

    // Call the methods from here to set_irreplaceable() only between updates.

    /// Resumes after a gap in the samples. \p gap is its length in seconds, if that is known.
    void interrupt(double now, std::optional<double> gap);
    /// Resumes after a retune, at which the phase may have jumped.
    void retune(double now);
    /// Adds the phase, frequency and chirp rate of \p change to the line's.
    void shift(const state_estimate& change);
    /// Puts the estimate back to that of expected_at(), with an unknown phase.
    void return_to_path(double now);
    /// Replaces the state estimate, and keeps what is known of the line's level.
    void correct(const state_estimate& given);
    /// Adds whole turns to the phase, to bring it near \p phase at \p time.
    void align(double phase, double time);
    void allow_many_hypotheses(bool allowed) { d_estimator.allow_many(allowed); }
    /// See integration_time::keep_apart().
    void sum_at_least(double seconds, bool leads)
    {
        d_integration.keep_apart(seconds * d_setup.params.samp_rate, leads);
    }
    /// Sets a \p power of interference that the sums may hold beside their noise.
    void set_interference(double power) { d_interference = power; }
    void allow_fast_loop(bool allowed) { d_allows_fast_loop = allowed; }
    void withhold_lock(bool withheld) { d_lock.withhold_lock(withheld); }
    void set_irreplaceable(bool irreplaceable) { d_lock.set_irreplaceable(irreplaceable); }

    const lock_detector& lock() const { return d_lock; }
    bool is(life_cycle::stage which) const { return d_lock.life().is(which); }
    /// Returns whether the channel was started at a given frequency, and has had only zeros since.
    bool has_no_level() const { return !d_knows_level; }
    /// Returns false for a line beside a stronger one, until the cancellation check has detected it
    /// in the raw samples. Until then it may be no more than what cancelling leaves of the stronger
    /// line, so it is neither cancelled nor given a numbered track.
    bool is_seen_uncancelled() const
    {
        return !d_integration.trails() || d_cancellation.has_seen();
    }
    /// See integration_time::is_fast().
    bool is_fast() const { return d_integration.is_fast(); }
    const power_meter& power() const { return d_power; }
    /// Returns the phase, frequency and chirp rate at \p time. The phase leaves out turns().
    vec<3> state_at(double time) const { return d_estimator.mean_at(time); }
    /// Returns, in radians, the whole turns of the carrier that are counted apart, since a large
    /// phase loses its precision.
    double turns() const { return d_turns; }
    state_estimate estimate_at(double time) const
    {
        return d_estimator.whole().at(time, d_estimator.dynamics());
    }
    /// Returns the state at \p time as predicted by an estimate from before any disturbance began.
    state_estimate expected_at(double time) const { return d_reliable[1].at(time); }
    /// Returns the time at which the line last had its usual power and was present beyond doubt.
    double last_reliable() const { return d_reliable_time; }
    /// Returns the usual power that the line had at last_reliable().
    double reliable_power() const { return d_reliable_power; }
    /// Returns the Hz to add to the frequency for the best estimate of it. The NCO is steered
    /// better without them.
    double lag() const { return d_estimator.lag(); }
    double freq_std() const;
    /// Returns the carrier's C/N0 in dB-Hz.
    double cn0() const { return d_cn0; }
    /// Returns the C/N0 that the filter is designed for, in Hz: the line's usual power over the
    /// noise density in its sums.
    double loop_cn0() const { return loop_snr() * d_setup.params.samp_rate; }
    /// Returns the distance in Hz within which another line may pull the filter to itself.
    double resolution() const;
    /// Returns the distance in Hz within which another line passes for fading of this one, even if
    /// it has a channel of its own.
    double separation() const;
    /// Returns the width in Hz that the line's phase noise gives it.
    double linewidth() const { return d_phase_walk.value() / two_pi; }
    /// Returns what an output shows of the channel, in the carrier's terms.
    track_view::lock_status status() const;
    const carrier_measurement& measurement() const { return d_measurement; }
    const innovation& last_innovation() const { return d_innovation; }

private:
    /// The first guess of the line's power has the weight of this many updates.
    static constexpr double first_weight = 12.0;

    void begin(const state_estimate& from,
               life_cycle::stage first,
               double now,
               double proof,
               size_t shortest);
    bool is_expected() const;
    /// Starts the filters again at \p from, to take the levels from the next sum.
    void forget_levels(const state_estimate& from);
    void take_first_level(const correlator::sum& latest, double middle);
    observation measure(const correlator::sum& latest,
                        double nco_phase,
                        const std::optional<fast_phase_loop::outcome>& fast);
    double
    update_from_fast_loop(const fast_phase_loop::outcome& fast, double count, double variance);
    void measure_cn0();
    void remember();
    void keep_phase_small();
    void resume(state_estimate whole);
    double loop_snr() const;
    estimator::conditions conditions() const;

    const setup& d_setup;
    const prediction& d_known;
    integration_time d_integration;
    correlator d_correlator;
    /// The prediction has mixed this sweep out of the samples of the update under way.
    sweep d_mixed;
    /// This is the complex gain of the replica that cancel() subtracts in this update.
    std::complex<double> d_replica;
    /// All the samples of this update have been zeros so far.
    bool d_is_dead = false;
    cancellation_check d_cancellation;
    fast_phase_loop d_fast_loop;
    estimator d_estimator;
    noise_meter d_noise;
    noise_floor d_floor;
    power_meter d_power;
    running_mean d_phase_walk; ///< rad^2 a second
    lock_detector d_lock;
    step_detector d_steps;

    /// The update under way has this many samples. It is 0 between updates.
    size_t d_length = 0;
    size_t d_filled = 0;
    uint64_t d_updates = 0;
    bool d_knows_level = false;
    bool d_allows_fast_loop = true;
    /// The line is still expected at the frequency that the user gave.
    bool d_is_awaited = false;
    double d_interference = 0.0;
    double d_turns = 0.0;

    /// These are state estimates from two moments at which the line was reliable, the newer first.
    /// The newer may already belong to a disturbance.
    std::array<state_estimate, 2> d_reliable;
    double d_reliable_time = 0.0, d_reliable_power = 1.0;
    double d_cn0 = 0.0;
    innovation d_innovation;
    carrier_measurement d_measurement;
    bool d_restarts = true;
};

} // namespace gr::kalmanfreq::kernel::carrier
