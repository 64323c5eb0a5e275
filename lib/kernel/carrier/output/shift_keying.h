// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "holdover.h"

#include <optional>

namespace gr::kalmanfreq::kernel::carrier
{

/// Takes the keying out of the measured error of a beacon that keys by shifting its frequency.
///
/// An oscillator drifts, and does not step up and back. So a step up is a mark, unless it lasts
/// longer than any dash. The beacon's own frequency is that of the lower tone.
class shift_keying
{
public:
    /// Takes the \p error, in Hz, of the tone that was followed at \p time.
    void add(double time, double error);
    /// Returns the error of the lower tone, or nothing if that is the tone that is being followed
    /// and the beacon is not keyed.
    std::optional<double> at(double time) const;
    /// Returns whether the beacon has been seen to go up and come back.
    bool is_keyed() const { return d_shift.has_value(); }

private:
    /// The course is fitted to about this many seconds, which hold a dash and a space.
    static constexpr double memory = 0.5;

    /// An excursion is a time for which the tone is off the course.
    struct excursion {
        double began; ///< s
        /// The tone has been this many Hz from the course since this time.
        double offset, since;
        /// It was steady at this offset for as long as a dot.
        std::optional<double> tone;
    };

    void stray(double time, double error, double offset);

    holdover d_course{memory};
    std::optional<excursion> d_away;
    /// A mark is this many Hz above the course.
    std::optional<double> d_shift;
    double d_last_space = 0.0; ///< s
};

} // namespace gr::kalmanfreq::kernel::carrier
