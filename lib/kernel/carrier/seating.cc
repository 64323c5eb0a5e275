// SPDX-License-Identifier: GPL-3.0-or-later
#include "seating.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// Standard deviations by which two frequencies differ when it is no accident.
constexpr double distinct = 6.0;
/// Updates within which a line must appear after the last was lost, for that to be a jump.
constexpr double jump_updates = 50.0;

/// Updates for which the first line to lock waits for a stronger one that is still on trial.
constexpr double longest_wait = 250.0;

/// What keeps a track in its seat.
double claim_of(const seat& each)
{
    if (each.followed == nullptr) {
        return -1.0;
    }
    const channel& line = each.followed->line;
    return line.is(stage::lost) ? line.power().strength() : line.power().usual();
}

} // namespace

void seat::show(contender* next, double now)
{
    if (next == nullptr && shown != nullptr) {
        rest = {{state_at(now), {}}, now};
        rest.x[2] = 0.0;
        rest_turns = turns();
    } else if (next != shown) {
        next->line.align(phase_at(now), now);
    }
    shown = next;
}

seating::seating(const briefing& told, const channel_pool& pool)
    : d_told(told), d_pool(pool), d_sidebands(told.config, pool),
      d_seats(told.config.params.count.value_or(1))
{
    for (seat& each : d_seats) {
        each.number = has_tracks() ? -1 : 0;
    }
}

const contender* seating::benchmark() const
{
    if (!has_tracks()) {
        return d_seats[0].followed;
    }
    const contender* weakest = nullptr;
    for (const seat& each : d_seats) {
        if (each.followed == nullptr || each.followed->is(stage::lost)) {
            return nullptr;
        }
        if (each.followed->is(stage::locked) &&
            (weakest == nullptr || claim_of(each) < claim_of(*weakest->place))) {
            weakest = each.followed;
        }
    }
    return weakest;
}

void seating::choose(double now)
{
    if (!has_tracks()) {
        choose_line(now);
        choose_shown(now);
        return;
    }
    for (contender* each : d_pool) {
        if (each->place == nullptr && each->is(stage::locked) &&
            each->line.standing().is_proved() && each->line.is_witnessed()) {
            start_track(*each, now);
        }
    }
}

bool seating::is_overshadowed(const contender& first, double now) const
{
    return now < first.born + d_told.config.updates(longest_wait) &&
           std::any_of(
               d_pool.begin(), d_pool.end(),
               [&](const contender* other) {
                   return other->is(stage::tentative) && other->promise() > to_show &&
                          outweighs(other->line.power().usual(), first.line.power().usual());
               });
}

void seating::choose_line(double now)
{
    const contender* followed = d_seats[0].followed;
    const auto displaces = [&](const contender& rival) {
        const bool is_stronger =
            outweighs(d_sidebands.strength_of(rival), d_sidebands.strength_of(*followed));
        return (is_stronger && !d_told.area.is_picked()) || succeeds(d_told, rival, *followed) ||
               is_retuned(d_told, rival, *followed, now);
    };
    contender* best = nullptr;
    for (contender* each : d_pool) {
        if (each != followed && each->is(stage::locked) &&
            (followed == nullptr ? !is_overshadowed(*each, now) : displaces(*each)) &&
            (best == nullptr || d_sidebands.strength_of(*each) > d_sidebands.strength_of(*best))) {
            best = each;
        }
    }
    if (best != nullptr) {
        follow(*best, d_seats[0], now);
    }
}

void seating::choose_shown(double now)
{
    const contender* followed = d_seats[0].followed;
    const bool waits = followed != nullptr && followed->line.standing().life().holds_lock() &&
                       !d_told.config.model.comes_in_packets;
    contender* best = d_seats[0].followed;
    double to_beat = to_show + (followed == nullptr ? 0.0 : followed->promise());
    for (contender* each : d_pool) {
        if (each->is(stage::tentative) && !waits && each->promise() > to_beat &&
            (followed == nullptr || succeeds(d_told, *each, *followed))) {
            best = each;
            to_beat = each->promise();
        }
    }
    d_seats[0].show(best, now);
}

void seating::start_track(contender& found, double now)
{
    seat* weakest = d_seats.data();
    for (seat& each : d_seats) {
        if (each.followed != nullptr && is_retuned(d_told, found, *each.followed, now)) {
            contender& last = *each.followed;
            follow(found, each, now);
            end(last, now);
            return;
        }
        weakest = claim_of(each) < claim_of(*weakest) ? &each : weakest;
    }
    if (weakest->followed != nullptr) {
        // A line that waits for a seat has had time to show what it is worth.
        if (!outweighs(found.line.power().strength(), claim_of(*weakest))) {
            return;
        }
        weakest->followed->place = nullptr;
        weakest->followed = nullptr;
    }
    weakest->shown = nullptr;
    weakest->rest = {};
    weakest->rest_turns = 0.0;
    weakest->number = d_tracks++;
    follow(found, *weakest, now);
}

void seating::follow(contender& next, seat& place, double now)
{
    const setup& config = d_told.config;
    contender* last = std::exchange(place.followed, &next);
    next.place = &place;
    next.line.align(place.phase_at(now), now);
    place.shown = &next;
    if (last == nullptr) {
        return;
    }
    last->place = nullptr;
    const channel& line = last->line;
    if (last->was_locked && (line.standing().life().holds_lock() ||
                             next.born < line.last_sound() + config.updates(jump_updates))) {
        const innovation jump = jump_from(config, line, next.line, now);
        if (jump.exceeds(distinct)) {
            const double began =
                line.is(stage::locked) ? now - config.updates(1.0) : line.last_sound();
            place.news.jump = {began, jump.value, std::sqrt(jump.variance)};
        }
    }
    if (is_retuned(d_told, next, *last, now)) {
        next.line.inherit_power(line);
    }
    if (!last->was_locked || config.model.comes_in_packets) {
        end(*last, now);
    }
}

void seating::end(contender& each, double now)
{
    seat& place = each.place == nullptr ? d_seats[0] : *each.place;
    if (&each == place.shown) {
        place.show(nullptr, now);
    }
    if (&each == place.followed) {
        place.followed = nullptr;
        place.number = has_tracks() ? -1 : 0;
    }
    d_sidebands.forget(each);
    each.line.end();
    each.place = nullptr;
    each.was_locked = false;
}

} // namespace gr::kalmanfreq::kernel::carrier
