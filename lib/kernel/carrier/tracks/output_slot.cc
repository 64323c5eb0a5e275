// SPDX-License-Identifier: GPL-3.0-or-later
#include "output_slot.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Whole turns are taken out of a path's phase in multiples of this many radians, which leaves the
/// rotation of any PSK constellation alone.
constexpr double turns_period = 8.0 * two_pi;

double phase_of(const track_view::trajectory& path)
{
    return path.turns + path.state[index::phase];
}

} // namespace

void output_slot::show(source next, bool is_locked, double now)
{
    d_source = next;
    d_is_locked = is_locked;
    d_line = nullptr;
    d_channel = nullptr;
    d_time = now;
}

// Lets the path run on from the present phase. The arguments are in the line's terms.
void output_slot::steer(double freq, double rate, double now)
{
    const trajectory last = line_at(now);
    const double phase = wrap(last.state[index::phase], turns_period);
    d_turns = last.turns + (last.state[index::phase] - phase);
    d_path = {{{phase, freq, rate}, {}}, now};
}

void output_slot::show_line(track* next, double now)
{
    channel* steers = next != nullptr && next->uses_phase() ? &next->line() : nullptr;
    if (steers != nullptr && steers != d_channel) {
        steers->align(phase_of(line_at(now)), now);
    } else if (steers == nullptr && next != nullptr) {
        const vec<3> state = next->state_at(now);
        steer(state[index::freq], state[index::rate], now);
    } else if (next == nullptr && (d_line != nullptr || d_source != source::line)) {
        steer(line_at(now).state[index::freq], 0.0, now);
    }
    show(source::line, next != nullptr && next->holds_lock() && !next->voice.is_harmonic, now);
    d_line = next;
    d_channel = steers;
    d_kind = d_is_locked ? signal_kind::cw : d_kind;
}

// A wide band is measured many times for each row, and the smoother needs them all.
void output_slot::gather_measurements()
{
    const band_filter::totals& all = band->filter.measured();
    const band_filter::totals before = std::exchange(d_gathered, all);
    const double count = all.count - before.count;
    const bool goes_on = std::exchange(d_gathered_id, band->id) == band->id && shows_band();
    if (!goes_on || count > 0.0) {
        d_measurement = band->filter.measurement();
    }
    if (goes_on && count > 1.0) {
        d_measurement.time = (all.time - before.time) / count;
        d_measurement.freq = (all.freq - before.freq) / count;
        d_measurement.variance = (all.variance - before.variance) / square(count);
    }
}

void output_slot::show_band(double now)
{
    gather_measurements();
    // A band that is not locked may be far from where it is heading.
    const bool is_locked = band->is_locked(now);
    steer(d_order * band->freq_at(is_locked ? now : band->filter.last_seen()),
          is_locked ? d_order * band->filter.estimate().rate : 0.0, now);
    show(source::band, is_locked, now);
    if (is_locked) {
        const bool is_known = band->kind == signal_kind::fm || band->kind == signal_kind::fsk;
        d_kind = is_known ? band->kind : signal_kind::band;
    }
}

// The path keeps a copy of the estimator's motion, so that it can run on if that is deleted.
void output_slot::show_data(double now)
{
    data_estimator& own = *data.estimator();
    if (data.take_change() || !shows_data()) {
        d_has_phase = own.align(phase_of(line_at(now)) / d_order, now);
        d_last_source = source::line;
    }
    const trajectory path = own.trajectory_at(now).scaled(d_order);
    if (d_has_phase) {
        d_path = {{path.state, {}}, now};
        d_turns = path.turns;
    } else {
        steer(path.state[index::freq], path.state[index::rate], now);
    }
    d_lag = path.lag;
    show(source::data, data.is_locked(), now);
    if (d_is_locked) {
        // QAM locks as QPSK too.
        d_kind = band != nullptr && band->kind == signal_kind::band ? band->kind : own.kind();
    }
}

void output_slot::conclude(bool ticks)
{
    const bool has_new_source = std::exchange(d_last_source, d_source) != d_source;
    d_has_switched = std::exchange(is_new, false) || has_new_source;
    result.updated = shows_data()        ? data.result.updated
                     : d_line != nullptr ? d_line->is_updated()
                                         : ticks;
    result.updated =
        std::exchange(d_was_locked, d_is_locked) != d_is_locked || result.updated || d_has_switched;
}

void output_slot::rest_at(const vec<3>& state, double now)
{
    show(source::line, false, now);
    d_path = {{state, {}}, now};
    d_turns = 0.0;
    d_kind = signal_kind::unknown;
}

track_view::trajectory output_slot::line_at(double time) const
{
    return d_channel == nullptr ? trajectory{d_path.mean_at(time), d_turns}
                                : trajectory{d_channel->state_at(time), d_channel->turns()};
}

track_view::trajectory output_slot::trajectory_at(double time) const
{
    trajectory path = line_at(time);
    if (d_channel == nullptr) {
        path.lag = shows_data() ? d_lag : 0.0;
    } else if (d_line->uses_peaks()) {
        const vec<3> best = d_line->peaks().state_at(time);
        path.lag = best[index::freq] - path.state[index::freq];
        path.rate_lag = best[index::rate] - path.state[index::rate];
    } else {
        path.lag = d_channel->lag();
    }
    return path.scaled(1.0 / d_order);
}

track_view::lock_status output_slot::band_status() const
{
    const band_filter& filter = band->filter;
    lock_status seen;
    seen.locked = d_is_locked;
    seen.detected = filter.is_on();
    seen.coasting = filter.is_missing();
    seen.freq_std = band->freq_std(d_time);
    seen.cn0 = band->cn0();
    seen.last_seen = filter.last_seen();
    seen.measurement = d_measurement;
    seen.latest = filter.last_innovation();
    return seen;
}

track_view::lock_status output_slot::status() const
{
    lock_status seen = shows_data()        ? data.estimator()->status()
                       : shows_band()      ? band_status()
                       : d_line != nullptr ? d_line->status(d_time)
                                           : lock_status{};
    seen.measurement.restarts = seen.measurement.restarts || d_has_switched;
    seen.locked = seen.locked && d_is_locked;
    seen.carrier = number;
    seen.kind = d_kind;
    if (band != nullptr && (data.agrees() || shows_band())) {
        seen.bandwidth = band->filter.width();
        seen.power = band->filter.power();
    }
    return seen;
}

} // namespace gr::kalmanfreq::kernel::carrier
