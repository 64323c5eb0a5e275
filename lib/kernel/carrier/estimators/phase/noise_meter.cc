// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_meter.h"

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Sums are compared only if their lengths differ by less than this share.
constexpr double alike_counts = 0.1;
/// A second difference has six times the variance of its terms.
constexpr double difference_gain = 6.0;
/// Two measures of the same noise, over a few dozen sums, seldom differ by this factor.
constexpr double distinct_ratio = 1.8;

} // namespace

void noise_meter::start(double noise, bool rough)
{
    *this = {};
    d_radial.start(noise, rough);
    d_tangential.start(noise, rough);
}

double noise_meter::radial_difference(size_t age, size_t lag) const
{
    const auto at = [this](size_t older) {
        return d_in_phase[(d_newest - older) % d_in_phase.size()];
    };
    return at(age - lag) - 2.0 * at(age) + at(age + lag);
}

double noise_meter::add(const correlator::sum& latest, std::complex<double> gain)
{
    if (d_bursts.add(latest.rest, latest.count) && d_rises.lasting() > distinct_ratio * level()) {
        d_radial.start(d_rises.lasting());
        d_tangential.start(d_rises.lasting());
    }
    d_run = std::abs(latest.count - d_count) < alike_counts * d_count ? d_run + 1 : 1;
    d_count = latest.count;
    const double per_sample = 2.0 * latest.count;
    const auto as_power = [&](double chirp) {
        return per_sample * square(chirp) / difference_gain;
    };

    double noise = level();
    if (d_run > 2) {
        const double across = as_power((latest.mean - 2.0 * d_sums[0] + d_sums[1]).imag());
        if (!in_burst()) {
            d_tangential.add(across);
        }
        // The cause of a burst may outlast a sum, and then shows in full only at a lag of two.
        const double wide = as_power((latest.mean - 2.0 * d_sums[1] + d_sums[3]).imag());
        noise = d_rises.add(in_burst() && d_run > 4 ? std::max(wide, across) : across, level());
    }
    if (d_run > 3 && !in_burst()) {
        d_radial.add(as_power(radial_difference(1, 1)));
    }
    if (const auto [near, far] = beat_meter::lags; d_run > 2 * far + 1 && !in_burst()) {
        const double beat =
            std::max(as_power(radial_difference(far, near)), as_power(radial_difference(far, far)));
        noise = std::max(noise, d_beats.add(beat, level()));
    }
    d_sums = {latest.mean, d_sums[0], d_sums[1], d_sums[2]};
    if (in_burst()) {
        // A neighbour that is keyed on also raises the unexplained power, but leaves the sums
        // alone. So a burst counts only as far as they bear it out.
        const double if_white = level() * latest.rest / (d_bursts.usual() + 1e-300);
        const double surprise = latest.count * power_of(latest.mean - gain);
        noise = std::max(noise, std::min(surprise, if_white));
    }
    return noise / per_sample;
}

void noise_meter::turn(std::complex<double> correction)
{
    for (std::complex<double>& sum : d_sums) {
        sum *= std::conj(correction);
    }
    d_in_phase[++d_newest % d_in_phase.size()] = d_sums[0].real();
}

bool noise_meter::is_white() const
{
    return 0.5 * (radial() + tangential()) < distinct_ratio * d_bursts.usual();
}

} // namespace gr::kalmanfreq::kernel::carrier
