// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/kalman.h"

namespace gr::kalmanfreq::kernel::tone
{

/// Gives the weight of the fast filter in an affine combination of two: the weight that would have
/// made the combined prediction error least over the last few samples. See Bershad, Bermudez and
/// Tourneret (2008), "An affine combination of two LMS adaptive filters".
///
/// So short a memory follows a step, but makes the weight noisy. The weight is therefore shrunk
/// towards 0 unless it explains much of the slow filter's error.
class affine_weight
{
public:
    double add(double fast_error, double slow_error)
    {
        const double rate = 1.0 / 16.0;
        const double difference = slow_error - fast_error;
        d_cross += rate * (slow_error * difference - d_cross);
        d_difference += rate * (difference * difference - d_difference);
        d_slow += rate * (slow_error * slow_error - d_slow);
        const double_pair ratios = d_cross / (double_pair{d_difference, d_slow} + 1e-300);
        const double explained = ratios[0] * ratios[1];
        const double trust = square(square(square(explained * (1.0 / 0.6))));
        // The first ratio is the best weight. A pair is limited without a branch, which noise would
        // make hard to predict.
        const double_pair least{-0.25, -0.25}, most{1.25, 1.25};
        const double_pair raised = ratios > least ? ratios : least;
        return (raised < most ? raised : most)[0] * trust / (1.0 + trust);
    }

private:
    double d_cross = 0.0, d_difference = 0.0, d_slow = 0.0;
};

} // namespace gr::kalmanfreq::kernel::tone
