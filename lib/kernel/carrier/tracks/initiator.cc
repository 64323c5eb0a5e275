// SPDX-License-Identifier: GPL-3.0-or-later
#include "initiator.h"

#include "kernel/acquisition/spectrum_ladder.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// A tentative channel with this many nats of support is kept against a better view of its line.
constexpr double to_keep = 2.0;
/// Each recent detection that was only narrowband noise raises first_proof, so that the chance of a
/// false lock stays bounded. It grows by this many nats for each factor of e in their number.
constexpr double proof_growth = 3.0;
constexpr double most_proof = coherence_test::largest_score - 1.0;
/// False alarms are forgotten with a time constant of this many updates.
constexpr double false_alarm_memory = 30e3;
/// A short window hardly knows the chirp rate, which may be anything within this many standard
/// deviations.
constexpr double rate_sigmas = 4.0;

/// After an attempt at a signal's phase, the next waits this many updates. The wait doubles with
/// each failure, up to so many times.
constexpr double retry_updates = 20.0;
constexpr int most_doublings = 7;
/// A phase can be predicted over about this share of the longest window that shows its line whole.
/// That window may resolve a quarter of the line's width, and the phase then walks by 0.6 rad.
constexpr double coherent_share = 0.015;
/// An update is shortened only as far as it keeps this signal-to-noise ratio and this many samples.
constexpr double update_snr = 4.0;
constexpr double fewest_samples = 4.0;
/// The line of a lone output may have so many updates a second, which take a third of a processor.
/// Any other may have the second number.
constexpr double most_updates = 128e3, most_other_updates = 16e3;

/// A data signal is sought within this share of its band's width from the middle.
constexpr double aimed_share = 0.3;
/// BPSK with this signal-to-noise ratio in a sample loses little by being squared unfiltered. It
/// stays so if the carrier would wander by this many radians in the filter's delay.
constexpr double strong_sample = 1.0, costly_delay = 0.01;
/// That wander is a mean over this many steps, which is about a second and outlasts its lulls.
constexpr double wander_steps = 500.0;

} // namespace

double initiator::false_alarms(double now) const
{
    return d_false_alarms *
           std::exp((d_last_false_alarm - now) / d_setup.updates(false_alarm_memory));
}

void initiator::note_false_alarm(double now)
{
    d_false_alarms = false_alarms(now) + 1.0;
    d_last_false_alarm = now;
}

void initiator::start_on(const spectral_frame& frame, const spectral_peak& peak)
{
    if (d_deleter.make_room_for_peak(peak.power, frame.end())) {
        track& vacant = d_pool.take(frame.time);
        vacant.peaks().start(frame, peak);
        vacant.choose_estimator(frame.end());
        vacant.had_onset = true;
        d_confirmation.open(vacant, false, frame.end());
    }
}

// A tentative channel that has a worse view of the same line gives way.
bool initiator::is_known(const detection& found, double now)
{
    const extent seen = extent_of(found, now);
    for (track* each : d_pool) {
        const bool is_held = each->is(stage::locked) || each->peaks().is(stage::locked);
        if ((!is_held && !each->has_channel()) ||
            !is_same_signal(d_setup, extent_of(*each, now), seen)) {
            continue;
        }
        const double support = each->line().lock().support();
        const bool is_given = each->window == 0.0 && !each->was_locked;
        if (is_held || (is_given && support > 0.0) ||
            (each->is(stage::tentative) && (support > to_keep || found.seconds <= each->window))) {
            return true;
        }
        if (each->is(stage::tentative)) {
            d_deleter.end_channel(*each, now);
        }
    }
    return false;
}

bool initiator::start_on(const detection& found, double now)
{
    vec<3> state = found.state.mean_at(now);
    if (const track* mark = d_selector.benchmark()) {
        const double doubt = rate_sigmas * std::sqrt(found.state.P[index::rate][index::rate]);
        state[index::rate] = std::clamp(mark->state_at(now)[index::rate],
                                        state[index::rate] - doubt, state[index::rate] + doubt);
    }
    if (!d_selector.matters(state, square(found.amplitude), false, now)) {
        return false;
    }
    if (track* started = start_channel(found, d_setup.shortest, now)) {
        started->had_onset = d_search.shows_onset(found);
        d_confirmation.open(*started, d_search.is_chasing(), now);
    }
    return true;
}

track* initiator::start_channel(const detection& found, size_t shortest, double now)
{
    const double credit = std::min(found.excess, most_credit);
    if (!d_deleter.make_room_for_channel(priority_of(credit, found.seconds),
                                         square(found.amplitude), now)) {
        return nullptr;
    }
    track& vacant = d_pool.take(now);
    const double proof = first_proof + proof_growth * std::log1p(false_alarms(now));
    vacant.line().start(found, now, std::min(proof, most_proof), shortest);
    vacant.choose_estimator(now);
    vacant.window = found.seconds;
    vacant.credit = credit;
    vacant.home = d_search.middle();
    return &vacant;
}

