// SPDX-License-Identifier: GPL-3.0-or-later
#include "selector.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// FSK that takes more than this share of the stream is too aliased to measure as a band.
constexpr double widest_fsk = 0.5;

/// A number waits for its signal for this many seconds and updates, which outlasts a slow crossing.
constexpr double waiting_seconds = 15.0, waiting_updates = 1000.0;
/// A line is back if it is within this many Hz, and this share of the sample rate.
constexpr double near_hertz = 125.0, near_share = 0.02;
/// A track that leaps by this share of the sample rate has gone to another line.
constexpr double leap_share = 0.05;

} // namespace

selector::selector(const context& shared, track_pool& pool)
    : d_context(shared), d_pool(pool), d_sidebands(shared.config, pool)
{
    for (int output = 0; output < shared.config.params.count.value_or(1); output++) {
        d_slots.emplace_back(shared.config.model.order);
    }
    reset(0.0);
}

void selector::reset(double now)
{
    for (output_slot& slot : d_slots) {
        hold(slot, nullptr, !has_both(), now);
        slot.data.forget(now);
        slot.sighted = {};
        slot.number = has_tracks() ? -1 : 0;
    }
}

track* selector::select(double now, bool ticks)
{
    track* spent = has_tracks() ? nullptr : choose_followed(now);
    for (output_slot& slot : d_slots) {
        keep_signal(slot, now);
    }
    for (band_track& band : d_pool.bands) {
        if (!band.is_shown && band.is_signal() && band.is_locked(now) && band.filter.is_on() &&
            suits(band)) {
            offer(band, now);
        }
    }
    for (track* line : d_pool) {
        if (spent == nullptr && is_ready(*line, now)) {
            spent = offer(*line, now);
        }
    }
    for (output_slot& slot : d_slots) {
        show(slot, now, ticks);
        slot.conclude(ticks);
        if (has_tracks()) {
            keep_number(slot, now);
        }
    }
    return spent;
}

// A number stays with one signal. It waits for one that has lost its track, and ends if the track
// leaps to another.
void selector::keep_number(output_slot& slot, double now)
{
    const setup& config = d_context.config;
    if (slot.is_vacant() &&
        now > slot.sighted.time + std::max(waiting_seconds, config.updates(waiting_updates))) {
        slot.number = -1;
        slot.sighted = {};
    }
    if (!slot.is_locked() || !slot.result.updated) {
        return;
    }
    const double freq = slot.line_at(now).state[index::freq], freq_std = slot.status().freq_std;
    const double leap = config.apart(freq, slot.sighted.freq);
    if (now < slot.sighted.time + config.longest_absence() &&
        config.seconds(std::abs(leap)) > leap_share &&
        !d_context.retunes.explains(leap, freq_std) &&
        !d_context.retunes.explains(-leap, freq_std)) {
        slot.number = d_tracks++;
        slot.result.jump.reset();
    }
    slot.sighted = {now, freq, slot.band == nullptr ? 0.0 : slot.band->filter.width()};
}

// Returns whether a signal at \p freq, which is this \p band or a line, is the one that \p slot
// had.
bool selector::is_its_own(const output_slot& slot, double freq, const band_track* band) const
{
    const double samp_rate = d_context.config.params.samp_rate;
    const double width = std::max(slot.sighted.width, band == nullptr ? 0.0 : band->filter.width());
    const double reach = std::clamp(0.5 * width, std::min(near_hertz, near_share * samp_rate),
                                    leap_share * samp_rate);
    return slot.sighted.time > -HUGE_VAL &&
           std::abs(d_context.config.apart(freq, slot.sighted.freq)) < reach;
}

// Returns the vacant slot that waits for that signal, or else the weakest.
output_slot& selector::slot_for(double freq, const band_track* band, double now)
{
    const auto waiting = std::find_if(d_slots.begin(), d_slots.end(), [&](const output_slot& each) {
        return each.is_vacant() && is_its_own(each, freq, band);
    });
    return waiting != d_slots.end() ? *waiting : weakest(band != nullptr, now);
}

// Returns whether \p line is a signal that waits for an output.
bool selector::is_ready(const track& line, double now) const
{
    if ((has_both() && !line.standing.is_signal()) ||
        (line.place == nullptr && line.birdie.is_suspect())) {
        return false;
    }
    if (!has_tracks()) {
        return line.place != nullptr && !line.place->holds_line && line.holds_lock();
    }
    return line.place == nullptr && line.was_locked && line.is(stage::locked) &&
           (line.uses_phase() ? line.line().lock().is_proved() && line.line().is_seen_uncancelled()
                              : stands_alone(line, now));
}

