// SPDX-License-Identifier: GPL-3.0-or-later
#include "fsk_meter.h"

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"
#include "kernel/math/processor.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The power of a signal 8 dB over the noise has a gamma density of about this shape. That of noise
/// has a shape of 1.
constexpr double signal_shape = 4.0;
/// A click of the discriminator counts as no more than so many times the deviation.
constexpr double largest_swing = 2.5;
/// A sample within this share of the deviation is near the middle.
constexpr double near_middle = 0.3;
/// The discriminator's product is limited to so many times the block's energy, so that its square
/// fits a float. It could be more, since that energy counts only every other sample.
constexpr double largest_turn = 1e15;
/// The slope of the error against the true offset is never taken for less than this.
constexpr double least_slope = 0.4;
/// A block has both tones if its deviation is over usual_share of the usual one, and each tone has
/// least_samples.
constexpr double usual_share = 0.5;
constexpr int least_samples = 2;
/// A lone symbol falls short of its tone, so a run of symbols reaches further than the mean
/// deviation. This factor is assumed until the true one is learned.
constexpr double first_reach = 1.15;
/// The balance of random data has this variance.
constexpr double usual_square = 0.12;
/// Over at least one of these lags, in samples, the two tones of FSK get out of step.
constexpr std::array<size_t, 3> coherence_lags{5, 8, 9};
/// A signal that keeps this share of its coherence at every lag, over bare_memory blocks, is a bare
/// carrier. Its evidence is then at most bare_evidence nats.
constexpr double bare_carrier = 0.75;
constexpr double bare_memory = 16.0;
constexpr double bare_evidence = -2.0;
/// The signal's statistics are averaged over so many blocks.
constexpr double memory = 128.0;
/// Until it is learned, the standard deviation of a block's error is taken as this share of the
/// deviation. That guess is worth first_weight blocks.
constexpr double first_error = 0.35;
constexpr double first_weight = 8.0;
/// The standard deviation of a block's error is at least this, in cycles a period.
constexpr double least_error = 4e-4;

/// Returns the log-likelihood ratio of a constant envelope to noise, given the sum of the logs of
/// each sample's share of a block's power. The shares of gamma variables have a Dirichlet density.
double envelope_evidence(double log_shares)
{
    constexpr double count = fsk_meter::periods;
    static const double constant =
        std::log(std::tgamma(count * signal_shape) / std::tgamma(count)) -
        count * std::log(std::tgamma(signal_shape));
    return constant + (signal_shape - 1.0) * log_shares;
}

std::complex<double> correlation_of(const sample* y, size_t lag)
{
    std::complex<double> lagged;
    double energy = 1e-300;
    for (size_t k = lag; k < fsk_meter::block_size; k++) {
        const std::complex<double> now = y[k], before = y[k - lag];
        lagged += now * std::conj(before);
        energy += 0.5 * (power_of(now) + power_of(before));
    }
    return lagged / energy;
}

using block_values = std::array<float, fsk_meter::block_size>;

KALMANFREQ_VECTORISED
block_values half_turns(const block_values& re, const block_values& im)
{
    block_values angles;
#pragma GCC unroll 1
    for (size_t k = 0; k < angles.size(); k++) {
        angles[k] = angle_of(im[k], re[k]) * static_cast<float>(1.0 / pi);
    }
    return angles;
}

} // namespace

