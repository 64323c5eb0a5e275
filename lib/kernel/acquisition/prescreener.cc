// SPDX-License-Identifier: GPL-3.0-or-later
#include "prescreener.h"

#include "kernel/math/angle.h"
#include "kernel/math/processor.h"

#include <cfloat>

namespace gr::kalmanfreq::kernel
{
namespace
{

using crossing = prescreener::crossing;

/// The second stage has the threshold at which an FFT would take noise for a line once in
/// exp(rarity) windows. The search's own thresholds are at least 4.5 nats higher.
constexpr double rarity = 2.5;
/// The first stage asks for this share of the power that a line at the second stage's threshold
/// adds. The rest allows for a line between channels, and for the noise of the sum.
constexpr float noncoherent_share = 0.52F;
/// A channel with less than this share of a neighbour's power is on the skirt of a stronger line.
constexpr float skirt_share = 0.5F;
/// The floor is at most this many times that of the lower flank. A strong line fills more of a
/// flank here than in the FFT, and would otherwise hide a weak one that the FFT can see.
constexpr float most_tilt = 1.5F;

/// The window 1 - cos has this mean square, which is also its noise bandwidth in channels.
constexpr float hann_power = 1.5F;
/// Linear interpolation at the fraction e between two Hann channels has the gain
/// 1 - hann_droop e (1 - e), to within 1 %.
constexpr float hann_droop = 0.6F;
/// So many channels on each side of a line belong to it, and not to the noise.
constexpr size_t skirt = 1;
/// The sums reach this many channels beyond each end of a tile, which covers a skirt and a flank.
constexpr size_t margin = 16;

/// Returns the time of segment \p index from the middle of the window, in lengths of a segment.
double time_of(size_t index, size_t segments) { return 0.5 * (index - 0.5 * (segments - 1.0)); }

/// Fills in each crossing's offset, taps and phasors, for a chirp that moves \p slope channels in
/// the length of a segment.
KALMANFREQ_VECTORISED
void trace_chirp(double slope, crossing* path, size_t segments)
{
    const size_t half_bins = segments + 1;
    const auto magnitude = [](octet x) { return larger(x, -x); };
    for (size_t s = 0; s < segments; s++) {
        const double time = time_of(s, segments);
        const double moved = slope * time;
        const auto turns = static_cast<float>(wrap(0.5 * moved * time, 1.0));
        crossing& each = path[s];
        each.offset = static_cast<ptrdiff_t>(nearest(moved));
        // A channel's phase at the middle of its segment differs by pi from one channel to the
        // next.
        const float sign = each.offset % 2 == 0 ? 1.0F : -1.0F;
        for (size_t k = 0; k < half_bins / 8; k++) {
            const octet place =
                (octet{0, 1, 2, 3, 4, 5, 6, 7} + 8.0F * k) / (1.0F * half_bins) - 0.5F;
            const octet beside = place + static_cast<float>(moved - each.offset);
            const octet far = magnitude(beside);
            const octet gain = sign / (1.0F - hann_droop * far * (1.0F - far));
            each.taps[k] = {-gain * larger(-beside, octet{}), gain * (1.0F - far),
                            -gain * larger(beside, octet{})};
            const octet angle =
                static_cast<float>(-two_pi) * (place * static_cast<float>(time) + turns);
            std::array<float, 8> re, im;
#pragma GCC unroll 1
            for (size_t i = 0; i < 8; i++) {
                const sample w = phasor(angle[i]);
                re[i] = w.real();
                im[i] = w.imag();
            }
            each.phasors[k] = {load_octet(re.data()), load_octet(im.data())};
        }
    }
}

/// A candidate is a channel that has passed the first stage.
struct candidate {
    ptrdiff_t channel;
    /// This is the reciprocal of what its sum of powers would be in noise.
    float inverse_floor;
};

/// Integrates \p count channels from \p first on, lists those whose sums are over \p least_ratio
/// times their floors, and returns how many they are. As in spectrum, the floor is that of the
/// higher flank. It is a harmonic mean, which other lines hardly raise.
KALMANFREQ_VECTORISED
size_t integrate_powers(const crossing* path,
                        size_t segments,
                        size_t mask,
                        ptrdiff_t first,
                        size_t count,
                        float least_ratio,
                        candidate* found)
{
    std::array<float, prescreener::tile + 2 * margin> sums, inverses;
    constexpr size_t run = short_time_spectra::padding;
    for (size_t i = 0; i < count + 2 * margin; i += run) {
        std::array<octet, run / 8> sum;
        sum.fill(octet{} + FLT_MIN);
        for (size_t s = 0; s < segments; s++) {
            const bfloat16* powers =
                path[s].segment->powers + ((first + path[s].offset + i - margin) & mask);
            __builtin_prefetch(powers + 4 * run);
            const float weight = path[s].scale * path[s].scale;
#pragma GCC unroll 2
            for (size_t k = 0; k < sum.size(); k += 2) {
                const auto pairs = bfloat16_pairs::load(powers + 8 * k);
                sum[k] += weight * pairs.firsts();
                sum[k + 1] += weight * pairs.seconds();
            }
        }
#pragma GCC unroll 2
        for (size_t k = 0; k < sum.size(); k += 2) {
            const octet low = shuffle<0, 8, 1, 9, 2, 10, 3, 11>(sum[k], sum[k + 1]);
            const octet high = shuffle<4, 12, 5, 13, 6, 14, 7, 15>(sum[k], sum[k + 1]);
            store_octet(low, &sums[i + 8 * k]);
            store_octet(high, &sums[i + 8 * k + 8]);
            store_octet(1.0F / low, &inverses[i + 8 * k]);
            store_octet(1.0F / high, &inverses[i + 8 * k + 8]);
        }
    }

    // A flank is a whole number of these runs, whose sums take the place of their first terms.
    constexpr size_t short_flank = 2 * spectrum::flank / (prescreener::most_segments + 1);
    const size_t flank = 2 * spectrum::flank / (segments + 1);
    for (size_t i = 0; i < count + 2 * margin - 8; i += 8) {
        octet sum{};
#pragma GCC unroll 8
        for (size_t k = 0; k < short_flank; k++) {
            sum += load_octet(&inverses[i + k]);
        }
        store_octet(sum, &inverses[i]);
    }
    const auto flank_from = [&](size_t at) {
        const octet near = load_octet(&inverses[at]);
        return flank == short_flank ? near : near + load_octet(&inverses[at + short_flank]);
    };

    // The harmonic mean of sums of n powers of noise is (n - 1) / n of their mean.
    const float unbiased = (segments - 1.0F) / (segments * flank);
    std::array<float, prescreener::tile> ratios, inverse_floors;
    // Both lists are made without a branch, which would be mispredicted.
    std::array<size_t, prescreener::tile / 8> octets;
    size_t high = 0, listed = 0;
    for (size_t i = 0; i < count; i += 8) {
        const size_t at = margin + i;
        const octet below = flank_from(at - skirt - flank), above = flank_from(at + skirt + 1);
        const octet higher = below < above ? below : above, lower = larger(below, above);
        const octet inverse_floor = unbiased * larger(higher, lower * (1.0F / most_tilt));
        const octet own = load_octet(&sums[at]);
        const octet beside = larger(load_octet(&sums[at - 1]), load_octet(&sums[at + 1]));
        const octet ratio = own > skirt_share * beside ? own * inverse_floor : octet{};
        store_octet(ratio, &ratios[i]);
        store_octet(inverse_floor, &inverse_floors[i]);
        octets[high] = i;
        high += largest_of(ratio) > least_ratio ? 1 : 0;
    }
    for (size_t each = 0; each < high; each++) {
        for (size_t i = octets[each]; i < std::min(octets[each] + 8, count); i++) {
            found[listed] = {static_cast<ptrdiff_t>(first + i), inverse_floors[i]};
            listed += ratios[i] > least_ratio ? 1 : 0;
        }
    }
    return listed;
}

/// Returns the greatest power that the coherent sum has at the half bins of \p channel.
KALMANFREQ_VECTORISED
float integrate_coherently(const crossing* path, size_t segments, size_t mask, ptrdiff_t channel)
{
    octet top{};
    for (size_t k = 0; k < (segments + 1) / 8; k++) {
        complex_octet sum{};
        // The middle of an odd channel turns by pi from one segment to the next.
        const float turn = channel % 2 == 0 ? 1.0F : -1.0F;
        float sign = 1.0F;
        for (size_t s = 0; s < segments; s++, sign *= turn) {
            const crossing& each = path[s];
            complex_octet value{};
#pragma GCC unroll 3
            for (size_t tap = 0; tap < 3; tap++) {
                const auto x = bfloat16_pairs::repeat(
                    each.segment->channels + 2 * ((channel + each.offset + tap - 1) & mask));
                value.re += x.firsts() * each.taps[k][tap];
                value.im += x.seconds() * each.taps[k][tap];
            }
            value = value * each.phasors[k];
            sum.re += sign * each.scale * value.re;
            sum.im += sign * each.scale * value.im;
        }
        top = larger(top, sum.power());
    }
    return largest_of(top);
}

} // namespace

prescreener::prescreener(size_t size, const short_time_spectra& spectra)
    : d_spectra(spectra), d_span(size / spectra.size()), d_path(2 * d_span - 1)
{
}

void prescreener::begin(uint64_t end, double drift, const spectrum::band& where)
{
    const auto channels = static_cast<double>(d_spectra.size());
    d_end = end;
    d_drift = drift;
    d_next = std::floor(where.low * channels);
    d_last = std::min<ptrdiff_t>(std::ceil(where.high * channels), d_next + d_spectra.size() - 1);
    d_threshold =
        spectrum::threshold(d_span * d_spectra.size(), d_span * (d_last - d_next + 1), rarity);
    trace_chirp(drift * channels * channels, d_path.data(), d_path.size());
}

bool prescreener::find_segments()
{
    float least_gain = FLT_MAX;
    uint64_t end = d_end;
    for (auto each = d_path.rbegin(); each != d_path.rend(); ++each, end -= d_spectra.hop()) {
        each->segment = d_spectra.find(end);
        if (each->segment == nullptr) {
            return false;
        }
        least_gain = std::min(least_gain, each->segment->gain);
    }
    for (crossing& each : d_path) {
        each.scale = least_gain / each.segment->gain;
    }
    return true;
}

bool prescreener::is_notched(ptrdiff_t channel, const spectrum::band& where) const
{
    const double bins = 1.0 * d_span;
    return where.excludes(channel * bins, skirt * bins, bins * d_spectra.size(), d_drift);
}

prescreener::verdict prescreener::step(const spectrum::band& where)
{
    if (!find_segments()) {
        return verdict::suspect;
    }
    const size_t segments = d_path.size(), mask = d_spectra.size() - 1;
    const size_t count = std::min<size_t>(tile, d_last - d_next + 1);
    const float least_ratio = 1.0F + noncoherent_share * d_threshold / (hann_power * d_span);
    std::array<candidate, tile> candidates;
    const size_t listed = integrate_powers(d_path.data(), segments, mask, d_next, count,
                                           least_ratio, candidates.data());

    // Long segments are seldom in the cache, so all that is needed is fetched at once.
    for (size_t k = 0; k < listed; k++) {
        for (const crossing& each : d_path) {
            __builtin_prefetch(each.segment->channels +
                               2 * ((candidates[k].channel + each.offset) & mask));
        }
    }
    // The windows of the segments add up to 2, but for a ramp at each end. So the coherent sum has
    // this much of the noise that the sum of the powers has.
    const float noise_share = 2.0F * (segments - 0.25F) / (hann_power * segments);
    const auto is_suspect = [&](const candidate& each) {
        const float power = integrate_coherently(d_path.data(), segments, mask, each.channel);
        return power * each.inverse_floor > d_threshold * noise_share &&
               !is_notched(each.channel, where);
    };
    if (std::any_of(candidates.begin(), candidates.begin() + listed, is_suspect)) {
        return verdict::suspect;
    }
    d_next += count;
    return d_next > d_last ? verdict::noise : verdict::undecided;
}

} // namespace gr::kalmanfreq::kernel
