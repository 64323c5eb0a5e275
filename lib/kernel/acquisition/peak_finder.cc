// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak_finder.h"

#include "kernel/math/angle.h"
#include "kernel/math/processor.h"
#include "kernel/math/statistics.h"
#include "kernel/signal/quad.h"

namespace gr::kalmanfreq::kernel
{
namespace
{

/// The threshold is the logarithm of the number of bins, which noise reaches about once a window,
/// plus this.
constexpr double rarity = 2.0;
/// The noise is averaged over this many windows.
constexpr int noise_memory = 16;
/// The mean logarithm of an exponential variable lies Euler's constant below the logarithm of its
/// mean.
constexpr float euler = 0.5772157F;
/// A crash of static or an AGC moves the noise of the whole band, which many bins measure well.
/// That change is believed as far as the few bins beside a peak allow: from this many nepers below
/// their level to this many above it.
constexpr float below_local = 0.4F, above_local = 0.8F;
/// A fall of the noise by less than this many nepers is taken for chance.
constexpr float chance_fall = 0.5F;
/// Samples are scaled to about 1, and a bin has at least this power, so that it has a logarithm.
/// Rounding to a float leaves about as much.
constexpr float least_power = 1e-15F;
/// A line's main lobe reaches this many bins to each side.
constexpr double main_lobe = 2.0;
/// A parabola through the logarithms of three bins misplaces a line by up to 0.016 bin. A cubic
/// term of this size takes out nine tenths of that.
constexpr double parabola_bias = 0.081;
/// The parabola's top is too high by this many nepers, times the square of the offset in bins.
constexpr double parabola_gain = 0.3;

bool is_wanted(const peak_finder::band& where, double freq, double bin)
{
    const double above_zero = wrap(freq - where.zero, 1.0);
    const double lobe = main_lobe * bin;
    return std::abs(wrap(freq - where.centre, 1.0)) < where.half_width + lobe &&
           !(where.avoids_zero && std::abs(above_zero) < lobe) &&
           !(where.is_positive && (above_zero < lobe || above_zero > 0.5 - lobe));
}

} // namespace

peak_finder::peak_finder(size_t size)
    : d_size(size), d_side(std::clamp<size_t>(size / 16, 2, 4)),
      d_threshold(std::log(size) + rarity), d_fft(size), d_taper(size), d_power(size),
      d_log_power(size), d_level(size / cell + 2 * margin), d_mean_level(d_level.size()),
      d_floor(size / cell), d_top(size / cell)
{
}

KALMANFREQ_VECTORISED void peak_finder::transform_window(const sample* x, float gain)
{
    d_taper.apply(x, gain * 2.0F / d_size, 0, d_size, d_fft.input());
    d_fft.run();
    const auto* bins = reinterpret_cast<const float*>(d_fft.bins());
    float* powers = d_power.data();
    float* logs = d_log_power.data();
    for (size_t k = 0; k < d_size; k++) {
        powers[k] = bins[2 * k] * bins[2 * k] + bins[2 * k + 1] * bins[2 * k + 1] + least_power;
        logs[k] = rough_log(powers[k]);
    }
}

KALMANFREQ_VECTORISED void peak_finder::measure_cells(float log_gain)
{
    const size_t cells = d_size / cell;
    float* level = d_level.data() + margin;
    float* mean = d_mean_level.data() + margin;
    float* top = d_top.data();
    const float* logs = d_log_power.data();
    for (size_t j = 0; j < cells; j++) {
        const float* own = logs + cell * j;
        level[j] = ((own[0] + own[1]) + (own[2] + own[3])) / cell - log_gain;
        top[j] = std::max(std::max(own[0], own[1]), std::max(own[2], own[3]));
    }
    std::copy_n(level, margin, level + cells);
    std::copy_n(level + cells - margin, margin, d_level.data());

    d_windows = std::min(d_windows + 1, noise_memory);
    const float share = 1.0F / d_windows;
    for (size_t j = 0; j < d_level.size(); j++) {
        d_mean_level[j] += share * (d_level[j] - d_mean_level[j]);
    }

    quad changes{};
    for (size_t j = 0; j < cells; j += 4) {
        changes += load_quad(level + j) - load_quad(mean + j);
    }
    const float change = sum_of(changes) / cells;

    // The cells next to a peak's own hold its main lobe, so each side starts two cells away.
    const float near = 1.0F / d_side;
    const float far = d_side > 2 ? near : 0.0F;
    const auto side = [=](const float* own, ptrdiff_t way) {
        return near * (own[2 * way] + own[3 * way]) + far * (own[4 * way] + own[5 * way]);
    };
    float* floor = d_floor.data();
#ifndef __clang__
#pragma GCC ivdep
#endif
    for (size_t j = 0; j < cells; j++) {
        const float usual = std::max(side(mean + j, -1), side(mean + j, 1));
        const float newest = 0.5F * (side(level + j, -1) + side(level + j, 1));
        const float present =
            std::min(std::max(usual + change, newest - below_local), newest + above_local);
        floor[j] = std::max(present, std::min(usual, present + chance_fall)) + euler + log_gain;
    }
}

spectral_peak peak_finder::interpolate(size_t bin, float floor, double scale) const
{
    const double below = std::log(power(bin - 1) / power(bin));
    const double above = std::log(power(bin + 1) / power(bin));
    const double offset = 0.5 * (below - above) / (below + above - 1e-12);
    const double height =
        power(bin) * std::exp(0.25 * offset * (above - below) - parabola_gain * offset * offset);
    const double around =
        power(bin - 2) + power(bin - 1) + power(bin) + power(bin + 1) + power(bin + 2);
    const double place = bin + offset * (1.0 - parabola_bias * (1.0 - 4.0 * offset * offset));
    return {wrap(place / d_size, 1.0), scale * height, scale * around / hann_bandwidth,
            height / std::exp(floor)};
}

void peak_finder::find(const sample* x,
                       const band& where,
                       size_t most,
                       pooled_vector<spectral_peak>& peaks)
{
    const float largest = peak(x, d_size);
    if (largest < smallest_sample) {
        return;
    }
    // A power of two scales the samples with no rounding, so that their squares fit a float.
    const int exponent = std::ilogb(largest);
    const float gain = std::ldexp(1.0F, -exponent);
    transform_window(x, gain);
    measure_cells(-2.0F * 0.69314718F * exponent);

    const size_t first = peaks.size();
    const double scale = 1.0 / (1.0 * gain * gain);
    const float log_threshold = rough_log(d_threshold);
    for (size_t j = 0; j < d_top.size(); j++) {
        const float least = d_floor[j] + log_threshold;
        for (size_t bin = cell * j; d_top[j] > least && bin < cell * (j + 1); bin++) {
            const bool is_full = peaks.size() - first == most;
            if (d_log_power[bin] <= least || power(bin) <= power(bin - 1) ||
                power(bin) < power(bin + 1) ||
                (is_full && scale * power(bin) < peaks.back().power)) {
                continue;
            }
            const spectral_peak found = interpolate(bin, d_floor[j], scale);
            if (is_wanted(where, found.freq, 1.0 / d_size)) {
                peaks.resize(peaks.size() - is_full);
                const auto is_lower = [&](const spectral_peak& p) { return p.power < found.power; };
                peaks.insert(std::find_if(peaks.begin() + first, peaks.end(), is_lower), found);
            }
        }
    }
}

} // namespace gr::kalmanfreq::kernel
