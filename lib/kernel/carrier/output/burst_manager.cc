// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_manager.h"

#include "kernel/carrier/core/birdies.h"
#include "kernel/math/angle.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

constexpr size_t shortest_window = spectrum_ladder::sizes[0];
/// Steps are this share of the look-ahead apart, so that little of it is spent waiting for one, and
/// within these numbers of samples.
constexpr size_t steps_a_lookahead = 8, shortest_step = shortest_window / 2, longest_step = 4096;
/// A burst is measured again once it has grown by the first share, or by the second if the outputs
/// have reached the end of its path.
constexpr double usual_growth = 0.25, least_growth = 1.0 / 16.0;
/// A path is predicted beyond its last sample for at most this share of its length.
constexpr double furthest_share = 2.0 * usual_growth;
/// With no look-ahead a line is left to the tracks after this many samples, which is twice what
/// they wait for a band to show around it.
constexpr uint64_t longest_live_line = 8192;
/// A line that a track has held for this share of at least so many updates is no data signal.
constexpr double line_share = 0.7, line_updates = 250.0;
/// A syllable lasts at most so many seconds.
constexpr double syllable = 0.5;
/// A line that hops more than so many times a second is FSK, as it is for the burst_meter.
constexpr double fastest_hopping = 12.5;
/// A stretch reaches this many windows beyond the last that showed its signal, to show the end.
constexpr uint64_t end_windows = 2;
/// A signal that no track has locked on after this many stretches is left to the tracks.
constexpr int most_stretches = 8;
/// A rise of the power wakes the ladder for this many samples, and takes it back by at most the
/// second number.
constexpr uint64_t waking_samples = 2048, longest_replay = 16384;
/// A lone output has settled once it has been locked for this share of the last so many updates.
constexpr double settled_share = 0.8, settling_updates = 100.0;
/// A track's windows are no longer than its signal has lasted, and lie between these numbers of
/// updates and of samples.
constexpr uint64_t shortest_lingering = 8, longest_lingering = spectrum_ladder::sizes.back();
} // namespace

burst_manager::burst_manager(const context& shared,
                             spectrum_ladder& spectra,
                             const speech_detector& speech,
                             const pooled_vector<const track_report*>& tracks,
                             burst_list& bursts)
    : d_context(shared), d_setup(shared.config), d_samples(shared.samples), d_spectra(spectra),
      d_speech(speech), d_tracks(tracks), d_bursts(bursts),
      // With no look-ahead, what only a longer window shows is locked as soon by a track.
      d_detector(
          spectra, d_setup.delay > 0 ? burst_detector::most_rungs : 1, d_setup.params.real_input),
      d_outputs(tracks.size())
{
    d_spectra.keep_awake(d_setup.delay > 0 ? burst_detector::most_rungs : 0, d_samples.count());
}

size_t burst_manager::remaining() const
{
    size_t least =
        d_setup.delay > 0 ? std::min(d_setup.delay / steps_a_lookahead, longest_step) : SIZE_MAX;
    if (d_setup.delay == 0 && d_trials.empty() && d_samples.count() < d_awake_until) {
        least = 0;
    }
    for (const trial& each : d_trials) {
        least = std::min<uint64_t>(least, each.due - std::min(each.due, d_samples.count()));
    }
    return std::max(least, shortest_step);
}

void burst_manager::add_spectrum(size_t rung, double now)
{
    // The analytic filter's first outputs are from before the first sample.
    if (d_setup.input_of(d_spectra[rung].first() + 1) > 0) {
        d_detector.set_zero(wrap(d_setup.seconds(d_context.area.zero(now)), 1.0));
        d_detector.add(rung);
    }
}

void burst_manager::step(double now)
{
    d_edges.clear();
    if (!d_detector.patches().empty()) {
        review(now, false);
    }
    if (d_setup.delay > 0) {
        note_standings();
    }
    wake();
}

void burst_manager::interrupt(double now)
{
    d_edges.clear();
    d_detector.interrupt();
    while (!d_detector.patches().empty()) {
        review(now, true);
    }
}

