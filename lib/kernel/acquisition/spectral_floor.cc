// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectral_floor.h"

#include "kernel/math/processor.h"
#include "kernel/math/statistics.h"
#include "kernel/signal/quad.h"
#include "kernel/signal/samples.h"

#include <algorithm>
#include <numeric>

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr size_t frames = spectral_floor::frames;
/// The shape is averaged over this many spectra, which leaves it an error of 1/8.
constexpr float memory = 64.0F;
/// A bin holds a signal above this mean ratio, which noise passes in one spectrum of 1000.
constexpr float signal_ratio = 3.5F;
/// A signal in the shape has ended once its bin has been below this ratio for so many spectra in a
/// row. Noise does that about once in 1e7 spectra.
constexpr float low_ratio = 0.15F, low_spectra = 8.0F;
/// The gain is the mean of the bins below this many times itself. The mean of an exponential
/// variable below c is 1 - c / (exp(c) - 1).
constexpr float censoring = 3.0F, censored_mean = 0.843F;
/// Its first guess is the geometric mean, times the exponential of Euler's constant.
constexpr float geometric_bias = 1.781F;
constexpr int gain_iterations = 3;
/// The shape and the ratios stay within 120 dB of 1, so that their products fit a float.
constexpr float least = 1e-12F, most = 1e12F;
/// The first shape is the highest bin within this many of each, since one bin is often far too low.
constexpr ptrdiff_t first_reach = 2;
/// The highest of those is on average about this many times their mean.
constexpr float first_bias = 2.0F;
/// A mean of fewer spectra than this is too often far too low. Such a bin is held up to the level
/// of so many neighbours on its higher side, as in a greatest-of CFAR detector.
constexpr int young_spectra = 32;
constexpr ptrdiff_t neighbours = 8;
/// It may have this share of that level, since it must not raise its neighbours in turn.
constexpr double dip_share = 0.8;
/// A bin that is below this share of it is in a filter's stop band, and not low by chance.
constexpr float deepest_dip = 0.05F;
/// Sums go over this many lanes, so that they vectorise.
constexpr size_t lanes = 16;

/// Holds the sum and the number of some ratios.
struct tally {
    float sum, count;
};

/// Tallies the \p ratios that are below \p limit.
tally tally_below(const float* ratios, size_t size, float limit)
{
    octet sum{}, count{};
    for (size_t k = 0; k < size; k += 16) {
        const octet a = load_octet(ratios + k), b = load_octet(ratios + k + 8), none{};
        sum += (a < limit ? a : none) + (b < limit ? b : none);
        count += (a < limit ? none + 1.0F : none) + (b < limit ? none + 1.0F : none);
    }
    return {sum_of(lower_half(sum) + upper_half(sum)),
            sum_of(lower_half(count) + upper_half(count))};
}

/// Fills \p ratios with \p power times \p scale over the floor, and returns that floor's gain,
/// which the first \p counted bins give.
KALMANFREQ_VECTORISED
float normalise(const double* power,
                double scale,
                const float* shape,
                size_t size,
                size_t counted,
                float* ratios)
{
    for (size_t k = 0; k < size; k++) {
        ratios[k] = (static_cast<float>(scale * power[k]) + least) / shape[k];
    }
    std::array<float, lanes> logs{};
    for (size_t k = 0; k < counted; k += lanes) {
        for (size_t lane = 0; lane < lanes; lane++) {
            logs[lane] += rough_log(ratios[k + lane]);
        }
    }
    float gain = geometric_bias * std::exp(std::reduce(logs.begin(), logs.end()) / counted);
    // Bins in which a signal has just ended drag that down. The likeliest mean of exponential
    // variables that are censored at a limit is unbiased however low the limit is.
    const tally low = tally_below(ratios, counted, gain);
    gain = (low.sum + gain * (counted - low.count)) / low.count;
    for (int pass = 0; pass < gain_iterations; pass++) {
        const tally kept = tally_below(ratios, counted, censoring * gain);
        gain = kept.sum / (censored_mean * kept.count);
    }
    for (size_t k = 0; k < size; k++) {
        ratios[k] = std::min(ratios[k] * (1.0F / gain), most);
    }
    return gain;
}

/// Averages the \p rows of ratios into \p mean, and returns the highest.
KALMANFREQ_VECTORISED float average(const float* rows, size_t size, float* __restrict mean)
{
    static_assert(frames == 4);
    for (size_t k = 0; k < size; k++) {
        mean[k] = 0.25F * (rows[k] + rows[size + k] + rows[2 * size + k] + rows[3 * size + k]);
    }
    return peak(reinterpret_cast<const sample*>(mean), size / 2);
}

