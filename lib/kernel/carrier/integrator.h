// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/samples.h"

#include <array>

namespace gr::kalmanfreq::kernel::carrier
{

/// Derotates the samples of one update and sums them.
///
/// The update is cut into tiles that share one table of phasors, so that a sample costs one complex
/// multiply and add. Only whole tiles are summed, so the result does not depend on how they arrive.
class integrator
{
public:
    integrator();

    /// Starts a sum of up to \p length samples along \p curve.
    void start(const sweep& curve, size_t length);
    void add(const sample* x, size_t count);
    /// The mean of the derotated samples. For real input, without the negative frequency's image.
    std::complex<double> finish(bool real_input);

    const sweep& curve() const { return d_curve; }

private:
    void add_tile(const sample* x, size_t count);

    static constexpr size_t max_tile = 256;
    alignas(32) std::array<sample, max_tile> d_ones;
    alignas(32) std::array<sample, max_tile> d_table;
    alignas(32) std::array<sample, max_tile> d_pending;
    sweep d_curve;
    size_t d_tile = 1;
    size_t d_waiting = 0;
    size_t d_summed = 0;
    std::complex<double> d_sum;
};

} // namespace gr::kalmanfreq::kernel::carrier
