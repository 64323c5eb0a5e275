// SPDX-License-Identifier: GPL-3.0-or-later
#include "retrodictor.h"

#include "kernel/math/angle.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A look back waits for this many cycles of its band, or this share of the look-ahead.
constexpr double awaited_cycles = 32.0, awaited_share = 0.5;
/// The end of a lost signal is sought within this many cycles of its width from its last sighting,
/// or this many updates, for which a track of PSK may go on seeing noise.
constexpr double end_cycles = 256.0, end_updates = 64.0;
/// A locked line is filtered to this signal-to-noise ratio, and data of unknown width to the
/// second, below which it is seldom received.
constexpr double line_snr = 16.0, symbol_snr = 4.0;
/// Its power is measured over this many periods.
constexpr double level_periods = 32.0;
/// A longer span is cut into at most this many parts, of at least half that.
constexpr size_t most_level_blocks = 8;

/// Returns the band, in cycles a sample, in which the signal of a locked \p row stands out.
double width_for(const setup& config, const carrier_row& row)
{
    const double cn0 = config.seconds(std::pow(10.0, 0.1 * row.cn0));
    const double width =
        row.modulation == signal_kind::cw
            ? std::min(cn0 / line_snr,
                       std::max(0.5 / config.shortest, 2.0 * level_periods / config.delay)) /
                  excerpt::flat_widening
        : row.bandwidth > 0.0 ? config.seconds(excerpt::flat_widening * row.bandwidth)
                              : cn0 / symbol_snr;
    return std::clamp(width, level_periods / burst_meter::most_samples, 1.0);
}

} // namespace

void retrodictor::look_back(size_t output)
{
    const track_report& track = *d_tracks[output];
    const double wait =
        std::min(awaited_cycles / width_for(d_setup, track.row), awaited_share * d_setup.delay);
    d_tasks.push_back(
        {output, d_samples.count() + static_cast<uint64_t>(wait), track.sample + 1, std::nullopt});
}

void retrodictor::step(double now, bool is_last)
{
    for (auto own = d_tasks.begin(); own != d_tasks.end();) {
        if (!is_last && own->due > d_samples.count()) {
            ++own;
            continue;
        }
        const burst_meter meter(d_context, now);
        if (const track_report& track = *d_tracks[own->output]; !own->known && track.row.locked) {
            own->known = detection_of(track, meter, 0.0);
            own->kind = track.row.modulation;
        }
        own = own->known && step_back(*own, meter) ? own : d_tasks.erase(own);
        if (!is_last) {
            return;
        }
    }
}

// Measures one stretch, and returns whether the signal began before it.
bool retrodictor::step_back(task& own, const burst_meter& meter)
{
    burst_detection known = own.known.value_or(burst_detection{});
    const uint64_t unshown =
        d_samples.count() - std::min<uint64_t>(d_samples.count(), d_setup.delay);
    // A short look-ahead does not make the stretch too short to measure.
    uint64_t oldest = std::max(d_samples.first(), std::min(unshown, known.first));
    // A limiter hides an onset from this measurement, but not from the detector's.
    for (const burst& each : d_bursts) {
        const bool is_its_onset =
            each.has_risen && !each.is_retrodiction && each.first < known.last &&
            each.holds(known.freq * d_setup.params.samp_rate, 0.0, each.onset);
        oldest = std::max(oldest, is_its_onset ? each.first : 0);
    }
    known.first = std::max(
        known.last - std::min(known.last, burst_meter::longest_stretch(known.width)), oldest);
    std::optional<burst> found =
        known.first < known.last ? meter.measure_back(known, own.kind) : std::nullopt;
    if (!found ||
        !found->holds(known.freq * d_setup.params.samp_rate, 0.0, meter.time_of(known.last))) {
        return false;
    }
    found->is_retrodiction = true;
    found->follower = own.output;
    const bool goes_on = found->first == known.first && known.first > oldest;
    known.freq = d_setup.seconds(found->freq_at(found->onset));
    known.last = known.first;
    own.known = known;
    burst& added = d_bursts.add(*std::move(found), d_setup.analytic_samples());
    added.until = std::exchange(own.until, std::min(own.until, added.first));
    return goes_on;
}

uint64_t retrodictor::end_of(const track_report& been_seen, double now) const
{
    const burst_meter meter(d_context, now);
    const auto last_seen = static_cast<uint64_t>(
        std::clamp<double>(meter.index_of(been_seen.last_seen) + 1.0, 0.0, d_samples.count()));
    const double width = width_for(d_setup, been_seen.row);
    const uint64_t reach =
        std::min<uint64_t>(std::max(end_cycles / width, end_updates * d_setup.shortest),
                           burst_meter::longest_stretch(width) / 2);
    std::optional<burst_detection> known = detection_of(been_seen, meter, reach);
    if (!known) {
        return d_setup.input_of(last_seen);
    }
    const uint64_t last = std::min(known->last + reach, d_samples.count());
    known->first = std::max(known->last - std::min(known->last, reach), d_samples.first());
    known->freq += known->rate * (last - std::exchange(known->last, last));
    const excerpt around = meter.excerpt_of(*known);
    const pooled_vector<run> runs = runs_in(around, known->power, known->background);
    const bool has_ended = !runs.empty() && runs.back().end < around.y.size();
    return d_setup.input_of(has_ended ? std::llround(around.index_of(runs.back().end - 0.5))
                                      : last_seen);
}

// The detection ends where the signal was last seen. Its power is measured within at least a \p
// span of samples before that.
std::optional<burst_detection>
retrodictor::detection_of(const track_report& locked, const burst_meter& meter, double span) const
{
    const double cn0 = d_setup.seconds(std::pow(10.0, 0.1 * locked.row.cn0));
    burst_detection known;
    known.width = width_for(d_setup, locked.row);
    const double last = std::min<double>(meter.index_of(locked.last_seen), d_samples.count());
    if (last <=
        d_samples.first() + burst_meter::fewest_periods / (excerpt::flat_widening * known.width)) {
        return std::nullopt;
    }
    known.last = last;
    known.first =
        std::max<double>(last - std::max(span, level_periods / known.width), d_samples.first());
    known.freq = d_setup.seconds(locked.residual_at(meter.time_of(last)));
    known.rate = d_setup.seconds(d_setup.seconds(locked.residual_rate));
    const excerpt newest = meter.excerpt_of(known);
    // The signal may have begun within these samples, or ended, so the strongest part counts.
    const auto blocks = static_cast<size_t>(
        std::max(2.0 * (known.last - known.first) * known.width / level_periods, 2.0));
    pooled_vector<double> levels(std::min(blocks, most_level_blocks));
    for (size_t n = 0; n < newest.y.size(); n++) {
        levels[levels.size() * n / newest.y.size()] +=
            levels.size() * power_of(newest.y[n]) / (newest.y.size() * square(newest.gain));
    }
    known.noise = known.background =
        *std::max_element(levels.begin(), levels.end()) / (cn0 + newest.bandwidth);
    known.power = cn0 * known.noise;
    known.has_level_floor = true;
    return known.power > 0.0 ? std::optional(known) : std::nullopt;
}

} // namespace gr::kalmanfreq::kernel::carrier
