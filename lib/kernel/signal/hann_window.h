// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "samples.h"

namespace gr::kalmanfreq::kernel
{

/// Tapers samples with sin^2(pi (n + 1/2) / size).
class hann_window
{
public:
    explicit hann_window(size_t size);

    /// Puts \p count samples of \p x, times \p gain and the window from its \p first value on, in
    /// \p y.
    void apply(const sample* x, float gain, size_t first, size_t count, sample* y) const;

private:
    /// Each value stands twice, once for each part of a sample.
    pooled_vector<float> d_values;
};

} // namespace gr::kalmanfreq::kernel
