// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/signal/bfloat16.h"
#include "kernel/signal/transform.h"

#include <array>

namespace gr::kalmanfreq::kernel
{

/// Keeps the newest segments of a short-time Fourier transform, with a Hann window and half
/// overlap. It takes no FFT of its own: it is given the bins of rectangular windows, and applies
/// the Hann window to those as a convolution.
class short_time_spectra
{
public:
    /// So many powers are repeated after the last channel, so that as many may be read from any
    /// channel on.
    static constexpr size_t padding = 32;

    /// A segment's window is 1 - cos(2 pi n / size), and its phases refer to its first sample.
    struct segment {
        /// The segment ends before this sample. It is 0 while the segment is incomplete.
        uint64_t end = 0;
        /// The samples were multiplied by this before their FFT.
        float gain = 1.0F;
        /// A channel has its real part and then its imaginary one.
        bfloat16* channels = nullptr;
        bfloat16* powers = nullptr;
    };

    /// Each segment has \p size samples, and as many channels.
    explicit short_time_spectra(size_t size);

    size_t size() const { return d_size; }
    size_t hop() const { return d_size / 2; }

    /// Forgets all segments.
    void restart();
    /// Records \p count channels from channel \p first on, of the segment that ends before sample
    /// \p end. The calls for one segment must cover its channels in order.
    void record(uint64_t end, float gain, const sample* bins, size_t first, size_t count);
    /// Returns the segment that ends before sample \p end, or null if it is not held.
    const segment* find(uint64_t end) const;

private:
    /// The longest window that is screened spans 15 segments, and a few more come during its dwell.
    static constexpr size_t depth = 19;

    size_t d_size;
    fft_buffer<bfloat16> d_channels, d_powers;
    std::array<segment, depth> d_segments;
};

} // namespace gr::kalmanfreq::kernel
