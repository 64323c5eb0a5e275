// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_sampler.h"

#include "kernel/math/angle.h"
#include "kernel/math/processor.h"
#include "low_pass.h"

#include <array>

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr double roll_off = 0.35;
/// An output's instant is rounded to one of at least so many in a symbol period.
constexpr double instants = 64.0;
/// The table of the pulse has so many points in a symbol period.
constexpr size_t pulse_points = 256;
/// So many periods of input are held beyond the filter's reach, for outputs that are taken late.
constexpr double spare_periods = 4.0;
/// Samples are replayed in pieces of so many, which fit the fastest cache.
constexpr size_t replay_piece = 2048;

/// Returns the root-raised-cosine pulse at \p t periods from its middle.
float pulse(double t)
{
    static const auto table = [] {
        std::array<float, static_cast<size_t>(band_sampler::reach * pulse_points)> values;
        for (size_t k = 0; k < values.size(); k++) {
            // The half step avoids both poles of the formula.
            const double u = (k + 0.5) / pulse_points;
            const double a = 4.0 * roll_off * u;
            values[k] =
                (std::sin(pi * u * (1.0 - roll_off)) + a * std::cos(pi * u * (1.0 + roll_off))) /
                (pi * u * (1.0 - a * a));
        }
        return values;
    }();
    const auto index = static_cast<size_t>(std::abs(t) * pulse_points);
    return index < table.size() ? table[index] : 0.0F;
}

} // namespace

void band_sampler::start(const sweep& curve, double period, int outputs, double first)
{
    d_half = 2 * static_cast<size_t>(std::ceil(0.5 * reach * period));
    d_rows = std::ceil(instants / period);
    d_taps.resize(4 * d_half * d_rows);
    auto tap = d_taps.begin();
    for (size_t row = 0; row < d_rows; row++) {
        for (size_t k = 0; k < 2 * d_half; k++) {
            const double after = k + 1.0 - d_half - 1.0 * row / d_rows;
            tap = std::fill_n(tap, 2, pulse(after / period) / period);
        }
    }
    d_history = 2 * d_half + static_cast<size_t>(spare_periods * period);
    d_held.assign(d_history, sample());
    d_curve = curve;
    d_outputs = outputs;
    d_rounding = 0.5 * one / d_rows;
    d_position = d_mixed = 0;
    retime(first, period);
}

void band_sampler::mix_along(const sweep& curve)
{
    const sweep old = d_curve.from(d_mixed);
    const sweep change{curve.phase - old.phase, curve.step - old.step, curve.chirp - old.chirp};
    sample* held = d_held.data() + (d_held.size() - d_history);
    derotate(held, held, d_history, change.from(-1.0 * d_history));
    d_curve = curve;
    d_mixed = 0;
}

void band_sampler::retime(double shift, double period)
{
    d_position += static_cast<int64_t>(shift * one);
    d_spacing = period / d_outputs * one;
}

void band_sampler::push(const sample* x, size_t count)
{
    if (d_held.size() > 2 * d_history) {
        d_held.erase(d_held.begin(), d_held.end() - d_history);
    }
    d_held.resize(d_held.size() + count);
    derotate(x, d_held.data() + (d_held.size() - count), count, d_curve, d_mixed);
    d_mixed += count;
    d_position -= static_cast<int64_t>(count) * one;
}

void band_sampler::replay(const sample_store& samples,
                          uint64_t first,
                          size_t count,
                          pooled_vector<sample>& y)
{
    samples.visit(first, count, [&](const sample* x, size_t n, size_t) {
        for (size_t done = 0; done < n; done += replay_piece) {
            push(x + done, std::min(n - done, replay_piece));
            take_all(y);
        }
    });
}

size_t band_sampler::ready() const
{
    const int64_t room = -static_cast<int64_t>(d_half) * one - place_of(0);
    return room <= 0 ? 0 : (room + d_spacing - 1) / d_spacing;
}

KALMANFREQ_VECTORISED
void band_sampler::take(sample* y, size_t count)
{
    const size_t length = 2 * d_half;
    const auto newest = static_cast<ptrdiff_t>(d_held.size() - d_half) + 1;
    for (size_t n = 0; n < count; n++) {
        const int64_t place = place_of(n);
        const sample* x = &d_held[std::max<ptrdiff_t>(newest + (place >> fraction_bits), 0)];
        const float* taps = &d_taps[2 * length * (((place & (one - 1)) * d_rows) >> fraction_bits)];
        y[n] = weighted_sum(x, taps, length);
    }
    d_position += static_cast<int64_t>(count) * d_spacing;
}

} // namespace gr::kalmanfreq::kernel
