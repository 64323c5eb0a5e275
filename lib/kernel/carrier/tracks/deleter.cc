// SPDX-License-Identifier: GPL-3.0-or-later
#include "deleter.h"

#include "kernel/acquisition/spectrum_ladder.h"
#include "kernel/carrier/tracks/association/band_association.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// A detection's priority gains this many nats for each doubling of its window. A wide signal looks
/// like a strong line in a short window, again and again, and must not keep out what a longer
/// window has detected.
constexpr double window_bonus = 2.0;
constexpr double beyond_any_detection = 1e4;

/// A signal that has gone is remembered for this many seconds.
constexpr double memory_seconds = 5.0;
/// A numbered track is remembered for this many seconds, since it has a number to keep.
constexpr double numbered_seconds = 30.0;
/// At low sample rates a signal is remembered for this many times as long as it was there, which
/// outlasts the gaps between pulses, up to this many samples.
constexpr double memory_ratio = 20.0, memory_samples = 32768.0;
/// A band that is a signal is remembered for this many seconds, which outlasts the pause between
/// most packets. Any other is for this many of its windows.
constexpr double band_seconds = 30.0, trial_windows = 1000.0;
/// When places are short, a band that has had its chance counts with this share of its power.
constexpr double spent_share = 0.1;
/// A band takes the place of a data signal outside it if it is this many dB stronger.
constexpr double takeover_db = 3.0;

/// Ranks a channel against a detection of this \p power. One that holds lock comes before it unless
/// it is the weaker, and one that is lost comes after.
double priority_against(const track& each, double power)
{
    if (each.is(stage::tentative)) {
        return priority_of(each.score(), each.window);
    }
    const bool stands = each.line().lock().life().holds_lock() && !outweighs(power, each.power());
    return (stands ? beyond_any_detection : -beyond_any_detection) + std::log(each.power());
}

} // namespace

double priority_of(double score, double window) { return score + window_bonus * std::log2(window); }

void deleter::end_parts(track& each, bool ends_channel, bool ends_peaks, double now)
{
    if (ends_channel) {
        d_selector.family().forget(each);
        each.line().end();
    }
    if (ends_peaks) {
        each.peaks().end();
    }
    each.choose_estimator(now);
    // With neither a channel nor a proof that it is a carrier, a track has nothing to show.
    if (!each.has_channel() && !each.peaks().is_proved()) {
        d_selector.release(each, now);
        each.was_locked = false;
    }
}

bool deleter::has_lost_peaks(const track& each, double now) const
{
    const frequency_tracker& peaks = each.peaks();
    const bool is_numbered = each.place != nullptr && d_selector.has_tracks();
    const double memory = std::max(is_numbered ? numbered_seconds : memory_seconds,
                                   std::min(memory_ratio * (peaks.last_seen() - peaks.born()),
                                            d_setup.seconds(memory_samples)));
    return peaks.is_refuted() || each.has_parted() ||
           now > peaks.last_seen() + memory + peaks.window();
}

void deleter::review(track& each, double now)
{
    // What a real input has below 0 Hz is the image of a line above it.
    if (d_setup.params.real_input && d_setup.model.order == 1 && !each.has_ended() &&
        d_setup.apart(each.freq_at(now), d_context.area.zero(now)) < 0.0) {
        each.uses_phase() ? end_channel(each, now) : end_peaks(each, now);
    }
    if (each.peaks().is_active() && has_lost_peaks(each, now)) {
        end_peaks(each, now);
    }
    // A fast channel can follow narrowband noise, so it needs the frequency tracker's proof.
    if (each.has_channel() && each.was_locked && each.line().is_fast() &&
        !each.peaks().holds_lock()) {
        end_channel(each, now);
    }
    if (each.has_channel() && each.was_locked && each.place == nullptr &&
        !d_selector.family().includes(each) &&
        !d_selector.matters(each.state_at(now), std::max(each.power(), each.strength()), true,
                            now)) {
        end_channel(each, now);
    }
}

void deleter::review(band_track& each, bool sparse, double now)
{
    const band_filter& filter = each.filter;
    const double trial = d_setup.seconds(trial_windows * spectrum_ladder::sizes[each.rung]);
    const double memory = each.is_signal() ? std::max(trial, band_seconds) : trial;
    if ((now > filter.estimate().time + memory && !(sparse && !filter.is_missing())) ||
        filter.has_shrunk() ||
        is_at_edge(d_context, each.freq_at(filter.last_seen()), filter.width(), now) ||
        (filter.is_in_gap() && filter.measurements() <= first_measurements) ||
        is_repeat(d_setup, each, d_pool.bands)) {
        end(each, now);
    }
}

