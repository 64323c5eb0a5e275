// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "kernel/signal/hann_window.h"
#include "kernel/signal/transform.h"

namespace gr::kalmanfreq::kernel
{

/// A Hann window passes the noise of this many bins, and spreads a line's power over as many.
inline constexpr double hann_bandwidth = 1.5;

/// Describes a local maximum of a spectrum.
struct spectral_peak {
    double freq;
    /// A steady line that gave this peak would have this amplitude squared.
    double power;
    /// This is the power in the five bins around the peak, which a line keeps as its frequency
    /// jitters.
    double band_power;
    /// This is the peak's height over the mean noise in a bin beside it.
    double snr;
};

/// Finds the highest peaks in successive Hann windows of one length. Frequencies are in cycles a
/// sample.
///
/// A peak must stand above the noise on both of its sides, so the edge of a passband is none. This
/// is a greatest-of CFAR detector on the logarithm of the power, which other lines hardly raise.
/// See Richards (2005), "Fundamentals of Radar Signal Processing", chapter 7.
class peak_finder
{
public:
    /// Says where peaks are wanted.
    struct band {
        double centre = 0.0, half_width = 0.5;
        double zero = 0.0;        ///< The receiver's 0 Hz lies here.
        bool avoids_zero = false; ///< Peaks within two bins of the zero are passed over.
        bool is_positive = false; ///< Only the half of the spectrum above the zero is wanted.
    };

    /// \p size is a power of two, from 32 up.
    explicit peak_finder(size_t size);

    /// Forgets the noise of earlier windows.
    void restart() { d_windows = 0; }
    /// Appends at most \p most peaks of the window \p x to \p peaks, the highest first.
    void find(const sample* x, const band& where, size_t most, pooled_vector<spectral_peak>& peaks);

    /// Returns the least signal-to-noise ratio of a peak. Noise reaches it in about one window of
    /// seven.
    double threshold() const { return d_threshold; }

private:
    /// The noise is averaged over cells of this many bins.
    static constexpr size_t cell = 4;
    /// This many cells are repeated at each end of the arrays of cells, since a spectrum is a ring.
    static constexpr size_t margin = 8;

    void transform_window(const sample* x, float gain);
    void measure_cells(float log_gain);
    float power(size_t bin) const { return d_power[bin & (d_size - 1)]; }
    spectral_peak interpolate(size_t bin, float floor, double scale) const;

    size_t d_size;
    /// The noise on one side of a peak is taken from this many cells.
    size_t d_side;
    double d_threshold;
    transform d_fft;
    hann_window d_taper;
    pooled_vector<float> d_power, d_log_power;
    /// These hold each cell's mean logarithm in the newest window, and over the last few windows.
    pooled_vector<float> d_level, d_mean_level;
    /// These hold the logarithms of the noise at each cell, and of the cell's highest bin.
    pooled_vector<float> d_floor, d_top;
    int d_windows = 0;
};

} // namespace gr::kalmanfreq::kernel
