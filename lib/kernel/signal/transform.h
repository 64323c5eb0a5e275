// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"

#include <memory>

namespace gr::kalmanfreq::kernel
{

/// Memory that is aligned for the FFT, and costs nothing until it is written.
template <typename T>
class fft_buffer
{
public:
    explicit fft_buffer(size_t count)
        : d_data(static_cast<T*>(::operator new(count * sizeof(T), alignment)))
    {
    }
    T* get() const { return d_data.get(); }

private:
    static constexpr std::align_val_t alignment{64};
    struct release {
        void operator()(T* data) const { ::operator delete(data, alignment); }
    };
    std::unique_ptr<T, release> d_data;
};

/// A forward FFT of any \p size, in one go, between two fft_buffers. It keeps \p from.
void fft(size_t size, sample* from, sample* to);

/// A forward FFT that can be taken in steps, so that a long one does not hold up the stream.
///
/// A long window is seen as rows of \c slice samples. Its columns are transformed, then its rows,
/// and the result is transposed: Bailey's four-step algorithm.
class transform
{
public:
    /// The samples that one step handles at most. They fit the second-level cache.
    static constexpr size_t slice = 16384;

    /// \p size is a power of two.
    explicit transform(size_t size);

    size_t size() const { return d_size; }
    /// The window goes here. The steps may overwrite it.
    sample* input() { return d_input.get(); }
    /// Valid after the last step, with bin 0 repeated at the end.
    const sample* bins() const { return d_bins.get(); }

    size_t steps() const { return d_rows == 1 ? 1 : 3 * d_rows; }
    /// Takes step \p index. All must be taken, in order.
    void step(size_t index);
    void run()
    {
        for (size_t index = 0; index < steps(); index++) {
            step(index);
        }
    }

private:
    /// The columns in a step, and the distance between their rows in the tile.
    size_t width() const { return slice / d_rows; }
    size_t pitch() const { return width() + 8; }

    void load_tile(size_t first);
    void transform_columns(size_t first);
    void transform_row(size_t row);
    void transpose(size_t first);

    size_t d_size;
    size_t d_rows;
    fft_buffer<sample> d_input, d_bins, d_tile;
    void* d_row_plan = nullptr;
    void* d_column_plan = nullptr;
};

} // namespace gr::kalmanfreq::kernel
