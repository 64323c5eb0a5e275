// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/angle.h"

#include <array>
#include <vector>

namespace gr::kalmanfreq::kernel::tone
{

/// Weighs the first few samples after an alarm: a step of frequency, or a click?
///
/// A step keeps the amplitude and the phase, and so has only a size and an onset. Every pair of
/// those on a grid is tried. An EKF is too far from linear here to tell a good fit from a bad one.
class step_fit
{
public:
    /// Samples before the alarm that it looks at, and samples after which its grid is too coarse.
    static constexpr size_t lookback = 3;
    static constexpr double length = 8.0;

    step_fit();
    /// \p vector is the loop's at the alarm. \p residuals end with the alarm's.
    void begin(std::complex<double> vector,
               double omega,
               double noise,
               const std::array<double, lookback + 1>& residuals);
    /// Takes the loop's next residual.
    void add(double residual);

    /// That it is a step.
    double chance() const { return d_chance; }
    /// If it is: its size in radians a sample, the phase that it has added, and the size's
    /// variance.
    double size() const { return d_size; }
    double phase() const { return d_phase; }
    double variance() const { return d_variance; }

private:
    struct guess {
        double size, onset; ///< samples before the alarm
        double prior;       ///< nats
        std::complex<double> turn, offset;
        double score = 0.0;
    };

    void weigh(double residual);
    void conclude();

    std::vector<guess> d_guesses;
    std::complex<double> d_vector, d_turn;
    double d_noise = 0.0, d_age = 0.0, d_click_score = 0.0, d_click_variance = 0.0;
    double d_chance = 0.0, d_size = 0.0, d_phase = 0.0, d_variance = 0.0;
};

} // namespace gr::kalmanfreq::kernel::tone
