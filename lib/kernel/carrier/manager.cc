// SPDX-License-Identifier: GPL-3.0-or-later
#include "manager.h"

#include "crowding.h"
#include "given_start.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// The setup's batch is for fewer channels than this.
constexpr size_t batch_channels = 5;

// In updates.
constexpr double weeding_period = 8.0; ///< since it compares every channel with every other

} // namespace

manager::manager(const briefing& told, double now, admission::vetting vet)
    : d_told(told), d_setup(told.config), d_admission(told, std::move(vet)),
      d_scout(told.config, told.area), d_pool(told), d_seating(told, d_pool),
      d_recruiter(told, d_scout, d_admission, d_pool, d_seating, now), d_last_weeded(now)
{
    reset(now);
}

size_t manager::batch() const
{
    const size_t crowd = d_pool.size() / batch_channels + 1;
    return std::min((d_setup.batch + crowd - 1) / crowd, d_scout.batch());
}

size_t manager::remaining(double now)
{
    const bool ticks = d_scout.is_listening() || first_seat().shown == nullptr;
    return std::min(ticks ? d_until_tick : SIZE_MAX, d_pool.remaining(now));
}

const float* manager::add(const sample* x, size_t count)
{
    d_pool.add(x, count);
    d_scout.add(x, count);
    d_until_tick -= std::min(count, d_until_tick);
    const contender* shown = first_seat().shown;
    return shown == nullptr ? nullptr : shown->line.jitter();
}

void manager::step(double now, bool flush)
{
    const bool ticks = d_until_tick == 0 || flush;
    for (seat& each : d_seating.seats()) {
        each.news = {};
    }
    for (contender* each : d_pool) {
        each->is_updated = !each->is(stage::ended) &&
                           (flush ? each->line.has_samples() : each->line.is_complete());
        if (each->is_updated) {
            update(*each, now);
        }
    }
    if (now >= d_last_weeded + d_setup.updates(weeding_period)) {
        weed(now);
    }
    look(now);
    keep_given_start(now);
    const bool was_idle = first_seat().shown == nullptr && !d_seating.has_tracks();
    d_seating.choose(now);
    if (d_setup.params.weak_signal) {
        share_hypotheses();
    }

    const contender* followed = first_seat().followed;
    if (followed != nullptr && followed->is(stage::locked) &&
        !followed->line.standing().is_doubted()) {
        d_last_heard_at = first_seat().state_at(now)[1];
    }
    for (seat& each : d_seating.seats()) {
        each.news.updated = each.shown == nullptr || was_idle ? ticks : each.shown->is_updated;
    }
    if (ticks) {
        d_until_tick = d_setup.shortest;
    }
}

void manager::update(contender& each, double now)
{
    const channel::news told = each.line.update(now);
    if (each.is(stage::ended) || !d_admission.review(each, now)) {
        if (each.line.standing().is_broad()) {
            d_recruiter.note_broad_find();
        }
        d_seating.end(each, now);
    } else if (told.event == life_cycle::event::lock) {
        confirm(each, now);
    } else if (each.place != nullptr && told.step) {
        each.place->news.jump = told.step;
    }
}

void manager::confirm(contender& found, double now)
{
    for (contender* other : d_pool) {
        const bool waits = other != &found && other->was_locked && !other->is(stage::locked);
        const bool is_neighbour = found.was_locked && found.born < other->line.last_sound();
        if (!waits || is_neighbour || !has_returned(d_setup, other->line, found.line, now)) {
            continue;
        }
        // Its old channel may have it again too, and know it better.
        if (other->line.freq_std() < found.line.freq_std() && found.place == nullptr) {
            other->line.revive(found.line, now);
            d_seating.end(found, now);
            return;
        }
        found.line.inherit(other->line, now);
        if (other->place != nullptr && found.place == nullptr) {
            d_seating.follow(found, *other->place, now);
        }
        d_seating.end(*other, now);
    }
    if (is_duplicate(d_setup, found, d_pool, d_setup.updates(1.0), now)) {
        d_seating.end(found, now);
        return;
    }
    found.was_locked = true;
    found.credit = 0.0;
    if (d_setup.model.lines_add) {
        keep_apart(d_setup, found, d_pool, now); // before it can be seated
    }
}

void manager::weed(double now)
{
    const double elapsed = now - std::exchange(d_last_weeded, now);
    for (contender* each : d_pool) {
        if (each->is(stage::ended)) {
            continue;
        }
        if (is_duplicate(d_setup, *each, d_pool, elapsed, now)) {
            d_seating.end(*each, now);
            continue;
        }
        if (d_setup.model.lines_add) {
            keep_apart(d_setup, *each, d_pool, now);
        }
        const auto has_caught = [&](const contender* other) {
            return has_strayed(d_setup, each->line, other->line, now);
        };
        if (each->place != nullptr && each->was_locked &&
            std::any_of(d_pool.begin(), d_pool.end(), has_caught)) {
            each->line.return_to_path(now);
        }
        if (each->place != nullptr && d_seating.has_tracks()) {
            each->line.set_irreplaceable(true); // it has a number to keep
        }
        if (each->place != nullptr || !each->was_locked || d_seating.family().includes(*each)) {
            continue;
        }
        const vec<3> state = each->line.state_at(now);
        const power_meter& power = each->line.power();
        if (each->is(stage::locked)) {
            d_recruiter.note_other(state[1], power.strength(), now);
        }
        if (!d_recruiter.is_wanted(state, std::max(power.usual(), power.strength()), true, now)) {
            d_seating.end(*each, now);
        }
    }
    if (d_setup.model.lines_add && !d_seating.has_tracks() && d_pool.size() > 2) {
        d_seating.family().review(first_seat().followed, now);
    }
}

