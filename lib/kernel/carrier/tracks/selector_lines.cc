// SPDX-License-Identifier: GPL-3.0-or-later
// This file has the selector's rules for one line against another.
#include "selector.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// Two frequencies that differ by this many standard deviations do so by no accident.
constexpr double distinct = 6.0;
/// A line that appears within this many updates after the last was lost is a jump of it.
constexpr double jump_updates = 50.0;
/// The first line to lock waits this many updates for a stronger one that is still tentative.
constexpr double longest_wait = 250.0;
/// A signal is far above another if it has this many times the power, which is 9 dB.
constexpr double far_above = 8.0;
/// A rival that has been there for this share of the time for which the followed signal has had the
/// output needs only so many times its mean power.
constexpr double like_age = 0.5, like_aged_power = 2.0;

/// A line that appears as the followed one vanishes, with this share of its usual power, is the
/// same signal on another frequency. A packet may be much weaker than the last.
constexpr double successor_power = 0.5;
constexpr double next_packet_power = 1.0 / 16.0;

/// A neighbour matters from these shares of the followed line's usual power: the first if that line
/// is steady, and the second if it fades.
constexpr double neighbour_power = 1e-2;
constexpr double fading_neighbour_power = 1e-3;
/// A neighbour is within so many resolutions, where the sums pass it, or will be in so many
/// updates.
constexpr double neighbourhood = 5.0;
constexpr double warning_updates = 1500.0;
/// A line that has a channel keeps it until it misses those bounds by this factor.
constexpr double slack = 1.75;

bool is_there(const track& each) { return each.is(stage::locked) && each.is_secure(); }

} // namespace

const track* selector::benchmark() const
{
    if (!has_tracks()) {
        return d_slots[0].followed;
    }
    const track* weakest = nullptr;
    for (const output_slot& each : d_slots) {
        if (each.band != nullptr) {
            continue;
        }
        if (each.followed == nullptr || each.followed->is(stage::lost)) {
            return nullptr;
        }
        if (each.followed->is(stage::locked) &&
            (weakest == nullptr ||
             carrier::claim_of(*each.followed) < carrier::claim_of(*weakest))) {
            weakest = each.followed;
        }
    }
    return weakest;
}

bool selector::matters(const vec<3>& state, double power, bool has_channel, double now) const
{
    const setup& config = d_context.config;
    const track* mark = benchmark();
    if (mark == nullptr || !mark->is_secure()) {
        return true;
    }
    const double give = has_channel ? slack : 1.0;
    const double share = give * power / mark->power();
    if (share > rival_power || !config.model.lines_add || !mark->uses_phase()) {
        return share > rival_power;
    }
    const vec<3> own = mark->state_at(now);
    const double apart = config.apart(state[index::freq], own[index::freq]);
    const double closing =
        std::max((own[index::rate] - state[index::rate]) * std::copysign(1.0, apart), 0.0);
    const double reach =
        neighbourhood * mark->resolution() + closing * config.updates(warning_updates);
    const bool disturbs =
        std::abs(apart) < give * reach &&
        give * share > (mark->is_steady() ? neighbour_power : fading_neighbour_power);
    return disturbs ||
           (!has_tracks() && d_sidebands.may_be_carrier(state[index::freq], *mark, now));
}

// A retune may move the followed line at another time than its tag says.
bool selector::is_retuned(const track& next, const track& followed, double now) const
{
    if (!followed.was_locked || is_there(followed)) {
        return false;
    }
    const setup& config = d_context.config;
    const double order = config.model.order;
    const innovation moved = jump_from(config, followed, next, now);
    const auto explains = [&](double size) {
        return d_context.retunes.explains(size / order, std::sqrt(moved.variance) / order);
    };
    // The retune_monitor that several tracks share does not know which way each has yet to go.
    return explains(moved.value) || (has_tracks() && explains(-moved.value));
}

// A successor is what has become of the followed signal, so it need not be the stronger.
bool selector::succeeds(const track& next, const track& followed) const
{
    if (!followed.was_locked) {
        return true;
    }
    if (is_there(followed) || next.here_since() < followed.last_reliable()) {
        return false;
    }
    const double share = next.power() / (followed.uses_phase() ? followed.line().reliable_power()
                                                               : followed.power());
    if (d_context.config.model.comes_in_packets) {
        return followed.is(stage::lost) || share > next_packet_power;
    }
    if (d_context.area.is_picked()) {
        return false;
    }
    // A line that was there all along is a neighbour, and one that fades is likely to be back.
    return (followed.is(stage::lost) && next.had_onset &&
            ((share > faint_share && next.born > followed.last_reliable()) ||
             followed.is_steady())) ||
           (share > successor_power &&
            (followed.is_steady() || (followed.is(stage::lost) && followed.peaks().is_proved() &&
                                      followed.peaks().steps() > 0)));
}

bool selector::is_overshadowed(const track& first, double now) const
{
    return now < first.born + d_context.config.updates(longest_wait) &&
           std::any_of(
               d_pool.begin(), d_pool.end(),
               [&](const track* other) {
                   return other->is(stage::tentative) && other->score() > to_show &&
                          outweighs(other->power(), first.power()) &&
                          !is_same_signal(d_context.config, extent_of(first, now),
                                          extent_of(*other, now));
               });
}

