// SPDX-License-Identifier: GPL-3.0-or-later
#include "short_time_spectra.h"

#include "kernel/math/processor.h"
#include "kernel/signal/quad.h"

namespace gr::kalmanfreq::kernel
{
namespace
{

/// Rows are this many elements longer than a segment. That holds the padding, and keeps the same
/// channel of several segments from competing for one line of the cache.
constexpr size_t row_gap = short_time_spectra::padding + 64;

/// Applies the Hann window to \p count bins, which must have a neighbour at each end.
KALMANFREQ_VECTORISED
void apply_window(const sample* bins, size_t count, bfloat16* channels, bfloat16* powers)
{
    const auto windowed = [](const sample* at) {
        return load_octet(at) - 0.5F * (load_octet(at - 1) + load_octet(at + 1));
    };
    const auto eight = [&](size_t k) {
        const octet low = windowed(bins + k), high = windowed(bins + k + 4);
        bfloat16_pairs::store(low, high, channels + 2 * k);
        const octet power = powers_of(low, high);
        return shuffle<0, 1, 4, 5, 2, 3, 6, 7>(power, power);
    };
    for (size_t k = 0; k < count; k += 16) {
        bfloat16_pairs::store(eight(k), eight(k + 8), powers + k);
    }
}

} // namespace

short_time_spectra::short_time_spectra(size_t size)
    : d_size(size), d_channels(2 * depth * (size + row_gap)), d_powers(depth * (size + row_gap))
{
    for (size_t row = 0; row < depth; row++) {
        d_segments[row].channels = d_channels.get() + 2 * row * (size + row_gap);
        d_segments[row].powers = d_powers.get() + row * (size + row_gap);
    }
}

void short_time_spectra::restart()
{
    for (segment& each : d_segments) {
        each.end = 0;
    }
}

void short_time_spectra::record(
    uint64_t end, float gain, const sample* bins, size_t first, size_t count)
{
    segment& row = d_segments[end / hop() % depth];
    row.end = 0;
    apply_window(bins + first, count, row.channels + 2 * first, row.powers + first);
    if (first + count == d_size) {
        std::copy_n(row.powers, padding, row.powers + d_size);
        row.gain = gain;
        row.end = end;
    }
}

const short_time_spectra::segment* short_time_spectra::find(uint64_t end) const
{
    const segment& row = d_segments[end / hop() % depth];
    return row.end == end ? &row : nullptr;
}

} // namespace gr::kalmanfreq::kernel
