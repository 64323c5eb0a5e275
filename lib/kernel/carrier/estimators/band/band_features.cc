// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_features.h"

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"
#include "kernel/signal/mth_power.h"

#include <numeric>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

constexpr size_t block = feature_meter::block;
/// The features are averaged over this many blocks, and the recent ones over this many.
constexpr double memory = 96.0, recent_memory = 2.0;
/// The filter follows a change of the width by this share.
constexpr double width_slack = 0.1;
/// The signal is on in a block that has this share of the strongest block's power.
constexpr double on_share = 0.25;
/// Samples these many apart share their fading, but no symbol's pulse.
constexpr std::array<size_t, 4> near_lags{5, 7, 10, 14};
/// A block's kurtosis counts as no more than this, since a crash of static can give any.
constexpr double largest_kurtosis = 3.0;
/// A line is at the middle if it is within this many bins of it, for each order of its power.
constexpr ptrdiff_t central_bins = 4;
/// The instantaneous frequency is summed over this many periods to find how long it is correlated.
constexpr size_t swing_periods = 32;
/// A period with less than this share of its block's mean power lies in a gap between bursts. Its
/// frequency is that of noise, and is left out.
constexpr double gap_share = 0.05;

/// Below this lag the autocorrelation is that of the band's own shape.
constexpr size_t shortest_prefix_lag = 16;
/// The peak of a prefix has ended from this many lags to each side to twice as many. That of a
/// narrower signal has not, and a sharp filter has more sidelobes there.
constexpr size_t peak_lags = 4;
/// Noise raises one lag's sum this far above its mean, plus this many standard deviations, in fewer
/// than one band of a million.
constexpr double prefix_margin = 14.0, prefix_sigmas = 5.0;
/// The sums start again after this many batches, so that a faint echo never adds up to a prefix.
constexpr double most_batches = 48.0;

double mean_power(const sample* y)
{
    double sum = 0.0;
    for (size_t n = 0; n < block; n++) {
        sum += power_of(y[n]);
    }
    return sum / block;
}

/// Returns the share of the power in the strongest line within \p reach bins of 0 Hz.
double line_share(const sample* bins, ptrdiff_t reach)
{
    float top = 0.0F;
    for (ptrdiff_t k = -reach; k < reach; k++) {
        const sample* pair = bins + (k & (block - 1));
        top = std::max(top, std::norm(pair[0]) + std::norm(pair[1]));
    }
    return top / square(1.0 * block);
}

} // namespace

feature_meter::feature_meter()
    : d_short_fft(block), d_long_fft(most_blocks * block + band_features::lags)
{
    d_band.reserve((most_blocks + 1) * block);
}

void feature_meter::measure(const sample_store& samples,
                            size_t count,
                            const sweep& curve,
                            double width,
                            band_features& features)
{
    // The filter is seldom changed, since a prefix must stay at the same lag.
    if (std::abs(features.width - width) > width_slack * width) {
        features.width = width;
        features.batches = most_batches;
    }
    const double period = period_of(features.width);
    const double margin = band_sampler::reach * period;
    count = std::min<size_t>(count, most_blocks * block_span(features.width) + 3.0 * margin);
    d_sampler.start(curve.from(-1.0 * count), period, 2, margin);
    d_band.clear();
    d_sampler.replay(samples, samples.count() - count, count, d_band);

    std::array<double, most_blocks> powers{};
    const size_t all = std::min(d_band.size() / block, most_blocks);
    for (size_t k = 0; k < all; k++) {
        powers[k] = mean_power(&d_band[k * block]);
    }
    const double least = on_share * *std::max_element(powers.begin(), powers.end());
    size_t blocks = 0;
    for (size_t k = 0; k < all; k++) {
        if (powers[k] > least) {
            sample* y = &d_band[blocks++ * block];
            const double gain = 1.0 / std::sqrt(powers[k]);
            std::transform(&d_band[k * block], &d_band[k * block] + block, y,
                           [gain](std::complex<double> x) { return sample(gain * x); });
            measure_lines(y, features);
        }
    }
    if (blocks > 0) {
        features.blocks += blocks;
        measure_envelope(blocks, features);
        measure_swing(blocks, features);
        measure_correlation(blocks, features);
    }
}

