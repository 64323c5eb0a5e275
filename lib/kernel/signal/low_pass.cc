// SPDX-License-Identifier: GPL-3.0-or-later
#include "low_pass.h"

#include "kernel/math/angle.h"

#include <gnuradio/fft/window.h>

#include <numeric>

namespace gr::kalmanfreq::kernel
{

std::vector<float> decimating_taps(size_t length, size_t decimation)
{
    std::vector<float> taps = gr::fft::window::kaiser(length, 7.0);
    for (size_t i = 0; i < length; i++) {
        const double angle = pi * (i - 0.5 * (length - 1.0)) / decimation;
        taps[i] *= angle == 0.0 ? 1.0 : std::sin(angle) / angle;
    }
    const double gain = std::accumulate(taps.begin(), taps.end(), 0.0);
    for (float& tap : taps) {
        tap /= gain;
    }
    return taps;
}

} // namespace gr::kalmanfreq::kernel
