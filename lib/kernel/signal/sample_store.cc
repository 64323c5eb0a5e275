// SPDX-License-Identifier: GPL-3.0-or-later
#include "sample_store.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanfreq::kernel
{

void sample_store::push(const sample* x, size_t count)
{
    while (count > 0) {
        const size_t taken = std::min(count, d_capacity - d_head);
        std::copy_n(x, taken, d_ring.get() + d_head);
        d_head = d_head + taken == d_capacity ? 0 : d_head + taken;
        d_count += taken;
        x += taken;
        count -= taken;
    }
}

void sample_store::cut(size_t unkept)
{
    d_cut = d_count += unkept;
    d_head = d_count % d_capacity;
}

float sample_store::unit_gain(uint64_t first, size_t count) const
{
    float top = smallest_sample;
    visit(first, count,
          [&](const sample* x, size_t n, size_t) { top = std::max(top, peak(x, n)); });
    return std::ldexp(1.0F, -std::ilogb(top));
}

} // namespace gr::kalmanfreq::kernel
