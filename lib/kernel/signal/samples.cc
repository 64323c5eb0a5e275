// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples.h"

#include "kernel/math/processor.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>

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

KALMANFREQ_VECTORISED double energy_of(const sample* x, size_t count)
{
    constexpr size_t lanes = 8; // The sum goes over so many, so that it vectorises.
    const auto* values = reinterpret_cast<const float*>(x);
    std::array<double, lanes> sums{};
    size_t n = 0;
    for (; n + lanes <= 2 * count; n += lanes) {
        for (size_t lane = 0; lane < lanes; lane++) {
            sums[lane] += 1.0 * values[n + lane] * values[n + lane];
        }
    }
    for (; n < 2 * count; n++) {
        sums[0] += 1.0 * values[n] * values[n];
    }
    return std::accumulate(sums.begin(), sums.end(), 0.0);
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