fsk_meter::reading fsk_meter::measure(const sample* y, double guess)
{
    // The noise is white at one sample a period.
    double energy = 1e-300;
    for (size_t k = 0; k < periods; k++) {
        energy += power_of(y[2 * k]);
    }
    double product = 1.0, squares = 0.0;
    for (size_t k = 0; k < periods; k++) {
        const double share = power_of(y[2 * k]) / energy + 1e-9;
        product *= share;
        squares += share * share;
    }
    const double log_shares = std::log(product);
    reading result{envelope_evidence(log_shares),
                   std::max(-log_shares / periods - std::log(periods), 0.0),
                   0.0,
                   {}};

    // The discriminator spans a period. Its samples are weighted by their power.
    block_values re, im;
    const std::complex<double> back = phasor(-pi * guess) / energy;
    for (size_t k = 0; k < block_size; k++) {
        const std::complex<double> turn = std::complex<double>(y[k]) * std::conj(d_last);
        const std::complex<double> both = (turn + d_last_turn) * back;
        re[k] = std::clamp(both.real(), -largest_turn, largest_turn);
        im[k] = std::clamp(both.imag(), -largest_turn, largest_turn);
        d_last = y[k];
        d_last_turn = turn;
    }
    const block_values swings = half_turns(re, im);
    double deviation = 0.0;
    for (const float swing : swings) {
        deviation += std::abs(swing) / block_size;
    }

    const double usual = d_deviation.count() > 0.0 ? d_deviation.value() : deviation;
    double mean = 0.0, balance = 0.0;
    int high = 0, low = 0;
    for (const double swing : swings) {
        mean += std::clamp(swing, -largest_swing * usual, largest_swing * usual) / block_size;
        balance += std::copysign(1.0, swing) / block_size;
        high += swing > near_middle * usual ? 1 : 0;
        low += swing < -near_middle * usual ? 1 : 0;
    }
    // As the guess moves, samples near it change tones, and take some of the error with them.
    const double reach =
        d_deviation.count() > 0.0 ? d_product.value() / (d_square.value() * usual) : first_reach;
    const double slope =
        d_undecided.count() > 0.0 ? 1.0 - reach * d_undecided.value() / near_middle : 0.0;
    const double error = (mean - reach * usual * balance) / std::max(slope, least_slope);

    const double scatter = (periods * squares - 1.0) * periods / (periods - 1.0);
    if (result.evidence > 0.0) {
        const double signal_share = std::sqrt(std::max(1.0 - scatter, 0.1));
        d_blocks = std::min(d_blocks + 1.0, bare_memory);
        for (size_t k = 0; k < coherence_lags.size(); k++) {
            d_coherence[k] +=
                (correlation_of(y, coherence_lags[k]) / signal_share - d_coherence[k]) / d_blocks;
        }
    }
    if (std::all_of(d_coherence.begin(), d_coherence.end(),
                    [](auto each) { return power_of(each) > square(bare_carrier); })) {
        result.evidence = std::min(result.evidence, bare_evidence);
    }
    const bool has_tones = std::min(high, low) >= least_samples && deviation > usual_share * usual;
    d_latest = {deviation, 1.0 - 1.0 * (high + low) / block_size, mean, balance, scatter, error,
                has_tones};
    result.deviation = deviation;
    result.error = has_tones ? std::optional(error) : std::nullopt;
    return result;
}

void fsk_meter::learn()
{
    const statistics& latest = d_latest;
    d_scatter.add(latest.scatter, memory);
    if (!latest.has_tones) {
        return;
    }
    if (d_variance.count() == 0.0) {
        d_variance.reset(square(first_error * latest.deviation), first_weight);
        d_square.reset(usual_square, first_weight);
        d_product.reset(usual_square * first_reach * latest.deviation, first_weight);
    } else {
        // The regression uses changes from block to block, so that an error of the guess does not
        // count.
        d_product.add(0.5 * (latest.mean - d_learned.mean) * (latest.balance - d_learned.balance),
                      memory);
        d_square.add(0.5 * square(latest.balance - d_learned.balance), memory);
    }
    d_deviation.add(latest.deviation, memory);
    d_undecided.add(latest.undecided, memory);
    d_variance.add(square(latest.error), memory);
    d_learned = latest;
}

double fsk_meter::variance() const { return std::max(d_variance.value(), square(least_error)); }

// This is the M2M4 estimator, in which the scatter is (2 snr + 1) / (snr + 1)^2. See Pauluzzi and
// Beaulieu (2000), "A comparison of SNR estimation techniques for the AWGN channel".
double fsk_meter::snr() const
{
    const double scatter = std::clamp(d_scatter.value(), 1e-9, 0.99);
    return (1.0 - scatter + std::sqrt(1.0 - scatter)) / scatter;
}

} // namespace gr::kalmanfreq::kernel::carrier
