// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstring>

// A quad is four floats side by side, which every processor handles in one instruction. It serves
// the loops over complex samples that a compiler does not vectorise well by itself.
namespace gr::kalmanfreq::kernel
{

using quad = float __attribute__((vector_size(16)));

/// An octet is eight floats side by side, which take two instructions where there is no AVX.
using octet = float __attribute__((vector_size(32)));

/// Returns the elements of \p a and \p b that have these indices, where those of \p b follow those
/// of \p a. GCC would move them one by one if they were listed in braces.
template <int... Index, typename Vector>
inline Vector shuffle(Vector a, Vector b)
{
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Index...);
#else
    return __builtin_shuffle(a, b, decltype(a < b){Index...});
#endif
}

template <typename T>
inline quad load_quad(const T* from)
{
    quad values;
    std::memcpy(&values, from, sizeof values);
    return values;
}

inline quad larger(quad a, quad b) { return a > b ? a : b; }
inline float largest_of(quad a)
{
    const quad pairs = larger(a, shuffle<2, 3, 2, 3>(a, a));
    return std::max(pairs[0], pairs[1]);
}
inline float sum_of(quad a)
{
    const quad pairs = a + shuffle<2, 3, 2, 3>(a, a);
    return pairs[0] + pairs[1];
}

template <typename T>
inline octet load_octet(const T* from)
{
    octet values;
    std::memcpy(&values, from, sizeof values);
    return values;
}

template <typename T>
inline void store_octet(octet values, T* to)
{
    std::memcpy(static_cast<void*>(to), &values, sizeof values);
}

inline octet larger(octet a, octet b) { return a > b ? a : b; }
inline quad lower_half(octet a) { return load_quad(&a); }
inline quad upper_half(octet a) { return lower_half(shuffle<4, 5, 6, 7, 4, 5, 6, 7>(a, a)); }
inline float largest_of(octet a) { return largest_of(larger(lower_half(a), upper_half(a))); }

// These pick the even and the odd elements of two octets within each half, which takes one
// instruction. Complex numbers 0 to 7 thus come out in the order 0, 1, 4, 5, 2, 3, 6, 7.
inline octet evens(octet a, octet b) { return shuffle<0, 2, 8, 10, 4, 6, 12, 14>(a, b); }
inline octet odds(octet a, octet b) { return shuffle<1, 3, 9, 11, 5, 7, 13, 15>(a, b); }
/// Returns the powers of eight complex numbers, which come in two octets, in that same order.
inline octet powers_of(octet a, octet b) { return evens(a * a, b * b) + odds(a * a, b * b); }

/// Holds eight complex numbers, with their real and imaginary parts apart.
struct complex_octet {
    /// Each element holds the number that has this index.
    static constexpr std::array<int, 8> order{0, 1, 4, 5, 2, 3, 6, 7};

    octet re, im;

    static complex_octet load(const std::complex<float>* from)
    {
        const octet a = load_octet(from), b = load_octet(from + 4);
        return {evens(a, b), odds(a, b)};
    }

    void store(std::complex<float>* to) const
    {
        store_octet(shuffle<0, 8, 1, 9, 4, 12, 5, 13>(re, im), to);
        store_octet(shuffle<2, 10, 3, 11, 6, 14, 7, 15>(re, im), to + 4);
    }

    complex_octet operator*(const complex_octet& z) const
    {
        return {re * z.re - im * z.im, re * z.im + im * z.re};
    }
    octet power() const { return re * re + im * im; }
};

/// Stores four complex numbers, whose real and imaginary parts are apart.
inline void store_complex(quad re, quad im, std::complex<float>* to)
{
    const quad a = shuffle<0, 4, 1, 5>(re, im), b = shuffle<2, 6, 3, 7>(re, im);
    std::memcpy(static_cast<void*>(to), &a, sizeof a);
    std::memcpy(static_cast<void*>(to + 2), &b, sizeof b);
}

} // namespace gr::kalmanfreq::kernel
