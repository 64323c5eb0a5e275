// SPDX-License-Identifier: GPL-3.0-or-later
// This file starts the tracks, and adapts them to what happens between samples.
#include "track_manager.h"

#include "kernel/carrier/core/given_start.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

} // namespace

// A lone output for PSK follows the line in the M-th power of the samples, until it has found their
// symbols. The lines of any other are carriers.
setup track_manager::line_setup(const setup& told)
{
    if (told.model.order > 1 && !told.params.count) {
        return told;
    }
    carrier_params params = told.params;
    params.modulation = name_of(signal_kind::cw);
    return {params, told.delay};
}

void track_manager::wake_lines(bool wanted, double now)
{
    wanted = wanted && d_context.takes_lines();
    if (std::exchange(d_lines_are_awake, wanted) == wanted) {
        return;
    }
    for (track* each : d_pool) {
        d_deleter.end(*each, now);
    }
    d_last_detected_freq = middle();
    d_last_test = now;
    d_initiator.forget_false_alarms();
    restart_detectors(now);
    keep_given_start(now);
}

void track_manager::restart_detectors(double now)
{
    d_search.restart(now);
    d_ladder.restart();
    if (d_lines_are_awake) {
        d_ladder.schedule(d_selector.benchmark(), now);
        search(now);
    }
}

void track_manager::start_given(const state_estimate& from, double now)
{
    output_slot& slot = first_slot();
    const double phase = slot.line_at(now).turns + from.x[index::phase];
    if (slot.followed != nullptr) {
        d_deleter.end(*slot.followed, now);
    }
    track& started = d_initiator.start_at(from, now);
    d_selector.follow(started, slot, now);
    started.line().align(phase, now);
}

// With no range to search, there is always a channel. What the user gave holds for the first
// signal, so it starts again for as long as the input is dead.
bool track_manager::keep_given_start(double now)
{
    const track* followed = output().followed;
    const bool restarts =
        d_lines_are_awake && d_context.area.is_given() &&
        (followed == nullptr || (followed->line().has_no_level() && followed->born < now));
    if (restarts) {
        const vec<3> state{output().line_at(now).state[index::phase], middle(), d_setup.rate};
        start_given(given::near(d_setup, state, now), now);
    }
    return restarts;
}

void track_manager::configure(double now)
{
    const bool has_new_rate = d_setup.params.samp_rate != d_told.params.samp_rate;
    d_setup = line_setup(d_told);
    d_lead = d_told.analytic_delay() - d_setup.analytic_delay();
    if (has_new_rate) {
        end_bands(now);
    }
    for (const output_slot& each : d_selector.slots()) {
        if (data_estimator* data = each.data.estimator()) {
            data->configure();
        }
    }
    d_pool.configure();
    d_search.configure();
    d_ladder.configure();
    d_until_tick = d_setup.shortest;
    if (d_lines_are_awake) {
        d_ladder.schedule(d_selector.benchmark(), line_time(now));
        search(line_time(now));
    }
}

void track_manager::end_bands(double now)
{
    for (band_track& each : d_pool.bands) {
        d_deleter.end(each, now);
    }
    for (output_slot& each : d_selector.slots()) {
        deleter::end_data(each, now);
    }
    if (d_bands) {
        d_bands->detector.restart();
    }
}

void track_manager::reset(double now)
{
    end_bands(now);
    now = line_time(now);
    wake_lines(false, now);
    d_selector.reset(now);
    const track_view::trajectory last = output().line_at(now);
    first_slot().rest_at({last.turns + last.state[index::phase], middle(), 0.0}, now);
    d_until_tick = d_setup.shortest;
    wake_lines(true, now);
}

void track_manager::retune(double now)
{
    const search_area& area = d_context.area;
    for (band_track& each : d_pool.bands) {
        each.birdie.retune();
        if (each.id != 0 && !area.is_in_band(each.freq_at(now), now)) {
            d_deleter.end(each, now);
        }
    }
    for (output_slot& each : d_selector.slots()) {
        if (data_estimator* data = each.data.estimator()) {
            data->retune(now);
            if (!area.is_in_band(each.data.freq_at(now), now)) {
                deleter::end_data(each, now);
            }
        }
    }
    now = line_time(now);
    for (track* each : d_pool) {
        if (each->has_ended()) {
            continue;
        }
        each->line().retune(now);
        each->birdie.retune();
        if (!area.is_in_band(each->freq_at(now) / d_setup.model.order, now)) {
            d_deleter.end(*each, now);
        }
    }
    keep_given_start(now);
}

void track_manager::change_rate(double change, double now)
{
    const bool is_first = d_context.known.at(now)[index::rate] + change == 0.0;
    for (band_track& each : d_pool.bands) {
        each.filter.change_rate(change, now);
        if (is_first && each.is_shown) {
            each.birdie.exempt();
        }
    }
    for (output_slot& each : d_selector.slots()) {
        if (data_estimator* data = each.data.estimator()) {
            data->change_rate(change, now);
            each.refresh(now);
        }
    }
    for (track* each : d_pool) {
        each->line().shift(change_of(0.0, d_setup.model.order * change, line_time(now)));
        if (is_first && each->place != nullptr) {
            each->birdie.exempt();
        }
        each->peaks().change_rate(d_setup.model.order * change, line_time(now));
    }
}

void track_manager::skip(std::optional<double> seconds, double now)
{
    if (d_bands) {
        d_bands->detector.restart();
    }
    for (band_track& each : d_pool.bands) {
        each.examined = d_context.samples.count();
    }
    for (output_slot& each : d_selector.slots()) {
        if (data_estimator* data = each.data.estimator()) {
            data->skip(seconds, now);
            d_deleter.review(each, now);
            each.refresh(now);
        }
    }
    now = line_time(now);
    for (track* each : d_pool) {
        each->line().interrupt(now, seconds);
        if (!each->has_channel()) {
            d_deleter.end_channel(*each, now);
        }
    }
    restart_detectors(now);
}

void track_manager::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    if (d_selector.has_tracks()) {
        return; // It does not say which signal it is for.
    }
    output_slot& slot = first_slot();
    if (data_estimator* data = slot.data.estimator()) {
        data->seed(phase, freq, now);
        slot.refresh(now);
    }
    if (d_lines_are_awake && !slot.shows_data()) {
        seed_line(phase, freq, line_time(now));
    } else if (freq && d_context.is_for_data() && slot.data.estimator() == nullptr) {
        const track_view::trajectory last = slot.line_at(now);
        slot.rest_at({last.turns + last.state[index::phase], *freq, 0.0}, now);
    }
}

void track_manager::seed_line(std::optional<double> phase, std::optional<double> freq, double now)
{
    track* followed = output().followed;
    const bool is_locked = followed != nullptr && followed->is_phase_locked();
    if (is_locked && !d_setup.model.comes_in_packets) {
        followed->line().correct(
            given::seeded(d_setup, followed->line().estimate_at(now), phase, freq));
        return;
    }
    // A new packet need not lie where the last did. Only a line with evidence has a trajectory.
    vec<3> state = output().line_at(now).state;
    const channel* steering = output().steering();
    if (!is_locked && (steering == nullptr || steering->lock().support() <= to_show)) {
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
