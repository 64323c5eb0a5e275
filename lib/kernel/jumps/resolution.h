// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/kalman.h"

#include <cstdint>

namespace gr::kalmanfreq::kernel::jumps
{

/// Finds the resolution of readings that mostly repeat, whose differences understate their noise.
/// That noise is taken as a third of the last digit, once the digit has been seen to flicker.
///
/// A coarse counter or a GPS sawtooth moves the phase in steps of one fixed size. Those steps are
/// taken for noise, unless you give r. They are told from cycle slips by coming at least once in a
/// hundred readings, or by all readings lying on a grid.
class resolution
{
public:
    /// Returns whether add() would do more than note() does.
    bool needs_update(double value) const
    {
        return value == d_previous[1] || std::abs(value - d_previous[0]) < d_digit;
    }

    void note(double value) { d_previous = {value, d_previous[0]}; }

    /// Returns the least variance that a reading can have.
    double add(double value)
    {
        const double change = std::abs(value - d_previous[0]);
        const bool flickers = value == d_previous[1];
        note(value);
        d_are_floats = d_are_floats && std::abs(value) < 1e38 && static_cast<float>(value) == value;
        const double rounding = d_are_floats ? float_rounding : double_rounding;
        forget_fine_digit(change, flickers);
        if (change > 0.0 && (change < d_digit || flickers)) {
            d_digit = std::min(d_digit, change);
            d_flickers = d_flickers || flickers;
        }
        return square(d_flickers ? 0.35 * d_digit : 0.0) + square(rounding * value) + 1e-250;
    }

    bool flickers() const { return d_flickers; }

private:
    /// The readings have become coarser once they have flickered so many times, always by one size.
    static constexpr int coarse_flickers = 4;

    void forget_fine_digit(double change, bool flickers)
    {
        if (change > 0.0 && std::abs(change - d_last_flicker) > 0.01 * change) {
            d_last_flicker = flickers ? change : 0.0;
            d_same_flickers = 0;
        } else if (change > 0.0 && flickers && ++d_same_flickers == coarse_flickers) {
            d_digit = change;
        }
    }

    /// A double is rounded by this share after a filter's few steps.
    static constexpr double double_rounding = 2e-15;
    /// Readings that all fit a float were rounded by up to this share.
    static constexpr double float_rounding = 6e-8;

    std::array<double, 2> d_previous{NAN, NAN};
    double d_digit = HUGE_VAL;
    double d_last_flicker = 0.0;
    int64_t d_same_flickers = 0;
    bool d_are_floats = true, d_flickers = false;
};

} // namespace gr::kalmanfreq::kernel::jumps
