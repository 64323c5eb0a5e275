// SPDX-License-Identifier: GPL-3.0-or-later
#include "mth_power.h"

#include "kernel/math/kalman.h"
#include "kernel/math/processor.h"
#include "quad.h"

#include <array>

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr size_t group = 8;

/// Strips the modulation from one group of samples. \p y may be \p x.
template <int Order>
inline void strip_group(const sample* x, sample* y)
{
    const auto* parts = reinterpret_cast<const float*>(x);
    std::array<float, group> real, imag;
#pragma GCC unroll 1
    for (size_t i = 0; i < group; i++) {
        // The sample is scaled first, since its square may not fit a float.
        const float size = std::max(std::abs(parts[2 * i]) + std::abs(parts[2 * i + 1]), 1e-37F);
        const float per_size = 1.0F / size;
        float re = parts[2 * i] * per_size;
        float im = parts[2 * i + 1] * per_size;
        const float norm = std::max(re * re + im * im, 1e-6F);
        float power = 1.0F;
        for (int doubled = 1; doubled < Order; doubled *= 2) {
            const float squared = re * re - im * im;
            im = 2 * re * im;
            re = squared;
            power = doubled == 1 ? norm : power * power;
        }
        const float gain = (Order == 2 ? size : -size) * (std::sqrt(norm) / power);
        real[i] = re * gain;
        imag[i] = im * gain;
    }
    for (size_t i = 0; i < group; i += 4) {
        store_complex(load_quad(&real[i]), load_quad(&imag[i]), y + i);
    }
}

/// Returns E[r^k cos(m angle)] of a phasor of power \p snr in complex noise of unit power. That is
/// Gamma(b) / m! snr^(m/2) exp(-snr) 1F1(b; m + 1; snr), with b = (m + k)/2 + 1.
double rice_moment(double snr, int k, int m)
{
    const double b = 0.5 * (m + k) + 1.0;
    double term = std::tgamma(b) / std::tgamma(m + 1.0) * std::pow(snr, 0.5 * m) * std::exp(-snr);
    double sum = 0.0;
    for (int n = 0; n < 2 * snr + 40; n++) {
        sum += term;
        term *= (b + n) / (m + 1.0 + n) * snr / (n + 1.0);
    }
    return sum;
}

// For each order, a curve tabulates ln(line_snr) for ln(snr) from -5 to 6.5.
constexpr double first_log = -5.0;
constexpr double log_step = 0.25;
using curve = std::array<double, 47>;

curve stripping_curve(int order)
{
    curve result;
    for (size_t i = 0; i < result.size(); i++) {
        const double snr = std::exp(first_log + log_step * i);
        const double noise = 1.0 + snr - rice_moment(snr, 2, 2 * order);
        result[i] = std::log(square(rice_moment(snr, 1, order)) / noise);
    }
    return result;
}

const std::array<curve, 3> curves{stripping_curve(2), stripping_curve(4), stripping_curve(8)};

} // namespace

KALMANFREQ_VECTORISED
void strip_modulation(const sample* x, sample* y, size_t count, int order)
{
    const auto strip = [order](const sample* from, sample* to) {
        if (order == 2) {
            strip_group<2>(from, to);
        } else if (order == 4) {
            strip_group<4>(from, to);
        } else {
            strip_group<8>(from, to);
        }
    };
    // Only whole groups are processed, so that every sample meets the same roundings.
    const size_t whole = count - count % group;
    for (size_t done = 0; done < whole; done += group) {
        strip(x + done, y + done);
    }
    if (whole < count) {
        std::array<sample, group> tail{};
        std::copy(x + whole, x + count, tail.begin());
        strip(tail.data(), tail.data());
        std::copy_n(tail.begin(), count - whole, y + whole);
    }
}

double unstripped_snr(double line_snr, int order)
{
    const curve& logs = curves[order / 4];
    const double wanted = std::log(line_snr);
    const auto* above = std::lower_bound(logs.begin() + 1, logs.end() - 1, wanted);
    const double index = (above - logs.begin()) + (wanted - above[0]) / (above[0] - above[-1]);
    return std::exp(first_log + log_step * index);
}

} // namespace gr::kalmanfreq::kernel
