// SPDX-License-Identifier: GPL-3.0-or-later
#include "hann_window.h"

#include "kernel/math/angle.h"
#include "kernel/math/processor.h"

namespace gr::kalmanfreq::kernel
{

hann_window::hann_window(size_t size) : d_values(2 * size)
{
    const std::complex<double> turn = phasor(pi / size);
    std::complex<double> angle = phasor(0.5 * pi / size);
    for (size_t n = 0; n < size; n++, angle *= turn) {
        d_values[2 * n] = d_values[2 * n + 1] = static_cast<float>(angle.imag() * angle.imag());
    }
}

KALMANFREQ_VECTORISED
void hann_window::apply(const sample* x, float gain, size_t first, size_t count, sample* y) const
{
    const auto* from = reinterpret_cast<const float*>(x);
    auto* to = reinterpret_cast<float*>(y);
    const float* values = d_values.data() + 2 * first;
    for (size_t n = 0; n < 2 * count; n++) {
        to[n] = gain * from[n] * values[n];
    }
}

} // namespace gr::kalmanfreq::kernel
