// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

#include "kernel/math/angle.h"
#include "kernel/math/processor.h"
#include "quad.h"

#include <array>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// The search first tests blocks of so many bins, and passes over those that cannot hold a line.
constexpr ptrdiff_t block = 16;
/// So many bins on each side of a line belong to it, and not to the noise.
constexpr ptrdiff_t skirt = 2;
/// A bin that is this many times the median of its flank holds another line, and not noise.
constexpr float other_line = 10.0F;
/// The blocks beside a line give its floor only roughly, so their test asks this share of the
/// threshold.
constexpr float rough_share = 0.6F;
/// A line has at most this many times the power that its height shows.
constexpr float straddle = 1.25F;
/// A floor below this share of a line's height is only the rounding of the FFT.
constexpr double least_floor = 1e-12;

/// Finds the total power and the greatest height in each block. A line between two bins shows in
/// their difference, so a bin's height is the larger of its own power and that of the half bin
/// above.
KALMANFREQ_VECTORISED
void measure_blocks(const sample* bins,
                    size_t blocks,
                    float* __restrict sums,
                    float* __restrict tops)
{
    for (size_t b = 0; b < blocks; b++, bins += block) {
        octet sum{}, top{};
#pragma GCC unroll 2
        for (ptrdiff_t k = 0; k < block; k += 8) {
            const octet low = load_octet(bins + k), high = load_octet(bins + k + 4);
            const octet own = powers_of(low, high);
            const octet between =
                0.5F * powers_of(low - load_octet(bins + k + 1), high - load_octet(bins + k + 5));
            const octet height = larger(own, between);
            sum = k == 0 ? own : sum + own;
            top = k == 0 ? height : larger(top, height);
        }
        sums[b] = sum_of(lower_half(sum) + upper_half(sum));
        tops[b] = largest_of(top);
    }
}

ptrdiff_t flank_for(size_t size)
{
    return std::min<ptrdiff_t>(spectrum::flank, size / 2 - skirt - 1);
}

/// Returns the nats that the highest of so many \p bins, and of the half bins between them, needs.
double needed_nats(size_t bins, double rarity) { return rarity + std::log(2.0 * bins); }

} // namespace

bool spectrum::band::excludes(double bin, double least_reach, double size, double drift) const
{
    return std::any_of(notches.begin(), notches.end(), [&](const notch& each) {
        const double swept = 0.5 * each.drift * size * size;
        const double smear = 0.5 * std::abs(each.drift - drift) * size * size;
        return std::abs(wrap(bin - each.freq * size + swept, size)) <
               std::max(each.half_width * size, least_reach) + smear;
    });
}

// The floor is itself a mean of noisy bins, which raises the threshold.
float spectrum::threshold(size_t size, size_t bins, double rarity)
{
    const double known = 2.0 * flank_for(size);
    return known * std::expm1(needed_nats(bins, rarity) / known);
}

spectrum::spectrum(size_t size, transform::feed fed)
    : d_fft(size, fed), d_slices(std::max<size_t>(size / transform::slice, 1)),
      d_block_sum(size / block), d_block_top(size / block)
{
}

void spectrum::step(
    size_t index, const band& where, double rarity, double least_power, double drift)
{
    if (index == 0) {
        d_lines.clear();
        d_drift = drift;
    }
    if (d_slices == 1) {
        d_fft.step(0);
        measure(0);
        scan(0, where, rarity, least_power);
    } else if (index < d_fft.steps()) {
        d_fft.step(index);
    } else if (const size_t slice = index - d_fft.steps(); slice < d_slices) {
        measure(slice);
    } else {
        scan(slice - d_slices, where, rarity, least_power);
    }
}

void spectrum::measure(size_t slice)
{
    const size_t blocks = d_fft.size() / d_slices / block;
    const size_t first = slice * blocks;
    measure_blocks(d_fft.bins() + first * block, blocks, d_block_sum.get() + first,
                   d_block_top.get() + first);
}

float spectrum::power(ptrdiff_t bin) const
{
    const sample value = d_fft.bins()[bin & (d_fft.size() - 1)];
    return value.real() * value.real() + value.imag() * value.imag();
}

float spectrum::height(ptrdiff_t bin) const
{
    const sample* own = d_fft.bins() + (bin & (d_fft.size() - 1));
    return std::max(power(bin), 0.5F * static_cast<float>(power_of(own[0] - own[1])));
}

