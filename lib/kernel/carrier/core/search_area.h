// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/prediction.h"
#include "setup.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds the frequencies at which a new signal may be acquired, in Hz of the carrier's residual
/// from the prediction. The area is either the user's range, which stays put at baseband or around
/// a predicted curve, or the surroundings of a picked frequency, which stay put at RF.
class search_area
{
public:
    /// \p config and \p known must outlive the area.
    search_area(const setup& config, const prediction& known) : d_setup(config), d_known(known) {}

    /// Centres the area on \p freq. It starts narrow, so that the nearest signal is detected first,
    /// and widens in stages, to \p reach Hz on each side. With no reach it allows for a careless
    /// click.
    void pick(double freq, double now, std::optional<double> reach = std::nullopt);
    /// Adapts to a rise of every residual by \p change.
    void shift(double change) { d_picked = d_picked ? *d_picked + change : d_picked; }
    /// Returns whether a signal at \p freq is plainly the one that was picked.
    bool is_pointed_at(double freq) const;
    /// Starts the present stage of the widening again, because a detection awaits confirmation.
    void wait(double now);
    /// Centres the area on \p freq, where the picked signal is locked, and stops the widening.
    void hold(double freq);
    void release() { d_picked.reset(); }
    bool is_picked() const { return d_picked.has_value(); }

    double centre() const;
    double half_width(double now) const;
    /// Returns the most that half_width() can become before the next pick.
    double widest() const;
    /// Returns the Hz by which \p freq lies outside the area. The result is negative inside it.
    double beyond(double freq, double now) const;
    bool is_in_band(double freq, double now) const
    {
        return std::abs(freq - zero(now)) <= 0.5 * d_setup.params.samp_rate;
    }
    /// Returns the residual frequency at which the input's 0 Hz lies.
    double zero(double now) const { return -d_known.at(now)[index::freq]; }
    /// Returns whether a line at \p freq, with this \p freq_std, lies there.
    bool is_at_zero(double freq, double freq_std, double now) const;
    /// Returns whether tracking starts at the frequency that the user gave, with no search until
    /// that line has been lost.
    bool is_given() const { return d_setup.starts_without_search() && !is_picked(); }
    /// Returns whether the area only points at a signal, whose centre may lie outside it.
    bool is_vague() const { return d_setup.starts_without_search() || is_picked(); }

private:
    double stage_length() const;
    size_t stage(double now) const;

    const setup& d_setup;
    const prediction& d_known;
    std::optional<double> d_picked;
    std::optional<double> d_widening_since;
    double d_reach = 0.0; ///< Hz to each side
};

} // namespace gr::kalmanfreq::kernel::carrier
