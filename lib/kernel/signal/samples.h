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

/// A smaller sample is taken for silence: it is all but a denormal.
inline constexpr float smallest_sample = 1e-30F;

/// The largest real or imaginary magnitude; NaN if there is one.
float peak(const sample* x, size_t count);

/// Returns \p x if all of it is usable. If not, returns \p scratch, filled with a copy that has
/// zeros for the bad samples, and adds their number to \p skipped.
const sample* scrub(const sample* x, size_t count, sample* scratch, uint64_t& skipped);

} // namespace gr::kalmanfreq::kernel
