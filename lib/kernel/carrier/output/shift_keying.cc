// SPDX-License-Identifier: GPL-3.0-or-later
#include "shift_keying.h"

#include <cmath>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Beacons shift by 200 to 800 Hz. A step outside these bounds, in Hz, is the oscillator's.
constexpr double least_shift = 100.0, most_shift = 2000.0;
/// A tone is steady within this many Hz. A tracker overshoots a step by more.
constexpr double tone_width = 25.0;
/// A dot at 40 words a minute, and twice a dash at 5, last so many seconds.
constexpr double shortest_dot = 0.03, longest_mark = 1.5;

} // namespace

void shift_keying::add(double time, double error)
{
    const double offset = d_course.is_empty() ? 0.0 : error - d_course.at(time);
    if (std::abs(offset) < (d_shift || d_away ? tone_width : least_shift)) {
        if (d_away && d_away->tone > least_shift && !d_shift) {
            d_shift = d_away->tone;
        }
        d_away.reset();
        d_course.add(time, error);
        d_last_space = time;
    } else if (d_shift && std::abs(offset - *d_shift) < tone_width) {
        d_away.reset();
        // The course is fitted to the spaces, unless the beacon rests on its mark.
        if (time - d_last_space > longest_mark) {
            d_course.add(time, error - *d_shift);
        }
    } else {
        stray(time, error, offset);
    }
}

void shift_keying::stray(double time, double error, double offset)
{
    excursion away = d_away.value_or(excursion{time, offset, time, std::nullopt});
    if (std::abs(offset - away.offset) > tone_width) {
        away.offset = offset;
        away.since = time;
    }
    const bool is_steady = time - away.since >= shortest_dot;
    away.tone = is_steady ? offset : away.tone;
    d_away = away;
    const bool is_no_mark = offset < -least_shift || offset > most_shift;
    if ((is_steady && is_no_mark) || time - away.began > longest_mark) {
        *this = {};
        d_course.add(time, error);
    }
}

std::optional<double> shift_keying::at(double time) const
{
    return d_shift || d_away ? std::optional(d_course.at(time)) : std::nullopt;
}

} // namespace gr::kalmanfreq::kernel::carrier
