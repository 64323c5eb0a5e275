// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::kalmanfreq::kernel
{

/// A measurement less its prediction, and the variance that the filter expected of that.
struct innovation {
    double value = 0.0;
    double variance = 1.0;

    /// In standard deviations: unit white noise while the model holds.
    double normalised() const { return value / std::sqrt(variance); }

    /// Whether it lies more than \p sigmas standard deviations to either side.
    bool exceeds(double sigmas) const { return value * value > sigmas * sigmas * variance; }
};

} // namespace gr::kalmanfreq::kernel