// Returns the mean power of the two blocks on the quieter side of block b. If the window is too
// short to have them, it uses the quieter of block b and the next, each without its strongest line.
float spectrum::rough_floor(size_t b) const
{
    const size_t mask = d_fft.size() / block - 1;
    const float* sums = d_block_sum.get();
    if (mask < 7) {
        const auto rest = [&](size_t k) { return sums[k] - straddle * d_block_top.get()[k]; };
        return std::min(rest(b), rest((b + 1) & mask)) / block;
    }
    const float lower = std::min(sums[(b - 1) & mask] + sums[(b - 2) & mask],
                                 sums[(b + 1) & mask] + sums[(b + 2) & mask]);
    return lower / (2 * block);
}

// Returns the highest local maximum from bin \p first to bin \p last, outside the notches.
std::optional<ptrdiff_t>
spectrum::highest_peak(ptrdiff_t first, ptrdiff_t last, const band& where) const
{
    const auto size = static_cast<double>(d_fft.size());
    std::optional<ptrdiff_t> best;
    float top = 0.0F;
    float below = height(first - 1);
    float here = height(first);
    for (ptrdiff_t k = first; k <= last; k++) {
        const float above = height(k + 1);
        if (here > top && here >= std::max(below, above) &&
            !where.excludes(k + 0.25, skirt, size, d_drift)) {
            best = k;
            top = here;
        }
        below = here;
        here = above;
    }
    return best;
}

// Returns the mean power of the bins on one side of \p bin, clipping those that the median shows to
// be other lines. It returns infinity if the mean is plainly above \p highest, which saves the cost
// of the median in noise.
double spectrum::floor_beside(ptrdiff_t bin, ptrdiff_t direction, float highest) const
{
    std::array<float, flank> powers;
    const ptrdiff_t count = flank_for(d_fft.size());
    const auto clipped_mean = [&](float limit) {
        float sum = 0.0F;
        for (ptrdiff_t i = 0; i < count; i++) {
            sum += std::min(powers[i], limit);
        }
        return sum / count;
    };
    for (ptrdiff_t i = 0; i < count; i++) {
        powers[i] = power(bin + direction * (skirt + 1 + i));
    }
    // It takes half of the bins to lift this mean so far, and then the median is high too.
    if (clipped_mean(2.0F * highest) > highest) {
        return HUGE_VAL;
    }
    std::nth_element(powers.begin(), powers.begin() + count / 2, powers.begin() + count);
    return clipped_mean(other_line * powers[count / 2]);
}

void spectrum::scan(size_t slice, const band& where, double rarity, double least_power)
{
    const size_t size = d_fft.size();
    const double gain = 1.0 * size * size;
    const auto first = static_cast<ptrdiff_t>(std::floor(where.low * size));
    const auto last = std::min<ptrdiff_t>(std::floor(where.high * size + 0.5), first + size - 1);
    const size_t bins = last - first + 1;
    const float threshold = spectrum::threshold(size, bins, rarity);

    const auto begin = static_cast<ptrdiff_t>((first & -block) + slice * transform::slice);
    const ptrdiff_t end = slice + 1 == d_slices ? last : begin + transform::slice - 1;
    const auto lowest_place = [&] {
        return gain * (d_lines.size() < where.most_lines ? least_power : d_lines.back().power);
    };
    auto to_beat = static_cast<float>(lowest_place());
    for (ptrdiff_t start = begin; start <= std::min(end, last); start += block) {
        const size_t b = (static_cast<size_t>(start) & (size - 1)) / block;
        const float hurdle = std::max(rough_share * threshold * rough_floor(b), to_beat);
        if (d_block_top.get()[b] <= hurdle) {
            continue;
        }
        const auto bin =
            highest_peak(std::max(start, first), std::min(start + block - 1, last), where);
        const float top = bin ? height(*bin) : 0.0F;
        if (!bin || top <= hurdle) {
            continue;
        }
        // The floor is that of the higher side, so that the edge of a filter's passband is not
        // taken for a line.
        double floor = std::max(floor_beside(*bin, -1, top / threshold), least_floor * top);
        if (top > threshold * floor) {
            floor = std::max(floor, floor_beside(*bin, 1, top / threshold));
        }
        if (top > threshold * floor) {
            const double known = 2.0 * flank_for(size);
            const double nats = known * std::log1p(top / floor / known);
            const line found{(*bin + (top > power(*bin) ? 0.5 : 0.0)) / size, top / gain,
                             floor / size, nats - needed_nats(bins, rarity)};
            keep_strongest(d_lines, found, where.most_lines);
            to_beat = lowest_place();
        }
    }
}

} // namespace gr::kalmanfreq::kernel
