// SPDX-License-Identifier: GPL-3.0-or-later
#include "supervisor.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{

supervisor::supervisor(const setup& config, carrier_listener& listener)
    : d_setup(config), d_listener(listener)
{
    configure(config, 0.0);
    reset(0.0);
}

void supervisor::configure(const setup& config, double now)
{
    const setup old = std::exchange(d_setup, config);
    const carrier_params& params = d_setup.params;
    d_search = std::make_unique<search>(d_setup.search_settings);
    d_loop.configure(d_setup);
    d_interval = std::clamp(d_interval, d_setup.shortest, d_setup.longest);

    const bool moved = params.freq != old.params.freq || params.rate != old.params.rate;
    if (d_setup.order != old.order || (moved && !d_locked)) {
        // The line is another one now, so all that is known of it is where to rest.
        const double scale = 1.0 * d_setup.order / old.order;
        d_held.state = shown().at(now);
        d_held.state.x[0] *= scale;
        d_phase_origin *= scale;
        d_stage = stage::idle;
        reset(now);
    } else if (params.samp_rate != old.params.samp_rate && d_remembers) {
        skip(std::nullopt, now);
    } else if (d_searching) {
        start_search(now);
    }
}

void supervisor::reset(double now)
{
    d_held.state = shown().at(now);
    d_held.state.x[1] = d_setup.order * d_setup.params.freq;
    d_stage = stage::idle;
    d_fresh = true;
    d_usual_amplitude = 0.0;
    forget(now);
    start_idle_trial(now);
}

void supervisor::retune(double change, double now)
{
    if (!d_remembers) {
        d_stage = stage::idle;
        start_search(now);
        return;
    }
    skip(0.0, now);
    d_held.state.x[1] -= d_setup.order * change;
    d_held.state.decouple(0, unknown_phase);
    if (std::abs(d_held.state.x[1]) > 0.5 * d_setup.order * d_setup.params.samp_rate) {
        reset(now); // the carrier is no longer in the band
        return;
    }
    // A tag may come this many samples before the retune that it announces.
    constexpr double retune_margin = 1024.0;
    d_search_from = now + d_setup.seconds(retune_margin);
    start_search(now);
    start_idle_trial(now);
}

void supervisor::skip(std::optional<double> seconds, double now)
{
    if (d_stage == stage::following) {
        d_held = snapshot();
    }
    d_stage = stage::idle;
    d_good_time += seconds.value_or(0.0);
    d_held.state = d_held.at(now);
    if (!seconds) {
        // An overflow seldom loses more than a tenth of a second.
        d_held.state.decouple(0, unknown_phase);
        d_held.state.P[1][1] += square(0.1 * d_held.state.x[2]);
    }
    start_search(now);
}

void supervisor::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    const bool running = d_stage == stage::following || shows_loop();
    memory seeded = running ? snapshot() : d_held;
    seeded.state = seeded.at(now);
    belief& state = seeded.state;
    const double update_rate = 1.0 / d_setup.seconds(d_setup.shortest);
    if (d_stage != stage::following) {
        seeded.signal.start(); // a new burst may have any level
        seeded.interval = d_setup.shortest;
        seeded.weights.reset();
        state.decouple(2, square(1e-4 * update_rate * update_rate));
        state.decouple(1, square(0.05 * update_rate));
        state.decouple(0, unknown_phase);
    }
    if (freq) {
        state.x[1] = d_setup.order * *freq;
        state.decouple(1, square(0.01 * update_rate));
    }
    if (phase) {
        // The origin is a whole number of the carrier's turns, so this also picks the PSK rotation.
        const double wanted = d_setup.order * std::remainder(*phase, two_pi);
        state.x[0] += wrap(wanted - state.x[0], two_pi * d_setup.order);
        state.decouple(0, 0.1);
    }
    if (d_stage == stage::following) {
        d_loop.start(state, seeded.weights);
        d_levels.interrupt();
        d_steps.restart();
        d_held = d_recent = seeded;
    } else {
        start_trial(seeded, {most_credit, 0.0, true});
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
