// SPDX-License-Identifier: GPL-3.0-or-later
#include "power_watch.h"

#include "kernel/math/kalman.h"

namespace gr::kalmanfreq::kernel
{
namespace
{

/// The power is taken in blocks of this many samples, and its mean over this many blocks.
constexpr size_t block = 128;
constexpr double memory = 512.0;
/// A rise is at least this many of a block's standard deviations, which in white noise is 2 %.
constexpr double least_sigmas = 0.25;
/// The sum passes its threshold by chance once in e to the power of this many blocks.
constexpr double rarity = 14.0;

} // namespace

// A walk that drifts down by k with variance v reaches h with the probability exp(-2 k h / v).
std::optional<uint64_t> power_watch::read(const sample_store& samples, double least_rise)
{
    std::optional<uint64_t> onset;
    for (d_next = std::max(d_next, samples.first()); d_next + block <= samples.count();
         d_next += block) {
        double power = 0.0;
        samples.visit(d_next, block, [&](const sample* x, size_t count, size_t) {
            power += energy_of(x, count) / block;
        });
        const double excess = power - d_level.value();
        const double drift = std::max(least_rise, least_sigmas * std::sqrt(d_variance.value()));
        d_onset = d_sum > 0.0 ? d_onset : d_next;
        d_sum = std::max(d_sum + excess - drift, 0.0);
        if (2.0 * drift * d_sum > rarity * d_variance.value()) {
            onset = onset.value_or(d_onset);
            d_sum = 0.0;
        }
        // A burst must not raise the variance so far that the next one is missed.
        d_variance.add(d_level.count() > 0.0 ? std::min(square(excess), square(d_level.value()))
                                             : 0.0,
                       memory);
        d_level.add(power, memory);
    }
    return onset;
}

} // namespace gr::kalmanfreq::kernel
