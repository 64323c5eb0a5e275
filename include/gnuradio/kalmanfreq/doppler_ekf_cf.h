// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/doppler_estimator.h>

namespace gr::kalmanfreq
{

/// Estimates Doppler from complex baseband with a five-state EKF, open loop.
///
/// Outputs: frequency (Hz), then optionally rate (Hz/s), acceleration (Hz/s^2), wrapped phase (rad)
/// and amplitude.
class KALMANFREQ_API doppler_ekf_cf : public doppler_estimator
{
public:
    using sptr = std::shared_ptr<doppler_ekf_cf>;

    static sptr make(double samp_rate,
                     double freq = 0.0,
                     double rate = 0.0,
                     std::optional<double> max_accel = std::nullopt,
                     std::optional<double> noise = std::nullopt,
                     std::optional<double> amplitude = std::nullopt,
                     bool in_phase_only = false);

    virtual void set_amplitude(std::optional<double> amplitude) = 0;
    virtual void set_in_phase_only(bool in_phase_only) = 0;
    virtual std::optional<double> amplitude() const = 0;
    virtual bool in_phase_only() const = 0;
};

} // namespace gr::kalmanfreq
