// SPDX-License-Identifier: GPL-3.0-or-later
#include "track_manager.h"

#include "kernel/carrier/tracks/association/line_association.h"
#include "kernel/carrier/tracks/association/neighbour_rejection.h"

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
/// The bands of this many samples take a few milliseconds at worst.
constexpr size_t band_batch = 8192;
/// The bands are tested for carriers once in this many samples.
constexpr double test_samples = 128.0;
/// Lines are sought for this many seconds, or samples, after the last sign that one could matter.
constexpr double waking_seconds = 0.1, waking_samples = 24576.0;
/// Another band is worth naming if it has this share of the followed signal's power.
constexpr double notable_share = 0.01;
/// Beside a signal that is locked, each window of the data_detector gets one of so many turns: the
/// first where the samples look like symbols already, and the second where they do not.
constexpr unsigned white_turns = 32, coloured_turns = 2;

} // namespace

track_manager::track_manager(const context& shared, spectrum_ladder* spectra, double now)
    : d_told(shared.config), d_setup(line_setup(d_told)),
      d_context{d_setup, shared.known, shared.area, shared.retunes, shared.samples, shared.told},
      d_lead(d_told.analytic_delay() - d_setup.analytic_delay()), d_pool(d_context),
      d_bands(d_pool.bands.empty()
                  ? std::nullopt
                  : std::optional<band_parts>(std::in_place, d_context, *spectra, d_pool)),
      d_search(d_setup, shared.area), d_ladder(d_context, d_pool), d_assignment(d_context, d_pool),
      d_confirmation(d_context), d_selector(d_context, d_pool),
      d_deleter(d_context, d_pool, d_selector),
      d_initiator(d_context, d_search, d_confirmation, d_pool, d_selector, d_deleter),
      d_last_review(now)
{
    reset(now);
}

void track_manager::step(double now, bool flush)
{
    const bool ticks = d_until_tick == 0 || flush;
    const bool has_spectra = std::exchange(d_has_spectra, false);
    for (output_slot& each : d_selector.slots()) {
        each.result = {};
    }
    if (has_spectra && d_bands) {
        step_bands(*d_bands, now);
    }
    if (d_lines_are_awake) {
        step_lines(line_time(now), flush, ticks);
        place_lines(has_spectra, line_time(now));
    }
    step_data(now, flush);
    select(line_time(now), ticks);
    schedule(has_spectra, ticks, line_time(now));
}

void track_manager::add_spectrum(size_t rung, double now)
{
    if (!d_bands) {
        return;
    }
    d_has_spectra = true;
    band_detector& detector = d_bands->detector;
    const spectrogram& spectra = detector.spectra(rung);
    for (band_track& each : d_pool.bands) {
        if (each.id != 0 && each.rung == rung) {
            each.filter.add(spectra.power(), d_context.time_of(spectra.middle(), now),
                            detector.spurs_for(rung));
        }
    }
    if (!spectra.ends_run()) {
        return;
    }
    for (const band_detection& found : detector.detect(rung, now)) {
        if (!is_followed(d_setup, d_pool.bands, found)) {
            d_initiator.start_on(found, now);
        }
    }
}

// The features of at most one band are measured, to bound the time that a step takes.
void track_manager::step_bands(band_parts& parts, double now)
{
    const bool sparse = parts.detector.is_resting();
    bool has_examined = false;
    for (band_track& each : d_pool.bands) {
        if (each.id != 0) {
            has_examined = has_examined || each.examine(d_context, parts.meter, sparse, now);
            each.judge(d_context, now);
        }
    }
    for (band_track& each : d_pool.bands) {
        if (each.id != 0) {
            d_deleter.review(each, sparse, now);
        }
    }
    rank_overlapping(d_context, d_pool.bands, now);
}

void track_manager::step_lines(double now, bool flush, bool ticks)
{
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
}

void track_manager::place_lines(bool has_spectra, double now)
{
    if (!d_bands || !d_setup.model.lines_add) {
        return;
    }
    for (track* each : d_pool) {
        if (each->was_locked && (has_spectra || each->is_updated())) {
            place_line(d_context, *each, d_pool.bands, now);
        }
    }
    if (now >= d_last_test + d_setup.seconds(test_samples)) {
        test_for_carriers(d_setup, d_pool, now - std::exchange(d_last_test, now), now);
    }
}