void burst_manager::note_standings()
{
    const uint64_t count = d_samples.count();
    const double updates = 1.0 * (count - std::exchange(d_last_step, count)) / d_setup.shortest;
    for (size_t output = 0; output < d_tracks.size(); output++) {
        const track_report& track = *d_tracks[output];
        standing& own = d_outputs[output];
        own.line_seconds = track.line_seconds;
        own.locked_share += std::min(updates / settling_updates, 1.0) *
                            ((track.row.locked ? 1.0 : 0.0) - own.locked_share);
        if (track.is_seen() && track.row.power > 0.0 && updates > 0.0) {
            own.level.add(10.0 * std::log10(track.row.power), line_updates, updates);
        }
    }
}

bool burst_manager::has_settled(const pooled_vector<standing>& outputs) const
{
    return !d_setup.params.count && outputs[0].locked_share > settled_share;
}

// With a look-ahead the ladder rests only while a lone output has settled on a signal, since then
// nothing but a stronger one matters.
void burst_manager::wake()
{
    const uint64_t count = d_samples.count();
    const track_report& track = *d_tracks[0];
    const std::optional<uint64_t> onset =
        d_watch.read(d_samples, track.is_seen() ? track.row.power : 0.0);
    const bool has_lookahead = d_setup.delay > 0;
    // A rise that was slow to show is weak, and takes as long again to show in a spectrum.
    d_awake_until = onset ? count + std::max(waking_samples, count - *onset) : d_awake_until;
    const bool is_awake = count < d_awake_until || !d_trials.empty() ||
                          (has_lookahead && !(has_settled(d_outputs) && track.is_seen()));
    const uint64_t oldest = d_samples.first() + spectrum_ladder::sizes.back();
    d_spectra.keep_awake(
        !is_awake       ? 0
        : has_lookahead ? burst_detector::most_rungs
                        : 1,
        std::min(std::max({onset.value_or(count), count - std::min(count, longest_replay), oldest}),
                 count));
}

// Makes at most one measurement, to bound the time that a step takes.
void burst_manager::review(double now, bool is_last)
{
    const burst_meter meter(d_context, now);
    const auto& patches = d_detector.patches();
    bool has_measured = false;
    for (size_t k = d_trials.size(); k < patches.size(); k++) {
        const burst_detection& found = patches[k];
        const uint64_t earliest =
            found.last - std::min(found.last, burst_meter::longest_stretch(found.width) / 2);
        trial& fresh = d_trials.emplace_back();
        fresh.first = std::max(found.first, earliest);
        fresh.was_paused = true;
        fresh.detected = found.last - found.window;
        fresh.due = fresh.first + d_setup.delay;
        fresh.began = now;
        fresh.outputs = d_outputs;
    }
    for (size_t k = 0; k < patches.size();) {
        const burst_detection& found = patches[k];
        trial& own = d_trials[k];
        own.first = std::max(own.first, d_samples.first());
        const bool has_turned = std::exchange(own.was_paused, found.is_paused) != found.is_paused;
        if (has_turned && !found.is_paused) {
            d_edges.push_back({found.freq * d_setup.params.samp_rate,
                               found.width * d_setup.params.samp_rate, std::nullopt});
        }
        const auto shown = d_bursts.find(own.burst_id);
        const bool is_keyed = shown != d_bursts.end() && shown->longest_pause > 0.0;
        if (found.is_over || (has_turned && !is_keyed && (found.is_paused || own.burst_id != 0)) ||
            d_samples.count() >= own.first + burst_meter::longest_stretch(found.width)) {
            own.due = 0;
        }
        bool goes_on = own.burst_id != 0 || is_wanted(own, found, meter, now);
        if (goes_on && d_samples.count() >= own.due &&
            (is_last || !std::exchange(has_measured, true))) {
            goes_on = measure(own, found, meter, now);
        }
        extend(own, found, goes_on);
        if (goes_on) {
            k++;
        } else {
            d_detector.drop(k);
            d_trials.erase(d_trials.begin() + static_cast<ptrdiff_t>(k));
        }
    }
}

// Beside a signal that is being seen only a far stronger one is worth measuring, if there is no
// look-ahead or the output had settled.
bool burst_manager::is_wanted(const trial& own,
                              const burst_detection& found,
                              const burst_meter& meter,
                              double now) const
{
    const double samp_rate = d_setup.params.samp_rate;
    const track_report& track = *d_tracks[0];
    return d_context.area.beyond(found.freq * samp_rate, now) < 0.5 * found.width * samp_rate &&
           ((d_setup.delay > 0 && !has_settled(own.outputs)) || !track.is_seen() ||
            track.locked_since > meter.time_of(found.first) ||
            decibels_over(found.power, 10.0 * std::log10(found.power / found.noise * samp_rate),
                          track.row) > far_stronger_db);
}

