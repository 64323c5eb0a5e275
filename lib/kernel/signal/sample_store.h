// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transform.h"

namespace gr::kalmanfreq::kernel
{

/// Keeps the newest samples of a stream in a ring, for all the parts that read them. A sample's
/// index counts from the stream's first.
class sample_store
{
public:
    explicit sample_store(size_t capacity) : d_capacity(capacity), d_ring(capacity) {}

    void push(const sample* x, size_t count);
    /// Marks that the next sample does not follow on from those before it, and that \p unkept
    /// samples have gone by.
    void cut(size_t unkept = 0);
    /// Empties the store, and counts from 0 again.
    void clear() { d_count = d_cut = d_head = 0; }

    /// Returns the index of the next sample.
    uint64_t count() const { return d_count; }
    /// Returns the index from which the samples are held, with no cut among them.
    uint64_t first() const { return holds(d_cut) ? d_cut : d_count - d_capacity; }
    /// Returns how many samples there are from that one on.
    size_t held() const { return d_count - first(); }
    /// Returns whether the sample with this \p index has not been overwritten yet.
    bool holds(uint64_t index) const { return d_count - index <= d_capacity; }

    /// Returns the power of two that scales \p count samples from index \p first on to a peak of
    /// about 1, so that squares of their sums fit a float.
    float unit_gain(uint64_t first, size_t count) const;

    /// Calls \p use(samples, how many, how many before them) on the one or two runs that hold
    /// \p count samples from index \p first on.
    template <typename Use>
    void visit(uint64_t first, size_t count, Use use) const
    {
        const size_t tail = first % d_capacity;
        const size_t older = std::min(count, d_capacity - tail);
        use(d_ring.get() + tail, older, size_t{0});
        if (older < count) {
            use(d_ring.get(), count - older, older);
        }
    }

private:
    size_t d_capacity;
    fft_buffer<sample> d_ring;
    uint64_t d_count = 0, d_cut = 0;
    /// This is d_count modulo the capacity.
    size_t d_head = 0;
};

} // namespace gr::kalmanfreq::kernel
