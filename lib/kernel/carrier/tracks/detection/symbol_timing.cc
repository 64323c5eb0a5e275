// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_timing.h"

#include "kernel/math/angle.h"
#include "kernel/signal/correlator.h"
#include "kernel/signal/mth_power.h"
#include "kernel/signal/spectrum.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The baud rates that are tried lie between these shares of a band's width. Those are the shares
/// for rectangular pulses, and for a weak signal whose edges are in the noise.
constexpr double lowest_baud = 0.6;
constexpr double highest_baud = 1.2;
/// A symbol must have so many samples. With fewer, the ripple is lost to aliasing.
constexpr double shortest_period = 1.4;
/// The power is sampled power_samples times in each period of a band's width, and at least
/// fewest_samples times in all.
constexpr int power_samples = 4;
constexpr size_t fewest_samples = 256;
/// The threshold of the ripple, in nats, is high because a false one hides other signals while it
/// is being tried.
constexpr double ripple_threshold = 10.0;

/// A band without a ripple is filtered this many times as wide as it is.
constexpr double line_widening = 1.2;
/// That is worth doing if it takes out all but one part in this many of the noise.
constexpr double least_gain = 12.0;
/// The band must stand this many times above the noise, since any slice of wider BPSK has
/// the line too. The line must have this share of the power, which narrow noise does not give it.
constexpr double least_snr = 1.7, least_line = 0.3;
/// Its line is sought in between these numbers of periods, and within this share of the width from
/// its middle.
constexpr double fewest_periods = 32.0, most_periods = 300.0, off_middle = 0.15;

struct ripple {
    symbol_clock::timing found;
    double excess; ///< nats
};

std::optional<ripple> ripple_in(const sample_store& samples, const data_band& where, size_t size)
{
    const double period = 1.0 / where.width;
    const double spacing = period / power_samples;
    const double span = size - 2.0 * band_sampler::reach * period;
    if (span < fewest_samples * spacing) {
        return std::nullopt;
    }
    band_sampler sampler;
    pooled_vector<sample> band;
    sampler.start({0.0, two_pi * where.centre, 0.0}, period, power_samples,
                  band_sampler::reach * period);
    sampler.replay(samples, size, band);

    const size_t count = size_t{1} << std::ilogb(band.size());
    pooled_vector<sample> power(band.end() - count, band.end());
    const double scale = count / (energy_of(power.data(), count) + 1e-300);
    spectrum lines(count);
    for (sample& each : power) {
        each = static_cast<float>(scale * power_of(each) - 1.0);
    }
    std::copy(power.begin(), power.end(), lines.input());
    const double highest = std::min(highest_baud / power_samples, spacing / shortest_period);
    for (size_t step = 0; step < lines.steps(); step++) {
        lines.step(step, {lowest_baud / power_samples, highest, {}}, ripple_threshold, 0.0);
    }
    const std::optional<spectrum::line> line = lines.strongest();
    if (!line) {
        return std::nullopt;
    }

    // The two halves give the ripple's frequency between bins, and the phase of the second half
    // gives the position of a crest.
    const size_t half = count / 2;
    const sweep guess{0.0, two_pi * line->freq, 0.0};
    std::array<std::complex<double>, 2> halves;
    for (size_t k = 0; k < 2; k++) {
        correlator sum;
        sum.start(guess.from(k * half), half);
        sum.add(power.data() + k * half, half);
        halves[k] = sum.finish().mean;
    }
    const double step = guess.step + std::arg(halves[1] * std::conj(halves[0])) / half;
    const double middle = half + 0.5 * (half - 1.0);
    const double crest = middle - wrap(guess.at(middle) + std::arg(halves[1])) / step;
    return ripple{
        {where.centre, two_pi / step * spacing, sampler.position() + (crest - count) * spacing},
        line->excess};
}

/// Finds BPSK whose ripple is too weak or too short to show, by the line that it gives behind a
/// filter. A carrier, which has a line of its own, does not count.
std::optional<ripple> line_in(const sample_store& samples, const data_band& where, size_t size)
{
    const double period = 1.0 / (line_widening * where.width);
    if (period < least_gain || where.snr < least_snr ||
        size < (fewest_periods + 2.0 * band_sampler::reach) * period) {
        return std::nullopt;
    }
    band_sampler sampler;
    pooled_vector<sample> band;
    sampler.start({0.0, two_pi * where.centre, 0.0}, period, 2, band_sampler::reach * period);
    sampler.replay(samples, std::min<size_t>(size, most_periods * period), band);

    const size_t count = size_t{1} << std::ilogb(band.size());
    sample* newest = band.data() + (band.size() - count);
    const float gain = 1.0F / std::max(peak(newest, count), smallest_sample);
    std::transform(newest, newest + count, newest, [gain](sample x) { return gain * x; });
    const double power = energy_of(newest, count) / count;
    spectrum lines(count);
    const auto strongest = [&](double reach) {
        for (size_t step = 0; step < lines.steps(); step++) {
            lines.step(step, {-reach, reach, {}}, ripple_threshold, 0.0);
        }
        return lines.strongest();
    };
    std::copy_n(newest, count, lines.input());
    const std::optional<spectrum::line> own = strongest(0.5);
    strip_modulation(newest, lines.input(), count, 2);
    const std::optional<spectrum::line> line = strongest(off_middle);
    if (!line || line->power < least_line * power || (own && own->power > line->power)) {
        return std::nullopt;
    }
    return ripple{{where.centre + line->freq / period, period, 0.0, false}, line->excess};
}

} // namespace

std::optional<symbol_clock::timing> find_timing(const sample_store& samples,
                                                const pooled_vector<data_band>& bands,
                                                size_t size,
                                                bool may_be_bpsk)
{
    std::optional<ripple> best;
    for (const data_band& each : bands) {
        const std::optional<ripple> found = ripple_in(samples, each, size);
        if (found && (!best || found->excess > best->excess)) {
            best = found;
        }
    }
    const bool has_ripple = best.has_value();
    for (const data_band& each : bands) {
        const std::optional<ripple> found =
            has_ripple || !may_be_bpsk ? std::nullopt : line_in(samples, each, size);
        if (found && (!best || found->excess > best->excess)) {
            best = found;
        }
    }
    return best ? std::optional(best->found) : std::nullopt;
}

} // namespace gr::kalmanfreq::kernel::carrier
