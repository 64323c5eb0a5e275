// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "kernel/math/statistics.h"
#include "kernel/signal/band_sampler.h"
#include "kernel/signal/sample_store.h"

#include <array>

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds the statistics of a band's samples that tell one modulation from another, and from noise.
/// Each is a mean over blocks in which the signal was on.
struct band_features {
    /// The autocorrelation is kept for this many lags.
    static constexpr size_t lags = 1024;

    /// The filter was made for a band of this many cycles a sample.
    double width = 0.0;
    /// This is the number of blocks that have been measured.
    double blocks = 0.0;
    /// The kurtosis of the samples is 2 for noise, and 1 for a constant envelope. It is measured
    /// against samples a few periods apart, so that fading does not raise it.
    running_mean local_kurtosis;
    /// The same, corrected for the samples' correlation, so that lines and noise of any colour
    /// give 2 or more.
    running_mean corrected_kurtosis;
    /// The strongest line anywhere in the band has this share of the power.
    running_mean line;
    /// A line at the middle has these shares, in the first, second and fourth power of the signal.
    running_mean carrier, squared, fourth;
    /// The instantaneous frequency has this kurtosis, and stays correlated for this many periods.
    running_mean swing_kurtosis, swing_time;

    /// These are corrected_kurtosis and squared over only the last few blocks.
    running_mean recent_kurtosis, recent_squared;

    /// These are the sums of the squared autocorrelations of this many batches. Noise adds 1 to
    /// each on average.
    std::array<float, lags> correlation{};
    double batches = 0.0;
    /// One of them stands out, as the cyclic prefix of OFDM makes it do.
    bool has_prefix = false;
};

/// Filters a band out of the newest samples, and measures its features.
class feature_meter
{
public:
    /// The filter is this many times as wide as the band, so that FSK keeps a constant envelope.
    static constexpr double widening = 1.5;
    /// A block has this many samples, two in each period of the filter.
    static constexpr size_t block = 256;
    static constexpr size_t most_blocks = 12;

    feature_meter();

    /// Returns how many input samples a block takes, for a band \p width in cycles a sample.
    static double block_span(double width) { return 0.5 * block * period_of(width); }

    /// Measures the newest \p count samples, along a \p curve that counts from the next sample.
    void measure(const sample_store& samples,
                 size_t count,
                 const sweep& curve,
                 double width,
                 band_features& features);

private:
    static double period_of(double width) { return std::max(1.0 / (widening * width), 1.0); }

    void measure_envelope(size_t blocks, band_features& features) const;
    void measure_lines(const sample* y, band_features& features);
    void measure_swing(size_t blocks, band_features& features) const;
    void measure_correlation(size_t blocks, band_features& features);

    band_sampler d_sampler;
    /// This holds the blocks in which the signal is on, each scaled to a power of 1.
    pooled_vector<sample> d_band;
    transform d_short_fft, d_long_fft;
};

} // namespace gr::kalmanfreq::kernel::carrier