// Returns whether \p band may be the kind of signal that the user has named.
bool selector::suits(const band_track& band) const
{
    const signal_kind told = d_context.told;
    if (type_of(told).is_psk()) {
        return band.kind >= signal_kind::bpsk && band.kind <= told;
    }
    // MSK is also offset QPSK.
    return told == signal_kind::fsk
               ? band.kind == signal_kind::fsk || band.kind == signal_kind::fm ||
                     (band.kind != signal_kind::bpsk && is_keyed(band.features))
               : !band.is_carrier();
}

// Returns the power that a new signal must outweigh to take a slot.
double selector::claim_of(const output_slot& slot, bool against_band, double now) const
{
    if (const band_track* band = slot.band) {

        // The next packet may be another sender's, but a line in a gap is most likely a spur.
        const double wait = against_band ? 0.0 : d_context.config.longest_absence();
        const bool is_away =
            !slot.is_locked() && band->filter.is_missing() && now > band->filter.last_seen() + wait;
        return (is_away ? spur_share / hysteresis : 1.0) * band->filter.power();
    }
    const track* line = slot.followed;
    if (line == nullptr || !slot.holds_line || !d_context.config.model.lines_add) {
        return has_tracks() && slot.number >= 0 ? 0.0 : -1.0;
    }
    return against_band && line->standing.is_spike ? 0.0 : carrier::claim_of(*line);
}

output_slot& selector::weakest(bool against_band, double now)
{
    return *std::min_element(d_slots.begin(), d_slots.end(), [&](auto& a, auto& b) {
        return claim_of(a, against_band, now) < claim_of(b, against_band, now);
    });
}

// Keeps a slot on its signal as that comes to be seen as another band, or as a line.
void selector::keep_signal(output_slot& slot, double now)
{
    band_track* band = slot.band;
    if (band != nullptr && band->is_carrier()) {
        const auto line = std::find_if(d_pool.begin(), d_pool.end(), [&](const track* each) {
            return is_ready(*each, now) && band->covers(d_context.config, each->standing.freq, now);
        });
        if (line != d_pool.end() && has_tracks()) {
            follow(**line, slot, now);
        }
        hold(slot, nullptr, line != d_pool.end() || !has_both(), now);
        return;
    }
    if (band != nullptr && !band->is_signal()) {
        band = band->better;
    } else if (const track* line = slot.followed;
               has_both() && slot.holds_line && line != nullptr &&
               (line->standing.band != nullptr || (line->standing.is_outshone && !has_tracks()))) {
        band = line->standing.band;
    } else {
        return;
    }
    const bool stays = band != nullptr && !band->is_shown &&
                       (!has_tracks() || is_its_own(slot, band->freq_at(now), band));
    hold(slot, stays ? band : nullptr, !has_both(), now);
}

void selector::offer(band_track& band, double now)
{
    output_slot& slot = slot_for(band.freq_at(now), &band, now);
    if (outweighs(band.filter.power(), claim_of(slot, true, now))) {
        take(slot, &band, band.freq_at(now), now);
    }
}

track* selector::offer(track& line, double now)
{
    for (output_slot& each : d_slots) {
        if (track* last = each.followed;
            has_tracks() && last != nullptr && is_retuned(line, *last, now)) {
            follow(line, each, now);
            return last;
        }
    }
    output_slot& slot = slot_for(line.freq_at(now), nullptr, now);
    // A line that waits for the place of another has had time to show what it is worth.
    const double power = slot.band != nullptr ? line.power() : line.strength();
    if ((slot.band != nullptr && line.standing.is_spike) ||
        !outweighs(power, claim_of(slot, false, now))) {
        return nullptr;
    }
    take(slot, nullptr, line.freq_at(now), now);
    if (has_tracks()) {
        follow(line, slot, now);
    }
    return nullptr;
}

// Gives the slot to a signal at \p freq, which is this band, or else a line.
void selector::take(output_slot& slot, band_track* band, double freq, double now)
{
    const bool is_back = slot.is_vacant() && is_its_own(slot, freq, band);
    if (has_tracks() && !is_back) {
        slot.sighted = {};
        hold(slot, nullptr, false, now);
        slot.rest_at({}, 0.0);
    }
    hold(slot, band, band == nullptr || !has_both(), now);
    slot.number = is_back ? slot.number : has_tracks() ? d_tracks++ : 0;
    slot.is_new = !d_context.is_for_data() && !d_pool.bands.empty();
    slot.data.forget(now);
}

