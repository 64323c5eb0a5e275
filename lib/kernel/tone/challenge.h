// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "finder.h"
#include "rotating_vector.h"
#include "steady_loop.h"
#include "step_fit.h"

namespace gr::kalmanfreq::kernel::tone
{

/// What follows a sample that is far from the loop's prediction: was it a step, or a click?
///
/// The loop coasts, while the paper's EKF starts from its state with a boosted covariance. After a
/// step the EKF fits the samples at the old amplitude. After a click they come back to the loop.
/// For the first few samples a step_fit knows better, and sets the EKF right.
class challenge
{
public:
    using recent_residuals = std::array<double, step_fit::lookback + 1>;

    /// \p y is without its DC, and \p boost is the variance of the frequency after a step.
    void begin(const steady_loop& loop,
               double y,
               const recent_residuals& residuals,
               std::optional<double> boost);
    /// Takes the next sample, once the \p loop has moved on to it.
    innovation add(const steady_loop& loop, double y);

    /// The best guess at the frequency.
    double omega() const { return d_omega; }
    /// Whether that is the EKF's.
    bool shows_step() const { return d_shows_step; }
    /// Whether the EKF has followed the samples to this \p tone.
    bool bears_out(const found_tone& tone) const;
    /// Whether the disturbance is fading, as a ringing click does, or too young to tell.
    bool may_pass() const { return d_may_pass; }
    bool has_passed(double period) const;
    /// Whether the samples have been long enough without the loop's line to be sure of it.
    bool has_lost_line(double period) const;

    const rotating_vector& ekf() const { return d_ekf; }
    /// The EKF's belief, as phase and frequency in cycles.
    gaussian<3> ekf_state() const;
    /// The square of the residual that began it.
    double alarm() const { return d_alarm; }

private:
    innovation step_ekf(const steady_loop& loop, double y);
    void consult_fit(const steady_loop& loop, double residual);
    void watch_level(double residual);

    step_fit d_fit;
    rotating_vector d_ekf;
    rotation d_turn;
    double d_omega = 0.0, d_alarm = 0.0, d_age = 0.0;
    double d_lead = 0.0; ///< how much better the EKF has predicted than the loop, in variances
    double d_calm = 0.0; ///< samples in a row that the loop has predicted well
    double d_calm_lead = 0.0;
    double d_misfit = 0.0; ///< a CUSUM of what speaks against a step
    double d_energy = 0.0, d_last_energy = 0.0, d_most_energy = 0.0;
    std::complex<double> d_line; ///< the sum of the samples, over the loop's vector
    bool d_shows_step = false, d_may_pass = true, d_changed = true;
};

} // namespace gr::kalmanfreq::kernel::tone
