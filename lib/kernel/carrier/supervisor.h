// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "levels.h"
#include "loop.h"
#include "setup.h"
#include "step_detector.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Decides, once an update, what the loop is to follow and whether that counts as lock.
///
/// The loop is idle, on trial or following. A trial starts from a line that the search has found,
/// or from the last good state, and ends when lock_evidence() has confirmed or refuted it. When
/// evidence turns against a followed carrier, the output coasts on the last good state while trials
/// and the search look for it; lock is lost only if that takes too long.
///
/// supervisor.cc has the update, supervisor_trials.cc the choice of what to try, and
/// supervisor_controls.cc what comes from outside.
class supervisor
{
public:
    /// The mean of one update's samples, derotated along steering().
    struct sum {
        std::complex<double> mean;
        double count;
        double nco_phase; ///< at \c middle
        double middle;    ///< s
        double end;       ///< s: the last sample
        uint64_t sample;  ///< the last sample's index
    };

    supervisor(const setup& config, carrier_listener& listener);

    // These act at \p now, the time of the next sample, and between updates only.
    void configure(const setup& config, double now);
    void reset(double now);
    void retune(double change, double now);
    void skip(std::optional<double> seconds, double now);
    void seed(std::optional<double> phase, std::optional<double> freq, double now);

    /// The length of the next update.
    size_t interval() const { return d_stage == stage::idle ? d_setup.shortest : d_interval; }
    /// What the next sum is to be derotated by.
    const belief& steering() const
    {
        return d_stage == stage::idle ? d_held.state : d_loop.estimate();
    }
    /// What users get.
    const belief& shown() const { return shows_loop() ? d_loop.estimate() : d_held.state; }

    void observe(const sample* x, size_t count);
    void update(const sum& latest);

    const setup& config() const { return d_setup; }
    const carrier_row& row() const { return d_row; }
    const innovation& last_innovation() const { return d_innovation; }

private:
    enum class stage { idle, trial, following };
    using kind = carrier_event::kind;

    /// The most nats that a trial may bring with it.
    static constexpr double most_credit = 10.0;

    /// All that is needed to take a carrier up again.
    struct memory {
        belief state;
        double dynamics = 0.0;
        levels signal;
        size_t interval = 1;
        std::optional<bank::lanes> weights;

        belief at(double time) const { return state.at(time, dynamics); }
    };

    struct trial {
        double credit = 0.0;   ///< nats from the search or the user; not counted towards lock
        double window = 0.0;   ///< s: of the search that found it
        bool insisted = false; ///< the user gave it, so no find may replace it
        double freq = 0.0;
        double evidence = 0.0;
    };

    bool shows_loop() const;
    memory snapshot() const;
    double measure(const sum& latest);
    void judge(double evidence, const sum& latest);
    void follow(double evidence, const sum& latest);
    bool is_psk_alias(double now) const;
    void confirm(const sum& latest);
    void coast();
    void check_coast(const sum& latest);
    void forget(double now);
    void start_trial(const memory& from, const trial& terms);
    void start_idle_trial(double now);
    void start_search(double now);
    void run_search(double now);
    void watch_for_rivals(double now);
    void consider(const candidate& found);
    bool beats_loop(const candidate& found) const;
    void adapt_interval();
    void keep_phase_small();
    void report(const sum& latest);
    void announce(carrier_event::kind type,
                  bool active,
                  double began,
                  double size = 0.0,
                  double size_std = 0.0);

    setup d_setup;
    carrier_listener& d_listener;
    std::unique_ptr<search> d_search;
    loop d_loop;
    levels d_levels;
    step_detector d_steps;

    stage d_stage = stage::idle;
    size_t d_interval = 1;
    trial d_trial;
    cusum d_doubt;
    bool d_startled = false; ///< the last sum was far off in phase
    bool d_locked = false;
    bool d_fade_announced = false;
    bool d_fresh = true; ///< nothing but silence since the start

    memory d_held;   ///< the last good state; without d_remembers, only a frequency to rest on
    memory d_recent; ///< the next one: the newest updates may already belong to a disturbance
    bool d_remembers = false;
    double d_good_time = 0.0; ///< when the carrier was last seen, not counting gaps
    double d_silent_for = 0.0;

    bool d_searching = false;
    std::optional<double>
        d_chased;                 ///< Hz: the search's centre, if that is where a carrier was lost
    double d_search_from = 0.0;   ///< s: the search waits until then
    double d_probation_end = 0.0; ///< s: until then a stronger line may take over
    double d_usual_amplitude = 0.0;
    double d_glance_began = 0.0; ///< s
    trial d_refuted;             ///< the last find that the loop could not follow

    uint64_t d_updates = 0;
    double d_phase_origin = 0.0;
    double d_cn0 = 0.0;
    innovation d_innovation;
    carrier_row d_row;
    carrier_measurement d_measurement;
    std::array<carrier_event, 4> d_events;
    size_t d_event_count = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
