// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_test.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The evidence is averaged over this many seconds, or this many samples if those last longer.
constexpr double memory_seconds = 1.0, memory_samples = 32768.0;
/// A line holds the band's power if it has this share. One tone of FSK has at most half.
constexpr double whole_share = 0.65;
/// No line of FSK, and no sideband of FM, has this share.
constexpr double dominant_share = 0.4;
/// A line within this share of the width from the middle is no sideband, and needs only this share.
constexpr double central_offset = 0.06, central_share = 0.25;
/// Sidebands lie beyond this share of the width from the middle.
constexpr double sideband_offset = 0.2;
/// A line has crossed the middle once it is this share of the width beyond it.
constexpr double crossing_offset = 0.1;
/// A line must have held the power for the first share of the time, or dominated for the second.
constexpr double most_of_the_time = 0.7, half_the_time = 0.5;
/// A carrier that moves stays on one side for this many seconds and this many samples. Faster
/// keying, from about 25 baud up, is modulation.
constexpr double slow_seconds = 0.08, slow_samples = 1500.0;

} // namespace

void carrier_test::add(const std::optional<line>& seen,
                       double seconds,
                       double sweep_rate,
                       double samp_rate)
{
    const double memory = std::max(memory_seconds, memory_samples / samp_rate);
    d_whole.add(seen && seen->share > whole_share, memory, seconds);
    if (seen) {
        d_last_offset = seen->offset;
        d_last_dominated =
            seen->narrow_share >
            (std::abs(seen->offset) < central_offset ? central_share : dominant_share);
    }
    d_dominant.add(seen && d_last_dominated, memory, seconds);
    if (seen && seen->share > whole_share) {
        d_offset.add(seen->offset, memory, seconds);
        d_spread.add(seen->offset * seen->offset, memory, seconds);
    }
    const int side =
        seen && std::abs(seen->offset) > crossing_offset ? (seen->offset > 0.0 ? 1 : -1) : d_side;
    d_crossings.add(side * d_side < 0 ? 1.0 / seconds : 0.0, memory, seconds);
    d_side = side;

    // One more crossing is assumed, so that a short record does not pass for a slow one.
    const double stay =
        1.0 / (std::max(d_crossings.value(), sweep_rate) + 1.0 / d_crossings.count());
    d_is_moving = d_whole.value() > most_of_the_time &&
                  d_spread.value() - d_offset.value() * d_offset.value() >
                      crossing_offset * crossing_offset &&
                  stay > std::max(slow_seconds, slow_samples / samp_rate);
}

bool carrier_test::is_whole() const
{
    return d_whole.value() > most_of_the_time && std::abs(d_offset.value()) < crossing_offset;
}

bool carrier_test::is_central() const { return std::abs(d_last_offset) < sideband_offset; }

bool carrier_test::is_at_middle() const { return std::abs(d_last_offset) < central_offset; }

bool carrier_test::is_dominant() const
{
    return d_last_dominated && d_dominant.value() > half_the_time;
}

} // namespace gr::kalmanfreq::kernel::carrier
