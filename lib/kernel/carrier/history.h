// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/spectrum.h"

#include <vector>

namespace gr::kalmanfreq::kernel::carrier
{

/// The newest samples of one band of the input, decimated as far as its width allows.
///
/// The band is not moved to 0 Hz but left where the decimation folds it, so a carrier keeps its
/// phase, and its frequency modulo the new rate.
class history
{
public:
    static constexpr size_t max_decimation = 2048;
    /// The decimation for a band of this \p half_width, in cycles a sample.
    static size_t decimation_for(double half_width);

    /// \p capacity is a power of two.
    history(size_t capacity, size_t decimation);

    /// Empties it, and tunes it to \p centre cycles an input sample.
    void restart(double centre);
    void push(const sample* x, size_t count);

    /// Kept samples since the restart.
    uint64_t count() const { return d_count; }
    /// Input samples between the instant of the newest kept sample and the newest input.
    double age() const;
    /// Copies the newest \p size samples, divided by the returned scale. That is 0 if they all are.
    double read(sample* out, size_t size) const;

private:
    void keep(const sample* x, size_t count);

    size_t d_capacity;
    size_t d_decimation;
    fft_buffer<sample> d_ring;
    uint64_t d_count = 0;
    std::vector<sample> d_prototype, d_taps, d_line;
    size_t d_filled = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
