// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/motion.h"

namespace gr::kalmanfreq::kernel::doppler
{

/// Where and how widely to try again after a loss of lock: along the last path that was good.
class recovery
{
public:
    /// Starts from a path that the user has given.
    void start(double freq, double rate)
    {
        confirm(freq, rate);
        d_attempt = 0;
    }

    /// The filter is locked here, so the next attempt will be the first.
    void confirm(double freq, double rate)
    {
        d_anchor = {0.0, freq, rate};
        d_age = 0.0;
        d_attempt = -1;
    }

    void wait(double seconds) { d_age += seconds; }

    /// Phase, frequency and rate for the next attempt. It falls back on \p home when the path has
    /// left the band, or has failed too often.
    vec<3> next(double home, double samp_rate)
    {
        vec<3> path = multiply(motion::phase_transition<3>(d_age), d_anchor);
        if (!(std::abs(path[1]) < 0.5 * samp_rate) || d_attempt > most_attempts) {
            path = d_anchor = {0.0, home, 0.0};
        }
        d_attempt += d_attempt < most_attempts + widths ? 1 : 1 - widths;
        return {0.0, path[1], path[2]};
    }

    /// The uncertainty of the frequency, in cycles a sample. Attempts go round from narrow to wide.
    double freq_std() const { return narrowest * (1 << (2 * (std::max(d_attempt, 0) % widths))); }

private:
    static constexpr int most_attempts = 100, widths = 4;
    static constexpr double narrowest = 5e-4;

    vec<3> d_anchor{};
    double d_age = 0.0;
    int d_attempt = 0;
};

} // namespace gr::kalmanfreq::kernel::doppler
