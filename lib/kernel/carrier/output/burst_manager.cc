// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_manager.h"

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
/// A stretch reaches this many windows beyond the last that showed its signal, to show the end.
constexpr uint64_t end_windows = 2;
/// A signal that no track has locked on after this many stretches is left to the tracks.
constexpr int most_stretches = 8;
/// With no look-ahead the ladder may rest. It is woken for waking_windows if the power of
/// level_samples rises by waking_ratio over its mean in level_memory windows. Noise does that once
/// in 1e19 tries.
constexpr size_t level_samples = 32;
constexpr double waking_ratio = 4.0, level_memory = 16.0;
constexpr uint64_t waking_windows = 16;
/// A track's windows are no longer than its signal has lasted, and lie between these numbers of
/// updates and of samples.
constexpr uint64_t shortest_lingering = 8, longest_lingering = spectrum_ladder::sizes.back();
} // namespace

burst_manager::burst_manager(const context& shared,
                             spectrum_ladder& spectra,
                             const pooled_vector<const track_report*>& tracks,
                             burst_list& bursts)
    : d_context(shared), d_setup(shared.config), d_samples(shared.samples), d_spectra(spectra),
      d_tracks(tracks), d_bursts(bursts),
      // With no look-ahead, what only a longer window shows is locked as soon by a track.
      d_detector(
          spectra, d_setup.delay > 0 ? burst_detector::most_rungs : 1, d_setup.params.real_input)
{
    d_spectra.keep_awake(d_setup.delay > 0 ? burst_detector::most_rungs : 0);
}

size_t burst_manager::remaining() const
{
    size_t least =
        d_setup.delay > 0 ? std::min(d_setup.delay / steps_a_lookahead, longest_step) : SIZE_MAX;
    if (d_trials.empty() && d_samples.count() < d_awake_until) {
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
    if (d_setup.delay == 0) {
        wake();
    }
}

void burst_manager::interrupt(double now)
{
    d_edges.clear();
    d_detector.interrupt();
    while (!d_detector.patches().empty()) {
        review(now, true);
    }
}

void burst_manager::wake()
{
    const uint64_t count = d_samples.count();
    if (count >= std::max(d_next_level, d_samples.first() + shortest_window)) {
        d_next_level = count + shortest_window;
        double power = 0.0;
        d_samples.visit(count - level_samples, level_samples,
                        [&](const sample* x, size_t n, size_t) {
                            std::for_each(x, x + n, [&](sample each) { power += power_of(each); });
                        });
        if (power > waking_ratio * d_level.value()) {
            d_awake_until = count + waking_windows * shortest_window;
        }
        d_level.add(power, level_memory);
    }
    d_spectra.keep_awake(count < d_awake_until || !d_trials.empty() ? 1 : 0);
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
        bool goes_on = own.burst_id != 0 || is_wanted(found, meter, now);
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

// With no look-ahead, only a far stronger signal is worth measuring beside one that is being seen.
bool burst_manager::is_wanted(const burst_detection& found,
                              const burst_meter& meter,
                              double now) const
{
    const double samp_rate = d_setup.params.samp_rate;
    const track_report& track = *d_tracks[0];
    return d_context.area.beyond(found.freq * samp_rate, now) < 0.5 * found.width * samp_rate &&
           (d_setup.delay > 0 || !track.is_seen() ||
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
    return area.beyond(freq, now) < (area.is_vague() ? 0.5 * own.width : 0.0) && !is_spike &&
           !is_image && !is_unforeseeable && !(d_leaves_psk && own.order > 1);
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
    if (result.found && !is_wanted(*result.found, now)) {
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
        result.found->onset =
            own.stretches > 0 && own.earlier ? own.earlier->onset : result.found->onset;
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

    const bool is_full = found.last == own.first + longest;
    if (!result.reaches_end) {
        extend(own, found, false);
        own = {result.end, result.end, count, 0, false, own.was_paused, 0, std::nullopt};
        return last_seen > result.end + end_windows * found.window;
    }
    if (d_setup.delay == 0 && result.found && is_handed_over(*result.found, now)) {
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
