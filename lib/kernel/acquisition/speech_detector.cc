// SPDX-License-Identifier: GPL-3.0-or-later
#include "speech_detector.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// The pitch of a voice lies between these numbers of Hz.
constexpr double lowest_pitch = 70.0, highest_pitch = 400.0;
/// Its harmonics reach so many pitches beyond those that were seen in a row.
constexpr double reach = 6.0;
/// Windows of these lengths in seconds part the harmonics, and do not smear them.
constexpr double shortest_window = 0.016, longest_window = 0.07;
/// A comb has at least so many teeth in a row, whose gaps agree within this share.
constexpr size_t fewest_teeth = 5, most_teeth = 16;
constexpr double gap_share = 0.08;
/// A tooth has this share of the highest peak's power. The sidebands of AM are weaker.
constexpr double least_power = 0.01;
/// From one window to the next a voice's pitch moves by a share between these two.
constexpr double least_move = 0.015, most_move = 0.2;
/// Speech is remembered for this many seconds, which outlasts a pause for breath.
constexpr double memory = 3.0;
/// A line that keeps its phase for this many seconds has outlasted any vowel.
constexpr double longest_vowel = 1.0;

} // namespace

void speech_detector::add(const spectral_frame& frame)
{
    if (frame.seconds < shortest_window || frame.seconds > longest_window) {
        return;
    }
    std::array<double, most_teeth> teeth{};
    size_t count = 0;
    for (; count < std::min(frame.count, most_teeth) &&
           frame.peaks[count].power > least_power * frame.peaks[0].power;
         count++) {
        teeth[count] = frame.peaks[count].freq;
    }
    std::sort(teeth.begin(), teeth.begin() + count);
    for (size_t first = 0; first + fewest_teeth <= count; first++) {
        const double pitch = (teeth[first + fewest_teeth - 1] - teeth[first]) / (fewest_teeth - 1);
        const auto is_uneven = [&](double a, double b) {
            return std::abs(b - a - pitch) > gap_share * pitch;
        };
        const double* end = &teeth[first] + fewest_teeth;
        if (pitch < lowest_pitch || pitch > highest_pitch ||
            std::adjacent_find(&std::as_const(teeth)[first], end, is_uneven) != end) {
            continue;
        }
        const comb last = std::exchange(d_combs[frame.rung], {frame.time, pitch});
        const double move = std::abs(pitch / last.pitch - 1.0);
        if (frame.time - last.time < 1.5 * frame.interval && move > least_move &&
            move < most_move) {
            const bool goes_on = covers(teeth[first], frame.time);
            d_low = std::min(goes_on ? d_low : HUGE_VAL, teeth[first] - reach * pitch);
            d_high = std::max(goes_on ? d_high : -HUGE_VAL, end[-1] + reach * pitch);
            d_heard = frame.time;
        }
        return;
    }
}

void speech_detector::judge(verdict& line, double freq, bool has_phase, double now) const
{
    line.since = has_phase ? std::min(line.since, now) : HUGE_VAL;
    line.is_carrier = line.is_carrier || now > line.since + longest_vowel;
    line.is_harmonic = !line.is_carrier && covers(freq, now);
}

bool speech_detector::covers(double freq, double now) const
{
    return now < d_heard + memory && freq > d_low && freq < d_high;
}

} // namespace gr::kalmanfreq::kernel
