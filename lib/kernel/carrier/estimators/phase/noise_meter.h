// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "disturbances.h"
#include "kernel/detection/noise_level.h"
#include "kernel/signal/correlator.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Estimates the noise of each sum, which is the usual level or more in a disturbance.
///
/// The usual level is measured on second differences of the sums, so that neither the line nor its
/// fading counts, and only the noise near the line does. It is kept for each axis, since modulation
/// adds to one or the other. A level is the power that one sample would have if the noise were the
/// same on both axes.
class noise_meter
{
public:
    /// Starts from a guess of the \p noise, as noise_level::start() does.
    void start(double noise, bool rough = false);
    /// Notes that the next sum does not follow on from the last.
    void interrupt() { d_run = 0; }

    /// Takes a sum, whose mean is relative to the predicted phase, and the \p gain predicted for
    /// it. Returns the variance of its noise on each axis.
    double add(const correlator::sum& latest, std::complex<double> gain);
    /// Must be called after each sum, with the unit phasor by which the filter has corrected its
    /// phase.
    void turn(std::complex<double> correction);

    double radial() const { return d_radial.value(); }
    double tangential() const { return d_tangential.value(); }
    /// Returns the level that a filter should assume, which is that of the noisier axis.
    double level() const { return std::max(radial(), tangential()); }
    /// Returns whether the noise near the line is that of the whole band.
    bool is_white() const;
    bool in_burst() const { return d_bursts.in_burst(); }

private:
    /// Returns the second difference over \p lag updates, around the sum of this \p age.
    double radial_difference(size_t age, size_t lag) const;

    noise_level d_radial, d_tangential;
    burst_detector d_bursts;
    rise_detector d_rises;
    beat_meter d_beats;

    /// The last sums are kept in the filter's frame, with the newest first.
    std::array<std::complex<double>, 4> d_sums{};
    /// This ring holds the part of each sum along its own corrected phase.
    std::array<double, 16> d_in_phase{};
    size_t d_newest = 0;
    double d_count = 0.0;
    /// So many sums in a row have had about d_count samples.
    uint64_t d_run = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
