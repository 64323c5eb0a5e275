// SPDX-License-Identifier: GPL-3.0-or-later
#include "disturbances.h"

namespace gr::kalmanfreq::kernel::carrier
{

bool burst_detector::add(double rest, double count)
{
    // A burst has least_ratio times the usual power, and stands so many standard deviations above
    // it.
    constexpr double least_ratio = 2.0;
    constexpr double sigmas = 6.0;
    // A burst that lasts more than so many updates is the new level, since crashes of static are
    // over sooner.
    constexpr int longest_burst = 250; // updates
    // The usual level is the mean over so many updates.
    constexpr double memory = 256.0;
    // The level falls with this shorter memory if it was started during a burst.
    constexpr double falling_memory = 16.0;

    if (count < 2.0) {
        d_length = 0;
        return false;
    }
    const double ratio = std::max(least_ratio, 1.0 + sigmas / std::sqrt(count - 1.0));
    d_length = d_usual.count() > 0.0 && rest > ratio * usual() ? d_length + 1 : 0;
    if (d_length > longest_burst) {
        d_length = 0;
        d_usual.reset(rest, 1.0);
        return true;
    }
    if (d_length == 0) {
        d_usual.add(rest, rest * ratio * ratio * ratio < usual() ? falling_memory : memory);
    }
    return false;
}

double rise_detector::add(double power, double usual)
{
    // Each of two means has a memory in updates, and a ratio to the usual level that chance seldom
    // gives it.
    constexpr double quick_memory = 6.0;
    constexpr double quick_rise = 4.0;
    constexpr double lasting_memory = 32.0;
    constexpr double lasting_rise = 2.0;
    // One update counts for at most so many times the level, so that the few on the edge of a keyed
    // line count for little.
    constexpr double largest_step = 8.0;
    // The longer mean stays within this factor of the shorter, and so falls as a crash dies away.
    constexpr double largest_lag = 8.0;
    // Until the means have risen, no recent value is taken for more than so many variances.
    constexpr double peak_variances = 6.0;
    constexpr double peak_decay = 0.8;
    // Modulation that pauses will be back. So once the first settling updates are over, the noise
    // is never taken for less than this share of its median over median_memory updates.
    constexpr double lull = 0.25;
    constexpr double median_memory = 500.0;
    constexpr double settling = 64.0;

    const double limited = std::min(power, largest_step * std::max(d_quick, usual));
    d_quick += (limited - d_quick) / quick_memory;
    d_lasting += (limited - d_lasting) / lasting_memory;
    d_lasting = std::min(d_lasting, largest_lag * std::max(d_quick, usual / quick_rise));
    d_peak = std::max(power, peak_decay * d_peak);
    const double noise =
        std::max({usual, d_peak / peak_variances, d_quick > quick_rise * usual ? d_quick : 0.0,
                  d_lasting > lasting_rise * usual ? d_lasting : 0.0});

    d_updates = std::min(d_updates + 1.0, median_memory);
    d_median = d_updates < settling
                   ? noise
                   : d_median * (1.0 + (noise > d_median ? 4.0 : -4.0) / d_updates);
    return std::max(noise, lull * d_median);
}

double beat_meter::add(double power, double usual)
{
    // The meter tracks this quantile of the power. The edges of a keyed line touch too few values
    // to move it.
    constexpr double quantile = 0.3;
    // The quantile is so many times the usual level in noise alone, and with a clear beat.
    constexpr double of_noise = 0.4;
    constexpr double of_beat = 0.9;
    // The quantile times this is a noise so high that a filter gains nothing by following the beat.
    constexpr double to_noise = 12.0;
    // The quantile moves by this share in a step, once first_values have been seen.
    constexpr double least_step = 0.15;
    constexpr double first_values = 60.0;

    d_seen = std::min(d_seen + 1.0, first_values);
    const double step = std::min(least_step * first_values / d_seen, 1.0);
    d_quantile = std::max(d_quantile, 0.5 * of_noise * usual);
    d_quantile *= 1.0 + step * (power > d_quantile ? quantile : quantile - 1.0);
    return d_quantile > of_beat * usual ? to_noise * d_quantile : 0.0;
}

} // namespace gr::kalmanfreq::kernel::carrier
