// SPDX-License-Identifier: GPL-3.0-or-later
#include "fsk_trial.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

constexpr size_t block_size = fsk_meter::block_size;
constexpr size_t fewest_blocks = 2;
/// A ripple counts as no less than this. Without noise every wider filter would give less, so the
/// narrowest that reaches this is taken.
constexpr double flat_enough = 0.06;
/// The deviation must be this share of the filter's width. In a filter that is much wider than its
/// signal, any narrowband noise has a flat envelope.
constexpr double least_deviation = 0.07;
/// A band needs so many nats of evidence to be tried.
constexpr double to_try = 8.0;

} // namespace

size_t replay_band(const context& shared,
                   double freq,
                   double width,
                   size_t size,
                   band_sampler& sampler,
                   pooled_vector<sample>& y)
{
    const double samp_rate = shared.config.params.samp_rate;
    const double period = samp_rate / width;
    const size_t count = std::min<size_t>(size, trial_periods * period);
    // The last block ends with the samples.
    const double margin = (band_sampler::reach + 1.0) * period;
    const double blocks =
        std::floor(std::max(count - 2.0 * margin, 0.0) / (fsk_meter::periods * period));
    sampler.start({0.0, two_pi * freq / samp_rate, 0.0}, period, 2,
                  count - margin - blocks * fsk_meter::periods * period);
    y.clear();
    sampler.replay(shared.samples, count, y);
    return y.size() / block_size;
}

fsk_trial try_band(const context& shared, double freq, double width, size_t size)
{
    band_sampler sampler;
    pooled_vector<sample> y;
    const size_t blocks = replay_band(shared, freq, width, size, sampler, y);
    std::complex<double> turn;
    for (size_t k = 1; k < y.size(); k++) {
        turn += std::complex<double>(y[k]) * std::conj(std::complex<double>(y[k - 1]));
    }
    const double mean = std::arg(turn) / pi;

    fsk_meter meter;
    double evidence = 0.0, ripple = 0.0, deviation = 0.0;
    for (size_t k = 0; k < blocks; k++) {
        const fsk_meter::reading each = meter.measure(&y[k * block_size], mean);
        evidence += each.evidence;
        ripple += each.ripple / blocks;
        deviation += each.deviation / blocks;
    }
    const bool passes = blocks >= fewest_blocks && evidence > to_try && deviation > least_deviation;
    return {freq + mean * width, width, size, deviation,
            passes ? std::max(ripple, flat_enough) : HUGE_VAL};
}

} // namespace gr::kalmanfreq::kernel::carrier
