// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/statistics.h"
#include "kernel/signal/correlator.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Checks that a line is in the samples as they came, before any was cancelled.
///
/// A wide filter beside it takes up whatever this line's cancelling gets wrong. The line then sees
/// its own prediction come back, and would stay locked on nothing.
class witness
{
public:
    /// For an update along \p curve, in which the line is foretold to have this \p gain.
    void start(const sweep& curve, size_t length, std::complex<double> gain)
    {
        d_gain = gain;
        d_sums.start(curve, length);
    }
    /// This update is not checked.
    void rest() { d_gain = 0.0; }
    void forget() { *this = {}; }

    void add(const sample* x, size_t count)
    {
        if (d_gain != 0.0) {
            d_sums.add(x, count);
        }
    }

    /// Ends the update. Returns whether the line is plainly not there.
    bool denies()
    {
        if (d_gain == 0.0) {
            return false;
        }
        // It is 1 for a line and 0 for none, and the neighbour's leak is in both of its parts.
        const std::complex<double> share = d_sums.finish().mean / d_gain;
        d_leak.add(square(share.imag()), memory);
        const double variance = std::max(d_leak.value(), least_variance);
        return d_doubt.add(std::clamp((0.5 - share.real()) / variance, -most_nats, most_nats)) >
               enough;
    }

private:
    static constexpr double memory = 16.0; ///< updates
    static constexpr double least_variance = 0.25;
    // In nats.
    static constexpr double most_nats = 2.0; ///< from one update
    static constexpr double enough = 10.0;

    correlator d_sums;
    std::complex<double> d_gain;
    running_mean d_leak;
    cusum d_doubt;
};

} // namespace gr::kalmanfreq::kernel::carrier
