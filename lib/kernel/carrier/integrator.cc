// SPDX-License-Identifier: GPL-3.0-or-later
#include "integrator.h"

#include "kernel/angle.h"

#include <volk/volk.h>

namespace gr::kalmanfreq::kernel::carrier
{

integrator::integrator() { d_ones.fill(1.0F); }

void integrator::start(const sweep& curve, size_t length)
{
    d_curve = curve;
    d_tile = std::min(length, max_tile);
    d_waiting = d_summed = 0;
    d_sum = 0.0;

    // The table is exact for a tile in the middle of the update, and has phase 0 at its own middle.
    sweep middle = curve.from(0.5 * (length - 1.0));
    middle.phase = 0.0;
    derotate(d_ones.data(), d_table.data(), (d_tile + 7) / 8 * 8,
             middle.from(-0.5 * (d_tile - 1.0)));
}

void integrator::add(const sample* x, size_t count)
{
    while (count > 0) {
        const size_t taken = std::min(count, d_tile - d_waiting);
        if (taken == d_tile) {
            add_tile(x, d_tile);
        } else {
            std::copy_n(x, taken, d_pending.begin() + d_waiting);
            d_waiting = (d_waiting + taken) % d_tile;
            if (d_waiting == 0) {
                add_tile(d_pending.data(), d_tile);
            }
        }
        x += taken;
        count -= taken;
    }
}

void integrator::add_tile(const sample* x, size_t count)
{
    sample sum;
    volk_32fc_x2_dot_prod_32fc_u(&sum, x, d_table.data(), count);
    d_sum += std::complex<double>(sum) * phasor(-d_curve.at(d_summed + 0.5 * (d_tile - 1.0)));
    d_summed += count;
}

std::complex<double> integrator::finish(bool real_input)
{
    if (d_waiting > 0) {
        add_tile(d_pending.data(), d_waiting);
        d_waiting = 0;
    }
    const auto count = static_cast<double>(d_summed);
    const std::complex<double> mean = d_sum / count;
    if (!real_input) {
        return mean;
    }
    // A real carrier a exp(j phase) + conj gives mean = a + G conj(a), where G is the mean of
    // exp(-2j phase). Near 0 Hz and half the sample rate the two cannot be told apart.
    const sweep middle = d_curve.from(0.5 * (count - 1.0));
    const double leak = std::sin(count * middle.step) / (count * std::sin(middle.step));
    if (!(std::abs(leak) < 0.7)) {
        return mean;
    }
    return (mean - leak * phasor(-2.0 * middle.phase) * std::conj(mean)) / (1.0 - leak * leak);
}

} // namespace gr::kalmanfreq::kernel::carrier
