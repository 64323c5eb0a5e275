// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"

#include <algorithm>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// In noise, a mean ratio over four overlapping spectra is a gamma variable of shape 3.6. It passes
/// the first threshold, which starts a patch, once in 1e9, and the second, which keeps one going,
/// once in 1e4.
constexpr float strong_ratio = 7.9F, likely_ratio = 4.2F;
/// Above this ratio a signal's skirts may stand above the noise.
constexpr float skirted_ratio = 100.0F;
/// Whatever is 20 dB below a signal's peak is its skirts, its keying clicks or its image.
constexpr double skirt_share = 0.01;
/// A patch is on in a spectrum only with this share of its usual power.
constexpr double on_share = 0.03;
/// A patch beside another needs this share of that one's power, and one in a longer window needs
/// more than the second number of times the power that a shorter window shows.
constexpr double rival_share = 0.1, unmasked_ratio = 4.0;
/// A patch whose power rises by this factor has been covered by another signal.
constexpr double takeover_ratio = 10.0;
/// Parts that appear within this many spectra of each other are one signal, such as FSK.
constexpr double young_spectra = 4.0;
/// A new tone is an old signal's if the two together have at most this many times its power.
constexpr double hop_ratio = 1.6;
/// A patch is paused after the first number of windows without it. It is over after the second,
/// which is 48 cycles of the narrowest patch, and outlasts the runs of zeros in keyed data.
constexpr size_t pause_windows = 1, longest_pause = 12;
/// The power of a line lies within this many bins of its peak, in a Hann window.
constexpr ptrdiff_t lobe = 2;
/// A bin belongs to a patch if its summed excess is this many standard deviations.
constexpr double band_sigmas = 4.0;
/// A floor is level if each side has this share of the noise under the patch, and the gain has not
/// risen by more than its inverse.
constexpr double level_share = 0.25;
constexpr size_t most_patches = 16;

} // namespace

burst_detector::burst_detector(const spectrum_ladder& spectra, size_t rungs, bool are_real)
    : d_spectra(spectra), d_are_real(are_real)
{
    for (size_t number = 0; number < rungs; number++) {
        d_rungs.emplace_back(spectrum_ladder::sizes[number], are_real);
    }
}

void burst_detector::interrupt()
{
    for (patch& each : d_patches) {
        each.is_over = true;
    }
}

void burst_detector::retune(double change)
{
    for (size_t number = 0; number < d_rungs.size(); number++) {
        if (std::abs(change) * spectrum_ladder::sizes[number] > 0.5) {
            d_rungs[number].floor.restart();
        }
    }
}

void burst_detector::drop(size_t position)
{
    const patch& each = d_patches[position];
    if (!each.is_over && !each.is_paused) {
        // Its skirts would be detected next, and so go with it unless they may be another patch's.
        const bool is_alone =
            std::count_if(d_patches.begin(), d_patches.end(),
                          [&](const patch& other) { return other.rung == each.rung; }) == 1;
        spectral_floor& floor = d_rungs[each.rung].floor;
        for (ptrdiff_t bin = each.low; bin < each.low + static_cast<ptrdiff_t>(each.window);
             bin++) {
            if (bin <= each.high ||
                (is_alone && floor.ratios()[bin & (each.window - 1)] > likely_ratio)) {
                floor.absorb(d_spectra[each.rung].power(), bin, bin);
            }
        }
    }
    d_patches.erase(d_patches.begin() + static_cast<ptrdiff_t>(position));
}

void burst_detector::add(size_t number)
{
    if (number >= d_rungs.size()) {
        return;
    }
    rung& own = d_rungs[number];
    std::copy_backward(own.starts.begin(), own.starts.end() - 1, own.starts.end());
    own.starts[0] = d_spectra[number].first();
    const auto is_on = [&](const rung& each) { return each.last_strong > own.starts[0]; };
    own.floor.add(
        d_spectra[number].power(),
        std::any_of(d_rungs.begin(), d_rungs.begin() + 1 + static_cast<ptrdiff_t>(number), is_on));
    for (patch& each : d_patches) {
        each.newest = each.rung == number ? excess_in(number, each.low, each.high) : each.newest;
    }
    if (own.floor.highest_ratio() > strong_ratio) {
        find_clusters(number);
        for (const cluster& each : d_clusters) {
            associate(each, number);
        }
    }
    for (patch& each : d_patches) {
        if (each.rung == number && !each.is_over) {
            update(each);
        }
    }
}

