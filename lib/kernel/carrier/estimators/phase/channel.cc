// SPDX-License-Identifier: GPL-3.0-or-later
// This file starts a channel, and changes its estimate between updates.
#include "channel.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// Above this signal-to-noise ratio in the search's window, what the search took for noise may be
/// the line's own sidelobes, so the first noise level counts only as a rough guess.
constexpr double sidelobe_snr = 100.0;
/// One filter can tell its line from another that is this many cycles an update away.
constexpr double resolvable = 0.1;
/// A gap of unknown length is taken to last about this many seconds, which an overflow seldom
/// outlasts.
constexpr double usual_overflow = 0.1;

} // namespace

channel::channel(const setup& config, const prediction& known)
    : d_setup(config), d_known(known), d_integration(config)
{
    configure();
}

void channel::configure()
{
    d_estimator.configure(d_setup);
    d_integration.configure();
    d_length = d_filled = 0;
}

void channel::begin(
    const state_estimate& from, stage first, double now, double proof, size_t shortest)
{
    d_lock.start(d_setup, first, now, proof, 1.0 * shortest / d_setup.shortest);
    d_floor.restart();
    d_cancellation.forget();
    d_phase_walk.reset();
    d_steps.restart();
    d_integration.restart(shortest);
    d_length = d_filled = d_updates = 0;
    d_turns = d_cn0 = d_interference = 0.0;
    d_reliable.fill(from);
    d_fast_loop.restart();
    d_reliable_time = now;
    d_measurement = {};
    d_restarts = true;
    d_is_awaited = false;
}

void channel::start(const detection& found, double now, double proof, size_t shortest, stage first)
{
    begin(found.state.at(now), first, now, proof, shortest);
    d_knows_level = true;
    d_power.start(d_reliable_power = square(found.amplitude), first_weight);
    const double variance = 0.5 * found.noise / (found.seconds * d_setup.params.samp_rate);
    d_noise.start(found.noise, square(found.amplitude) > sidelobe_snr * 2.0 * variance);
    d_estimator.start(d_reliable[0], found.amplitude, variance, conditions());
    measure_cn0();
}

void channel::start(const state_estimate& given, stage first)
{
    begin(given, first, given.time, 0.0, d_setup.shortest);
    d_is_awaited = true;
    forget_levels(given);
}

void channel::forget_levels(const state_estimate& from)
{
    d_knows_level = false;
    d_restarts = true;
    d_measurement = {};
    d_reliable.fill(from);
    d_floor.restart();
    d_phase_walk.reset();
    d_fast_loop.restart();
    d_noise.start(1.0);
    d_power.start(1.0, 1.0);
    d_estimator.start(from, 1.0, 0.0, conditions());
}

void channel::inherit(const channel& earlier, double now)
{
    inherit_strength(earlier.d_power.strength());
    d_lock.inherit(earlier.d_lock, now);
}

void channel::revive(const channel& later, double now)
{
    const lock_detector earlier = std::exchange(d_lock, later.d_lock);
    d_lock.inherit(earlier, now);
}

void channel::align(double phase, double time)
{
    const double change =
        two_pi * nearest((phase - d_turns - state_at(time)[index::phase]) / two_pi);
    // Whole turns of the carrier are counted apart. The rest of the change picks the rotation of a
    // PSK constellation.
    const double rotation = wrap(change, two_pi * d_setup.model.order);
    d_turns += change - rotation;
    d_estimator.shift({rotation, 0.0, 0.0});
    d_steps.shift_phase(rotation);
    d_measurement.phase += change / d_setup.model.order;
    d_measurement.estimate += change / d_setup.model.order;
    d_measurement.restarts = true;
}

void channel::resume(state_estimate whole)
{
    // If the phase may be anything, then so may the complex gain: its mean is 0.
    const bool vague = whole.P[index::phase][index::phase] > 1.0;
    if (vague) {
        whole.decouple(index::phase, unknown_phase);
    }
    const double power = d_power.usual();
    d_estimator.resume(whole, vague ? 0.0 : std::sqrt(power),
                       (vague ? 1.0 : 0.5 / first_weight) * power);
    d_noise.interrupt();
    d_fast_loop.interrupt();
    d_steps.restart();
    d_reliable.fill(whole);
    d_length = d_filled = 0;
    d_restarts = true;
}

void channel::interrupt(double now, std::optional<double> gap)
{
    if (is(stage::ended)) {
        return;
    }
    state_estimate whole = estimate_at(now);
    if (!gap) {
        whole.decouple(index::phase, unknown_phase);
        whole.P[index::freq][index::freq] += square(usual_overflow * whole.x[index::rate]);
    }
    resume(whole);
    d_lock.interrupt(now, gap.value_or(0.0));
    d_reliable_time = d_lock.last_seen();
}

void channel::retune(double now)
{
    if (is(stage::ended)) {
        return;
    }
    state_estimate whole = estimate_at(now);
    whole.decouple(index::phase, unknown_phase);
    resume(whole);
    d_lock.retune(now);
    d_reliable_time = d_lock.last_seen();
}

void channel::return_to_path(double now)
{
    state_estimate whole = expected_at(now);
    whole.decouple(index::phase, unknown_phase);
    resume(whole);
}

void channel::correct(const state_estimate& given)
{
    resume(given);
    d_fast_loop.restart();
    d_integration.shorten();
}

void channel::shift(const state_estimate& change)
{
    d_estimator.shift(change.mean_at(d_estimator.time()));
    d_steps.shift(change);
    d_length = 0;
    for (state_estimate& each : d_reliable) {
        each.add(change);
    }
    const vec<3> gained = change.mean_at(d_measurement.time);
    d_measurement.freq += gained[index::freq] / d_setup.model.order;
    d_measurement.phase += gained[index::phase] / d_setup.model.order;
    d_measurement.estimate += gained[index::phase] / d_setup.model.order;
}

track_view::lock_status channel::status() const
{
    track_view::lock_status seen;
    seen.locked = d_lock.life().holds_lock();
    seen.detected = d_lock.is_detected();
    seen.coasting = is(stage::coasting);
    seen.freq_std = freq_std() / d_setup.model.order;
    seen.cn0 = d_cn0;
    seen.last_seen = d_lock.last_seen();
    seen.measurement = d_measurement;
    seen.latest = d_innovation;
    return seen;
}

double channel::resolution() const { return resolvable / d_setup.seconds(d_integration.own()); }

double channel::separation() const
{
    return (d_setup.model.lines_add ? separable : resolvable) /
           d_setup.seconds(d_integration.own());
}

} // namespace gr::kalmanfreq::kernel::carrier
