// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>

namespace gr::kalmanfreq::kernel
{

using sample = std::complex<float>;

/// A sample larger than this is taken for corrupt, like NaN, since sums of such samples would
/// overflow.
inline constexpr float largest_sample = 1e30F;

inline bool is_usable(double value) { return std::abs(value) <= largest_sample; }
inline bool is_usable(sample value) { return is_usable(value.real()) && is_usable(value.imag()); }

/// A sample smaller than this is taken for silence, since it is all but a denormal.
inline constexpr float smallest_sample = 1e-30F;

/// Returns the largest magnitude of a real or imaginary part, or NaN if any part is NaN.
float peak(const sample* x, size_t count);
/// Returns the sum of the powers of \p count samples.
double energy_of(const sample* x, size_t count);

/// Returns \p x if all of it is usable. If not, returns \p scratch, filled with a copy that has
/// zeros for the bad samples, and adds their number to \p skipped.
const sample* scrub(const sample* x, size_t count, sample* scratch, uint64_t& skipped);

} // namespace gr::kalmanfreq::kernel