// Strength builds up over some seconds, so that a brief signal does not take the output. A rival
// need not wait for that if it is far above the followed signal, or as old as that one's hold on
// the output.
bool selector::is_stronger(const track& rival, const track& followed, double now) const
{

    const double to_beat = d_sidebands.strength_of(followed);
    if (outweighs(d_sidebands.strength_of(rival), to_beat)) {
        return true;
    }
    const frequency_tracker& theirs = rival.peaks();
    const frequency_tracker& own = followed.peaks();
    if (!theirs.is_proved()) {
        return false;
    }
    if (theirs.level() >
        far_above * std::max(followed.power(), own.is_active() ? own.level() : 0.0)) {
        return outweighs(theirs.gathered(), to_beat);
    }
    return own.is_proved() && (!followed.uses_phase() || followed.line().is_fast()) &&
           now - rival.born > like_age * (now - d_slots[0].since) &&
           outweighs(theirs.level(), own.level()) &&
           theirs.gathered() > like_aged_power * own.gathered();
}

bool selector::displaces(const track& rival, const track& followed, double now) const
{
    if (followed.is(stage::locked) && followed.was_locked &&
        distance(d_context.config, rival, followed, now) < extent_of(rival, now).width) {
        return false;
    }
    // A signal that is far weaker than the followed one is no rival, even in a fade.
    const bool is_spur =
        followed.peaks().is_proved() && rival.power() < faint_share * followed.peaks().level();
    return (!is_spur && !d_context.area.is_picked() && is_stronger(rival, followed, now)) ||
           (succeeds(rival, followed) && (!is_spur || followed.peaks().is_overdue(now))) ||
           is_retuned(rival, followed, now);
}

track* selector::choose_followed(double now)
{
    track* followed = d_slots[0].followed;
    track* best = nullptr;
    for (track* each : d_pool) {
        if (each != followed && each->was_locked && each->is(stage::locked) &&
            !each->birdie.is_suspect() &&
            (followed == nullptr ? !is_overshadowed(*each, now)
                                 : displaces(*each, *followed, now)) &&
            (best == nullptr || d_sidebands.strength_of(*each) > d_sidebands.strength_of(*best))) {
            best = each;
        }
    }
    if (best == nullptr) {
        return nullptr;
    }
    follow(*best, d_slots[0], now);
    const bool may_return =
        followed != nullptr && followed->was_locked && !d_context.config.model.comes_in_packets;
    return may_return ? nullptr : followed;
}

track* selector::choose_shown() const
{
    const track* followed = d_slots[0].followed;
    track* best = d_slots[0].followed;
    if (followed != nullptr && followed->holds_lock() && !d_context.config.model.comes_in_packets) {
        return best;
    }
    double to_beat = to_show + (followed == nullptr ? 0.0 : followed->score());
    for (track* each : d_pool) {
        if (each->is(stage::tentative) && each->score() > to_beat &&
            (followed == nullptr || succeeds(*each, *followed))) {
            best = each;
            to_beat = each->score();
        }
    }
    return best;
}

// A number is never taken back. So a signal with no phase lock waits for one until channels have
// had time to lock, and it is known to be neither their blend nor a part of another signal.
bool selector::stands_alone(const track& found, double now) const
{
    const setup& config = d_context.config;
    const extent own = extent_of(found, now);
    return found.peaks().outruns(separable / config.updates(1.0)) &&
           now > found.here_since() + config.updates(longest_wait) &&
           !is_blend(config, found, d_pool, now) &&
           std::none_of(d_pool.begin(), d_pool.end(), [&](const track* other) {
               return other->place != nullptr && other->power() > faint_share * found.power() &&
                      (distance(config, found, *other, now) <
                           resolved_bins * std::max(own.width, other->resolution()) ||
                       is_same_signal(config, extent_of(*other, now), own));
           });
}

void selector::follow(track& next, output_slot& slot, double now)
{
    const setup& config = d_context.config;
    track* last = std::exchange(slot.followed, &next);
    next.place = &slot;
    slot.since = now;
    const bool is_shown = slot.holds_line && !slot.shows_band() && !slot.shows_data();
    if (is_shown) {
        slot.show_line(&next, now);
    }
    if (last == nullptr) {
        return;
    }
    last->place = nullptr;

    next.standing.first_locked = std::min(next.standing.first_locked, last->standing.first_locked);
    if (last->was_locked &&
        (last->holds_lock() || next.born < last->last_reliable() + config.updates(jump_updates))) {
        const innovation jump = jump_from(config, *last, next, now);
        if (is_shown && jump.exceeds(distinct)) {
            const double began =
                last->is(stage::locked) ? now - config.updates(1.0) : last->last_reliable();
            slot.result.jump = frequency_step{began, jump.value, std::sqrt(jump.variance)}.over(
                config.model.order);
        }
    }
    if (succeeds(next, *last)) {
        next.inherit_steps(*last, now);
    }
    if (is_retuned(next, *last, now)) {
        next.line().inherit_strength(last->strength());
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