void initiator::seek_phase(double now)
{
    const auto is_due = [&](track* each) {
        each->attempts = each->is_phase_locked() ? 0 : each->attempts;
        if (each->is_phase_locked() || !each->was_locked || now < each->next_attempt ||
            !each->peaks().is(stage::locked) || !is_worth_a_channel(*each, now)) {
            return false;
        }
        return std::none_of(d_pool.begin(), d_pool.end(), [&](const track* other) {
            return other->line().is(stage::tentative) &&
                   is_same_signal(d_setup, extent_of(each->peaks(), now), extent_of(*other, now));
        });
    };
    const auto due = std::find_if(d_pool.begin(), d_pool.end(), is_due);
    if (due == d_pool.end()) {
        return;
    }
    track& held = **due;
    held.next_attempt = now + d_setup.updates(retry_updates * (1 << held.attempts));
    held.attempts = std::min(held.attempts + 1, most_doublings);
    const frequency_tracker& peaks = held.peaks();
    const detection found{state_of(peaks.estimate(), now), std::sqrt(peaks.power()),
                          peaks.noise_density() * d_setup.params.samp_rate, most_credit,
                          peaks.window()};
    const bool has_left_area = d_area.beyond(held.freq_at(now), now) > -held.resolution();
    if (track* started = start_channel(found, update_length(peaks), now)) {
        d_confirmation.open(*started, has_left_area, now);
    }
}

bool initiator::is_worth_a_channel(const track& each, double now) const
{
    const double seconds = d_setup.seconds(update_length(each.peaks()));
    const double allowed =
        each.place != nullptr && !d_selector.has_tracks() ? most_updates : most_other_updates;
    return (seconds * allowed > 1.0 || update_length(each.peaks()) == d_setup.shortest) &&
           (each.place != nullptr ||
            d_selector.matters(each.state_at(now), each.power(), false, now));
}

// The updates of a wide line must be shorter than usual, if it is strong enough to bear that.
size_t initiator::update_length(const frequency_tracker& peaks) const
{
    const double seconds = std::max(coherent_share / peaks.width(), update_snr / peaks.cn0());
    const double samples = std::max(seconds * d_setup.params.samp_rate, fewest_samples);
    return peaks.is_pulsed() ? d_setup.shortest : std::min<double>(samples, d_setup.shortest);
}

void initiator::start_on(const band_detection& found, double now)
{
    const double width = found.width();
    const auto holds_it = [&](const band_track& each) {
        return each.is_signal() && is_one_signal(each.features) && each.filter.is_on() &&
               each.filter.power() > found.band.power && each.filter.width() > width &&
               each.covers(d_setup, found.freq, now);
    };
    if (is_at_edge(d_context, found.freq, width, now) ||
        d_area.beyond(found.freq, now) >= (d_area.is_vague() ? 0.5 : like_middle) * width ||
        std::any_of(d_pool.bands.begin(), d_pool.bands.end(), holds_it)) {
        return;
    }
    band_track* vacant = d_deleter.make_room_for_band(found.band.power, now);
    if (vacant == nullptr) {
        return;
    }
    const size_t size = spectrum_ladder::sizes[found.rung];
    vacant->id = ++d_last_band;
    vacant->rung = found.rung;
    vacant->filter.start(found.band, size, found.bin, found.time, found.freq, d_setup.params.rate);
    vacant->line_test = {};
    vacant->birdie = {};
    vacant->has_rival = false;
    vacant->better = nullptr;
    const sample_store& samples = d_context.samples;
    const uint64_t first =
        samples.count() - std::min<uint64_t>(samples.held(), spectrogram::run * size / 2);
    vacant->forget_features(first, d_context.time_of(first, now));
}

std::optional<data_target> initiator::seek_data(output_slot& slot, double now) const
{
    data_track& data = slot.data;
    const band_track* band = slot.band;
    const bool has_band = band != nullptr && band->is_locked(now);
    const bool is_named = d_context.is_for_data();
    if (!is_named && has_band && data.sought == signal_kind::unknown && now >= data.next_attempt) {
        data.attempt(data.kind_for(d_context, *band));
    }
    const signal_kind kind = is_named ? d_context.told : data.sought;
    if (kind == signal_kind::unknown ||
        (data.estimator() != nullptr && data.estimator()->is_settled())) {
        return std::nullopt;
    }
    // What is locked already may be followed better at its symbols.
    if (const track_view::lock_status seen = slot.status();
        seen.locked && seen.detected && !seen.coasting && !slot.shows_band()) {
        const vec<3> state = slot.line_at(now).scaled(1.0 / d_setup.model.order).state;
        if (!has_band || !data.is_overdue() || band->covers(d_setup, state[index::freq], now)) {
            const bool is_strong =
                slot.shown() != nullptr && kind == signal_kind::bpsk &&
                seen.cn0 > 10.0 * std::log10(strong_sample * d_setup.params.samp_rate);
            data.usual_std.add(seen.freq_std, wander_steps);
            const double wander = two_pi * data.usual_std.value();
            return data_target{kind, state[index::freq],
                               0.0,  true,
                               true, is_strong ? costly_delay / wander : HUGE_VAL};
        }
    }
    if (is_named && !(has_band && data.is_overdue())) {
        return data_target{kind, d_area.centre(), d_area.half_width(now), d_area.is_vague()};
    }
    const band_filter& filter = band->filter;
    return data_target{kind, band->freq_at(has_band ? now : filter.last_seen()),
                       aimed_share * filter.width(), true};
}

track& initiator::start_at(const state_estimate& given, double now)
{
    d_deleter.make_room_for_channel(HUGE_VAL, HUGE_VAL, now);
    track& vacant = d_pool.take(now);
    vacant.line().start(given, stage::lost);
    vacant.choose_estimator(now);
    vacant.credit = most_credit;
    vacant.home = given.x[index::freq];
    return vacant;
}

} // namespace gr::kalmanfreq::kernel::carrier
