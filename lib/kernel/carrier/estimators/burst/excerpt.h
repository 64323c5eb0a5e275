// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/signal/band_sampler.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds a stretch of one band of the stored samples, moved to 0 Hz and decimated.
struct excerpt {
    /// The filter is this many times as wide as the band that it must leave flat.
    static constexpr double flat_widening = 1.6;

    /// Takes the samples from index \p from to \p to, mixed along a \p curve that counts from
    /// \p from, through a filter of this \p noise_bandwidth in cycles a sample. The store's newest
    /// samples give no outputs, since the filter reaches beyond them.
    excerpt(const sample_store& samples,
            uint64_t from,
            uint64_t to,
            const sweep& curve,
            double noise_bandwidth);

    /// Returns the index in the store at which y[\p n] lies.
    double index_of(double n) const { return first + n * spacing; }

    /// The outputs have been multiplied by \c gain, so that their squares fit a float.
    pooled_vector<sample> y;
    double gain = 1.0;
    uint64_t first;
    sweep course;
    double bandwidth;
    /// The outputs are \c spacing inputs apart, and \c oversampling of them hold one independent
    /// value of noise.
    double spacing = 1.0, oversampling = 1.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