bool manager::has_promise() const
{
    const contender* shown = seats()[0].shown;
    return shown != nullptr && shown->line.standing().support() > to_show;
}

// Many hypotheses go to the followed lines, and while a seat is free, to the likeliest find.
void manager::share_hypotheses()
{
    const bool is_open = d_seating.benchmark() == nullptr;
    const contender* first = nullptr;
    for (const contender* each : d_pool) {
        if (is_open && each->is(stage::tentative) &&
            (first == nullptr || priority_of(each->promise(), each->window) >
                                     priority_of(first->promise(), first->window))) {
            first = each;
        }
    }
    for (contender* each : d_pool) {
        each->line.allow_many_hypotheses(each == first || each->place != nullptr);
    }
}

void manager::look(double now)
{
    if (d_recruiter.look(now)) {
        weed(now);
    }
}

void manager::start_given(const belief& from, double now, stage first)
{
    seat& place = first_seat();
    const double phase = place.turns() + from.x[0];
    if (place.followed != nullptr) {
        d_seating.end(*place.followed, now);
    }
    contender& vacant = *d_recruiter.make_room(HUGE_VAL, HUGE_VAL, now);
    vacant.line.start(from, first);
    vacant.line.align(phase, now);
    vacant.credit = recruiter::most_credit;
    vacant.home = from.x[1];
    vacant.place = &place;
    place.followed = place.shown = &vacant;
}

// With no range to search, there is always a channel. What the user gave holds for the first
// signal, so it starts again for as long as the input is dead.
void manager::keep_given_start(double now)
{
    const contender* followed = first_seat().followed;
    if (d_told.area.is_given() &&
        (followed == nullptr || (followed->line.is_unheard() && followed->born < now))) {
        const vec<3> state{first_seat().state_at(now)[0], middle(), d_setup.rate};
        const bool is_updated = followed != nullptr && followed->is_updated;
        start_given(given::near(d_setup, state, now), now);
        first_seat().followed->is_updated = is_updated; // so that dead input gives rows too
    }
}

void manager::configure(double now)
{
    d_pool.configure();
    d_scout.configure();
    d_until_tick = d_setup.shortest;
    look(now);
}

void manager::reset(double now)
{
    for (contender* each : d_pool) {
        d_seating.end(*each, now);
    }
    belief& rest = first_seat().rest;
    rest.x = {rest.mean_at(now)[0], middle(), 0.0};
    rest.time = now;
    d_last_heard_at = middle();
    d_recruiter.forget_broad_finds();
    d_until_tick = d_setup.shortest;
    d_scout.restart(now);
    look(now);
    keep_given_start(now);
}

void manager::retune(double now)
{
    for (contender* each : d_pool) {
        each->line.retune(now);
        if (!d_told.area.is_in_band(each->line.state_at(now)[1] / d_setup.model.order, now)) {
            d_seating.end(*each, now);
        }
    }
    keep_given_start(now);
}

void manager::bend(double change, double now)
{
    for (contender* each : d_pool) {
        each->line.shift(change_of(0.0, change, now));
    }
}

void manager::shift(double change, double now)
{
    for (contender* each : d_pool) {
        each->line.shift(change_of(change, 0.0, now));
        each->home = middle();
    }
    first_seat().rest.add(change_of(change, 0.0, now));
    d_last_heard_at += change;
    d_scout.restart(now);
}

void manager::adopt(double rate, double now)
{
    belief from = given::near(d_setup, {0.0, 0.0, rate}, now);
    from.decouple(0, given::phase_variance);
    start_given(from, now, stage::resuming);
    first_seat().followed->was_locked = true;
}

void manager::allow_jitter_loops(bool allowed)
{
    for (contender* each : d_pool) {
        each->line.allow_jitter_loop(allowed);
    }
}

void manager::skip(std::optional<double> seconds, double now)
{
    for (contender* each : d_pool) {
        each->line.interrupt(now, seconds);
        if (each->is(stage::ended)) {
            d_seating.end(*each, now);
        }
    }
    d_scout.restart(now);
    look(now);
}

void manager::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    if (d_seating.has_tracks()) {
        return; // it does not say which line it is for
    }
    contender* followed = first_seat().followed;
    const bool is_locked = followed != nullptr && followed->is(stage::locked);
    if (is_locked && !d_setup.model.comes_in_packets) {
        followed->line.correct(given::seeded(d_setup, followed->line.belief_at(now), phase, freq));
        return;
    }
    // A new burst, which need not lie where the last did. Only a line that is heard has a course.
    vec<3> state = first_seat().state_at(now);
    if (!is_locked && !has_promise()) {
        state = {state[0], d_last_heard_at, 0.0};
    }
    const belief guess =
        given::near(d_setup, state, now, d_setup.model.order * given::guessed_freq_std);
    for (contender* each : d_pool) {
        if (each->is(stage::tentative)) {
            d_seating.end(*each, now);
        }
    }
    d_scout.restart(now);
    if (is_locked) {
        followed->line.correct(given::seeded(d_setup, guess, phase, freq));
    } else {
        start_given(given::seeded(d_setup, guess, phase, freq), now);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
