// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "envelope.h"

#include <optional>

namespace gr::kalmanfreq::kernel::carrier
{

/// Describes the band that a run of an excerpt occupies. Frequencies are in cycles an output.
struct band_fit {
    double middle, width;
    /// This is the distance from the middle to the centroid.
    double skew;
    /// The band has this power, in the store's units.
    double power;
    /// No quarter of the band is nearly empty, as the gap between two signals would be.
    bool is_filled;
    /// Each half has a fair share of the power, as a signal and a weak neighbour would not.
    bool is_balanced;
};

/// Measures the band within \p reach of 0 Hz, in noise of this \p density in the store. If the run
/// \p is_levelled, every part of it counts alike, which suits one with no pauses.
std::optional<band_fit>
fit_band(const excerpt& band, run span, double reach, double density, bool is_levelled);

} // namespace gr::kalmanfreq::kernel::carrier
