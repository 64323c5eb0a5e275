// SPDX-License-Identifier: GPL-3.0-or-later
// How a channel is started, and moved between its updates.
#include "channel.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// In a search's window. Beside a stronger line, what the search took for noise may be sidelobes.
constexpr double sidelobe_snr = 100.0;
/// Cycles an update between lines that one filter can tell apart, and that two can.
constexpr double resolvable = 0.1;
constexpr double separable = 0.02;
/// Seconds that an overflow seldom outlasts.
constexpr double usual_overflow = 0.1;

} // namespace

channel::channel(const setup& config, const prediction& known)
    : d_setup(config), d_known(known), d_pace(config)
{
    configure();
}

void channel::configure()
{
    d_estimator.configure(d_setup);
    d_pace.configure();
    d_length = d_filled = 0;
}

void channel::begin(const belief& from, stage first, double now, double proof)
{
    d_presence.start(d_setup, first, now, proof);
    d_floor.restart();
    d_witness.forget();
    d_phase_walk.reset();
    d_steps.restart();
    d_pace.restart();
    d_length = d_filled = d_updates = 0;
    d_turns = d_cn0 = d_interference = 0.0;
    d_sound.fill(from);
    d_jitter.restart();
    d_sound_time = now;
    d_measurement = {};
    d_restarts = true;
    d_is_awaited = false;
}

void channel::start(const candidate& found, double now, double proof)
{
    begin(found.state.at(now), stage::tentative, now, proof);
    d_knows_level = true;
    d_power.start(d_sound_power = square(found.amplitude), first_weight);
    const double variance = 0.5 * found.noise / (found.seconds * d_setup.params.samp_rate);
    d_noise.start(found.noise, square(found.amplitude) > sidelobe_snr * 2.0 * variance);
    d_estimator.start(d_sound[0], found.amplitude, variance, conditions());
    measure_cn0();
}

void channel::start(const belief& given, stage first)
{
    begin(given, first, given.time, 0.0);
    d_knows_level = false;
    d_is_awaited = true;
    d_noise.start(1.0);
    d_power.start(1.0, 1.0);
    d_estimator.start(d_sound[0], 1.0, 0.0, conditions());
}

void channel::inherit(const channel& earlier, double now)
{
    inherit_power(earlier);
    d_presence.inherit(earlier.d_presence, now);
}

void channel::revive(const channel& later, double now)
{
    const presence earlier = std::exchange(d_presence, later.d_presence);
    d_presence.inherit(earlier, now);
}

void channel::align(double phase, double time)
{
    const double change = two_pi * nearest((phase - d_turns - state_at(time)[0]) / two_pi);
    // Whole turns of the carrier are counted apart. The rest picks the rotation of PSK.
    const double rotation = wrap(change, two_pi * d_setup.model.order);
    d_turns += change - rotation;
    d_estimator.shift({rotation, 0.0, 0.0});
    d_steps.shift_phase(rotation);
    d_measurement.phase += change / d_setup.model.order;
    d_measurement.estimate += change / d_setup.model.order;
    d_measurement.restarts = true;
}

void channel::resume(belief whole)
{
    // A phase that may be anything is a gain that may be anything.
    const bool vague = whole.P[0][0] > 1.0;
    if (vague) {
        whole.decouple(0, unknown_phase);
    }
    const double power = d_power.usual();
    d_estimator.resume(whole, vague ? 0.0 : std::sqrt(power),
                       (vague ? 1.0 : 0.5 / first_weight) * power);
    d_noise.interrupt();
    d_jitter.interrupt();
    d_steps.restart();
    d_sound.fill(whole);
    d_length = d_filled = 0;
    d_restarts = true;
}

void channel::interrupt(double now, std::optional<double> gap)
{
    if (is(stage::ended)) {
        return;
    }
    belief whole = belief_at(now);
    if (!gap) {
        whole.decouple(0, unknown_phase);
        whole.P[1][1] += square(usual_overflow * whole.x[2]);
    }
    resume(whole);
    d_presence.interrupt(now, gap.value_or(0.0));
    d_sound_time = d_presence.last_seen();
}

void channel::retune(double now)
{
    if (is(stage::ended)) {
        return;
    }
    belief whole = belief_at(now);
    whole.decouple(0, unknown_phase);
    resume(whole);
    d_presence.retune(now);
    d_sound_time = d_presence.last_seen();
}

void channel::return_to_path(double now)
{
    belief whole = expected_at(now);
    whole.decouple(0, unknown_phase);
    resume(whole);
}

void channel::correct(const belief& given)
{
    resume(given);
    d_jitter.restart();
    d_pace.shorten();
}

void channel::shift(const belief& change)
{
    d_estimator.shift(change.mean_at(d_estimator.time()));
    d_steps.shift(change);
    d_length = 0;
    for (belief& each : d_sound) {
        each.add(change);
    }
    const vec<3> gained = change.mean_at(d_measurement.time);
    d_measurement.freq += gained[1] / d_setup.model.order;
    d_measurement.phase += gained[0] / d_setup.model.order;
    d_measurement.estimate += gained[0] / d_setup.model.order;
}

double channel::resolution() const { return resolvable / d_setup.seconds(d_pace.own()); }

double channel::separation() const
{
    return (d_setup.model.lines_add ? separable : resolvable) / d_setup.seconds(d_pace.own());
}

} // namespace gr::kalmanfreq::kernel::carrier
