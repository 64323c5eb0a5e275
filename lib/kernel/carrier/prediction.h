// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/motion.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// The part of a carrier's motion that is known beforehand: so far, what retuning has added to it.
/// It is mixed out of the samples, and all else sees only the residual.
class prediction
{
public:
    prediction() = default;
    prediction(double phase, double freq, double time) : d_phase(phase), d_freq(freq), d_time(time)
    {
    }

    /// From \p now on, every signal lies \p change Hz higher. The phase stays continuous.
    void step(double change, double now)
    {
        d_phase = at(now)[0];
        d_freq += change;
        d_time = now;
    }

    bool is_zero() const { return d_phase == 0.0 && d_freq == 0.0; }

    /// Phase, frequency and rate.
    vec<3> at(double time) const
    {
        return {d_phase + two_pi * d_freq * (time - d_time), d_freq, 0.0};
    }

    vec<3> plus(const vec<3>& residual, double time) const
    {
        const vec<3> known = at(time);
        return {residual[0] + known[0], residual[1] + known[1], residual[2] + known[2]};
    }

private:
    double d_phase = 0.0, d_freq = 0.0, d_time = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
