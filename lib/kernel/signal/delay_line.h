// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <vector>

namespace gr::kalmanfreq::kernel
{

/// Delays a stream by a fixed number of values. Zeros come out first.
template <typename T>
class delay_line
{
public:
    explicit delay_line(size_t length) : d_ring(length) {}

    /// Takes \p count values from \p x, or zeros if that is null, and returns those that come out.
    /// With no delay they are \p x itself, and otherwise they are in \p scratch.
    const T* pass(const T* x, size_t count, T* scratch)
    {
        if (d_ring.empty()) {
            return x;
        }
        for (size_t done = 0; done < count;) {
            const size_t taken = std::min(count - done, d_ring.size() - d_next);
            T* place = d_ring.data() + d_next;
            std::copy_n(place, taken, scratch + done);
            x == nullptr ? std::fill_n(place, taken, T()) : std::copy_n(x + done, taken, place);
            d_next = (d_next + taken) % d_ring.size();
            done += taken;
        }
        return scratch;
    }

private:
    std::vector<T> d_ring;
    size_t d_next = 0;
};

} // namespace gr::kalmanfreq::kernel
