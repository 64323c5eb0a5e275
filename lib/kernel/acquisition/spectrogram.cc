// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrogram.h"

#include "kernel/math/kalman.h"
#include "kernel/math/processor.h"
#include "kernel/signal/quad.h"

namespace gr::kalmanfreq::kernel
{
namespace
{

/// The square of a Hann window has this mean.
constexpr double hann_power = 0.375;

/// Returns the sum of the powers. \p count is a multiple of eight.
KALMANFREQ_VECTORISED
double add_power(const sample* bins,
                 double scale,
                 size_t count,
                 double* __restrict power,
                 double* __restrict mean)
{
    using doubles = double __attribute__((vector_size(32)));
    const auto add = [&](quad own, size_t k) {
        const doubles scaled = scale * doubles{own[0], own[1], own[2], own[3]};
        doubles total;
        std::memcpy(&total, mean + k, sizeof total);
        total += scaled * (1.0 / spectrogram::run);
        std::memcpy(power + k, &scaled, sizeof scaled);
        std::memcpy(mean + k, &total, sizeof total);
    };
    octet sum{};
    for (size_t k = 0; k < count; k += 8) {
        const octet mixed = powers_of(load_octet(bins + k), load_octet(bins + k + 4));
        const octet own = shuffle<0, 1, 4, 5, 2, 3, 6, 7>(mixed, mixed);
        sum += own;
        add(lower_half(own), k);
        add(upper_half(own), k + 4);
    }
    return scale * sum_of(lower_half(sum) + upper_half(sum));
}

} // namespace

spectrogram::spectrogram(size_t size) : d_fft(size), d_taper(size), d_power(size), d_mean(size) {}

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
        d_taper.apply(x, gain, before, count, d_fft.input() + before);
    });
    d_fft.run();
    const double scale = 1.0 / (hann_power * square(1.0 * gain * size()));
    const double part = add_power(d_fft.bins(), scale, size(), d_power.data(), d_mean.data()) / run;
    d_total += part;
    d_squares += square(part);
    d_middle = d_start + 0.5 * (size() - 1.0);
    d_last_start = d_start;
    d_start += (ends_run() ? 1 + (d_stride - 1) * run : 1) * size() / 2;
}

} // namespace gr::kalmanfreq::kernel
