// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples.h"

#include "kernel/math/processor.h"

#include <algorithm>
#include <cstring>

namespace gr::kalmanfreq::kernel
{

KALMANFREQ_VECTORISED
float peak(const sample* x, size_t count)
{
    // Magnitudes sort like their bit patterns, with NaN on top.
    const auto* parts = reinterpret_cast<const float*>(x);
    int32_t largest = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < 2 * count; i++) {
        int32_t bits;
        std::memcpy(&bits, parts + i, sizeof bits);
        largest = std::max(largest, bits & 0x7fffffff);
    }
    float result;
    std::memcpy(&result, &largest, sizeof result);
    return result;
}

const sample* scrub(const sample* x, size_t count, sample* scratch, uint64_t& skipped)
{
    if (is_usable(peak(x, count))) {
        return x;
    }
    for (size_t i = 0; i < count; i++) {
        const bool good = is_usable(x[i]);
        scratch[i] = good ? x[i] : sample();
        skipped += good ? 0 : 1;
    }
    return scratch;
}

} // namespace gr::kalmanfreq::kernel
