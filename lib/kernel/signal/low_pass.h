// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "quad.h"
#include "samples.h"

namespace gr::kalmanfreq::kernel
{

/// Returns a Kaiser window. \p length is at least 2.
pooled_vector<float> kaiser_window(size_t length, double beta);

/// Returns a Kaiser-windowed sinc of this \p length, with a gain of 1. It is 6 dB down at half the
/// rate after \p decimation, and 70 dB down in its stop band.
pooled_vector<float> decimating_taps(size_t length, size_t decimation);

/// Returns one output of an FIR filter. \p length is a multiple of four, and \p taps holds each tap
/// twice, for I and Q.
inline sample weighted_sum(const sample* x, const float* taps, size_t length)
{
    octet sums{};
    for (size_t k = 0; k < length; k += 4) {
        sums += load_octet(x + k) * load_octet(taps + 2 * k);
    }
    const quad sum = lower_half(sums) + upper_half(sums);
    return {sum[0] + sum[2], sum[1] + sum[3]};
}

} // namespace gr::kalmanfreq::kernel
