// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "samples.h"

#include <memory>

namespace gr::kalmanfreq::kernel
{

/// Holds memory that is aligned for the FFT, and that costs nothing until it is written.
template <typename T>
class fft_buffer
{
public:
    explicit fft_buffer(size_t count) : d_data(pool_allocator<T>().allocate(count)) {}
    T* get() const { return d_data.get(); }

private:
    struct release {
        void operator()(T* data) const { memory_pool::release(data); }
    };
    std::unique_ptr<T, release> d_data;
};

/// Takes a forward FFT of any \p size, in one go, between two fft_buffers. It leaves \p from
/// unchanged.
void fft(size_t size, sample* from, sample* to);

/// Takes a forward FFT in steps, so that a long one does not hold up the stream.
///
/// A long window is dealt into rows of \c slice samples. Its rows are transformed, and then its
/// columns, in place. This is the four-step algorithm of Bailey (1990), "FFTs in external or
/// hierarchical memory".
class transform
{
public:
    /// One step handles at most so many samples. They fit the second-level cache, and the plans
    /// that FFTW estimates for more points take twice as long for each.
    static constexpr size_t slice = 8192;

    /// A transform has at most this many points.
    static constexpr size_t largest = size_t{1} << 21;

    /// Plans every size, once for the process. From then on no transform waits for FFTW's planner,
    /// whose lock GNU Radio may hold for seconds.
    static void plan_all();

    /// A window may come in \c slices, one before each of the first steps, which halves the memory.
    enum class feed { whole, slices };

    /// \p size is a power of two.
    explicit transform(size_t size, feed fed = feed::whole);

    size_t size() const { return d_size; }
    /// Returns the buffer for the window, or for its next slice.
    sample* input() { return d_input.get(); }
    /// Returns the bins, which are valid after the last step. Bin 0 is repeated after the last, and
    /// the last before bin 0.
    const sample* bins() const { return output(); }

    size_t steps() const { return d_rows == 1 ? 1 : 3 * d_rows; }
    /// Takes step \p index. All steps must be taken, in order.
    void step(size_t index);
    void run()
    {
        for (size_t index = 0; index < steps(); index++) {
            step(index);
        }
    }

private:
    struct plans;
    static const plans& all_plans();

    /// The rows of a tile are this many samples longer than they need be, which spreads them over
    /// the cache.
    static constexpr size_t padding = 8;

    /// A step transforms width() columns, whose rows lie pitch() samples apart in the tile.
    size_t width() const { return slice / d_rows; }
    size_t pitch() const { return width() + padding; }

    /// The padding before the bins keeps them aligned.
    sample* output() const { return d_bins.get() + padding; }
    void deal(size_t index);
    void transform_row(size_t row);
    void transform_columns(size_t first);

    size_t d_size;
    size_t d_rows;
    bool d_is_whole;
    fft_buffer<sample> d_input, d_bins, d_tile;
    void* d_row_plan = nullptr;
    void* d_column_plan = nullptr;
};

} // namespace gr::kalmanfreq::kernel