bool burst_manager::is_wanted(const burst& own, double now) const
{
    const search_area& area = d_context.area;
    const double freq = own.freq_at(own.onset), zero = area.zero(now);
    const bool is_spike =
        d_setup.blocks_dc() && own.kind == signal_kind::cw && own.holds(zero, 0.0, own.onset);
    const double foreseen = furthest_share * d_setup.seconds(own.last - own.first);
    const double later =
        own.freq_at(own.path.back().time + foreseen + d_setup.seconds(analytic_filter::delay));
    const bool is_image = d_setup.params.real_input &&
                          std::min(d_setup.apart(freq, zero), d_setup.apart(later, zero)) < 0.0;
    // With no look-ahead all that is shown of a burst is a prediction.
    const bool is_unforeseeable =
        d_setup.delay == 0 && own.path.back().rate_std * foreseen > vaguest_share * own.width;
    // Data may have evenly spaced lines too. But a voice keeps neither its envelope nor its phase.
    const bool keeps_phase = own.order > 0 && d_setup.seconds(own.last - own.first) > syllable;
    const bool is_speech = own.kind != signal_kind::fsk && !keeps_phase &&
                           d_speech.covers(d_setup.apart(freq, 0.0), now);
    return area.beyond(freq, now) < (area.is_vague() ? 0.5 * own.width : 0.0) && !is_spike &&
           !is_birdie(own) && !is_speech && !is_image && !is_unforeseeable &&
           !(d_leaves_psk && own.order > 1);
}

// A line that was there already may be a birdie that is too short to tell.
bool burst_manager::is_birdie(const burst& own) const
{
    birdie_test test;
    for (const burst::knot* each : {&own.path.front(), &own.path.back()}) {
        test.add(d_context, each->state[index::freq], each->freq_std, each->time);
    }
    return own.kind == signal_kind::cw && (own.has_risen ? test.is_birdie() : test.is_suspect());
}

// The tracks tell a line from data, but take a slow packet for a line too. So the line must have
// been there before, or have outlasted a whole stretch, unless it is pulses that have no line in
// common.
bool burst_manager::is_tracked_line(const trial& own,
                                    const burst& measured,
                                    bool is_full,
                                    double now) const
{
    const double seconds = now - own.began;
    const bool has_risen = (own.stretches > 0 && own.earlier ? *own.earlier : measured).has_risen;
    const bool is_packet =
        measured.order == 0 &&
        (measured.baud > fastest_hopping || (has_risen && measured.kind == signal_kind::fsk));
    if (measured.order > 1 || is_packet || seconds < d_setup.updates(line_updates)) {
        return false;
    }
    const bool is_scattered = measured.kind == signal_kind::cw && measured.order == 0;
    const double least = 10.0 * std::log10(measured.power) - far_stronger_db;
    const auto holds_it = [least](const standing& each) {
        return each.locked_share > line_share && each.level.value() > least;
    };
    for (size_t output = 0; output < d_outputs.size(); output++) {
        const standing &before = own.outputs[output], &after = d_outputs[output];
        if (after.line_seconds - before.line_seconds > line_share * seconds &&
            (is_scattered || holds_it(is_full ? after : before))) {
            return true;
        }
    }
    return false;
}