// A lone output keeps a line ready behind a band. A numbered one has only one of the two.
void selector::hold(output_slot& slot, band_track* band, bool holds_line, double now)
{
    if (slot.band != nullptr) {
        slot.band->is_shown = slot.band->is_needed = false;
    }
    slot.band = band;
    slot.holds_line = holds_line;
    if (band != nullptr) {
        band->is_shown = true;
    } else if (!d_context.is_for_data()) {
        slot.data.forget(now);
    }
    if (has_tracks() && !holds_line && slot.followed != nullptr) {
        std::exchange(slot.followed, nullptr)->place = nullptr;
    }
}

void selector::show(output_slot& slot, double now, bool ticks)
{
    const setup& config = d_context.config;
    const data_track& data = slot.data;
    const band_track* band = slot.band;
    const bool was_locked = slot.is_locked();
    const double last_time = slot.time();
    const double last_freq = slot.is_new ? slot.line_at(now).state[index::freq] : 0.0;
    track* line = !slot.holds_line ? nullptr : has_tracks() ? slot.followed : choose_shown();
    bool shows_band = band != nullptr && !data.agrees(), shows_data = data.agrees();
    if (d_context.is_for_data()) {
        // A band is no substitute for the kind that was named. But the estimator of FSK knows only
        // two tones.
        const bool has_more_tones =
            d_context.told == signal_kind::fsk && band != nullptr && data.is_overdue() &&
            !data.has_agreed() && (band->is_locked(now) || band->filter.is_on()) &&
            (!data.is_locked() || band->covers(config, data.freq_at(now), now));
        shows_band = has_more_tones && band->filter.width() <= widest_fsk * config.params.samp_rate;
        shows_data = !has_more_tones && data.estimator() != nullptr &&
                     (data.is_locked() || line == nullptr || !line->holds_lock());
    }
    if (shows_data) {
        slot.show_data(now);
        slot.result.jump = data.result.jump;
    } else if (!shows_band) {
        slot.show_line(line, now);
    } else if (ticks || slot.is_new || !slot.shows_band() || was_locked != band->is_locked(now)) {
        // The times of the other steps depend on tracks that are not shown.
        slot.show_band(now);
    }
    if (slot.is_new && was_locked && slot.is_locked() && !has_tracks()) {
        slot.result.jump = {last_time,
                            config.apart(slot.line_at(now).state[index::freq], last_freq),
                            slot.status().freq_std};
    }
    if (slot.band != nullptr) {
        slot.band->is_needed = shows_band || !slot.is_locked();
    }
}

bool selector::has_room_for_line(double power, double now) const
{
    return std::any_of(d_slots.begin(), d_slots.end(), [&](const output_slot& slot) {
        const bool is_modelled = slot.shows_data() && slot.is_locked();
        return !has_both()
                   ? !is_modelled
                   : slot.band == nullptr || (slot.band->may_be_carrier() && !is_modelled) ||
                         power > claim_of(slot, false, now);
    });
}

// A spike gives way to any band, and the power of a data signal without one is unknown.
std::optional<double> selector::least_power() const
{
    double least = HUGE_VAL;
    for (const output_slot& slot : d_slots) {
        if (!slot.is_locked()) {
            return std::nullopt;
        }
        const track* line = has_both() ? slot.shown() : nullptr;
        least = std::min(least, slot.band != nullptr ? slot.band->filter.power()
                                : line != nullptr && !line->standing.is_spike ? line->power()
                                                                              : 0.0);
    }
    return least;
}

void selector::release(track& each, double now)
{
    output_slot& slot = each.place == nullptr ? d_slots[0] : *each.place;
    if (&each == slot.shown()) {
        slot.show_line(nullptr, now);
    }
    if (&each == slot.followed) {
        slot.followed = nullptr;
    }
    each.place = nullptr;
}

void selector::release(const band_track& each, double now)
{
    for (output_slot& slot : d_slots) {
        if (slot.band != &each) {
            continue;
        }
        if (slot.shows_band()) {
            slot.show_line(nullptr, now);
        }
        hold(slot, nullptr, !has_both(), now);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
