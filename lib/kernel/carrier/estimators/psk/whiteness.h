// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/angle.h"
#include "kernel/signal/samples.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Tests whether each sample of a stream is uncorrelated with the last, as symbols and white noise
/// are.
class whiteness
{
public:
    void add(const sample* x, size_t count)
    {
        while (count > 0) {
            const size_t taken = std::min(count, block - d_count % block);
            if (d_count < block) {
                measure(x, taken);
            }
            d_count = (d_count + taken) % period;
            if (d_count == block) {
                const double correlation = std::sqrt(power_of(d_lagged / (d_energy + 1e-300)));
                d_is_white = correlation < limit;
                d_clear_blocks =
                    correlation < clear_limit ? std::min(d_clear_blocks + 1, clear_blocks) : 0;
                d_last = d_lagged = d_energy = 0.0;
            }
            x += taken;
            count -= taken;
        }
    }

    bool holds() const { return d_is_white; }
    /// Returns whether the samples are so white that not even PSK at 1.3 samples a symbol would
    /// pass.
    bool is_certain() const { return d_clear_blocks == clear_blocks; }

private:
    void measure(const sample* x, size_t count)
    {
        for (size_t n = 0; n < count; n++) {
            d_lagged += std::complex<double>(x[n]) * std::conj(d_last);
            d_energy += power_of(d_last = x[n]);
        }
    }

    /// The correlation of white samples exceeds this limit once in 100000 blocks.
    static constexpr double limit = 0.3;
    static constexpr size_t block = 128;
    /// Whiteness is certain once the correlation has stayed below clear_limit for clear_blocks in a
    /// row, as it mostly does for white samples.
    static constexpr double clear_limit = 0.13;
    static constexpr int clear_blocks = 4;
    /// To save time, only one block is measured in each period of so many samples.
    static constexpr size_t period = 4 * block;

    std::complex<double> d_last, d_lagged;
    double d_energy = 0.0;
    size_t d_count = 0;
    int d_clear_blocks = 0;
    bool d_is_white = true;
};

} // namespace gr::kalmanfreq::kernel::carrier