// Returns whether the trial goes on.
bool burst_manager::measure(trial& own, burst_detection found, const burst_meter& meter, double now)
{
    const uint64_t count = d_samples.count(), last_seen = found.last;
    const uint64_t longest = burst_meter::longest_stretch(found.width);
    found.first = own.first;
    found.last = std::min({count, last_seen + end_windows * found.window, own.first + longest});
    if (found.last <= found.first) {
        return false;
    }
    burst_meter::reading result = meter.measure(found, own.earlier ? &*own.earlier : nullptr);
    const bool is_full = found.last == own.first + longest;
    const bool is_tracked = result.found && is_tracked_line(own, *result.found, is_full, now);
    // A line that hops or sweeps fills a band too.
    if (result.found &&
        (!is_wanted(*result.found, now) || (is_tracked && result.found->order == 0))) {
        result.found.reset();
    }
    // With no look-ahead the last path runs on for a while, so that one failure does not end lock.
    const bool is_replaced = own.is_provisional && (result.found || d_setup.delay > 0);
    if (const auto old = d_bursts.find(own.burst_id); old != d_bursts.end() && is_replaced) {
        d_bursts.erase(old);
        own.burst_id = 0;
    } else if (old != d_bursts.end() && result.found) {
        old->until = std::max(old->last, d_setup.input_of(result.found->first));
        old->may_go_on = false;
    }
    if (result.found) {
        const burst& beginning = own.stretches > 0 && own.earlier ? *own.earlier : *result.found;
        result.found->onset = beginning.onset;
        result.found->has_risen = beginning.has_risen;
        result.found->is_tracked = is_tracked;
        result.found->follower = follower_of(*result.found, now);
        own.burst_id = d_bursts.add(*result.found, d_setup.analytic_samples()).id;
        own.is_provisional = true;
        own.earlier = result.found;
        if (result.found->has_stopped && (found.is_paused || found.is_over)) {
            const uint64_t end = d_setup.input_of(result.end);
            d_edges.push_back(
                {result.found->freq_at(meter.time_of(result.end)),
                 found.width * d_setup.params.samp_rate, end,
                 end + std::clamp<uint64_t>(
                           result.end - result.found->first, shortest_lingering * d_setup.shortest,
                           std::max<uint64_t>(longest_lingering,
                                              shortest_lingering * d_setup.shortest))});
        }
    }

    if (!result.reaches_end) {
        extend(own, found, false);
        own = {result.end,     result.end, count,        0,         false,
               own.was_paused, 0,          std::nullopt, own.began, std::move(own.outputs)};
        return last_seen > result.end + end_windows * found.window;
    }
    if (d_setup.delay == 0 ? result.found && is_handed_over(*result.found, now)
                           : is_tracked && !found.is_paused) {
        return false;
    }
    if (is_full) {
        own.first = result.end;
        own.due = own.first + d_setup.delay;
        own.is_provisional = false;
        return result.found && ++own.stretches < most_stretches;
    }
    const double length =
        count - (result.found ? result.found->first : std::max(own.first, own.detected));
    const auto after = [&](double growth) {
        return count + static_cast<uint64_t>(growth * length);
    };
    own.due = d_setup.delay > 0
                  ? std::clamp(found.last + d_setup.delay, after(least_growth), after(usual_growth))
                  : after(usual_growth);
    return !found.is_over;
}

// A burst is predicted onwards while its patch is on, and through the pauses of a keyed signal.
void burst_manager::extend(const trial& own, const burst_detection& found, bool goes_on)
{
    const auto shown = d_bursts.find(own.burst_id);
    if (shown == d_bursts.end()) {
        return;
    }
    shown->may_go_on = goes_on;
    const bool has_ended =
        shown->has_stopped && (!goes_on || (found.is_paused && shown->longest_pause == 0.0));
    if (has_ended) {
        shown->until = shown->last;
    } else if (found.is_paused || found.is_over) {
        shown->until =
            std::max(shown->last,
                     d_setup.input_of(found.last + static_cast<uint64_t>(shown->longest_pause)));
    } else {
        shown->until = UINT64_MAX;
    }
    const auto reach = static_cast<uint64_t>(furthest_share * (shown->last - shown->first));
    shown->until = std::min({shown->until, shown->last + reach + analytic_filter::delay,
                             goes_on ? UINT64_MAX : d_samples.count()});
}

std::optional<size_t> burst_manager::follower_of(const burst& own, double now) const
{
    for (size_t output = 0; output < d_tracks.size(); output++) {
        if (d_tracks[output]->row.locked && own.is_same(*d_tracks[output], now)) {
            return output;
        }
    }
    return std::nullopt;
}

// With no look-ahead a line's path is only extrapolated, and any track on it does better.
bool burst_manager::is_handed_over(const burst& own, double now) const
{
    const track_report& track = *d_tracks[0];
    if (own.kind == signal_kind::cw) {
        return (track.is_seen() && own.is_same(track, now)) ||
               own.last - own.first > longest_live_line;
    }
    return track.is_seen() && own.agrees(track, now) &&
           (track.row.phase_locked || own.yields_to(track, now));
}

} // namespace gr::kalmanfreq::kernel::carrier
