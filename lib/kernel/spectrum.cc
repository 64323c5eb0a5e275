// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

#include "angle.h"
#include "processor.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <array>

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr size_t block = 16;
constexpr ptrdiff_t skirt = 2;  ///< bins beside a line that belong to it
constexpr ptrdiff_t flank = 48; ///< bins on each side that give its noise floor

// gr::fft times its plans: that takes many seconds for a long window, and makes the rounding differ
// between runs. These are estimated by the FFTW beneath it, once for the process.
std::array<fftwf_plan, 32> plans{};

size_t log2_of(size_t size) { return __builtin_ctzll(size); }

fftwf_complex* as_fftw(sample* x) { return reinterpret_cast<fftwf_complex*>(x); }

/// A line between two bins shows in their difference, so each bin's height is the larger of its
/// own power and that of the half bin above it.
KALMANFREQ_VECTORISED
void measure(const float* __restrict bins,
             size_t size,
             float* __restrict power,
             float* __restrict height,
             float* __restrict sums,
             float* __restrict tops)
{
    for (size_t k = 0; k < size; k++) {
        const float re = bins[2 * k];
        const float im = bins[2 * k + 1];
        const float half_re = re - bins[2 * k + 2];
        const float half_im = im - bins[2 * k + 3];
        power[k] = re * re + im * im;
        height[k] = std::max(power[k], 0.5F * (half_re * half_re + half_im * half_im));
    }
    for (size_t b = 0; b < size / block; b++) {
        const float* p = power + b * block;
        const float* h = height + b * block;
        std::array<float, 4> sum, top;
#pragma GCC unroll 1
        for (size_t i = 0; i < 4; i++) {
            sum[i] = (p[i] + p[i + 4]) + (p[i + 8] + p[i + 12]);
            top[i] = std::max(std::max(h[i], h[i + 4]), std::max(h[i + 8], h[i + 12]));
        }
        sums[b] = (sum[0] + sum[2]) + (sum[1] + sum[3]);
        tops[b] = std::max(std::max(top[0], top[2]), std::max(top[1], top[3]));
    }
}

ptrdiff_t flank_for(size_t size) { return std::min<ptrdiff_t>(flank, size / 2 - skirt - 1); }

} // namespace

spectrum::spectrum(size_t largest)
    : d_input(largest), d_bins(largest + 1), d_power(largest), d_height(largest),
      d_block_sum(largest / block), d_block_top(largest / block)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
#ifdef FFTW3F_THREADS
    // As gr::fft does first. Otherwise FFTW is set up another way, and rejects GNU Radio's saved
    // plans.
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
#endif
    for (size_t size = smallest; size <= largest; size *= 2) {
        if (fftwf_plan& plan = plans[log2_of(size)]; plan == nullptr) {
            plan = fftwf_plan_dft_1d(size, as_fftw(d_input.get()), as_fftw(d_bins.get()),
                                     FFTW_FORWARD, FFTW_ESTIMATE);
        }
    }
}

// The mean power of the bins on one side, without those that the median shows to be other lines.
double spectrum::floor_beside(ptrdiff_t bin, ptrdiff_t direction, size_t size) const
{
    std::array<float, flank> powers{};
    const ptrdiff_t count = flank_for(size);
    for (ptrdiff_t i = 0; i < count; i++) {
        powers[i] = d_power.get()[(bin + direction * (skirt + 1 + i)) & (size - 1)];
    }
    std::nth_element(powers.begin(), powers.begin() + count / 2, powers.begin() + count);
    const float limit = 10.0F * powers[count / 2];
    double sum = 0.0;
    for (ptrdiff_t i = 0; i < count; i++) {
        sum += std::min(powers[i], limit);
    }
    return sum / count;
}

std::optional<spectrum::line> spectrum::strongest(size_t size, const band& where, double rarity)
{
    sample* bins = d_bins.get();
    fftwf_execute_dft(plans[log2_of(size)], as_fftw(d_input.get()), as_fftw(bins));
    bins[size] = bins[0];
    const float* height = d_height.get();
    const float* sums = d_block_sum.get();
    measure(reinterpret_cast<const float*>(bins), size, d_power.get(), d_height.get(),
            d_block_sum.get(), d_block_top.get());

    const auto first = static_cast<ptrdiff_t>(std::floor(where.low * size));
    const auto last = std::min<ptrdiff_t>(std::floor(where.high * size + 0.5), first + size - 1);
    // The floor is itself a mean of noisy bins, which raises the threshold.
    const double known = 2.0 * flank_for(size);
    const double needed = rarity + std::log(2.0 * (last - first + 1));
    const double threshold = known * std::expm1(needed / known);
    const double gap_width = std::max(where.gap_width * size, 2.0);

    std::optional<line> best;
    float best_height = 0.0F;
    const size_t blocks = size / block - 1;
    for (ptrdiff_t start = first & -ptrdiff_t{block}; start <= last; start += block) {
        const size_t b = (static_cast<size_t>(start) / block) & blocks;
        const float rough = std::min(sums[(b - 1) & blocks] + sums[(b - 2) & blocks],
                                     sums[(b + 1) & blocks] + sums[(b + 2) & blocks]);
        const float hurdle = blocks < 7 ? 0.0F : 0.6F * threshold * rough / (2 * block);
        if (d_block_top.get()[b] <= std::max(hurdle, best_height)) {
            continue;
        }
        ptrdiff_t bin = 0;
        float top = 0.0F;
        for (ptrdiff_t k = std::max(start, first); k < start + ptrdiff_t{block} && k <= last; k++) {
            const float h = height[k & (size - 1)];
            if (h > top && h >= height[(k - 1) & (size - 1)] && h >= height[(k + 1) & (size - 1)] &&
                !(where.gap &&
                  std::abs(wrap<double>(k + 0.25 - *where.gap * size, size)) < gap_width)) {
                bin = k;
                top = h;
            }
        }
        if (top <= std::max(hurdle, best_height)) {
            continue;
        }
        // The higher side, so that the edge of a filter's passband is not taken for a line.
        const double floor =
            std::max({floor_beside(bin, -1, size), floor_beside(bin, 1, size), 1e-12 * top});
        if (top > threshold * floor) {
            const double offset = top > d_power.get()[bin & (size - 1)] ? 0.5 : 0.0;
            best_height = top;
            best = {(bin + offset) / size, top / (1.0 * size * size), floor / size,
                    known * std::log1p(top / floor / known) - needed};
        }
    }
    return best;
}

} // namespace gr::kalmanfreq::kernel