void deleter::review(output_slot& slot, double now)
{
    data_track& data = slot.data;
    const band_track* band = slot.band;
    const search_area& area = d_context.area;
    bool is_useless = data.estimator() != nullptr && data.estimator()->has_lost();
    if (data.is_locked() && std::exchange(data.must_be_in_area, false)) {
        is_useless = is_useless || area.beyond(data.freq_at(now), now) > 0.0;
    }
    if (d_context.is_for_data()) {
        is_useless = is_useless || (data.is_locked() && band != nullptr && band->is_locked(now) &&
                                    !data.agrees() && data.is_overdue() &&
                                    !band->covers(d_setup, data.freq_at(now), now) &&
                                    band->cn0() > data.estimator()->status().cn0 + takeover_db);
    } else if (!data.agrees()) {
        if (band == nullptr || data.kind_for(d_context, *band) != data.sought ||
            now > band->filter.last_seen() + d_setup.longest_absence()) {
            data.sought = signal_kind::unknown;
        } else if (data.sought != signal_kind::unknown && data.has_failed()) {
            data.give_up(band->filter.width(), now);
        }
        is_useless = is_useless || data.sought == signal_kind::unknown;
    }
    if (is_useless) {
        end_data(slot, now);
    }
}

void deleter::end(band_track& each, double now)
{
    d_selector.release(each, now);
    each.id = 0;
}

void deleter::end_data(output_slot& slot, double now)
{
    if (slot.shows_data()) {
        slot.show_line(nullptr, now);
    }
    slot.data.end();
}

band_track* deleter::make_room_for_band(double power, double now)
{
    const auto use = [&](const band_track& each) {
        const bool is_proving = each.filter.measurements() > first_measurements && each.is_young();
        const bool is_kept = each.is_shown || (!each.better && (each.is_confirmed || is_proving));
        return std::tuple(each.id != 0, each.id != 0 && is_kept, each.is_shown,
                          each.filter.power() *
                              (each.better || !each.is_young() ? spent_share : 1.0));
    };
    band_track& least = *std::min_element(d_pool.bands.begin(), d_pool.bands.end(),
                                          [&](auto& a, auto& b) { return use(a) < use(b); });
    const bool is_far_stronger = spent_share * power > least.filter.power();
    if (use(least) >= std::tuple(true, is_far_stronger, false, power / like_width)) {
        return nullptr;
    }
    end(least, now);
    return &least;
}

void deleter::merge(track& each, track& original, double now)
{
    const bool has_returned =
        original.has_channel() && each.has_channel() &&
        is_same_signal(d_setup, extent_of(original.line(), now), extent_of(each.line(), now));
    d_selector.release(each, now);
    original.absorb(each, has_returned, now);
    end(each, now);
}

bool deleter::make_room_for_channel(double priority, double power, double now)
{
    if (d_pool.channels() < d_pool.budget()) {
        return true;
    }
    track* worst = nullptr;
    for (track* each : d_pool) {
        if (each->has_channel() && each->place == nullptr && !d_selector.family().includes(*each) &&
            priority_against(*each, power) < priority) {
            worst = each;
            priority = priority_against(*each, power);
        }
    }
    if (worst != nullptr) {
        end_channel(*worst, now);
    }
    return worst != nullptr;
}

bool deleter::make_room_for_peak(double power, double now)
{
    if (d_pool.frequency_trackers() < d_pool.budget()) {
        return true;
    }
    // What is not confirmed or has gone makes way for any peak. What may be mere noise makes way
    // for any but a faint one, and a carrier only for a stronger one.
    const auto worth = [&](const track* each) {
        const frequency_tracker& peaks = each->peaks();
        const bool is_there = peaks.is_confirmed() && !peaks.is_overdue(now) &&
                              !(peaks.is_proved() && each->must_be_in_area);
        return std::tuple(!peaks.is_active() || each->place != nullptr, is_there,
                          peaks.level() * (peaks.is_proved() ? 1.0 : faint_share));
    };
    track* worst = *std::min_element(d_pool.begin(), d_pool.end(),
                                     [&](auto* a, auto* b) { return worth(a) < worth(b); });
    const bool gives_way = worth(worst) < std::tuple(false, true, power / hysteresis);
    if (gives_way) {
        end_peaks(*worst, now);
    }
    return gives_way;
}

} // namespace gr::kalmanfreq::kernel::carrier
