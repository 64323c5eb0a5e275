// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "sample_store.h"

namespace gr::kalmanfreq::kernel
{

/// Keeps the newest samples of one band of the input, decimated as far as the band's width allows.
///
/// The band is not moved to 0 Hz but left where the decimation folds it, so a carrier keeps its
/// phase, and its frequency modulo the new rate.
class history
{
public:
    static constexpr size_t max_decimation = 2048;
    /// Returns the decimation for a band of this \p half_width, in cycles a sample.
    static size_t decimation_for(double half_width);

    history(size_t capacity, size_t decimation);

    /// Empties the history, and tunes it to \p centre cycles an input sample.
    void restart(double centre);
    void push(const sample* x, size_t count);

    /// Returns the decimated samples since the restart.
    const sample_store& samples() const { return d_samples; }
    /// Returns the input samples between the instant of the newest stored sample and the newest
    /// input.
    double age() const;

private:
    size_t d_decimation;
    sample_store d_samples;
    pooled_vector<sample> d_prototype, d_taps, d_line;
    size_t d_filled = 0;
};

} // namespace gr::kalmanfreq::kernel
