// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/angle.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Measures how far a filter's frequency lags, so that the rows can make up for it. A chirp rate
/// that keeps changing leaves the frequency behind, and the phase must then be corrected at just
/// that pace. So the mean phase correction per second gives the lag.
class lag_meter
{
public:
    /// Takes the phase \p correction (rad) that a filter of this \p natural frequency (rad/s) made
    /// after an \p interval. Only the share that is \p steady is put down to Doppler.
    void add(double correction, double interval, double natural, double steady, double freq_std)
    {
        const double pace = share * steady * correction / (two_pi * interval);
        d_lag += (pace - d_lag) * (steady * bandwidth * natural * interval + (1 - steady) * decay);
        d_lag = std::clamp(d_lag, -most_sigmas * freq_std, most_sigmas * freq_std);
    }

    /// Returns the lag in Hz.
    double value() const { return d_lag; }

private:
    /// The mean has \c bandwidth times the filter's bandwidth, and only \c share of it is applied.
    /// More of either adds more noise than it takes away lag, on a satellite pass and on a swing.
    static constexpr double bandwidth = 0.16;
    static constexpr double share = 0.65;
    /// The lag decays by this share in an update in which the line's complex gain is changing.
    static constexpr double decay = 0.02;
    /// The lag is limited to this many standard deviations of the frequency, since a filter with a
    /// larger lag would have widened.
    static constexpr double most_sigmas = 2.0;

    double d_lag = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
