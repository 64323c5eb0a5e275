// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_floor.h"

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"

#include <gnuradio/fft/window.h>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The bins below this one are filled by the line itself and its fading.
constexpr size_t first_bin = 5;
/// A bin holds another line if it has so many times the lower quartile, which is 5.5 times the mean
/// of noise.
constexpr double other_line = 19.0;
constexpr double memory = 16.0; ///< blocks
/// After so many blocks only every fourth one is analysed, to save time.
constexpr unsigned first_blocks = 8;
/// In white noise the log of one block's share scatters by about this.
constexpr double scatter = 0.2;

const std::vector<float> window = gr::fft::window::blackman_harris(noise_floor::size);

} // namespace

void noise_floor::restart()
{
    d_filled = d_blocks = 0;
    d_log_share = {};
    d_share = {1.0, 1.0};
}

void noise_floor::add(double radial, double tangential)
{
    d_sums[d_filled++] = {radial, tangential};
    if (d_filled == size) {
        d_filled = 0;
        if (d_blocks < first_blocks || d_blocks % 4 == 0) {
            analyse();
        }
        d_blocks++;
    }
}

void noise_floor::analyse()
{
    std::complex<double> mean;
    for (const std::complex<double>& sum : d_sums) {
        mean += sum / double{size};
    }
    double spread = 1e-300;
    for (const std::complex<double>& sum : d_sums) {
        spread += power_of(sum - mean);
    }
    const double scale = 1.0 / std::sqrt(spread);
    for (size_t i = 0; i < size; i++) {
        d_fft.input()[i] = sample((d_sums[i] - mean) * (scale * window[i]));
    }
    d_fft.step(0);

    for (size_t axis = 0; axis < 2; axis++) {
        std::array<double, size / 2 - first_bin> powers;
        double measured = 1e-300;
        double weights = 0.0;
        for (size_t i = 0; i < powers.size(); i++) {
            const size_t k = first_bin + i;
            const sample mirror = std::conj(d_fft.bins()[size - k]);
            powers[i] = power_of(axis == 0 ? d_fft.bins()[k] + mirror : d_fft.bins()[k] - mirror);
            // Each bin is weighted by the response of a second difference.
            const double weight = square(1.0 - phasor(two_pi * k / size).real());
            measured += weight * powers[i];
            weights += weight;
        }
        const auto quartile = powers.begin() + powers.size() / 4;
        std::nth_element(powers.begin(), quartile, powers.end());
        double floor = 1e-300;
        double kept = 0.0;
        for (const double power : powers) {
            floor += power <= other_line * *quartile ? power : 0.0;
            kept += power <= other_line * *quartile ? 1.0 : 0.0;
        }
        running_mean& log_share = d_log_share[axis];
        log_share.add(std::log(floor / kept * weights / measured), memory);
        const bool clear = log_share.value() < -0.1 - 3.0 * scatter / std::sqrt(log_share.count());
        d_share[axis] = clear ? std::exp(log_share.value()) : 1.0;
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
