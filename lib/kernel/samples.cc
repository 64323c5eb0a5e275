// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples.h"

#include "angle.h"
#include "processor.h"

#include <array>
#include <cstring>

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr int group = 8;

/// Whole groups only, so that every sample meets the same vector instructions and roundings.
KALMANFREQ_VECTORISED
void derotate_groups(const float* x, float* y, size_t groups, sweep curve, double first)
{
    for (size_t g = 0; g < groups; g++, first += group) {
        std::array<float, group> re, im;
#pragma GCC unroll 1
        for (ptrdiff_t i = 0; i < group; i++) {
            re[i] = x[2 * i];
            im[i] = x[2 * i + 1];
        }
#pragma GCC unroll 1
        for (int i = 0; i < group; i++) {
            const sample w = phasor(static_cast<float>(wrap(curve.at(first + i))));
            y[ptrdiff_t{2} * i] = re[i] * w.real() + im[i] * w.imag();
            y[ptrdiff_t{2} * i + 1] = im[i] * w.real() - re[i] * w.imag();
        }
        x += ptrdiff_t{2} * group;
        y += ptrdiff_t{2} * group;
    }
}

} // namespace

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

void derotate(const sample* x, sample* y, size_t count, const sweep& curve, size_t first)
{
    const size_t whole = count - count % group;
    derotate_groups(reinterpret_cast<const float*>(x), reinterpret_cast<float*>(y), whole / group,
                    curve, first);
    if (whole < count) {
        std::array<sample, group> tail{};
        std::copy(x + whole, x + count, tail.begin());
        auto* parts = reinterpret_cast<float*>(tail.data());
        derotate_groups(parts, parts, 1, curve, first + whole);
        std::copy_n(tail.begin(), count - whole, y + whole);
    }
}

} // namespace gr::kalmanfreq::kernel
