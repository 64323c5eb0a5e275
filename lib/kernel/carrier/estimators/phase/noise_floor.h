// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/statistics.h"
#include "kernel/signal/transform.h"

#include <array>

namespace gr::kalmanfreq::kernel::carrier
{

/// Finds what share of the power that noise_meter measures is truly noise, for the estimate of
/// C/N0. The rest is other lines that leak into the sums: harmonics, hum or neighbours. They are
/// peaks in the spectrum of the sums, and are left out of its mean.
class noise_floor
{
public:
    static constexpr size_t size = 128;

    void restart();
    /// Takes a sum's parts along the line and across it.
    void add(double radial, double tangential);

    /// Each share lies from 0 to 1.
    double radial_share() const { return d_share[0]; }
    double tangential_share() const { return d_share[1]; }

private:
    void analyse();

    transform d_fft{size};
    std::array<std::complex<double>, size> d_sums;
    size_t d_filled = 0;
    uint64_t d_blocks = 0;
    std::array<running_mean, 2> d_log_share;
    std::array<double, 2> d_share{1.0, 1.0};
};

} // namespace gr::kalmanfreq::kernel::carrier
