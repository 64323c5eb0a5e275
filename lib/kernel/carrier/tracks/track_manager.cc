// SPDX-License-Identifier: GPL-3.0-or-later
#include "track_manager.h"

#include "kernel/carrier/core/given_start.h"
#include "neighbour_rejection.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// The setup's batch is for fewer channels than this.
constexpr size_t batch_channels = 5;
/// While the ladder takes every spectrum, this many samples take about a millisecond.
constexpr size_t ladder_batch = 4096;
/// Every track is compared with every other once in this many updates.
constexpr double review_period = 8.0;
/// Rows without phase are this share of the longest window that shows the signal whole apart, but
/// no less than this share of the shortest update.
constexpr double tick_share = 1.0 / 16.0, shortest_tick = 0.25;

} // namespace

track_manager::track_manager(const context& shared, double now, confirmation_test::alias_test test)
    : d_context(shared), d_setup(shared.config), d_pool(shared),
      d_search(shared.config, shared.area), d_ladder(shared, d_pool), d_assignment(shared, d_pool),
      d_confirmation(shared, std::move(test)), d_selector(shared, d_pool),
      d_deleter(shared, d_pool, d_selector),
      d_initiator(shared, d_search, d_confirmation, d_pool, d_selector, d_deleter),
      d_last_review(now)
{
    reset(now);
}

size_t track_manager::batch() const
{
    const size_t crowd = d_pool.channels() / batch_channels + 1;
    return std::min({(d_setup.batch + crowd - 1) / crowd, d_search.batch(),
                     d_ladder.is_awake() ? ladder_batch : SIZE_MAX});
}

size_t track_manager::remaining(double now)
{
    const track* shown = first_slot().shown();
    const bool ticks = d_search.is_listening() || d_ladder.is_awake() || shown == nullptr ||
                       !shown->has_own_rows();
    return std::min({ticks ? d_until_tick : SIZE_MAX, d_pool.remaining(now), d_ladder.remaining()});
}

const float* track_manager::add(const sample* x, size_t count)
{
    d_pool.add(x, count);
    d_search.add(x, count);
    d_ladder.add(x, count);
    d_until_tick -= std::min(count, d_until_tick);
    const channel* steering = first_slot().steering();
    return steering == nullptr ? nullptr : steering->jitter();
}

void track_manager::step(double now, bool flush)
{
    const bool ticks = d_until_tick == 0 || flush;
    for (output_slot& each : d_selector.slots()) {
        each.result = {};
    }
    for (const spectral_frame& frame : d_ladder.frames(now)) {
        take_frame(frame);
    }
    for (track* each : d_pool) {
        update(*each, now, flush, ticks);
    }
    if (now >= d_last_review + d_setup.updates(review_period)) {
        review(now);
    }
    search(now);
    select(now, ticks);
    if (ticks) {
        d_ladder.schedule(d_selector.benchmark(), now);
        d_until_tick = tick_length();
    }
}

// A signal that is followed in short windows gets more rows.
size_t track_manager::tick_length() const
{
    const track* followed = slots()[0].followed;
    if (followed == nullptr || followed->has_own_rows() || !followed->peaks().is_proved()) {
        return d_setup.shortest;
    }
    const double samples = tick_share * d_setup.params.samp_rate / followed->peaks().width();
    return std::ceil(
        std::clamp<double>(samples, shortest_tick * d_setup.shortest, d_setup.shortest));
}

void track_manager::take_frame(const spectral_frame& frame)
{
    for (const peak_assignment::match& each : d_assignment.assign(frame)) {
        if (each.peak != nullptr) {
            each.owner->peaks().add(frame, *each.peak);
        } else if (!each.is_hidden) {
            each.owner->peaks().miss(frame);
        }
    }
    for (const spectral_peak* peak = frame.peaks; peak != frame.peaks + frame.count; peak++) {
        if (is_significant(frame, *peak) && d_assignment.is_new(frame, *peak)) {
            d_initiator.start_on(frame, *peak);
        }
    }
}

