// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/doppler_estimator.h>

namespace gr::kalmanfreq
{

/// Estimates Doppler from a detector's wrapped phase with a linear Kalman filter, open loop.
///
/// Outputs: frequency (Hz), then optionally rate (Hz/s), acceleration (Hz/s^2) and wrapped phase
/// (rad).
class KALMANFREQ_API phase_kf_ff : public doppler_estimator
{
public:
    using sptr = std::shared_ptr<phase_kf_ff>;

    static sptr make(double samp_rate,
                     double freq = 0.0,
                     double rate = 0.0,
                     std::optional<double> max_accel = std::nullopt,
                     std::optional<double> noise = std::nullopt,
                     double period = 6.283185307179586,
                     bool wrap = true);

    virtual void set_period(double period) = 0;
    virtual void set_wrap(bool wrap) = 0;
    virtual double period() const = 0;
    virtual bool wrap() const = 0;
};

} // namespace gr::kalmanfreq
