// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrogram.h"

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"
#include "kernel/math/processor.h"

#include <numeric>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// The square of a Hann window has this mean.
constexpr double hann_power = 0.375;

KALMANFREQ_VECTORISED
void apply_taper(const sample* x, const float* taper, float gain, size_t count, sample* y)
{
    for (size_t n = 0; n < count; n++) {
        y[n] = x[n] * (gain * taper[n]);
    }
}

KALMANFREQ_VECTORISED
void add_power(const sample* bins, double scale, size_t count, double* power, double* mean)
{
    for (size_t k = 0; k < count; k++) {
        power[k] = scale * (square(bins[k].real()) + square(bins[k].imag()));
        mean[k] += power[k] * (1.0 / spectrogram::run);
    }
}

} // namespace

spectrogram::spectrogram(size_t size) : d_fft(size), d_taper(size), d_power(size), d_mean(size)
{
    for (size_t n = 0; n < size; n++) {
        d_taper[n] = static_cast<float>(square(std::sin(pi * (n + 0.5) / size)));
    }
}

void spectrogram::restart(uint64_t index)
{
    d_start = d_last_start = index;
    d_taken = 0;
}

void spectrogram::set_stride(size_t stride, uint64_t since)
{
    if (stride < d_stride && ends_run()) {
        const uint64_t next = d_last_start + (1 + (stride - 1) * run) * size() / 2;
        d_start = std::min(d_start, std::max(next, since - std::min<uint64_t>(since, size())));
    }
    d_stride = stride;
}

void spectrogram::take(const sample_store& samples)
{
    d_taken = d_taken % run + 1;
    if (d_taken == 1) {
        std::fill(d_mean.begin(), d_mean.end(), 0.0);
        d_total = d_squares = 0.0;
    }
    const float gain = samples.unit_gain(d_start, size());
    samples.visit(d_start, size(), [&](const sample* x, size_t count, size_t before) {
        apply_taper(x, d_taper.data() + before, gain, count, d_fft.input() + before);
    });
    d_fft.run();
    add_power(d_fft.bins(), 1.0 / (hann_power * square(1.0 * gain * size())), size(),
              d_power.data(), d_mean.data());
    const double part = std::reduce(d_power.begin(), d_power.end()) / run;
    d_total += part;
    d_squares += square(part);
    d_middle = d_start + 0.5 * (size() - 1.0);
    d_last_start = d_start;
    d_start += (ends_run() ? 1 + (d_stride - 1) * run : 1) * size() / 2;
}

} // namespace gr::kalmanfreq::kernel
