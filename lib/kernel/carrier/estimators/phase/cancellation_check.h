// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/lock_monitor.h"
#include "kernel/math/angle.h"
#include "kernel/signal/correlator.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Checks that a line is present in the raw samples, before any line was cancelled from them.
///
/// A wide filter on a neighbouring line absorbs whatever the cancelling of this line gets wrong.
/// This line's channel then sees its own prediction come back. Without the check it would stay
/// locked on nothing, and pull the neighbour's filter along.
class cancellation_check
{
public:
    /// Starts an update along \p curve, in which the line is predicted to have this complex
    /// \p gain.
    void start(const sweep& curve, size_t length, std::complex<double> gain)
    {
        d_gain = gain;
        d_sums.start(curve, length);
    }
    /// Leaves this update unchecked.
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
        // The share is 1 for a line and 0 for none. The neighbour's leakage comes and goes with its
        // fading, so the error is taken to have Student's distribution.
        const std::complex<double> share = d_sums.finish().mean / d_gain;
        const double odds = (power_of(share) + usual_error) / (power_of(share - 1.0) + usual_error);
        const verdict found = d_monitor.add(tail_exponent * std::log(odds), enough);
        d_has_seen = d_has_seen || found == verdict::present;
        return found == verdict::absent;
    }

    /// Returns whether the line has plainly been present at some time.
    bool has_seen() const { return d_has_seen; }

private:
    /// These are the usual power of the share's error, and the exponent that gives Student's
    /// distribution one degree of freedom. They keep one update's evidence under 3 nats.
    static constexpr double usual_error = 0.2;
    static constexpr double tail_exponent = 1.5;
    /// With these thresholds, in nats, a line is detected in three updates at the soonest, and
    /// denied in four.
    static constexpr lock_monitor::thresholds enough{6.0, 10.0};

    correlator d_sums;
    std::complex<double> d_gain;
    lock_monitor d_monitor;
    bool d_has_seen = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
