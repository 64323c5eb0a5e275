// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "nco.h"
#include "sample_store.h"

namespace gr::kalmanfreq::kernel
{

/// Mixes a band down to 0 Hz, filters it, and samples it at any rate and instants.
///
/// The filter is a root-raised cosine for symbols of one period: it matches most PSK well enough,
/// and leaves the noise white at one output a period. Positions count input samples, from the next.
class band_sampler
{
public:
    /// The filter reaches this many periods to each side, and so delays the outputs by as much.
    static constexpr double reach = 3.0;

    /// Starts with no history, mixing along \p curve. There are \p outputs in each \p period.
    void start(const sweep& curve, double period, int outputs, double first);
    /// Mixes along \p curve from the next input on. The samples that the filter holds are rotated
    /// to match.
    void mix_along(const sweep& curve);
    /// Tunes the mixer up by \p step radians a sample, with no jump of phase at the next output.
    void shift(double step)
    {
        mix_along(d_curve.from(d_mixed) + sweep{-step * position(), step, 0.0});
    }
    /// Moves the next output by \p shift, and spaces the rest for a \p period near the first.
    void retime(double shift, double period);

    void push(const sample* x, size_t count);
    /// Returns the position of the next output, in input samples from the next input.
    double position() const { return 1.0 * d_position / one; }
    /// Returns how many inputs are needed before the next output, and \p more after it, can be
    /// taken. The result is not positive if they can be taken now.
    ptrdiff_t wait(ptrdiff_t more) const
    {
        return (place_of(more) >> fraction_bits) + static_cast<ptrdiff_t>(d_half) + 1;
    }
    /// Returns how many outputs can be taken.
    size_t ready() const;
    void take(sample* y, size_t count);
    /// Appends all outputs that can be taken to \p y.
    void take_all(pooled_vector<sample>& y)
    {
        const size_t count = ready();
        y.resize(y.size() + count);
        take(y.data() + (y.size() - count), count);
    }
    /// Pushes \p count of \p samples from index \p first on, and appends all outputs that can then
    /// be taken.
    void
    replay(const sample_store& samples, uint64_t first, size_t count, pooled_vector<sample>& y);
    /// Does the same for the newest \p count samples.
    void replay(const sample_store& samples, size_t count, pooled_vector<sample>& y)
    {
        replay(samples, samples.count() - count, count, y);
    }

private:
    /// Positions are fixed-point numbers with so many bits of a sample, so that no rounding depends
    /// on how the stream is cut.
    static constexpr int fraction_bits = 32;
    static constexpr int64_t one = int64_t{1} << fraction_bits;

    /// Returns the position of the output \p more after the next, plus half a row of the table of
    /// taps for rounding.
    int64_t place_of(int64_t more) const { return d_position + more * d_spacing + d_rounding; }

    /// A row of the table has twice this many taps.
    size_t d_half = 0;
    size_t d_rows = 1;
    /// Each tap is stored twice, for I and Q.
    pooled_vector<float> d_taps;
    pooled_vector<sample> d_held;
    /// At least so many samples are held.
    size_t d_history = 0;
    sweep d_curve;
    /// So many samples have been mixed along d_curve.
    size_t d_mixed = 0;
    int d_outputs = 1;
    int64_t d_position = 0, d_spacing = one, d_rounding = 0;
};

} // namespace gr::kalmanfreq::kernel
