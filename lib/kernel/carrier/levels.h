// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/statistics.h"

#include <complex>

namespace gr::kalmanfreq::kernel::carrier
{

/// The mean of noisy powers: long while they are steady, and short after a step in their level.
class noise_level
{
public:
    /// Starts from a guess, or from nothing if it is 0.
    void start(double guess);
    void add(double power);
    double value() const { return d_slow.value(); }

private:
    running_mean d_slow, d_fast, d_block;
};

/// Learns the carrier's amplitude and the noise next to it from the sums of the updates.
///
/// Noise is measured on the difference of successive sums, so that neither the carrier nor slow
/// fading counts. It is kept for each axis: only the quadrature disturbs the loop, and under phase
/// modulation or stripped PSK the two differ. Noise powers are those of one sample.
class levels
{
public:
    /// Starts from a search's result, or from nothing.
    void start(double amplitude = 0.0, double noise = 0.0);

    /// Takes the mean of \p count samples, turned by the predicted phase and by the updated one.
    /// \p coherence is the expected cosine of the prediction's error.
    void add(std::complex<double> predicted,
             std::complex<double> updated,
             double count,
             double coherence);
    /// The next sum does not follow on from the last.
    void interrupt() { d_last_count = 0.0; }

    /// The concentration of the phase likelihood for a mean of this \p magnitude. It falls when the
    /// magnitude is far from the amplitude, as in a dropout or a static crash.
    double concentration(double magnitude, double count) const;

    /// Follows fading.
    double amplitude() const;
    /// Carrier power over quadrature noise in one sample, which is what the loop works with.
    double loop_snr() const { return snr(amplitude(), d_quadrature.value()); }
    /// The same over a longer time, against the noise on one axis or the other.
    double steady_snr(bool quadrature) const;

private:
    double snr(double amplitude, double noise) const;

    // Least squares for the amplitude in: in-phase part = amplitude * coherence + noise.
    struct regression {
        running_mean product, norm;
        void add(double in_phase, double coherence, double memory);
        double value() const { return std::max(product.value(), 0.0) / (norm.value() + 1e-9); }
    };

    regression d_fast, d_slow;
    noise_level d_in_phase, d_quadrature;
    std::complex<double> d_last_updated;
    double d_last_count = 0.0;
    /// Until enough is known, the signal-to-noise ratio of a sample is held between these.
    double d_floor = 0.0;
    double d_ceiling = 0.0;
    double d_updates = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