/// Averages the newest \p ratios into the \p shape. Returns whether any bin has started again.
KALMANFREQ_VECTORISED
bool learn(const float* ratios,
           const float* means,
           size_t size,
           float* __restrict shape,
           float* __restrict counts,
           float* __restrict low_counts)
{
    int restarts = 0;
    for (size_t k = 0; k < size; k++) {
        const auto is_noise = static_cast<float>(means[k] < signal_ratio);
        const float lows = (low_counts[k] + 1.0F) * static_cast<float>(ratios[k] < low_ratio);
        const auto goes_on = static_cast<float>(lows < low_spectra);
        const float count = std::min((counts[k] + is_noise) * goes_on + (1.0F - goes_on), memory);
        const float step = is_noise * (ratios[k] - 1.0F) / count;
        const float factor = goes_on * (1.0F + step) + (1.0F - goes_on) * first_bias * means[k];
        shape[k] = std::min(std::max(shape[k] * factor, least), most);
        counts[k] = count;
        restarts |= static_cast<int>(lows >= low_spectra);
        low_counts[k] = lows * goes_on;
    }
    return restarts != 0;
}

} // namespace

spectral_floor::spectral_floor(size_t size, bool are_real)
    : d_gain_bins(are_real ? size / 2 : size), d_shape(size), d_mean(size), d_counts(size),
      d_low_counts(size), d_rows(frames * size)
{
}

void spectral_floor::start(const pooled_vector<double>& power, double total)
{
    const auto size = static_cast<ptrdiff_t>(power.size());
    d_gains.fill(total / size);
    if (total > 0.0) {
        absorb(power, 0, size - 1);
    } else {
        std::fill(d_shape.begin(), d_shape.end(), 1.0F);
        std::fill(d_counts.begin(), d_counts.end(), 1.0F);
        std::fill(d_rows.begin(), d_rows.end(), 1.0F);
    }
    d_highest = 0.0F;
}

void spectral_floor::absorb(const pooled_vector<double>& power, ptrdiff_t low, ptrdiff_t high)
{
    const size_t mask = power.size() - 1;
    d_young_for = young_spectra;
    for (ptrdiff_t bin = low; bin <= high && gain() > 0.0; bin++) {
        double top = 0.0;
        for (ptrdiff_t near = bin - first_reach; near <= bin + first_reach; near++) {
            top = std::max(top, power[near & mask]);
        }
        const size_t k = bin & mask;
        d_shape[k] = std::clamp<double>(top / (first_bias * gain()), least, most);
        d_counts[k] = 1.0F;
        d_low_counts[k] = 0.0F;
        for (size_t spectrum = 0; spectrum < frames; spectrum++) {
            row(spectrum)[k] = 1.0F;
        }
    }
}

void spectral_floor::raise_dips()
{
    const auto size = static_cast<ptrdiff_t>(d_shape.size());
    pooled_vector<double> sums(size + 2 * neighbours + 2);
    for (size_t k = 1; k < sums.size(); k++) {
        sums[k] = sums[k - 1] + rough_log(d_shape[(k - 1 - neighbours) & (size - 1)]);
    }
    for (ptrdiff_t k = 0; k < size; k++) {
        if (d_counts[k] < young_spectra) {
            const double* own = sums.data() + k + neighbours;
            const double logs = std::max(own[0] - own[-neighbours], own[neighbours + 1] - own[1]);
            const auto level = static_cast<float>(dip_share * std::exp(logs / neighbours));
            d_shape[k] =
                d_shape[k] > deepest_dip * level ? std::max(d_shape[k], level) : d_shape[k];
        }
    }
}

void spectral_floor::add(const pooled_vector<double>& power, bool is_on)
{
    const size_t size = power.size();
    const double total = std::reduce(power.begin(), power.end());
    if (d_spectra++ == 0 || (total == 0.0 && gain() > 0.0)) {
        start(power, total);
        return;
    }
    std::copy_backward(d_gains.begin(), d_gains.end() - 1, d_gains.end());
    if (total == 0.0) {
        return;
    }
    if (d_young_for > 0 && !is_on) {
        d_young_for--;
        raise_dips();
    }
    float* newest = row(d_spectra);
    d_gains[0] = total / size *
                 normalise(power.data(), size / total, d_shape.data(), size, d_gain_bins, newest);
    d_highest = average(d_rows.data(), size, d_mean.data());
    if (!is_on &&
        learn(newest, d_mean.data(), size, d_shape.data(), d_counts.data(), d_low_counts.data())) {
        d_young_for = young_spectra;
    }
}

} // namespace gr::kalmanfreq::kernel
