// SPDX-License-Identifier: GPL-3.0-or-later
#include "rivalry.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// A line takes over once its strength is this many times the followed one's: 1.8 dB.
constexpr double hysteresis = 1.5;
/// Of the followed line's usual power. A line that appears as that one vanishes, with this much, is
/// the same signal on another frequency. A packet may be much weaker than the last.
constexpr double successor_power = 0.5;
constexpr double next_packet_power = 1.0 / 16.0;
/// Well below what a survey looks for, so that a rival is not found and dropped in turn.
constexpr double negligible_power = 0.2;
/// Nats for each doubling of the window. A wide signal looks like a strong line in a short window,
/// again and again, and must not keep out what a longer one has found.
constexpr double window_bonus = 2.0;
/// Standard deviations within which two frequencies agree.
constexpr double agreement = 3.5;
constexpr double beyond_any_find = 1e4;

double strength(const contender& each) { return each.line.power().strength(); }

} // namespace

bool is_same_line(const setup& config, const channel& a, const channel& b, double now)
{
    const double apart = config.apart(a.state_at(now)[1], b.state_at(now)[1]);
    return std::abs(apart) < std::min(a.resolution(), b.resolution());
}

bool has_returned(const setup& config, const channel& earlier, const channel& found, double now)
{
    const innovation apart{config.apart(found.state_at(now)[1], earlier.state_at(now)[1]),
                           square(earlier.freq_std()) + square(found.freq_std())};
    return is_same_line(config, earlier, found, now) && !apart.exceeds(agreement);
}

bool has_strayed(const setup& config, const channel& waiting, const channel& other, double now)
{
    return waiting.is(stage::lost) && other.is(stage::locked) &&
           is_same_line(config, waiting, other, now) &&
           std::abs(jump_from(config, waiting, other, now).value) > other.resolution();
}

innovation jump_from(const setup& config, const channel& earlier, const channel& found, double now)
{
    const belief expected = earlier.expected_at(now);
    return {config.apart(found.state_at(now)[1], expected.x[1]),
            std::min(expected.P[1][1], square(earlier.freq_std())) + square(found.freq_std())};
}

bool is_retuned(const briefing& told, const contender& next, const contender& followed, double now)
{
    if (!followed.was_locked || followed.line.standing().is_secure()) {
        return false;
    }
    const double order = told.config.model.order;
    const innovation moved = jump_from(told.config, followed.line, next.line, now);
    return told.retunes.explains(moved.value / order, std::sqrt(moved.variance) / order);
}

bool succeeds(const briefing& told, const contender& next, const contender& followed)
{
    const channel& last = followed.line;
    if (!followed.was_locked) {
        return true;
    }
    if (last.standing().is_secure() || next.born < last.last_sound()) {
        return false;
    }
    const double share = next.line.power().usual() / last.sound_power();
    if (told.config.model.comes_in_packets) {
        return last.is(stage::lost) || share > next_packet_power;
    }
    if (told.area.is_picked()) {
        return false;
    }
    // A line that was there all along is a neighbour, and one that fades is likely to be back.
    return (last.is(stage::lost) && next.had_onset) ||
           (share > successor_power && last.standing().is_steady());
}

bool displaces(const briefing& told, const contender& rival, const contender& followed)
{
    const bool is_stronger = strength(rival) > hysteresis * strength(followed);
    return (is_stronger && !told.area.is_picked()) || succeeds(told, rival, followed);
}

bool is_negligible(const contender& rival, const contender& followed)
{
    return rival.was_locked && strength(rival) < strength(followed) &&
           rival.line.power().usual() < negligible_power * followed.line.power().usual();
}

double priority_of(double promise, double window)
{
    return promise + window_bonus * std::log2(window);
}

double priority_against(const contender& each, double power)
{
    if (each.is(stage::tentative)) {
        return priority_of(each.promise(), each.window);
    }
    const double usual = each.line.power().usual();
    const bool stands = !each.is(stage::lost) && hysteresis * usual > power;
    return (stands ? beyond_any_find : -beyond_any_find) + std::log(usual);
}

} // namespace gr::kalmanfreq::kernel::carrier
