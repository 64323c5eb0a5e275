// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/samples.h"
#include "kernel/statistics.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Subtracts the mean of the past two seconds.
class dc_blocker
{
public:
    void apply(const sample* x, sample* y, size_t count)
    {
        const sample level(d_real.value(), d_imag.value());
        std::complex<double> sum = d_sum;
        for (size_t i = 0; i < count; i++) {
            sum += x[i];
            // A dead input stays dead, and does not turn into the negative of the spike.
            y[i] = x[i] == sample() && d_dead ? sample() : x[i] - level;
        }
        d_sum = sum;
    }

    /// Ends an update of \p count samples.
    void finish(size_t count, double samp_rate)
    {
        d_dead = d_sum == 0.0;
        const double memory = std::max(2.0 * samp_rate / count, 100.0);
        if (!d_dead) {
            d_real.add(d_sum.real() / count, memory);
            d_imag.add(d_sum.imag() / count, memory);
        }
        d_sum = 0.0;
    }

private:
    std::complex<double> d_sum;
    running_mean d_real, d_imag;
    bool d_dead = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
