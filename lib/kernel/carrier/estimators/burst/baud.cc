// SPDX-License-Identifier: GPL-3.0-or-later
#include "baud.h"

#include "kernel/math/angle.h"
#include "kernel/signal/spectrum.h"

#include <cmath>
#include <numeric>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Chance gives a line once in e to the power of this many bursts.
constexpr double rarity = 8.0;
/// A burst has at least this many symbols in the window.
constexpr double fewest_symbols = 24.0;
/// The fundamental is the lowest line with this share of the strongest one's power, of which that
/// is a harmonic to within a bin. Narrow changes give harmonics that are as strong.
constexpr double fundamental_share = 0.4;
constexpr size_t most_lines = 8;

} // namespace

double baud_in(const excerpt& band, run span, bool keyed, double most)
{
    if (span.size() < 2 * spectrum::smallest + 2) {
        return 0.0;
    }
    const size_t size = size_t{1} << std::ilogb(span.size() - 2);
    const sample* y = band.y.data() + span.first + 2;
    spectrum lines(size);
    sample* feature = lines.input();
    for (size_t n = 0; n < size; n++, y++) {
        feature[n] = power_of(keyed ? y[0] * std::conj(y[-1]) - y[-1] * std::conj(y[-2]) : y[0]);
    }
    const float mean = std::reduce(feature, feature + size).real() / size;
    if (!(mean > 0.0F) || most * size <= fewest_symbols) {
        return 0.0;
    }
    std::transform(feature, feature + size, feature, [&](sample x) { return x / mean - 1.0F; });
    for (size_t step = 0; step < lines.steps(); step++) {
        lines.step(step, {fewest_symbols / size, std::min(most, 0.5), {}, most_lines}, rarity, 0.0);
    }
    const std::optional<spectrum::line> top = lines.strongest();
    if (!top) {
        return 0.0;
    }
    double baud = top->freq;
    for (const spectrum::line& each : lines.lines()) {
        const bool is_harmonic = std::abs(std::remainder(top->freq, each.freq)) * size < 1.0;
        baud = is_harmonic && each.power > fundamental_share * top->power
                   ? std::min(baud, each.freq)
                   : baud;
    }
    return baud;
}

} // namespace gr::kalmanfreq::kernel::carrier
