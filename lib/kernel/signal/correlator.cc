// SPDX-License-Identifier: GPL-3.0-or-later
#include "correlator.h"

#include "kernel/math/angle.h"
#include "kernel/math/processor.h"
#include "quad.h"

#include <vector>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// Between these two energies, squares of floats neither overflow nor lose digits.
constexpr float least_energy = 1e-25F;
constexpr float most_energy = 1e35F;
/// Where the image has a larger share than this in a real carrier's sum, the two cannot be told
/// apart.
constexpr double largest_leak = 0.7;

struct tile_sums {
    sample product;
    float energy;
};

/// Returns the sum of x[i] w[i], and that of |x[i]|^2.
KALMANFREQ_VECTORISED
tile_sums correlate(const sample* x, const sample* w, size_t count)
{
    // Four independent sums are enough to keep the adders busy.
    constexpr size_t chains = 4;
    std::array<quad, chains> direct{}, crossed{}, energy{};
    const auto add_pair = [&](size_t chain, const sample* values, const sample* phasors) {
        const quad a = load_quad(values);
        const quad b = load_quad(phasors);
        direct[chain] += a * b;
        crossed[chain] += a * shuffle<1, 0, 3, 2>(b, b);
        energy[chain] += a * a;
    };
    size_t i = 0;
    for (; i + 2 * chains <= count; i += 2 * chains) {
        // The samples that come next are seldom in the cache.
        __builtin_prefetch(x + i + 1024);
#pragma GCC unroll 4
        for (size_t chain = 0; chain < chains; chain++) {
            add_pair(chain, x + i + 2 * chain, w + i + 2 * chain);
        }
    }
    for (; i + 2 <= count; i += 2) {
        add_pair(0, x + i, w + i);
    }
    const quad d = (direct[0] + direct[1]) + (direct[2] + direct[3]);
    const quad c = (crossed[0] + crossed[1]) + (crossed[2] + crossed[3]);
    const quad e = (energy[0] + energy[1]) + (energy[2] + energy[3]);
    tile_sums sums{{(d[0] + d[2]) - (d[1] + d[3]), sum_of(c)}, sum_of(e)};
    if (i < count) {
        sums.product += x[i] * w[i];
        sums.energy += x[i].real() * x[i].real() + x[i].imag() * x[i].imag();
    }
    return sums;
}

/// Computes y[i] -= gain conj(w[i]), for \p count rounded up to a multiple of four.
KALMANFREQ_VECTORISED
void subtract_product(sample gain, const sample* w, sample* y, size_t count)
{
    const octet direct = gain.real() * octet{1, -1, 1, -1, 1, -1, 1, -1};
#pragma GCC unroll 2
    for (size_t i = 0; i < count; i += 4) {
        const octet a = load_octet(w + i), swapped = shuffle<1, 0, 3, 2, 5, 4, 7, 6>(a, a);
        store_octet(load_octet(y + i) - (a * direct + swapped * gain.imag()), y + i);
    }
}

double energy_in_doubles(const sample* x, size_t count)
{
    double energy = 0.0;
    for (size_t i = 0; i < count; i++) {
        energy += power_of(x[i]);
    }
    return energy;
}

} // namespace

void correlator::start(const sweep& curve, size_t length)
{
    d_curve = curve;
    d_tile = std::min(length, max_tile);
    d_waiting = d_summed = 0;
    d_sum = d_energy = 0.0;

    const sweep first = curve.from(0.5 * (d_tile - 1.0));
    d_phasor = phasor(-first.phase);
    if (length > d_tile) {
        d_turn = phasor(first.phase - first.at(d_tile));
        d_chirp = phasor(-curve.chirp * d_tile * d_tile);
    }

    // The table is exact for a tile in the middle of the sum, and has phase 0 at its own middle.
    sweep middle = curve.from(0.5 * (length - 1.0));
    middle.phase = 0.0;
    static const auto ones = [] {
        std::array<sample, max_tile> values;
        values.fill(1.0F);
        return values;
    }();
    derotate(ones.data(), d_table.data(), (d_tile + 7) / 8 * 8, middle.from(-0.5 * (d_tile - 1.0)));
}

void correlator::add(const sample* x, size_t count)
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

// Whole groups of four are worked out, so that no rounding depends on how the stream is cut.
void correlator::subtract_line(std::complex<double> gain, sample* y, size_t count) const
{
    std::complex<double> middle = d_phasor;
    std::complex<double> turn = d_turn;
    for (size_t first = d_waiting; count > 0; first = 0) {
        const size_t taken = std::min({count, d_tile - first, max_tile});
        const size_t lead = first % 4;
        const sample scale(gain * std::conj(middle));
        if (lead == 0 && taken % 4 == 0) {
            subtract_product(scale, d_table.data() + first, y, taken);
        } else {
            std::array<float, 2 * max_tile> room;
            auto* padded = reinterpret_cast<sample*>(room.data());
            std::fill_n(padded, (lead + taken + 3) / 4 * 4, sample());
            std::copy_n(y, taken, padded + lead);
            subtract_product(scale, d_table.data() + first - lead, padded, lead + taken);
            std::copy_n(padded + lead, taken, y);
        }
        middle *= turn;
        turn *= d_chirp;
        y += taken;
        count -= taken;
    }
}

void correlator::add_tile(const sample* x, size_t count)
{
    const auto [product, energy] = correlate(x, d_table.data(), count);
    d_sum += std::complex<double>(product) * d_phasor;
    d_phasor *= d_turn;
    d_turn *= d_chirp;
    d_energy +=
        energy > least_energy && energy < most_energy ? energy : energy_in_doubles(x, count);
    d_summed += count;
}

correlator::sum correlator::finish(bool real_input, const sweep& mixed)
{
    if (d_waiting > 0) {
        add_tile(d_pending.data(), d_waiting);
        d_waiting = 0;
    }
    const auto count = static_cast<double>(d_summed);
    const std::complex<double> raw = d_sum / count;
    std::complex<double> mean = raw;
    double explained = power_of(raw);
    if (real_input) {
        // A real carrier a exp(j phase) + conj gives a + G conj(a), where G is the mean of
        // exp(-2j phase).
        const sweep middle = (d_curve + mixed).from(0.5 * (count - 1.0));
        const double leak = std::sin(count * middle.step) / (count * std::sin(middle.step));
        if (std::abs(leak) < largest_leak) {
            mean = (raw - leak * phasor(-2.0 * middle.phase) * std::conj(raw)) / (1 - leak * leak);
            explained = 2.0 * (mean * std::conj(raw)).real();
        }
    }
    const double rest = std::max(d_energy - count * explained, 0.0) / std::max(count - 1.0, 1.0);
    return {mean, rest, count};
}

size_t whole_periods(double step, size_t wanted, size_t most)
{
    const double period = image_period(std::abs(wrap(step)));
    if (period > most) {
        return wanted;
    }
    return std::lround(period * std::max(nearest(wanted / period), 1.0));
}

} // namespace gr::kalmanfreq::kernel
