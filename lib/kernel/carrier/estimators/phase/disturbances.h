// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/statistics.h"

#include <array>

// These classes detect three ways in which a sum can be noisier than usual. That matters because
// underestimated noise passes for a manoeuvre. All powers are those of one sample.
namespace gr::kalmanfreq::kernel::carrier
{

/// Detects a burst of static at once, in the power that a sum leaves unexplained.
class burst_detector
{
public:
    /// Takes the unexplained power \p rest of \p count samples. Returns whether a burst has now
    /// lasted so long that it is the new level.
    bool add(double rest, double count);

    bool in_burst() const { return d_length > 0; }
    /// Returns the usual unexplained power, or 0 if it is not known.
    double usual() const { return d_usual.value(); }

private:
    running_mean d_usual;
    int d_length = 0; ///< updates
};

/// Detects a rise of the noise within a few updates, which the usual level is too slow to follow.
class rise_detector
{
public:
    /// Takes one noisy measurement of the \p power, and returns the noise that the filter should
    /// assume.
    double add(double power, double usual);
    /// Returns the mean power of the last few dozen updates.
    double lasting() const { return d_lasting; }

private:
    double d_peak = 0.0, d_quick = 0.0, d_lasting = 0.0;
    double d_median = 0.0, d_updates = 0.0;
};

/// Detects the beat of a close neighbour in the amplitude of the tracked line. The beat is too slow
/// to count as noise, and a filter that took it for fading would settle between the two lines.
class beat_meter
{
public:
    /// Second differences over these numbers of updates show a beat of 0.04 to 0.4 cycles an
    /// update.
    static constexpr std::array<size_t, 2> lags{2, 5};

    /// Takes the larger \p power of the two second differences. Returns the noise that the filter
    /// should assume, or 0 if there is no beat.
    double add(double power, double usual);

private:
    double d_quantile = 0.0;
    double d_seen = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