double burst_detector::excess_in(size_t number, ptrdiff_t low, ptrdiff_t high) const
{
    const pooled_vector<double>& power = d_spectra[number].power();
    double sum = 0.0;
    for (ptrdiff_t bin = low; bin <= high; bin++) {
        sum += power[bin & (power.size() - 1)] - d_rungs[number].floor.at(bin);
    }
    return sum;
}

// The clusters come out with the strongest first.
void burst_detector::find_clusters(size_t number)
{
    const spectral_floor& floor = d_rungs[number].floor;
    const pooled_vector<double>& power = d_spectra[number].power();
    const auto size = static_cast<ptrdiff_t>(power.size());
    const ptrdiff_t first = d_are_real ? std::lround(d_zero * size) + 1 : -size / 2;
    const ptrdiff_t end = first + (d_are_real ? size / 2 - 1 : size);
    const auto height = [&](ptrdiff_t bin) {
        const size_t k = bin & (size - 1);
        return floor.ratios()[k] > strong_ratio && power[k] > likely_ratio * floor.at(bin)
                   ? power[k]
                   : 0.0;
    };
    double top = 0.0;
    for (ptrdiff_t bin = first; bin < end; bin++) {
        top = std::max(top, height(bin));
    }
    d_clusters.clear();
    for (ptrdiff_t bin = first; bin < end; bin++) {
        if (height(bin) <= skirt_share * top) {
            continue;
        }
        if (d_clusters.empty() || bin > d_clusters.back().high + lobe) {
            d_clusters.push_back({bin - lobe, bin, 0.0});
        }
        d_clusters.back().high = bin + lobe;
    }
    for (cluster& each : d_clusters) {
        each.power = excess_in(number, each.low, each.high);
    }
    std::sort(d_clusters.begin(), d_clusters.end(),
              [](const cluster& a, const cluster& b) { return a.power > b.power; });
}

bool burst_detector::is_masked(const cluster& found, size_t number) const
{
    const uint64_t since = d_rungs[number].starts.back();
    for (size_t shorter = 0; shorter < number; shorter++) {
        const rung& other = d_rungs[shorter];
        if (other.last_seen > since && unmasked_ratio * other.strongest > found.power) {
            return true;
        }
    }
    return std::any_of(d_patches.begin(), d_patches.end(), [&](const patch& each) {
        return each.rung == number && !each.is_over && !each.is_paused &&
               found.power < rival_share * each.level.value();
    });
}

void burst_detector::associate(cluster found, size_t number)
{
    const auto size = static_cast<ptrdiff_t>(spectrum_ladder::sizes[number]);
    for (patch& each : d_patches) {
        if (each.rung != number || each.is_over) {
            continue;
        }
        const double middle = 0.5 * (found.low + found.high);
        const double apart = wrap<double>(middle - each.freq * size, size);
        const double level = each.level.value();
        const bool is_young = each.level.count() < young_spectra;
        const bool overlaps =
            2.0 * std::abs(apart) < each.width * size + found.high - found.low - 2 * lobe;
        const bool has_hopped = each.newest < level - 0.5 * found.power &&
                                each.newest + found.power < hop_ratio * level;
        if (overlaps && !is_young && found.power > takeover_ratio * level) {
            each.is_over = true;
        } else if (overlaps || (!each.is_paused && found.power > rival_share * level &&
                                (is_young || has_hopped))) {
            const ptrdiff_t turns = std::lround(each.freq * size + apart - middle);
            each.low = std::max(std::min(each.low, found.low + turns), each.high + 1 - size);
            each.high = std::min(std::max(each.high, found.high + turns), each.low + size - 1);
            each.newest = excess_in(number, each.low, each.high);
            return;
        }
    }
    if (found.power <= 0.0 || d_patches.size() == most_patches || is_masked(found, number)) {
        return;
    }
    patch& fresh = d_patches.emplace_back();
    fresh.id = ++d_last_id;
    fresh.rung = number;
    fresh.window = size;
    fresh.first = d_rungs[number].starts.back();
    fresh.last = d_rungs[number].starts[0] + size;
    fresh.low = found.low;
    fresh.high = std::min(found.high, found.low + size - 1);
    fresh.freq = 0.5 * (fresh.low + fresh.high) / size;
    fresh.width = 1.0 * (fresh.high - fresh.low) / size;
    fresh.excess.resize(size);
    fresh.level.reset(fresh.newest = found.power, 0.0);
    fresh.gain.reset(d_rungs[number].floor.gain(), 0.0);
    fresh.gain_before = d_rungs[number].floor.gain_before();
    describe(fresh);
}

