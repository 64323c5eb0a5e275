// SPDX-License-Identifier: GPL-3.0-or-later
#include "search.h"

#include <utility>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// An effort sets how much work the search may do.
struct effort {
    /// The longest window lasts so many seconds.
    double seconds;
    /// The longest window holds at least so many samples, even at the lowest sample rates.
    double least_samples;
    /// At most so many chirp rates are tried to each side of the centre.
    int most_rates;
    /// Each dwell tries so many chirp rates beside the centre.
    double rates_per_dwell;
    /// Each window length may spend so many samples a second on the rates beside the centre.
    double rate_samples;
    /// A sample earns at least so much work, so that no long window is late. A unit of work takes
    /// about 8 ns.
    double least_work;
    /// A batch holds so much work: 2 ms in an ordinary search, and 6 ms in a thorough one.
    double batch_work;
    /// The history holds so many of the longest window, which must last until its dwell is over.
    /// That is due within half a window, and a thorough search has no time to spare.
    double history_windows;
};
constexpr effort ordinary{2.5, 512.0, 16, 6.0, 2e5, 35.0, 2.5e5, 1.5};
constexpr effort thorough{10.0, 2048.0, 96, 24.0, 5e5, 120.0, 7e5, 2.0};
/// A sample earns this factor more work than the ladder needs in noise, for the fits and for
/// catching up.
constexpr double work_margin = 1.05;

constexpr size_t longest_window = size_t{1} << 20;
/// Above this sample rate the ladder has fewer rungs and its windows do not overlap, to save time.
constexpr double busy_rate = 300e3;
/// With segments shorter than this, setting up the prescreener costs as much as the FFT it saves.
constexpr size_t shortest_segment = 128;
/// So much work may be saved up, so that windows which fall due together need not wait.
constexpr double most_credit = 4096.0;
/// A receiver's DC spike may wander over so many Hz to each side of 0, but over at most spike_share
/// of the band.
constexpr double spike_width = 5.0;
constexpr double spike_share = 0.005;
/// Within this share of the decimated rate to each side, the history's filter loses less than 1 dB.
constexpr double usable_share = 0.38;
constexpr uint64_t never = UINT64_MAX;

const effort& effort_of(const search::settings& wanted)
{
    return wanted.thorough ? thorough : ordinary;
}

size_t window_for(double samples)
{
    size_t size = spectrum::smallest;
    while (size < samples && size < longest_window) {
        size *= 2;
    }
    return size;
}

size_t hop_for(size_t size, double samp_rate, bool is_thorough)
{
    if (samp_rate <= busy_rate) {
        return size / 2;
    }
    // A long FFT costs more for each sample, so its windows skip some samples.
    return size * (is_thorough || size < 16384 ? 1 : size < 262144 ? 2 : 4);
}

} // namespace

search::search(const settings& wanted)
    : d_settings(wanted),
      d_decimation(std::min(history::decimation_for(wanted.half_width / wanted.samp_rate),
                            std::max<size_t>(wanted.interval / 4, 1))),
      d_kept_rate(wanted.samp_rate / d_decimation),
      d_largest(window_for(
          std::max(effort_of(wanted).seconds * d_kept_rate, effort_of(wanted).least_samples))),
      d_history(effort_of(wanted).history_windows * d_largest, d_decimation)
{
    const effort& limits = effort_of(wanted);
    const bool busy = d_kept_rate > busy_rate;
    const int rates_per_dwell =
        std::max<int>(std::min(limits.rates_per_dwell, limits.rate_samples / d_kept_rate),
                      busy && !wanted.thorough ? 0 : 1);
    const size_t shortest = std::min(window_for(0.5 * wanted.interval / d_decimation), d_largest);
    // A thorough search tries chirps so fast that they would cross many channels in one segment.
    if (!busy && !wanted.thorough) {
        plan_spectra();
    }
    for (size_t size = d_largest; size >= shortest; size /= busy ? 4 : 2) {
        const size_t segment = size / prescreener::most_span;
        d_ladder.push_back(
            {window_search({size, hop_for(size, d_kept_rate, wanted.thorough), d_kept_rate,
                            wanted.max_rate, limits.most_rates, rates_per_dwell,
                            spectra_between(size, size), spectra_between(segment, 2 * segment)}),
             never});
    }
    double needed = 0.0;
    for (const rung& each : d_ladder) {
        needed += each.window.work_a_sample() / d_decimation;
    }
    d_work_a_sample = std::max(work_margin * needed, limits.least_work);
    d_target.band.most_lines = wanted.most_lines;
}

// A window that records its spectra must have a poll for each hop, so that none is left out.
void search::plan_spectra()
{
    const size_t least = std::max(shortest_segment, 2 * d_settings.interval / d_decimation);
    for (size_t size = d_largest / prescreener::most_span; size >= least; size /= 4) {
        d_spectra.emplace_back(size);
    }
}

