// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"

#include <array>
#include <cstdint>

namespace gr::kalmanfreq::kernel
{

/// Estimates the noise in a series of power spectra, as a shape over frequency times a gain over
/// time. The shape holds the receiver's passband and all that is steady, and the gain its AGC.
///
/// The shape is averaged only in bins with no new signal.
class spectral_floor
{
public:
    /// ratios() is a mean over this many spectra.
    static constexpr size_t frames = 4;

    /// \p size is a power of two. The bins below are counted modulo it. If the samples \p are_real,
    /// the gain is that of the first half of the bins, since the rest hold only an image.
    spectral_floor(size_t size, bool are_real);

    /// Forgets the shape.
    void restart() { d_spectra = 0; }
    /// Takes a spectrum. While a strong signal \p is_on anywhere the shape is kept, since its
    /// skirts pass for a higher gain.
    void add(const pooled_vector<double>& power, bool is_on);
    /// Takes the newest \p power in the bins from \p low to \p high for noise.
    void absorb(const pooled_vector<double>& power, ptrdiff_t low, ptrdiff_t high);

    /// Returns the noise power that a \p bin of the newest spectrum has on average.
    double at(ptrdiff_t bin) const { return gain() * shape(bin); }
    double shape(ptrdiff_t bin) const { return d_shape[bin & (d_shape.size() - 1)]; }
    /// Returns whether the noise in a \p bin has been seen, and is not only a first guess.
    bool is_known(ptrdiff_t bin) const { return d_counts[bin & (d_shape.size() - 1)] >= frames; }
    double gain() const { return d_gains[0]; }
    /// Returns the gain just before the spectra in ratios(). It is 0 if the input was dead then.
    double gain_before() const { return d_gains.back(); }
    /// Returns each bin's power over the floor.
    const pooled_vector<float>& ratios() const { return d_mean; }
    float highest_ratio() const { return d_highest; }

private:
    void start(const pooled_vector<double>& power, double total);
    void raise_dips();
    float* row(size_t spectrum) { return d_rows.data() + spectrum % frames * d_shape.size(); }

    size_t d_gain_bins;
    pooled_vector<float> d_shape, d_mean;
    /// Each bin's shape is a mean over so many spectra, and it has been low for so many in a row.
    pooled_vector<float> d_counts, d_low_counts;
    /// These are the ratios in each of the last few spectra.
    pooled_vector<float> d_rows;
    /// The newest gain comes first.
    std::array<double, frames + 2> d_gains{};
    uint64_t d_spectra = 0;
    /// Some bins are still means of too few spectra for so many more.
    int d_young_for = 0;
    float d_highest = 0.0F;
};

} // namespace gr::kalmanfreq::kernel