void track_manager::step_data(double now, bool flush)
{
    if (!d_bands) {
        return;
    }
    const output_slot& first = output();
    const bool has_line = d_context.is_for_data() && first.is_locked() && !first.shows_band();
    const size_t window =
        d_bands->data.due(!has_line                                               ? 1
                          : first.shown() != nullptr && d_confirmation.is_white() ? white_turns
                                                                                  : coloured_turns);
    d_seeks_data = false;
    for (output_slot& slot : d_selector.slots()) {
        data_track& data = slot.data;
        data.update(now, flush);
        const std::optional<data_target> target = d_initiator.seek_data(slot, now);
        d_seeks_data = d_seeks_data || target;
        if (target && window > 0) {
            if (auto found = d_bands->data.find(*target, window, data.estimator(), now)) {
                data.start(std::move(found), !target->is_vague, now);
            }
        }
        data.compare(d_context, slot.band, now);
        d_deleter.review(slot, now);
    }
}

void track_manager::select(double now, bool ticks)
{
    const bool is_restarted = keep_given_start(now);
    const bool was_idle = !d_bands && output().shown() == nullptr && !d_selector.has_tracks();
    if (track* spent = d_selector.select(now, ticks)) {
        d_deleter.end(*spent, now);
    }
    if (was_idle || (is_restarted && output().shown() != nullptr)) {
        first_slot().result.updated = ticks;
    }
    const track* followed = output().followed;
    if (followed != nullptr && followed->is(stage::locked) &&
        !(followed->uses_phase() && followed->line().lock().is_doubted())) {
        d_last_detected_freq = followed->freq_at(now);
    }
}

void track_manager::schedule(bool has_spectra, bool ticks, double now)
{
    if (d_setup.params.weak_signal) {
        share_hypotheses();
    }
    bool has_switched = false;
    for (const output_slot& each : d_selector.slots()) {
        has_switched = has_switched || each.has_switched();
        if (each.result.jump && each.shown() != nullptr) {
            d_ladder.note_step(now);
        }
    }
    if (d_bands) {
        band_detector& detector = d_bands->detector;
        if (d_selector.has_room_for_line(detector.strongest_line(), now)) {
            d_awake_until = now + std::max(waking_seconds, d_setup.seconds(waking_samples));
        }
        wake_lines(now < d_awake_until, now);
        // A band that an output has just switched to must not wait for its next sparse spectrum.
        const std::optional<double> least = d_selector.least_power();
        if (has_spectra || has_switched || least.has_value() != detector.is_resting()) {
            detector.schedule(least);
            note_other_band(now);
        }
    }
    if (ticks && d_lines_are_awake) {
        d_ladder.schedule(d_selector.benchmark(), now);
    }
    d_until_tick = ticks ? tick_length() : d_until_tick;
}

size_t track_manager::batch() const
{
    size_t most = d_bands ? band_batch : SIZE_MAX;
    for (const output_slot& each : d_selector.slots()) {
        const data_estimator* data = each.data.estimator();
        most = data == nullptr ? most : std::min(most, data->batch());
    }
    if (!d_lines_are_awake) {
        return most;
    }
    const size_t crowd = d_pool.channels() / batch_channels + 1;
    return std::min({most, (d_setup.batch + crowd - 1) / crowd, d_search.batch(),
                     d_ladder.is_awake() ? ladder_batch : SIZE_MAX});
}

size_t track_manager::remaining(double now)
{
    size_t least = d_seeks_data ? data_detector::longest_step
                   : d_bands    ? band_detector::longest_step
                                : SIZE_MAX;
    bool ticks = false;
    if (d_lines_are_awake) {
        const track* shown = output().shown();
        ticks = d_search.is_listening() || d_ladder.is_awake() || shown == nullptr ||
                !shown->has_own_rows();
        least = std::min({least, d_pool.remaining(line_time(now)), d_ladder.remaining()});
    }
    for (const output_slot& each : d_selector.slots()) {
        ticks = ticks || (d_bands && !each.shows_data() && each.shown() == nullptr);
        if (data_estimator* data = each.data.estimator()) {
            least = std::min(least, data->remaining(now));
        }
    }
    return std::min(least, ticks ? d_until_tick : SIZE_MAX);
}