// Returns the spectra whose segments have from \p least to \p most samples, or null.
short_time_spectra* search::spectra_between(size_t least, size_t most)
{
    const auto found = std::find_if(d_spectra.begin(), d_spectra.end(), [&](const auto& each) {
        return each.size() >= least && each.size() <= most;
    });
    return found == d_spectra.end() ? nullptr : &*found;
}

void search::restart(double freq, double rate, double half_width)
{
    d_history.restart(freq / d_settings.samp_rate);
    d_once = false;
    for (auto& [window, due] : d_ladder) {
        window.restart();
        const auto& layout = window.layout();
        due = layout.size < longest_window ? layout.size : std::max(layout.size, layout.hop / 2);
    }

    d_target.rate = rate;
    d_target.least_amplitude = 0.0;
    d_target.band.notches.assign(d_settings.avoid_dc ? 1 : 0, {});
    aim(d_tuned = freq, half_width, 0.0);
}

bool search::aim(double freq, double half_width, double zero)
{
    const double samp_rate = d_settings.samp_rate;
    half_width = std::min(half_width, d_settings.half_width);
    if (d_decimation > 1 && std::abs(freq - d_tuned) + half_width > usable_share * d_kept_rate) {
        return false;
    }
    double low = freq - half_width;
    double high = freq + half_width;
    if (d_settings.positive) {
        const bool whole = half_width >= 0.5 * samp_rate;
        const double top = zero + 0.5 * samp_rate;
        low = whole ? zero : std::max(low, zero);
        high = whole ? top : std::clamp(high, low, std::max(low, top));
    }
    d_target.band.low = low / d_kept_rate;
    d_target.band.high = high / d_kept_rate;
    if (d_settings.avoid_dc) {
        const double width = std::min(spike_width, spike_share * d_kept_rate);
        // If the DC spike is out of reach, its notch is put outside the band.
        d_target.band.notches[0] = notch_at(zero, d_settings.positive ? 0.0 : width)
                                       .value_or(spectrum::notch{freq / d_kept_rate + 0.5});
    }
    return true;
}

// A line outside the decimated band has been filtered out, and its notch would fold in.
std::optional<spectrum::notch> search::notch_at(double freq, double half_width) const
{
    const double centre = 0.5 * (d_target.band.low + d_target.band.high);
    const double offset = wrap(freq - centre * d_kept_rate, d_settings.samp_rate) / d_kept_rate;
    if (std::abs(offset) > 0.5) {
        return std::nullopt;
    }
    return spectrum::notch{centre + offset, half_width / d_kept_rate};
}

void search::ignore_near(double freq, double half_width, double rate)
{
    if (auto notch = notch_at(freq, half_width)) {
        notch->drift = rate / square(d_kept_rate);
        d_target.band.notches.push_back(*notch);
    }
}

void search::dwell_once(double shortest, double longest)
{
    d_once = true;
    bool any = false;
    for (auto each = d_ladder.rbegin(); each != d_ladder.rend(); ++each) {
        const size_t size = each->window.layout().size;
        const double seconds = size / d_kept_rate;
        const bool fits = seconds >= shortest && (seconds <= longest || !any);
        each->due = fits || (!any && size == d_largest) ? size : never;
        any = any || fits;
    }
}

bool search::is_finished() const
{
    return std::all_of(d_ladder.begin(), d_ladder.end(), [](const rung& each) {
        return each.due == never && !each.window.is_busy();
    });
}

size_t search::batch() const { return effort_of(d_settings).batch_work / d_work_a_sample + 1.0; }

void search::push(const sample* x, size_t count)
{
    d_history.push(x, count);
    d_unpaid += count;
}

void search::begin_dwells(double now)
{
    const uint64_t count = d_history.samples().count();
    for (auto& [window, due] : d_ladder) {
        if (count < due || window.is_busy()) {
            continue;
        }
        // Windows that share segments end on multiples of their hops, so that the segments fit
        // them.
        const auto& layout = window.layout();
        const bool is_aligned = !d_once && (layout.records != nullptr || layout.screens != nullptr);
        const uint64_t late = is_aligned ? count % layout.hop : 0;
        window.begin(count - late,
                     now - d_history.age() / d_settings.samp_rate - late / d_kept_rate);
        due = d_once ? never : count - late + layout.hop;
    }
}

std::optional<detection> search::poll(double now)
{
    const double earned = d_work_a_sample * std::exchange(d_unpaid, 0);
    d_credit = std::min(d_credit, most_credit) + earned;
    begin_dwells(now);

    std::optional<detection> found;
    while (d_credit > 0.0 && !found) {
        rung* first = nullptr;
        for (rung& each : d_ladder) {
            if (each.window.is_busy() && (first == nullptr || each.due <= first->due)) {
                first = &each;
            }
        }
        if (first == nullptr) {
            break;
        }
        while (d_credit > 0.0 && first->window.is_busy() && !found) {
            const double cost = first->window.step(d_history.samples(), d_target, found);
            d_credit -= cost;
            d_work_done += cost;
        }
    }
    if (found) {
        found->noise *= d_decimation;
    }
    return found;
}

} // namespace gr::kalmanfreq::kernel
