// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/kalman.h"
#include "kernel/math/statistics.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Measures a line's power over three spans of time: see present(), usual() and strength().
class power_meter
{
public:
    /// Starts from a guess of the \p power that has the weight of so many \p updates.
    void start(double power, double updates)
    {
        *this = {};
        d_usual.reset(power, updates);
        d_in_phase.reset(std::sqrt(power), 1.0);
        d_weight.reset(1.0, 1.0);
    }

    /// Takes an update in which the line was present. \p in_phase is the sum along the predicted
    /// phase, and \p coherence is the expected cosine of that prediction's error. \p filtered is
    /// the filter's own estimate of the power before the sum, and \p snr is the usual
    /// signal-to-noise ratio of a sum.
    void add(double in_phase, double coherence, double filtered, double snr)
    {
        d_usual.add(filtered, usual_memory);
        // The gaps of a keyed line get little weight, so they do not lower the power before the
        // lock detector has noticed them.
        const double weight = coherence * std::min(filtered / (gap_power * usual()), 1.0);
        const double memory = std::clamp(total_snr / snr, least_memory, 1e5);
        d_in_phase.add(weight * in_phase, memory);
        d_weight.add(weight * coherence, memory);
    }

    /// Takes every update, whether the line was present or not. The line had this \p power, and the
    /// update was this \p share of the span over which lines are compared.
    void add_to_strength(double power, double share)
    {
        d_strength += (power - d_strength) * share / (1.0 + share);
    }
    void inherit(double strength) { d_strength = std::max(d_strength, strength); }

    /// Returns the present power, which follows fading as fast as the noise allows.
    double present() const { return square(d_in_phase.value() / (d_weight.value() + 1e-300)); }
    /// Returns the power that the line has lately had while it was present.
    double usual() const { return d_usual.value() + 1e-200; }
    /// Returns the mean power over the span in which lines are compared. Gaps, and the time before
    /// the line was acquired, count as no power.
    double strength() const { return d_strength; }

private:
    static constexpr double usual_memory = 500.0; ///< updates
    static constexpr double least_memory = 32.0;  ///< updates
    /// Sums are averaged until together they have this signal-to-noise ratio, which gives the power
    /// to within 0.16 dB.
    static constexpr double total_snr = 1500.0;
    /// An update with less than this share of the usual power may be a gap, and has less weight.
    static constexpr double gap_power = 0.25;

    running_mean d_usual, d_in_phase, d_weight;
    double d_strength = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
