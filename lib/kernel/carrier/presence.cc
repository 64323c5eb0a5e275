// SPDX-License-Identifier: GPL-3.0-or-later
#include "presence.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;
using cause = life_cycle::cause;

// The lock monitor's thresholds, in nats. The search offers noise every few seconds, and at e^-20
// none of that locks in a year. A line that is expected at one place needs less.
constexpr lock_monitor::thresholds when_tentative{20.0, 8.0};
constexpr lock_monitor::thresholds when_locked{HUGE_VAL, 12.0};
constexpr lock_monitor::thresholds when_locked_on_packet{HUGE_VAL, 7.0}; ///< whose end should show
constexpr lock_monitor::thresholds when_coasting{13.0, HUGE_VAL};
constexpr lock_monitor::thresholds when_lost{20.0, HUGE_VAL};
/// Nats either way that a few updates of a line, or of its gap, soon reach, and chance seldom does.
constexpr double hint = 3.0;
/// Nats for an update of zeros, three of which end the lock.
constexpr double silence = -4.8;

/// Cycles, over the time for which the phase is foretold. A frequency that is so uncertain is of no
/// use, whatever the sums say.
constexpr double useless_freq = 0.15;
/// Updates after which a find that is neither proved nor refuted makes room.
constexpr double longest_trial = 2000.0;

bool is_useless(const observation& seen) { return seen.freq_std * seen.foretold > useless_freq; }

} // namespace

void presence::start(const setup& config, stage first, double now, double proof)
{
    d_life = life_cycle(first);
    d_monitor.restart();
    d_narrowness.start(config, proof);
    if (first != stage::tentative) {
        d_narrowness.take_as_proved();
    }
    d_for_packets = config.model.comes_in_packets;
    d_patience = patience(d_for_packets);
    d_seen = now;
    d_back_since = -HUGE_VAL;
    d_irreplaceable = d_withheld = false;
}

bool presence::is_heard() const
{
    const bool expected = d_life.is(stage::tentative) || d_life.is(stage::locked);
    return expected ? d_monitor.doubt() < hint : d_monitor.support() > hint;
}

// The next packet may come soon, and the search must be ready for it.
bool presence::is_secure() const
{
    return d_life.is(stage::locked) && (is_heard() || !d_for_packets);
}

bool presence::is_broad() const { return d_narrowness.is_suspect() && support() > hint; }

lock_monitor::thresholds presence::thresholds() const
{
    switch (d_life.now()) {
    case stage::tentative:
        return when_tentative;
    case stage::locked:
        return d_for_packets ? when_locked_on_packet : when_locked;
    case stage::lost:
        return when_lost;
    default:
        return when_coasting;
    }
}

double presence::time_limit(const observation& seen) const
{
    switch (d_life.now()) {
    case stage::tentative:
        return longest_trial * seen.interval;
    case stage::lost:
        return d_patience.for_memory(d_irreplaceable);
    default:
        return is_useless(seen) ? 0.0 : d_patience.for_lock(seen);
    }
}

std::optional<cause> presence::judge(const observation& seen)
{
    const verdict found = d_monitor.add(seen.is_silent() ? silence : seen.evidence, thresholds());
    if (is_heard() && !seen.is_silent()) {
        d_narrowness.add(seen);
    } else {
        d_narrowness.interrupt();
    }

    const bool on_trial = d_life.is(stage::tentative);
    if (d_narrowness.is_refuted(on_trial)) {
        return cause::refuted;
    }
    if (seen.is_phantom) {
        return cause::denied;
    }
    const bool overdue = seen.time - d_seen > time_limit(seen);
    if (d_life.is(stage::locked)) {
        const bool gone = found == verdict::absent || d_narrowness.has_failed() || is_useless(seen);
        return gone ? std::optional(cause::absent) : std::nullopt;
    }
    const bool allowed = on_trial
                             ? !d_withheld && d_narrowness.allows_first_lock(seen.in_white_noise)
                             : !is_useless(seen) && d_narrowness.allows_return();
    if (found == verdict::present && allowed) {
        return cause::present;
    }
    if (found == verdict::absent) {
        return cause::absent;
    }
    return overdue ? std::optional(cause::overdue) : std::nullopt;
}

life_cycle::event presence::add(const observation& seen)
{
    d_patience.add(seen);
    const stage before = d_life.now();
    const std::optional<cause> why = judge(seen);
    const life_cycle::event announced = why ? d_life.apply(*why) : life_cycle::event::none;
    if (!d_life.is(before) && !d_life.is(stage::ended)) {
        enter_stage(before, seen.time);
    }
    if (d_life.is(stage::locked) && !is_doubted()) {
        d_seen = seen.time;
    }
    return announced;
}

void presence::enter_stage(stage before, double now)
{
    d_monitor.restart();
    if (d_life.is(stage::locked) && before != stage::tentative) {
        d_back_since = now;
    }
    if (d_life.is(stage::lost)) {
        d_narrowness.forget();
    } else if (d_life.is(stage::coasting)) {
        d_narrowness.fade();
    } else if (d_life.is(stage::locked) && (before == stage::coasting || before == stage::lost)) {
        d_patience.note_gap(now - d_seen);
    }
}

void presence::inherit(const presence& earlier, double now)
{
    d_narrowness.inherit(earlier.d_narrowness);
    d_patience.inherit(earlier.d_patience);
    d_patience.note_gap(now - earlier.d_seen);
}

void presence::interrupt(double now, double gap)
{
    d_seen = d_life.is(stage::locked) ? now : d_seen + gap;
    d_life.apply(cause::interrupted);
    d_monitor.restart();
    d_narrowness.interrupt();
}

void presence::retune(double now)
{
    if (d_life.is(stage::locked)) {
        interrupt(now, 0.0);
    }
    d_narrowness.interrupt();
}

} // namespace gr::kalmanfreq::kernel::carrier