void track_manager::add_unfiltered(const sample* x, size_t count)
{
    if (d_lead > 0.0) {
        add_to_lines(x, count);
    }
}

void track_manager::add_to_lines(const sample* x, size_t count)
{
    if (!d_lines_are_awake) {
        return;
    }
    d_confirmation.add(x, count);
    x = d_setup.model.to_line(x, count, d_line_samples.data());
    d_pool.add(x, count);
    d_search.add(x, count);
    d_ladder.add(x, count);
}

const float* track_manager::add(const sample* x, size_t count)
{
    d_until_tick -= std::min(count, d_until_tick);
    if (d_lead == 0.0) {
        add_to_lines(x, count);
    }
    const channel* steering = output().steering();
    const float* fast_phases = steering == nullptr ? nullptr : steering->jitter();
    for (const output_slot& each : d_selector.slots()) {
        if (data_estimator* data = each.data.estimator()) {
            const float* own = data->add(x, count);
            fast_phases = each.shows_data() && d_selector.slots().size() == 1 ? own : fast_phases;
        }
    }
    return fast_phases;
}

// A signal that is followed in short windows gets more rows.
size_t track_manager::tick_length() const
{
    const track* followed = output().shows_band() ? nullptr : output().followed;
    if (followed == nullptr || followed->has_own_rows() || !followed->peaks().is_proved()) {
        return d_setup.shortest;
    }
    const double samples = tick_share * d_setup.params.samp_rate / followed->peaks().width();
    return std::ceil(
        std::clamp<double>(samples, shortest_tick * d_setup.shortest, d_setup.shortest));
}

void track_manager::take_frame(const spectral_frame& frame)
{
    d_speech.add(frame);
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
    each.line().allow_fast_loop(d_confirmation.is_white());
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
    if (const auto& jump = each.step();
        jump && each.place != nullptr && each.place->shown() != nullptr) {
        each.place->result.jump = jump->over(d_setup.model.order);
    }
    if (each.has_ended()) {
        return;
    }
    d_speech.judge(each.voice, d_setup.apart(each.freq_at(now), 0.0),
                   each.uses_phase() && each.holds_lock(), now);
    if (each.is(stage::locked) && (each.is_updated() || !each.was_locked)) {
        const int order = d_setup.model.order;
        each.birdie.add(d_context, each.freq_at(now) / order, each.freq_std(now) / order, now);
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
        if (shows_carrier() && each->place == nullptr && each->is(stage::locked) &&
            !d_selector.family().includes(*each) && !each->birdie.is_suspect()) {
            note_other(each->freq_at(now), each->strength(), now);
        }
        if (each->place != nullptr && each->birdie.is_birdie() && !d_context.area.is_given()) {
            d_selector.release(*each, now);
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
    } else if (shows_carrier() && found->excess > most_credit &&
               std::abs(d_setup.apart(freq, mark->freq_at(now))) > mark->resolution()) {
        note_other(freq, square(found->amplitude), now);
    }
}

// Beside a data signal, a line is most likely a part of it.
bool track_manager::shows_carrier() const
{
    return !d_bands ||
           (d_setup.model.lines_add && output().shown() != nullptr && output().is_locked());
}

void track_manager::note_other(double freq, double power, double now)
{
    if (power > d_other_power) {
        d_other_power = power;
        d_other_freq = d_setup.apart(freq + d_context.known.at(now)[index::freq], 0.0);
    }
}

void track_manager::note_other_band(double now)
{
    const output_slot& first = output();
    const double own = first.band != nullptr ? first.band->filter.power()
                       : first.shown() != nullptr && d_setup.model.lines_add
                           ? first.shown()->power()
                           : HUGE_VAL;
    for (const band_track& band : d_pool.bands) {
        if (&band != first.band && band.is_signal() && band.is_locked(now) &&
            band.filter.power() > notable_share * own && !band.is_carrier()) {
            note_other(band.freq_at(now), band.filter.power(), now);
        }
    }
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

} // namespace gr::kalmanfreq::kernel::carrier
