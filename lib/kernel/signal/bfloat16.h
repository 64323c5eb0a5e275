// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "quad.h"

#include <cstdint>

namespace gr::kalmanfreq::kernel
{

/// A bfloat16 is the upper half of a float. It has the same range, and is good to 0.4 %.
using bfloat16 = uint16_t;

/// Holds eight pairs of them. The first of each pair is the lower half of its word.
struct bfloat16_pairs {
    using words = uint32_t __attribute__((vector_size(32)));
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
    static constexpr uint32_t upper = 0xffff0000, half = 0x8000;

    words bits;

    static bfloat16_pairs load(const bfloat16* from)
    {
        bfloat16_pairs pairs;
        std::memcpy(&pairs.bits, from, sizeof(words));
        return pairs;
    }

    /// Returns one pair eight times.
    static bfloat16_pairs repeat(const bfloat16* from)
    {
        uint32_t pair;
        std::memcpy(&pair, from, sizeof pair);
        return {words{} + pair};
    }

    octet firsts() const { return reinterpret_cast<octet>(bits << 16); }
    octet seconds() const { return reinterpret_cast<octet>(bits & upper); }

    /// Rounds the floats of \p a and then those of \p b, and stores all sixteen.
    static void store(octet a, octet b, bfloat16* to)
    {
        const words mixed = (reinterpret_cast<words>(evens(a, b)) + half) >> 16 |
                            ((reinterpret_cast<words>(odds(a, b)) + half) & upper);
        const words ordered = shuffle<0, 1, 4, 5, 2, 3, 6, 7>(mixed, mixed);
        std::memcpy(to, &ordered, sizeof ordered);
    }
};

} // namespace gr::kalmanfreq::kernel