void track_manager::update(track& each, double now, bool flush, bool ticks)
{
    const bool had_channel = each.has_channel();
    each.update(now, flush, ticks);
    if (had_channel &&
        (!each.has_channel() || (each.is_updated() && !d_confirmation.review(each, now)))) {
        if (each.line().lock().is_broad()) {
            d_initiator.note_false_alarm(now);
        }
        d_deleter.end_channel(each, now);
    } else if (!had_channel && ticks) {
        d_confirmation.review(each, now);
    }
    if (each.place != nullptr && each.step()) {
        each.place->result.jump = each.step();
    }
    if (each.was_locked || !each.is(stage::locked)) {
        return;
    }
    if (track* original = find_original(d_setup, each, d_pool, 0.0, now)) {
        d_deleter.merge(each, *original, now);
        return;
    }
    if (each.has_channel() && each.line().is_fast()) {
        d_deleter.end(each, now); // It was started for a track that it has not stayed with.
        return;
    }
    if (is_blend(d_setup, each, d_pool, now) || awaits_channel(d_setup, each, d_pool, now)) {
        return;
    }
    each.was_locked = true;
    each.credit = 0.0;
    keep_apart(d_setup, each, d_pool, now);
}

void track_manager::review(double now)
{
    const double elapsed = now - std::exchange(d_last_review, now);
    for (track* each : d_pool) {
        if (each->is(stage::ended)) {
            continue;
        }
        if (track* original = find_original(d_setup, *each, d_pool, elapsed, now)) {
            d_deleter.merge(*each, *original, now);
            continue;
        }
        keep_apart(d_setup, *each, d_pool, now);
        measure_clearance(d_setup, *each, d_pool, now);
        if (each->place != nullptr && each->was_locked &&
            has_strayed(d_setup, *each, d_pool, now)) {
            each->line().return_to_path(now);
        }
        if (each->place != nullptr && d_selector.has_tracks()) {
            each->line().set_irreplaceable(true); // It has a number to keep.
        }
        if (each->place == nullptr && each->is(stage::locked) &&
            !d_selector.family().includes(*each)) {
            note_other(each->freq_at(now), each->strength(), now);
        }
        d_deleter.review(*each, now);
    }
    if (d_setup.model.lines_add && !d_selector.has_tracks()) {
        d_selector.family().review(first_slot().followed, now);
    }
    d_initiator.seek_phase(now);
}

void track_manager::search(double now)
{
    const track* mark = d_selector.benchmark();
    const std::optional<detection> found = d_search.poll(mark, d_pool, now);
    if (d_search.is_fresh() && mark != nullptr && !d_selector.has_tracks()) {
        const search_area& area = d_context.area;
        first_slot().followed->line().set_irreplaceable(
            (d_search.is_chasing() && !area.is_given()) || area.is_picked());
    }
    if (!found || d_initiator.is_known(*found, now)) {
        return;
    }
    const double freq = found->state.mean_at(now)[index::freq];
    if (d_initiator.start_on(*found, now)) {
        review(now);
    } else if (found->excess > most_credit &&
               std::abs(d_setup.apart(freq, mark->freq_at(now))) > mark->resolution()) {
        note_other(freq, square(found->amplitude), now);
    }
}

void track_manager::select(double now, bool ticks)
{
    const bool is_restarted = keep_given_start(now);
    const bool was_idle = first_slot().shown() == nullptr && !d_selector.has_tracks();
    if (track* spent = d_selector.select(now)) {
        d_deleter.end(*spent, now);
    }
    if (d_setup.params.weak_signal) {
        share_hypotheses();
    }
    const track* followed = first_slot().followed;
    if (followed != nullptr && followed->is(stage::locked) &&
        !(followed->uses_phase() && followed->line().lock().is_doubted())) {
        d_last_detected_freq = followed->freq_at(now);
    }
    for (output_slot& each : d_selector.slots()) {
        if (each.result.jump) {
            d_ladder.note_step(now);
        }
        const bool has_no_updates = each.shown() == nullptr || was_idle || is_restarted;
        each.result.updated = has_no_updates ? ticks : each.shown()->is_updated();
    }
}

void track_manager::note_other(double freq, double power, double now)
{
    if (d_setup.model.lines_add && power > d_other_power) {
        d_other_power = power;
        d_other_freq = d_setup.apart(freq + d_context.known.at(now)[index::freq], 0.0);
    }
}

bool track_manager::has_evidence() const
{
    const channel* steering = slots()[0].steering();
    return steering != nullptr && steering->lock().support() > to_show;
}

// Many hypotheses go to the followed lines, and while an output is free, to the likeliest tentative
// track.
void track_manager::share_hypotheses()
{
    const bool is_open = d_selector.benchmark() == nullptr;
    const track* first = nullptr;
    for (const track* each : d_pool) {
        if (is_open && each->line().is(stage::tentative) &&
            (first == nullptr || priority_of(each->score(), each->window) >
                                     priority_of(first->score(), first->window))) {
            first = each;
        }
    }
    for (track* each : d_pool) {
        each->line().allow_many_hypotheses(each == first || each->place != nullptr);
    }
}

