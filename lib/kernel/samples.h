// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>

namespace gr::kalmanfreq::kernel
{

using sample = std::complex<float>;

/// A larger sample is taken for corrupt, like NaN: sums of such samples would overflow.
inline constexpr float largest_sample = 1e30F;

inline bool is_usable(double value) { return std::abs(value) <= largest_sample; }
inline bool is_usable(sample value) { return is_usable(value.real()) && is_usable(value.imag()); }

/// The largest real or imaginary magnitude; NaN if there is one.
float peak(const sample* x, size_t count);

/// Returns \p x if all of it is usable. If not, returns \p scratch, filled with a copy that has
/// zeros for the bad samples, and adds their number to \p skipped.
const sample* scrub(const sample* x, size_t count, sample* scratch, uint64_t& skipped);

/// A phase that is quadratic in the sample index n.
struct sweep {
    double phase = 0.0; ///< rad at n = 0
    double step = 0.0;  ///< rad a sample
    double bend = 0.0;  ///< rad a sample squared

    double at(double n) const { return phase + n * (step + 0.5 * bend * n); }
    /// The same curve, with its index counted from \p n.
    sweep from(double n) const { return {at(n), step + bend * n, bend}; }
};

/// y[i] = x[i] exp(-j curve.at(first + i)), to the bit however a stream is cut. \p y may be \p x.
void derotate(const sample* x, sample* y, size_t count, const sweep& curve, size_t first = 0);

} // namespace gr::kalmanfreq::kernel
