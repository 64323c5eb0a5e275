// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"

#include <memory>
#include <optional>
#include <vector>

namespace gr::kalmanfreq::kernel
{

/// Memory that is aligned for the FFT, and costs nothing until it is written.
template <typename T>
class fft_buffer
{
public:
    explicit fft_buffer(size_t count)
        : d_data(static_cast<T*>(::operator new(count * sizeof(T), alignment)))
    {
    }
    T* get() const { return d_data.get(); }

private:
    static constexpr std::align_val_t alignment{64};
    struct release {
        void operator()(T* data) const { ::operator delete(data, alignment); }
    };
    std::unique_ptr<T, release> d_data;
};

/// Finds the strongest line in a window of samples, against the noise to either side of it.
class spectrum
{
public:
    /// Windows are powers of two, from this size up.
    static constexpr size_t smallest = 16;

    /// Frequencies are in cycles a sample, and may lie outside -0.5 .. 0.5.
    struct band {
        double low = -0.5;
        double high = 0.5;
        /// No line is taken within \c gap_width, or two bins, of this.
        std::optional<double> gap;
        double gap_width = 0.0;
    };

    struct line {
        double freq;
        double power;  ///< the amplitude squared
        double noise;  ///< the power of a sample, were the noise white at the level beside the line
        double excess; ///< nats above the threshold
    };

    explicit spectrum(size_t largest);

    /// The window goes here, scaled so that squares of its sums fit a float.
    sample* input() { return d_input.get(); }

    /// Noise passes for a line about once in exp(\p rarity) calls.
    std::optional<line> strongest(size_t size, const band& where, double rarity);

private:
    double floor_beside(ptrdiff_t bin, ptrdiff_t direction, size_t size) const;

    fft_buffer<sample> d_input, d_bins;
    fft_buffer<float> d_power, d_height, d_block_sum, d_block_top;
};

} // namespace gr::kalmanfreq::kernel
