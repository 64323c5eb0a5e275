// SPDX-License-Identifier: GPL-3.0-or-later
#include "lock_detector.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;
using cause = life_cycle::cause;

/// Each pair gives the nats at which the lock_monitor declares the line present, and absent. The
/// search makes a false detection every few seconds, and at e^-20 none of those locks in a year.
constexpr lock_monitor::thresholds when_tentative{20.0, 8.0};
/// A locked line is only tested for its absence.
constexpr lock_monitor::thresholds when_locked{HUGE_VAL, 12.0};
/// A packet is declared absent sooner than other locked lines, because its end should show.
constexpr lock_monitor::thresholds when_locked_on_packet{HUGE_VAL, 7.0};
/// A coasting line is expected at one frequency, so it needs less evidence than a new detection.
constexpr lock_monitor::thresholds when_coasting{13.0, HUGE_VAL};
/// A lost line needs as much evidence as a new detection.
constexpr lock_monitor::thresholds when_lost{20.0, HUGE_VAL};
/// A few updates of a line, or of a gap in it, soon give this many nats for or against it, and
/// chance seldom does.
constexpr double hint = 3.0;
/// An update of zeros counts as this many nats, so that three of them declare a locked line absent.
constexpr double silence = -4.8;

/// A frequency is of no use, whatever the sums say, if its error amounts to this many cycles over
/// the time for which the phase is predicted.
constexpr double useless_freq = 0.15;
/// A tentative track that is neither confirmed nor refuted in this many updates ends, to make room.
constexpr double longest_trial = 2000.0;

bool is_useless(const observation& seen)
{
    return seen.freq_std * seen.prediction_span > useless_freq;
}

} // namespace

void lock_detector::start(
    const setup& config, stage first, double now, double proof, double time_scale)
{
    d_life = life_cycle(first);
    d_monitor.restart();
    d_noise_test.start(config, proof, time_scale);
    if (first != stage::tentative) {
        d_noise_test.take_as_proved();
    }
    d_for_packets = config.model.comes_in_packets;
    d_coast = coast_timer(d_for_packets);
    d_seen = now;
    d_back_since = -HUGE_VAL;
    d_irreplaceable = d_withheld = false;
}

bool lock_detector::is_detected() const
{
    const bool expected = d_life.is(stage::tentative) || d_life.is(stage::locked);
    return expected ? d_monitor.doubt() < hint : d_monitor.support() > hint;
}

// The next packet may come soon, and the search must be ready for it.
bool lock_detector::is_secure() const
{
    return d_life.is(stage::locked) && (is_detected() || !d_for_packets);
}

bool lock_detector::is_broad() const { return d_noise_test.is_suspect() && support() > hint; }

lock_monitor::thresholds lock_detector::thresholds() const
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

double lock_detector::time_limit(const observation& seen) const
{
    switch (d_life.now()) {
    case stage::tentative:
        return longest_trial * seen.interval;
    case stage::lost:
        return d_coast.for_memory(d_irreplaceable);
    default:
        return is_useless(seen) ? 0.0 : d_coast.for_lock(seen);
    }
}

std::optional<cause> lock_detector::judge(const observation& seen)
{
    const verdict found = d_monitor.add(seen.is_silent() ? silence : seen.evidence, thresholds());
    if (is_detected() && !seen.is_silent()) {
        d_noise_test.add(seen);
    } else {
        d_noise_test.interrupt();
    }

    const bool is_tentative = d_life.is(stage::tentative);
    if (d_noise_test.is_refuted(is_tentative)) {
        return cause::refuted;
    }
    if (seen.is_artefact) {
        return cause::denied;
    }
    const bool overdue = seen.time - d_seen > time_limit(seen);
    if (d_life.is(stage::locked)) {
        const bool gone = found == verdict::absent || d_noise_test.has_failed() || is_useless(seen);
        return gone ? std::optional(cause::absent) : std::nullopt;
    }
    const bool allowed = is_tentative
                             ? !d_withheld && d_noise_test.allows_first_lock(seen.in_white_noise)
                             : !is_useless(seen) && d_noise_test.allows_return();
    if (found == verdict::present && allowed) {
        return cause::present;
    }
    if (found == verdict::absent) {
        return cause::absent;
    }
    return overdue ? std::optional(cause::overdue) : std::nullopt;
}

life_cycle::event lock_detector::add(const observation& seen)
{
    d_coast.add(seen);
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

void lock_detector::enter_stage(stage before, double now)
{
    d_monitor.restart();
    if (d_life.is(stage::locked) && before != stage::tentative) {
        d_back_since = now;
    }
    if (d_life.is(stage::lost)) {
        d_noise_test.forget();
    } else if (d_life.is(stage::coasting)) {
        d_noise_test.fade();
    } else if (d_life.is(stage::locked) && (before == stage::coasting || before == stage::lost)) {
        d_coast.note_gap(now - d_seen);
    }
}

void lock_detector::inherit(const lock_detector& earlier, double now)
{
    d_noise_test.inherit(earlier.d_noise_test);
    d_coast.inherit(earlier.d_coast);
    d_coast.note_gap(now - earlier.d_seen);
}

void lock_detector::interrupt(double now, double gap)
{
    d_seen = d_life.is(stage::locked) ? now : d_seen + gap;
    d_life.apply(cause::interrupted);
    d_monitor.restart();
    d_noise_test.interrupt();
}

void lock_detector::retune(double now)
{
    if (d_life.is(stage::locked)) {
        interrupt(now, 0.0);
    }
    d_noise_test.interrupt();
}

} // namespace gr::kalmanfreq::kernel::carrier
