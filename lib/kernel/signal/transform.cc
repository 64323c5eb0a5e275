// SPDX-License-Identifier: GPL-3.0-or-later
#include "transform.h"

#include "kernel/math/angle.h"
#include "nco.h"
#include "quad.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <map>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// A first-level cache keeps this many lines that lie a power of two apart, with room to spare.
constexpr size_t cache_ways = 4;

fftwf_complex* as_fftw(sample* x) { return reinterpret_cast<fftwf_complex*>(x); }

void execute(void* plan, sample* from, sample* to)
{
    fftwf_execute_dft(static_cast<fftwf_plan>(plan), as_fftw(from), as_fftw(to));
}

// gr::fft measures its plans, which takes many seconds for a long window and makes the rounding
// differ between runs. So FFTW is called directly, and estimates each plan once for the process.
fftwf_plan plan_for(int size, int count, int stride, sample* from, sample* to)
{
    static std::map<std::pair<int, int>, fftwf_plan> plans;
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_plan& plan = plans[{size, count}];
    if (plan == nullptr) {
#ifdef FFTW3F_THREADS
        // gr::fft makes these calls before it plans. Without them FFTW is set up another way, and
        // rejects GNU Radio's saved plans.
        fftwf_init_threads();
        fftwf_plan_with_nthreads(1);
#endif
        plan = fftwf_plan_many_dft(1, &size, count, as_fftw(from), nullptr, stride, 1, as_fftw(to),
                                   nullptr, stride, 1, FFTW_FORWARD, FFTW_ESTIMATE);
    }
    return plan;
}

} // namespace

void fft(size_t size, sample* from, sample* to)
{
    execute(plan_for(size, 1, 1, from, to), from, to);
}

/// Each plan is indexed by the binary logarithm of its length.
struct transform::plans {
    plans()
    {
        const fft_buffer<sample> from(2 * slice), to(slice);
        for (size_t length = 1; length <= slice; length *= 2) {
            rows.push_back(plan_for(length, 1, 1, from.get(), to.get()));
        }
        for (size_t length = 2; length <= largest / slice; length *= 2) {
            const size_t width = slice / length;
            columns.push_back(plan_for(length, width, width + padding, from.get(), from.get()));
        }
    }

    std::vector<fftwf_plan> rows, columns{nullptr};
};

const transform::plans& transform::all_plans()
{
    static const plans made;
    return made;
}

void transform::plan_all() { all_plans(); }

transform::transform(size_t size, feed fed)
    : d_size(size), d_rows(std::max<size_t>(size / slice, 1)), d_is_whole(fed == feed::whole),
      d_input(d_is_whole ? size : size / d_rows), d_bins(padding + size + 1),
      d_tile(d_rows == 1 ? 0 : d_rows * pitch())
{
    d_row_plan = all_plans().rows.at(std::ilogb(size / d_rows));
    d_column_plan = all_plans().columns.at(std::ilogb(d_rows));
}

void transform::step(size_t index)
{
    const size_t part = index % d_rows;
    if (d_rows == 1) {
        execute(d_row_plan, d_input.get(), output());
    } else if (index < d_rows) {
        deal(part);
    } else if (index < 2 * d_rows) {
        transform_row(part);
    } else {
        transform_columns(part * width());
    }
    if (index + 1 == steps()) {
        output()[d_size] = output()[0];
        output()[-1] = output()[d_size - 1];
    }
}

// Sample n goes to row n % d_rows. Each move is a square of two rows by two columns.
void transform::deal(size_t index)
{
    const sample* from = d_input.get() + (d_is_whole ? index * slice : 0);
    sample* to = output() + index * width();
    const size_t rows = d_rows, together = std::min(rows, cache_ways);
    for (size_t first = 0; first < rows; first += together) {
        for (size_t k = 0, end = width(); k < end; k += 2) {
            for (size_t row = first; row < first + together; row += 2) {
                const quad a = load_quad(from + k * rows + row),
                           b = load_quad(from + (k + 1) * rows + row);
                const quad upper = shuffle<0, 1, 4, 5>(a, b), lower = shuffle<2, 3, 6, 7>(a, b);
                std::memcpy(static_cast<void*>(to + row * slice + k), &upper, sizeof upper);
                std::memcpy(static_cast<void*>(to + (row + 1) * slice + k), &lower, sizeof lower);
            }
        }
    }
}

void transform::transform_row(size_t row)
{
    sample* values = output() + row * slice;
    execute(d_row_plan, values, d_tile.get());
    derotate(d_tile.get(), values, slice, {0.0, two_pi * row / d_size, 0.0});
}

// Rows lie a large power of two apart, and so compete for the same few lines of the cache. A run of
// each row is first copied to a tile, where they do not.
void transform::transform_columns(size_t first)
{
    for (size_t row = 0; row < d_rows; row++) {
        std::copy_n(output() + row * slice + first, width(), d_tile.get() + row * pitch());
    }
    execute(d_column_plan, d_tile.get(), d_tile.get());
    for (size_t row = 0; row < d_rows; row++) {
        std::copy_n(d_tile.get() + row * pitch(), width(), output() + row * slice + first);
    }
}

} // namespace gr::kalmanfreq::kernel
