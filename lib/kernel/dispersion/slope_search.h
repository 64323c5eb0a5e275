// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "discriminator.h"

#include <volk/volk.h>

#include <optional>

namespace gr::kalmanfreq::kernel::dispersion
{

/// Finds a sounding from cold: an inverse FFT gives the correlation at every delay, for each spread
/// on a grid.
///
/// A frame gets a bounded number of those. On a larger grid they are a comb across all of it, which
/// moves on with each frame. A strong sounding shows far from its own spread, so a tooth that shows
/// anything is looked around closely, and most searches end long before the comb has been
/// everywhere.
class slope_search
{
public:
    struct find {
        double spread, delay;
        double power; ///< of the correlation, in the correlator's scale
    };

    /// Both must outlive the search.
    slope_search(correlator& frames, const discriminator& units);

    /// The points of the grid to each side of its centre, for this \p range of spreads.
    int steps_for(double range) const { return std::lround(range / d_step); }
    /// Looks at the frame that is loaded, on a grid of \p steps to each side of \p centre, for a
    /// correlation of more than \p least_power.
    std::optional<find> look(double centre, int steps, double least_power);
    void restart();

    /// The inverse FFTs of each look.
    int cost(int steps) const { return std::min(2 * steps + 1, d_teeth); }
    /// How often the whole grid has been tried since the restart.
    uint64_t sweeps() const { return d_sweeps; }

private:
    find correlate(double spread);

    correlator& d_frames;
    const double d_step;
    gr::fft::fft_complex_rev d_fft;
    volk::vector<float> d_power;
    const int d_teeth;
    int d_shifts = 0; ///< of the comb, in this sweep
    uint64_t d_sweeps = 0;
    std::optional<int> d_lead; ///< the point to look around
};

} // namespace gr::kalmanfreq::kernel::dispersion
