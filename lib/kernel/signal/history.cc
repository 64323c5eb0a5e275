// SPDX-License-Identifier: GPL-3.0-or-later
#include "history.h"

#include "kernel/math/angle.h"
#include "low_pass.h"
#include "nco.h"

#include <volk/volk.h>

namespace gr::kalmanfreq::kernel
{

// The decimating filter has 8 taps for each output. It is flat to 0.22 of the new rate, and 70 dB
// down on all that folds into that passband.
size_t history::decimation_for(double half_width)
{
    const double most = std::min<double>(0.22 / half_width, max_decimation);
    return most < 4.0 ? 1 : static_cast<size_t>(most);
}

history::history(size_t capacity, size_t decimation) : d_decimation(decimation), d_samples(capacity)
{
    if (decimation == 1) {
        return;
    }
    const pooled_vector<float> taps = decimating_taps(8 * decimation, decimation);
    d_prototype.assign(taps.begin(), taps.end());
    d_taps.resize(taps.size());
    d_line.resize(taps.size());
}

void history::restart(double centre)
{
    d_samples.clear();
    d_filled = 0;
    const sweep carrier{0.0, two_pi * centre, 0.0};
    derotate(d_prototype.data(), d_taps.data(), d_taps.size(),
             carrier.from(-0.5 * (d_taps.size() - 1.0)));
}

void history::push(const sample* x, size_t count)
{
    if (d_decimation == 1) {
        d_samples.push(x, count);
        return;
    }
    while (count > 0) {
        const size_t taken = std::min(count, d_line.size() - d_filled);
        std::copy_n(x, taken, d_line.begin() + d_filled);
        d_filled += taken;
        x += taken;
        count -= taken;
        if (d_filled == d_line.size()) {
            sample output;
            volk_32fc_x2_dot_prod_32fc_u(&output, d_line.data(), d_taps.data(), d_taps.size());
            d_samples.push(&output, 1);
            std::copy(d_line.begin() + d_decimation, d_line.end(), d_line.begin());
            d_filled -= d_decimation;
        }
    }
}

double history::age() const
{
    if (d_decimation == 1) {
        return 0.0;
    }
    return 0.5 * (d_line.size() - 1.0) + (d_filled + d_decimation - d_line.size());
}

} // namespace gr::kalmanfreq::kernel
