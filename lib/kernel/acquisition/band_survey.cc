// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_survey.h"

#include "kernel/math/angle.h"
#include "kernel/math/processor.h"
#include "kernel/signal/quad.h"

#include <volk/volk.h>

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr size_t smallest_fft = 32;
constexpr size_t shortest_window = 256;
/// The longest window lies between these numbers of samples. One of most_longest takes some
/// milliseconds.
constexpr size_t least_longest = 8192;
constexpr size_t most_longest = 131072;

/// The power of a group of so many bins is summed before the log is taken, and in noise that log
/// has a standard deviation of level_std. Logs keep a strong line from passing for a band.
constexpr size_t group = 4;
constexpr double level_std = 0.533;
/// A band is from narrowest to widest groups wide. A wider one has had its turn in a shorter
/// window.
constexpr double narrowest = 6.0;
constexpr double widest = 512.0;
/// A band takes at most this share of the groups, so that some are left for its sides.
constexpr double widest_share = 0.72;
constexpr double width_ratio = 1.414;
/// These shares of a band's width give the slope at each edge, the side beyond that slope, and the
/// step between trials.
constexpr double slope_share = 0.2;
constexpr double side_share = 0.5;
constexpr double step_share = 0.2;
/// A band must stand so many standard deviations above its higher side.
constexpr double band_sigmas = 4.5;
/// In a filled band, the log of the mean power exceeds the mean of the logs by less than this.
/// Noise and random data give 0.13.
constexpr double most_unevenness = 0.45;
/// Its middle has at least this share of its power, which the gap between two carriers has not.
constexpr double least_middle = 0.2;
/// A band's edges must have this share of the height of its middle, in logs. Where its power has
/// fallen to half, a band has 0.5 or more.
constexpr double least_edge = 0.3;
/// A power under this share of the strongest sample's is only the rounding of the FFT.
constexpr float least_power = 1e-12F;

size_t longest_window(double samples)
{
    size_t size = least_longest;
    while (size < samples && size < most_longest) {
        size *= 2;
    }
    return size;
}

KALMANFREQ_VECTORISED
void scale(const sample* x, size_t count, float gain, sample* y)
{
    std::transform(x, x + count, y, [gain](sample each) { return each * gain; });
}

KALMANFREQ_VECTORISED
void sum_groups(const sample* bins, size_t groups, float* powers)
{
    static_assert(group == 4);
    for (size_t g = 0; g < groups; g += 8, bins += 8 * group) {
        const auto halves = [&](size_t k) {
            return powers_of(load_octet(bins + k * group), load_octet(bins + (k + 1) * group));
        };
        const auto paired = [](octet a, octet b) { return evens(a, b) + odds(a, b); };
        // Each half of these holds the power of two bins, from each of four groups.
        const octet a = paired(halves(0), halves(2)), b = paired(halves(4), halves(6));
        store_octet(shuffle<0, 1, 2, 3, 8, 9, 10, 11>(a, b) +
                        shuffle<4, 5, 6, 7, 12, 13, 14, 15>(a, b) + least_power,
                    powers + g);
    }
}

} // namespace

band_survey::band_survey(const sample_store& samples, double longest)
    : d_largest(longest_window(longest)), d_samples(&samples), d_first(samples.count())
{
    for (size_t size = smallest_fft; size <= d_largest; size *= 2) {
        d_ffts.emplace_back(size);
    }
}

void band_survey::restart()
{
    d_first = d_samples->count();
    d_ticks = 0;
}

transform& band_survey::fft(size_t size) { return d_ffts[std::ilogb(size / smallest_fft)]; }

// The windows are scheduled like the marks on a ruler. Each tick belongs to one length of window,
// which falls due once in that length.
size_t band_survey::due(unsigned turns)
{
    size_t longest = 0;
    while (d_ticks < 2 * (d_samples->count() - d_first) / shortest_window) {
        const int doublings = __builtin_ctzll(++d_ticks);
        const uint64_t size = uint64_t{shortest_window} << doublings;
        if (size <= held() && (d_ticks >> (doublings + 1)) % turns == 0) {
            longest = std::max<size_t>(longest, size);
        }
    }
    return longest;
}

void band_survey::copy(size_t count, sample* into) const
{
    const uint64_t first = d_samples->count() - count;
    const float gain = d_samples->unit_gain(first, count);
    d_samples->visit(first, count, [&](const sample* x, size_t n, size_t before) {
        scale(x, n, gain, into + before);
    });
}

void band_survey::replay(size_t count, band_sampler& sampler, pooled_vector<sample>& outputs) const
{
    sampler.replay(*d_samples, d_samples->count() - count, count, outputs);
}