// For Gaussian noise of any colour, the mean product of two samples' powers is 1 + |rho|^2, where
// rho is their correlation. See Reed (1962), "On a moment theorem for complex Gaussian processes".
void feature_meter::measure_envelope(size_t blocks, band_features& features) const
{
    constexpr size_t count = block - near_lags.back();
    std::array<std::complex<double>, near_lags.size()> correlations{};
    double local = 0.0;
    for (size_t k = 0; k < blocks; k++) {
        const sample* y = &d_band[k * block];
        std::array<float, block> power;
        std::transform(y, y + block, power.begin(), [](sample x) { return std::norm(x); });
        const double squares = std::inner_product(power.begin(), power.end(), power.begin(), 0.0F);
        double products = 1e-30;
        for (size_t j = 0; j < near_lags.size(); j++) {
            sample lagged;
            float product = 0.0F;
            for (size_t n = 0; n < count; n++) {
                lagged += y[n + near_lags[j]] * std::conj(y[n]);
                product += power[n + near_lags[j]] * power[n];
            }
            correlations[j] += std::complex<double>(lagged) / (1.0 * count * blocks);
            products += product / (1.0 * count * near_lags.size());
        }
        local += std::min(squares / block / products, largest_kurtosis) / blocks;
    }
    double correction = 1.0;
    for (const std::complex<double> each : correlations) {
        correction += power_of(each) / near_lags.size();
    }
    features.local_kurtosis.add(local, memory, blocks);
    features.corrected_kurtosis.add(local * correction, memory, blocks);
    features.recent_kurtosis.add(local * correction, recent_memory, blocks);
}

void feature_meter::measure_lines(const sample* y, band_features& features)
{
    std::copy_n(y, block, d_short_fft.input());
    d_short_fft.run();
    features.line.add(line_share(d_short_fft.bins(), block / 2), memory);
    features.carrier.add(line_share(d_short_fft.bins(), central_bins), memory);
    for (const int order : {2, 4}) {
        strip_modulation(y, d_short_fft.input(), block, order);
        d_short_fft.run();
        const double share = line_share(d_short_fft.bins(), order * central_bins);
        (order == 2 ? features.squared : features.fourth).add(share, memory);
        if (order == 2) {
            features.recent_squared.add(share, recent_memory);
        }
    }
}

void feature_meter::measure_swing(size_t blocks, band_features& features) const
{
    double squares = 1e-30, fourths = 0.0, changes = 0.0, counted = 0.0;
    constexpr size_t periods = block / 2 - 1;
    constexpr size_t sums = block / 2 / swing_periods;
    for (size_t k = 0; k < blocks; k++) {
        const sample* y = &d_band[k * block];
        const auto add_power = [](double sum, sample x) { return sum + power_of(x); };
        // A turn is the sum of two products of samples.
        const double least_turn =
            2.0 * gap_share * std::accumulate(y, y + block, 0.0, add_power) / block;
        std::array<float, sums> turned{};
        for (size_t n = 0; n < periods; n++) {
            const sample turn =
                y[2 * n + 1] * std::conj(y[2 * n]) + y[2 * n + 2] * std::conj(y[2 * n + 1]);
            const bool is_on = power_of(turn) > square(least_turn);
            const float swing = is_on ? angle_of(turn.imag(), turn.real()) : 0.0F;
            counted += is_on ? 1.0 : 0.0;
            squares += square(swing);
            fourths += square(square(swing));
            turned[n / swing_periods] += swing;
        }
        // Changes from sum to sum leave out an error of the band's frequency.
        for (size_t j = 1; j < sums; j++) {
            changes += 0.5 * square(turned[j] - turned[j - 1]) * sums / (sums - 1);
        }
    }
    features.swing_kurtosis.add(fourths * counted / square(squares), memory, blocks);
    features.swing_time.add(changes / squares, memory, blocks);
}

void feature_meter::measure_correlation(size_t blocks, band_features& features)
{
    const size_t count = blocks * block;
    const size_t size = d_long_fft.size();
    std::fill(std::copy_n(d_band.data(), count, d_long_fft.input()), d_long_fft.input() + size,
              sample());
    d_long_fft.run();
    std::transform(d_long_fft.bins(), d_long_fft.bins() + size, d_long_fft.input(),
                   [](sample x) { return sample(std::norm(x)); });
    d_long_fft.run();

    // The lags that this batch is too short for count as noise.
    const size_t end = std::min(count / 2, band_features::lags);
    const auto squared = [&](size_t lag) {
        return power_of(d_long_fft.bins()[lag]) / (count - lag);
    };
    double mean = 1e-30;
    for (size_t lag = shortest_prefix_lag; lag < end; lag++) {
        mean += squared(lag) / (end - shortest_prefix_lag);
    }
    if (features.batches == most_batches) {
        features.correlation.fill(0.0F);
        features.batches = 0.0;
    }
    const double batches = ++features.batches;
    auto& sums = features.correlation;
    for (size_t lag = shortest_prefix_lag; lag < sums.size(); lag++) {
        sums[lag] += lag < end ? static_cast<float>(squared(lag) / mean) : 1.0F;
    }
    const double least = prefix_margin + prefix_sigmas * std::sqrt(batches);
    const auto highest = [&](size_t first) {
        return *std::max_element(&sums[first], &sums[first + peak_lags] + 1);
    };
    for (size_t lag = shortest_prefix_lag + 2 * peak_lags; lag + 2 * peak_lags < sums.size();
         lag++) {
        const double beside = std::max(highest(lag - 2 * peak_lags), highest(lag + peak_lags));
        features.has_prefix = features.has_prefix || sums[lag] > std::max(batches, beside) + least;
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
