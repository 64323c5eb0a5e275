// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "peak_ladder.h"

#include <array>
#include <cmath>

namespace gr::kalmanfreq::kernel
{

/// Tells where there is single-sideband speech. Its harmonics are lines, but none is a carrier.
///
/// A vowel is a comb whose pitch moves. That of hum or of pulses does not.
///
/// Its limits:
/// - A carrier within the band of a voice must keep its phase for a second before it is locked. One
///   with no phase is not locked until the speech has paused for 3 s.
class speech_detector
{
public:
    /// Tells whether one line is a harmonic of a voice.
    struct verdict {
        bool is_harmonic = false, is_carrier = false;
        /// It has kept its phase since this time.
        double since = HUGE_VAL;
    };

    void add(const spectral_frame& frame);
    /// Returns whether speech has lately been heard around \p freq.
    bool covers(double freq, double now) const;
    /// Brings the verdict on a \p line up to date. It is at \p freq, and \p has_phase tells of its
    /// lock.
    void judge(verdict& line, double freq, bool has_phase, double now) const;

private:
    /// A comb was last seen on a rung at this time, with its teeth so many Hz apart.
    struct comb {
        double time = -HUGE_VAL, pitch = 0.0;
    };

    std::array<comb, peak_ladder::rungs> d_combs;
    /// The pitch last moved at this time, in speech that lies between these frequencies.
    double d_heard = -HUGE_VAL, d_low = 0.0, d_high = 0.0;
};

} // namespace gr::kalmanfreq::kernel