void band_survey::measure(size_t size)
{
    transform& window = fft(size);
    copy(size, window.input());
    window.run();
    d_groups = size / group;
    d_power.resize(d_groups);
    sum_groups(window.bins(), d_groups, d_power.data());
    // The FFT's input is free again, and so holds the logs.
    auto* logs = reinterpret_cast<float*>(window.input());
    volk_32f_log2_32f(logs, d_power.data(), d_groups);
    d_levels.resize(2 * d_groups + 1);
    double sum = d_levels[0] = 0.0;
    for (ptrdiff_t g = 0; g < d_groups; g++) {
        d_levels[g + 1] = sum += std::log(2.0) * logs[g];
    }
    const auto second_turn = d_levels.begin() + d_groups + 1;
    std::transform(d_levels.begin() + 1, second_turn, second_turn,
                   [sum](double level) { return level + sum; });
}

double band_survey::mean_level(ptrdiff_t first, ptrdiff_t count) const
{
    const double* levels = d_levels.data() + (first & (d_groups - 1));
    return (levels[count] - levels[0]) * (1.0 / count);
}

const pooled_vector<band_survey::band>&
band_survey::look(size_t size, double freq, double half_width)
{
    measure(size);
    d_bands.clear();
    const double most = std::min(widest, widest_share * d_groups);
    // NOLINTNEXTLINE(bugprone-float-loop-counter): the widths form a geometric series.
    for (double width = narrowest; width <= most; width *= width_ratio) {
        if (const auto found = best_band(std::lround(width), freq, half_width)) {
            d_bands.push_back(*found);
        }
    }
    return d_bands;
}

std::optional<band_survey::band>
band_survey::best_band(ptrdiff_t width, double freq, double half_width) const
{
    const ptrdiff_t slope =
        std::min<ptrdiff_t>(std::lround(slope_share * width), (d_groups - width) / 3);
    const ptrdiff_t side = std::min<ptrdiff_t>(side_share * width, d_groups - width - 2 * slope);
    const auto floor_at = [&](ptrdiff_t first) {
        return std::max(mean_level(first - slope - side, side),
                        mean_level(first + width + slope, side));
    };
    const ptrdiff_t step = std::ceil(step_share * width);
    const ptrdiff_t lowest = std::lround((freq - half_width) * d_groups) - width;
    const ptrdiff_t trials = std::min<ptrdiff_t>(2.0 * half_width * d_groups + width, d_groups);
    double to_beat = band_sigmas * level_std * std::sqrt(1.0 / width + 1.0 / side);
    std::optional<ptrdiff_t> best;
    const double per_width = 1.0 / width, per_side = 1.0 / side;
    for (ptrdiff_t first = lowest; first <= lowest + trials; first += step) {
        const double* levels = d_levels.data() + (first & (d_groups - 1));
        const double* above = levels + width + slope;
        const double level = (levels[width] - levels[0]) * per_width;
        if (level - (above[side] - above[0]) * per_side <= to_beat) {
            // Nearly all trials fail against one side, which saves the work of the other.
            continue;
        }
        if (const double height = level - floor_at(first); height > to_beat) {
            to_beat = height;
            best = first;
        }
    }
    if (!best) {
        return std::nullopt;
    }

    const double floor = floor_at(*best);
    double mass = 0.0, moment = 0.0;
    for (ptrdiff_t g = *best - slope; g < *best + width + slope; g++) {
        const double height = std::max(mean_level(g, 1) - floor, 0.0);
        mass += height;
        moment += height * g;
    }
    const double middle = moment / mass;
    return band{(middle + 0.5 - 0.5 / group) / d_groups, 1.0 * width / d_groups, floor,
                mean_level(*best, width) - floor, is_filled(std::lround(middle), width)};
}

bool band_survey::reaches(const band& which, double offset) const
{
    const ptrdiff_t count = std::ceil(2.0 * slope_share * offset * d_groups);
    const auto height = [&](double freq, ptrdiff_t groups) {
        return mean_level(std::lround(freq * d_groups - 0.5 * groups), groups) - which.floor;
    };
    const double edges =
        0.5 * (height(which.centre - offset, count) + height(which.centre + offset, count));
    return edges > least_edge * height(which.centre, 2 * count);
}

bool band_survey::is_filled(ptrdiff_t middle, ptrdiff_t width) const
{
    const ptrdiff_t count = 2 * width / 3;
    const ptrdiff_t first = middle - count / 2;
    const auto power_in = [&](ptrdiff_t from, ptrdiff_t groups) {
        double sum = 0.0;
        for (ptrdiff_t g = from; g < from + groups; g++) {
            sum += d_power[g & (d_groups - 1)];
        }
        return sum;
    };
    const double power = power_in(first, count);
    return power > least_middle * power_in(middle - count, std::min(2 * count, d_groups)) &&
           std::log(power / count) - mean_level(first, count) < most_unevenness;
}

} // namespace gr::kalmanfreq::kernel
