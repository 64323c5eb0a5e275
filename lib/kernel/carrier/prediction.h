// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/motion.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// The part of a line's motion that is known beforehand: so far, what retuning has added to it.
/// The channels estimate only the residual.
class prediction
{
public:
    /// From \p now on, every line lies \p change Hz higher. The phase stays continuous.
    void step(double change, double now)
    {
        d_phase = at(now)[0];
        d_freq += change;
        d_time = now;
    }

    /// Phase, frequency and rate.
    vec<3> at(double time) const
    {
        return {d_phase + two_pi * d_freq * (time - d_time), d_freq, 0.0};
    }

    vec<3> plus(const vec<3>& residual, double time) const { return moved(residual, time, 1.0); }
    vec<3> minus(const vec<3>& whole, double time) const { return moved(whole, time, -1.0); }

private:
    vec<3> moved(const vec<3>& state, double time, double sign) const
    {
        const vec<3> known = at(time);
        return {state[0] + sign * known[0], state[1] + sign * known[1], state[2] + sign * known[2]};
    }

    double d_phase = 0.0, d_freq = 0.0, d_time = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
