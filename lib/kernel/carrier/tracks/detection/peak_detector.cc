// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak_detector.h"

#include "kernel/carrier/tracks/association/association.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// A pace says how many windows the ladder takes one of. The stride grows with the samples in an
/// update, since a channel and the search then cost less for each sample.
struct pace {
    /// The stride is this, unless the samples in an update times the next two numbers lie beyond
    /// it.
    double usual, least_a_sample, most_a_sample;

    size_t stride(double samples) const
    {
        return std::max(std::clamp(usual, least_a_sample * samples, most_a_sample * samples), 1.0);
    }
};
/// While it searches, the ladder costs about a tenth of what the search does.
constexpr pace searching{4.0, 1.0 / 48.0, 0.25};
/// Beside a steady phase lock, it costs about a tenth of what the channel does.
constexpr pace resting{192.0, 0.6, 2.0};
/// The ladder rests only beside a line with this signal-to-noise ratio in an update. The rivals of
/// a weaker one show only in long windows, of which there are few.
constexpr double resting_snr = 1.0;
/// A channel whose standard deviation is above this share of its resolution is following phase
/// noise or a manoeuvre, where the ladder may do better.
constexpr double clean_std = 0.02;
/// A line that has been steady for this many seconds is no pulse, which the ladder must not miss.
constexpr double lasting_seconds = 0.2;
/// A new channel has this many updates in which to show that its line is steady.
constexpr double settling_updates = 300.0;
/// The ladder stays awake for up to this many samples to prove a new signal, so that it is ready to
/// follow the first step.
constexpr double proving_samples = 16384.0;
/// After a step it stays awake for this many updates, since more are likely.
constexpr double stepping_updates = 10e3;
/// A signal that has needed the ladder may soon need it again, so it stays awake for this many
/// samples.
constexpr double hold_samples = 4.0 * peak_ladder::longest;
/// Peaks are sought this many times a signal's width beyond it.
constexpr double margin_widths = 4.0;

} // namespace

peak_detector::peak_detector(const context& shared, const track_pool& pool)
    : d_context(shared), d_pool(pool)
{
    configure();
}

void peak_detector::configure()
{
    const setup& config = d_context.config;
    d_ladder.reset();
    if (d_context.takes_lines() && config.model.lines_add && !config.starts_without_search()) {
        d_ladder.emplace(config.params.samp_rate, 2 * d_pool.budget());
    }
}

void peak_detector::restart()
{
    if (d_ladder) {
        d_ladder->restart();
    }
}

bool peak_detector::needs_ladder(const track& each, const track* benchmark, double now) const
{
    const frequency_tracker& peaks = each.peaks();
    const bool is_settling = now < each.born + d_context.config.updates(settling_updates);
    if (peaks.is(stage::tentative) && each.place != nullptr &&
        now < peaks.born() + d_context.config.seconds(proving_samples)) {
        return true;
    }
    const bool is_clean = each.is_steady() && each.freq_std(now) < clean_std * each.resolution();
    if (!peaks.is_active() || (each.is_phase_locked() && (is_clean || is_settling))) {
        return false;
    }
    if (awaits_channel(d_context.config, each, d_pool, now) ||
        (each.place == nullptr && is_blend(d_context.config, each, d_pool, now))) {
        return false;
    }
    return each.place != nullptr ||
           (!peaks.is_overdue(now) && (benchmark == nullptr || !benchmark->is_secure() ||
                                       peaks.level() > 2.0 * benchmark->power()));
}

void peak_detector::note_step(double now)
{
    d_awake_until = now + d_context.config.updates(stepping_updates);
}

void peak_detector::schedule(const track* benchmark, double now)
{
    if (!d_ladder) {
        return;
    }
    const setup& config = d_context.config;
    const search_area& area = d_context.area;
    peak_finder::band band{area.centre(), area.half_width(now), area.zero(now), config.blocks_dc(),
                           config.has_image()};
    d_is_awake = now < d_awake_until;
    double last_seen = -HUGE_VAL;
    for (const track* each : d_pool) {
        if (each->peaks().is_active()) {
            last_seen = std::max(last_seen, each->peaks().last_seen());
        }
        if (needs_ladder(*each, benchmark, now)) {
            d_is_awake = true;
            if (each->place != nullptr && each->peaks().is_proved()) {
                d_awake_until = std::max(d_awake_until, now + config.seconds(hold_samples));
            }
        }
        if (each->was_locked || (each->peaks().is_active() && !each->peaks().is_overdue(now))) {
            const double reach = std::abs(config.apart(extent_of(*each, now).freq, band.centre));
            band.half_width = std::max(band.half_width, reach + margin_widths * each->resolution());
        }
    }
    // With a look-ahead, it is the burst_detector that waits for a signal to come back.
    d_is_awake =
        d_is_awake && (config.delay == 0 || now < last_seen + config.seconds(hold_samples));
    d_ladder->aim(band);
    const bool rests = benchmark != nullptr && benchmark->is_secure() &&
                       benchmark->cn0() * config.updates(1.0) > resting_snr;
    const bool is_crowded =
        config.params.count || (benchmark != nullptr && benchmark->is_steady() &&
                                now - benchmark->born > lasting_seconds &&
                                d_pool.frequency_trackers() >= d_pool.budget() - 1);
    const size_t awake = is_crowded ? std::ceil(config.params.samp_rate / crowded_rate) : 1.0;
    d_ladder->set_stride(d_is_awake ? awake
                                    : (rests ? resting : searching).stride(config.shortest));
}

} // namespace gr::kalmanfreq::kernel::carrier
