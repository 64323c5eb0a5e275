// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>

// These functions of angles have no library calls or branches, so that loops over them vectorise.
namespace gr::kalmanfreq::kernel
{

inline constexpr double pi = 3.14159265358979323846;
inline constexpr double two_pi = 2.0 * pi;

/// Returns the nearest whole number, for |x| below 2^51 (2^22 for a float).
template <typename T>
inline T nearest(T x)
{
    constexpr T shift = sizeof(T) == sizeof(float) ? 0x1.8p23 : 0x1.8p52;
    return (x + shift) - shift;
}

/// Returns \p angle moved into -period/2 .. period/2.
template <typename T>
inline T wrap(T angle, T period = T(two_pi))
{
    return angle - period * nearest(angle * (T(1) / period));
}

/// Returns exp(j angle), good to 1e-9 or to the rounding of T. It sums the Taylor series of the
/// half angle, and squares the result.
template <typename T>
inline std::complex<T> phasor(T angle)
{
    const T h = T(0.5) * wrap(angle);
    const T u = h * h;
    T s = T(1 / 39916800.0);
    T c = T(1 / 479001600.0);
    if constexpr (sizeof(T) > sizeof(float)) {
        s -= u * (T(1 / 6227020800.0) - u * T(1 / 1307674368000.0));
        c -= u * T(1 / 87178291200.0);
    }
    s = T(1 / 120.0) - u * (T(1 / 5040.0) - u * (T(1 / 362880.0) - u * s));
    s = h * (T(1) - u * (T(1 / 6.0) - u * s));
    c = T(1 / 720.0) - u * (T(1 / 40320.0) - u * (T(1 / 3628800.0) - u * c));
    c = T(1) - u * (T(0.5) - u * (T(1 / 24.0) - u * c));
    return {c * c - s * s, T(2) * s * c};
}

/// Returns exp(j angle) - 1. Below 0.1 rad a short series is good to 1e-12.
inline std::complex<double> phasor_less_one(double angle)
{
    const double u = angle * angle;
    if (u > 0.01) {
        return phasor(angle) - 1.0;
    }
    return {u * ((-0.5 + u * (1.0 / 24.0)) - (u * u) * (1.0 / 720.0)),
            angle * ((1.0 - u * (1.0 / 6.0)) + (u * u) * (1.0 / 120.0 - u * (1.0 / 5040.0)))};
}

/// Returns |z|^2, without the square root that std::norm may take first.
inline double power_of(std::complex<double> z) { return z.real() * z.real() + z.imag() * z.imag(); }

/// Returns atan2(y, x), good to 2e-8 and exact to first order near 0. It halves the angle twice,
/// and then sums the Taylor series.
template <typename T>
inline T angle_of(T y, T x)
{
    const T run = std::abs(x) + std::sqrt(x * x + y * y);
    // The squares of a very short vector are flushed to zero, which must not leave y alone.
    const T t = y / (std::max(run + std::sqrt(run * run + y * y), std::abs(y)) +
                     std::numeric_limits<T>::min());
    const T u = t * t;
    T s = T(1 / 11.0) - u * (T(1 / 13.0) - u * (T(1 / 15.0) - u * T(1 / 19.5)));
    s = 1 - u * (T(1 / 3.0) - u * (T(1 / 5.0) - u * (T(1 / 7.0) - u * (T(1 / 9.0) - u * s))));
    const T acute = 4 * t * s;
    return x < 0 ? std::copysign(T(pi), y) - acute : acute;
}

/// Returns the number of samples over which the image of a real tone of \p omega (0 to pi rad a
/// sample) cancels. That is one cycle or, near half the sample rate, one beat with the image.
inline double image_period(double omega)
{
    return std::max(two_pi / (omega + 1e-300), pi / (pi - omega + 1e-300));
}

} // namespace gr::kalmanfreq::kernel
