// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/statistics.h"
#include "kernel/signal/samples.h"

#include <array>
#include <optional>

namespace gr::kalmanfreq::kernel::carrier
{

/// Measures a block of filtered FSK: whether it is there, and where its middle is.
///
/// FSK has a constant envelope, which noise of no width has. Its middle is halfway between its two
/// tones, and not their mean, which wanders with the data. The block has two samples in each period
/// of the filter, and frequencies are in cycles a period.
class fsk_meter
{
public:
    static constexpr size_t periods = 16;
    static constexpr size_t block_size = 2 * periods;

    struct reading {
        /// This is the evidence for a constant envelope against Gaussian noise, in nats. It is
        /// negative for a bare carrier.
        double evidence;
        /// The envelope's ripple is about 1 over the signal-to-noise ratio, and 0.55 for noise.
        double ripple;
        /// The deviation is the mean distance of the frequency from the guess.
        double deviation = 0.0;
        /// The error leads from the guess to the middle. It is empty unless both tones were there.
        std::optional<double> error;
    };

    /// Takes the block after the last, and a \p guess of its middle.
    reading measure(const sample* y, double guess);
    /// Learns the deviation and noise from the last block measured, which must have held the
    /// signal.
    void learn();

    /// Returns the variance of a reading's error.
    double variance() const;
    /// Returns the signal-to-noise ratio in the filter's band.
    double snr() const;

private:
    /// Holds the statistics of one block.
    struct statistics {
        double deviation, undecided;
        /// These are the means of the frequency and of its sign.
        double mean, balance;
        double scatter, error;
        bool has_tones;
    };

    std::complex<double> d_last, d_last_turn;
    statistics d_latest{}, d_learned{};
    /// The deviation is the distance from the middle to each tone.
    running_mean d_deviation;
    /// This share of the samples is near the middle.
    running_mean d_undecided;
    /// The scatter is the variance of the power, over its mean squared.
    running_mean d_scatter;
    /// These are the moments for the regression of mean on balance.
    running_mean d_product, d_square;
    std::array<std::complex<double>, 3> d_coherence{};
    double d_blocks = 0.0; ///< blocks in d_coherence
    running_mean d_variance;
};

} // namespace gr::kalmanfreq::kernel::carrier
