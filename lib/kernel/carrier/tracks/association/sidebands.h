// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "association.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Knows a carrier by its sidebands, which may be stronger than it is.
///
/// They are a pair of like power to either side of it, and the mean of their phases keeps step with
/// its own. Lines that only happen to be evenly spaced soon fall out of that step.
class sidebands
{
public:
    /// Both must outlive this.
    sidebands(const setup& config, const track_pool& pool) : d_setup(config), d_pool(pool) {}

    /// Looks for such a trio with the \p followed line in it, which may be null.
    void review(const track* followed, double now);
    /// Before a channel ends.
    void forget(const track& each);

    /// Whether a line at \p freq may be the carrier that \p followed is a sideband of.
    bool may_be_carrier(double freq, const track& followed, double now) const;
    bool includes(const track& each) const;
    /// What a line's strength counts for. A carrier gets that of its sidebands too, and while it
    /// holds lock they get none.
    double strength_of(const track& each) const;

private:
    using trio = std::array<const track*, 3>; ///< the carrier first

    bool is_trio(const trio& lines, double now) const;
    vec<3> closure(const trio& lines, double now) const;

    const setup& d_setup;
    const track_pool& d_pool;
    trio d_trio{};
    double d_since = 0.0, d_phase = 0.0; ///< when its closure was last taken, and its phase then
    bool d_is_proved = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