void burst_detector::update(patch& each)
{
    rung& own = d_rungs[each.rung];
    const pooled_vector<double>& power = d_spectra[each.rung].power();
    const size_t mask = power.size() - 1;
    const uint64_t end = own.starts[0] + each.window;
    float highest = 0.0F;
    for (ptrdiff_t bin = each.low; bin <= each.high; bin++) {
        highest = std::max(highest, own.floor.ratios()[bin & mask]);
    }
    if (highest > likely_ratio && each.newest > on_share * each.level.value()) {
        for (ptrdiff_t bin = each.low; bin <= each.high; bin++) {
            each.excess[bin & mask] += power[bin & mask] - own.floor.at(bin);
        }
        each.level.add(each.newest, HUGE_VAL);
        each.gain.add(own.floor.gain(), HUGE_VAL);
        each.last = end;
        describe(each);
        const bool is_stale = end > own.last_seen + longest_pause * each.window;
        own.strongest = std::max(is_stale ? 0.0 : own.strongest, each.power);
        own.last_seen = end;
        own.last_strong = highest > skirted_ratio ? end : own.last_strong;
    }
    each.is_paused = end >= each.last + pause_windows * each.window;
    each.is_over = end >= each.last + longest_pause * each.window || each.level.count() == 0.0;
}

void burst_detector::describe(patch& each) const
{
    const spectral_floor& floor = d_rungs[each.rung].floor;
    const auto excess = [&](ptrdiff_t bin) { return each.excess[bin & (each.window - 1)]; };
    ptrdiff_t top = each.low;
    for (ptrdiff_t bin = each.low; bin <= each.high; bin++) {
        top = excess(bin) > excess(top) ? bin : top;
    }
    const double spread = band_sigmas * each.gain.value() * std::sqrt(each.gain.count());
    ptrdiff_t low = top, high = top;
    for (ptrdiff_t bin = each.low; bin <= each.high; bin++) {
        if (excess(bin) > std::max(skirt_share * excess(top), spread * floor.shape(bin))) {
            low = std::min(low, bin);
            high = std::max(high, bin);
        }
    }
    // A geometric mean is hardly raised by a spur, and an arithmetic one counts it.
    const auto means = [&](ptrdiff_t from, ptrdiff_t to) {
        double logs = 0.0, sum = 0.0;
        for (ptrdiff_t bin = from; bin <= to; bin++) {
            logs += rough_log(floor.shape(bin));
            sum += floor.shape(bin);
        }
        return std::pair(std::exp(logs / (to + 1 - from)), sum / (to + 1 - from));
    };
    low -= lobe;
    high += lobe;
    const ptrdiff_t side = std::max(2 * lobe, (high - low) / 4);
    const auto [under, all] = means(low, high);
    const double beside = std::min(means(low - side, low).first, means(high, high + side).first);
    each.freq = 0.5 * (low + high) / each.window;
    each.width = std::min(1.0 * (high - low) / each.window, 1.0);
    each.power = each.level.value();
    each.noise = each.gain.value() * under * each.window;
    each.background = std::max(each.gain_before, each.gain.value()) * all * each.window;
    each.has_level_floor = floor.is_known(top) && beside > level_share * all &&
                           each.gain_before > level_share * each.gain.value();
}

} // namespace gr::kalmanfreq::kernel
