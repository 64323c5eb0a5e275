// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "excerpt.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds the statistics that tell a burst of data from noise and from lines.
struct moments {
    /// Measures an excerpt that is a little wider than its signal, and has this \p snr. A carrier
    /// that only moves is taken to stay on one side of its band for \p slow outputs.
    moments(const excerpt& band, double snr, double slow);

    /// Returns whether the envelope is constant but for the noise, as that of FSK is.
    bool is_constant() const;
    /// Returns whether it is steadier than that of any sum of noise and lines, which a fast AGC may
    /// have levelled.
    bool is_steady(bool may_be_levelled = false) const;
    /// Returns whether it is as unsteady as static is.
    bool is_impulsive() const;

    /// This is the mean of |y|^4 over the squared mean of |y|^2. It is 1 for a constant envelope
    /// and 2 for noise. The ripple is what is left of it beyond 1 and the part that the noise
    /// explains.
    double kurtosis, ripple;
    /// This is the mean squared correlation at lags of a few periods.
    double correlation = 0.0;
    /// The excerpt has so many independent values.
    double values;
    /// The signal covers its band within short blocks, which a carrier that moves does not.
    bool is_spread;
};

} // namespace gr::kalmanfreq::kernel::carrier