void track_manager::start_given(const state_estimate& from, double now, stage first)
{
    output_slot& slot = first_slot();
    const double phase = slot.turns() + from.x[index::phase];
    if (slot.followed != nullptr) {
        d_deleter.end(*slot.followed, now);
    }
    track& started = d_initiator.start_at(from, first, now);
    d_selector.follow(started, slot, now);
    started.line().align(phase, now);
}

// With no range to search, there is always a channel. What the user gave holds for the first
// signal, so it starts again for as long as the input is dead.
bool track_manager::keep_given_start(double now)
{
    const track* followed = first_slot().followed;
    const bool restarts =
        d_context.area.is_given() &&
        (followed == nullptr || (followed->line().has_no_level() && followed->born < now));
    if (restarts) {
        const vec<3> state{first_slot().state_at(now)[index::phase], middle(), d_setup.rate};
        start_given(given::near(d_setup, state, now), now);
    }
    return restarts;
}

void track_manager::configure(double now)
{
    d_pool.configure();
    d_search.configure();
    d_ladder.configure();
    d_ladder.schedule(d_selector.benchmark(), now);
    d_until_tick = d_setup.shortest;
    search(now);
}

void track_manager::reset(double now)
{
    for (track* each : d_pool) {
        d_deleter.end(*each, now);
    }
    first_slot().rest_at({first_slot().phase_at(now), middle(), 0.0}, now);
    d_last_detected_freq = middle();
    d_initiator.forget_false_alarms();
    d_until_tick = d_setup.shortest;
    d_search.restart(now);
    d_ladder.restart();
    d_ladder.schedule(d_selector.benchmark(), now);
    search(now);
    keep_given_start(now);
}

void track_manager::retune(double now)
{
    for (track* each : d_pool) {
        if (each->has_ended()) {
            continue;
        }
        each->line().retune(now);
        if (!d_context.area.is_in_band(each->freq_at(now) / d_setup.model.order, now)) {
            d_deleter.end(*each, now);
        }
    }
    keep_given_start(now);
}

void track_manager::change_rate(double change, double now)
{
    for (track* each : d_pool) {
        each->line().shift(change_of(0.0, change, now));
        each->peaks().change_rate(change, now);
    }
}

void track_manager::shift(double change, double now)
{
    for (track* each : d_pool) {
        each->line().shift(change_of(change, 0.0, now));
        each->home = middle();
    }
    first_slot().shift(change_of(change, 0.0, now));
    d_last_detected_freq += change;
    d_search.restart(now);
}

void track_manager::adopt(double rate, double now)
{
    state_estimate from = given::near(d_setup, {0.0, 0.0, rate}, now);
    from.decouple(index::phase, given::phase_variance);
    start_given(from, now, stage::resuming);
    first_slot().followed->was_locked = true;
}

void track_manager::allow_fast_loops(bool allowed)
{
    for (track* each : d_pool) {
        each->line().allow_fast_loop(allowed);
    }
}

void track_manager::skip(std::optional<double> seconds, double now)
{
    for (track* each : d_pool) {
        each->line().interrupt(now, seconds);
        if (!each->has_channel()) {
            d_deleter.end_channel(*each, now);
        }
    }
    d_search.restart(now);
    d_ladder.restart();
    d_ladder.schedule(d_selector.benchmark(), now);
    search(now);
}

void track_manager::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    if (d_selector.has_tracks()) {
        return; // it does not say which line it is for
    }
    track* followed = first_slot().followed;
    const bool is_locked = followed != nullptr && followed->is_phase_locked();
    if (is_locked && !d_setup.model.comes_in_packets) {
        followed->line().correct(
            given::seeded(d_setup, followed->line().estimate_at(now), phase, freq));
        return;
    }
    // A new burst, which need not lie where the last did. Only a line that is heard has a course.
    vec<3> state = first_slot().state_at(now);
    if (!is_locked && !has_evidence()) {
        state = {state[index::phase], d_last_detected_freq, 0.0};
    }
    const state_estimate guess =
        given::near(d_setup, state, now, d_setup.model.order * given::guessed_freq_std);
    for (track* each : d_pool) {
        if (each->is(stage::tentative)) {
            d_deleter.end(*each, now);
        }
    }
    d_search.restart(now);
    if (is_locked) {
        followed->line().correct(given::seeded(d_setup, guess, phase, freq));
    } else {
        start_given(given::seeded(d_setup, guess, phase, freq), now);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
