// SPDX-License-Identifier: GPL-3.0-or-later
#include "levels.h"

#include "kernel/kalman.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Of a sample; about the rounding of a float.
constexpr double largest_snr = 1e9;

} // namespace

void noise_level::start(double guess)
{
    d_slow.reset(guess, guess > 0.0 ? 16.0 : 0.0);
    d_fast = d_slow;
    d_block.reset();
}

void noise_level::add(double power)
{
    constexpr double block = 24.0;
    d_block.add(power, block);
    const double limited = d_slow.count() < 8.0 ? power : std::min(power, 16.0 * value());
    d_slow.add(limited, 2000.0);
    d_fast.add(limited, 100.0);
    if (d_block.count() < block) {
        return;
    }
    // The limits lie beyond what chance gives for a mean of so many values.
    if (d_block.value() < value() / 8.0 || value() == 0.0) {
        start(d_block.value());
    } else if (d_fast.value() > 1.8 * value() || d_fast.value() < value() / 1.8) {
        start(std::clamp(d_block.value(), d_fast.value(), 30.0 * d_fast.value()));
    }
    d_block.reset();
}

void levels::regression::add(double in_phase, double coherence, double memory)
{
    product.add(in_phase * coherence, memory);
    norm.add(coherence * coherence, memory);
}

void levels::start(double amplitude, double noise)
{
    *this = {};
    d_in_phase.start(noise);
    d_quadrature.start(noise);
    if (amplitude > 0.0) {
        d_fast.product.reset(amplitude, 12.0);
        d_fast.norm.reset(1.0, 12.0);
        d_slow = d_fast;
        d_ceiling = largest_snr;
        d_updates = 1000.0;
    }
}

void levels::add(std::complex<double> predicted,
                 std::complex<double> updated,
                 double count,
                 double coherence)
{
    if (d_last_count > 0.0) {
        const double scale = 2.0 / (1.0 / count + 1.0 / d_last_count);
        d_in_phase.add(scale * square(predicted.real() - d_last_updated.real()));
        d_quadrature.add(scale * square(predicted.imag() - d_last_updated.imag()));
    }
    d_last_updated = updated;
    d_last_count = count;

    const double sum_snr = loop_snr() * count;
    const double limit = 2.0 * amplitude() + 4.0 * std::sqrt(d_quadrature.value() / count);
    if (limit > 0.0 && coherence > 0.6) {
        const double in_phase = std::clamp(predicted.real(), -limit, limit);
        d_fast.add(in_phase, coherence, std::clamp(150.0 / sum_snr, 4.0, 1e5));
        d_slow.add(in_phase, coherence, std::clamp(800.0 / sum_snr, 32.0, 1e5));
    }

    d_updates += 1.0;
    d_floor = std::max(0.6 - d_updates / 500.0, 0.0) / count;
    d_ceiling = d_updates < 24.0 ? (0.6 + square(d_updates / 4.0)) / count : largest_snr;
}

double levels::snr(double amplitude, double noise) const
{
    const double ratio = square(amplitude) / (noise + 1e-200);
    return std::max(std::min(ratio, d_ceiling), std::max(d_floor, 1e-12));
}

double levels::amplitude() const
{
    return std::max(d_fast.value(), std::sqrt(d_floor * d_quadrature.value()));
}

double levels::steady_snr(bool quadrature) const
{
    return snr(d_slow.value(), (quadrature ? d_quadrature : d_in_phase).value());
}

double levels::concentration(double magnitude, double count) const
{
    const double level = amplitude();
    if (level == 0.0) {
        return 1.0;
    }
    const double noise = 1.0 / (loop_snr() * count);
    const double size = magnitude / level;
    const double excess = std::max(std::abs(size - 1.0) - 0.3 - 2.5 * std::sqrt(noise), 0.0);
    const double concentration = 2.0 * size / (noise + 2.0 * excess * excess);

    // Rice against Rayleigh: a sum no larger than the noise may hold no carrier at all.
    const double usual = std::min(steady_snr(true) * count, 25.0);
    const double log_odds = 3.0 - usual + 2.0 * size * std::sqrt(usual / noise);
    return log_odds > 3.0 || usual < 3.0 ? concentration
                                         : concentration / (1.0 + std::exp(-log_odds));
}

} // namespace gr::kalmanfreq::kernel::carrier
