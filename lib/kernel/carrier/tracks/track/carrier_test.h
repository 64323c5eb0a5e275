// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/statistics.h"

#include <optional>

namespace gr::kalmanfreq::kernel::carrier
{

/// Tests whether a band is only a carrier: one that moves slowly through it, one that is as wide as
/// it, or one that has sidebands.
class carrier_test
{
public:
    /// Describes the line that is locked in the band.
    struct line {
        /// This is the distance from the middle, as a share of the width.
        double offset;
        /// The tracker of carriers holds this share of the band's power in all, and the second
        /// share in a line that is narrow beside the band.
        double share, narrow_share;
    };

    /// Takes what was \p seen during \p seconds in which the band was on. The band shows both its
    /// edges \p sweep_rate times a second.
    void add(const std::optional<line>& seen, double seconds, double sweep_rate, double samp_rate);

    /// Returns whether the band is the trace of a carrier that swings or hops.
    bool is_moving() const { return d_is_moving; }
    /// Returns whether one line at the middle, which may be wide, has mostly held its power.
    bool is_whole() const;
    /// Returns whether the line that was last seen was nearer the middle than a sideband is.
    bool is_central() const;
    /// Returns whether it was at the middle itself.
    bool is_at_middle() const;
    /// Returns whether a narrow line holds more of the power than a sideband can.
    bool is_dominant() const;

private:
    /// These are the shares of the time in which a line held the band's power, and in which a
    /// narrow one dominated it.
    running_mean d_whole, d_dominant;
    /// These are the mean and the mean square of the whole line's offset.
    running_mean d_offset, d_spread;
    /// The line crosses the middle this many times a second.
    running_mean d_crossings;
    double d_last_offset = HUGE_VAL;
    int d_side = 0;
    bool d_is_moving = false, d_last_dominated = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
