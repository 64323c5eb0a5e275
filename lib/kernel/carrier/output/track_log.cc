// SPDX-License-Identifier: GPL-3.0-or-later
#include "track_log.h"

#include "kernel/math/angle.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A phase-locked loop knows within this many updates that a strong carrier has gone.
constexpr uint64_t prompt_updates = 8;

} // namespace

track_log::track_log(const setup& config, const prediction& known, int output)
    : d_setup(config), d_known(known)
{
    d_newest.row.output = output;
    d_newest.row.modulation = config.model.signal;
    d_newest.row.carrier = config.params.count ? -1 : 0;
    d_current = d_newest;
}

void track_log::steer(const track_view& signal, uint64_t sample, double now)
{
    const double samp_rate = d_setup.params.samp_rate;
    const track_view::trajectory path = signal.trajectory_at(now);
    const vec<3> known = d_known.at(now);
    const vec<3>& own = path.state;
    const vec<3> whole{own[index::phase] + known[index::phase],
                       own[index::freq] + known[index::freq],
                       own[index::rate] + known[index::rate]};
    d_segments.push_back({sample, now, samp_rate, sweep_of(whole, samp_rate),
                          sweep_of({0.0, path.lag, path.rate_lag}, samp_rate),
                          sweep_of(known, samp_rate), path.turns});
}

carrier_row track_log::describe(const track_view::trajectory& path,
                                const track_view::lock_status& seen,
                                double time) const
{
    const vec<3> state = d_known.plus(path.state, time);
    carrier_row row;
    row.carrier = seen.carrier;
    row.output = d_newest.row.output;
    row.time = time;
    row.freq = wrap(state[index::freq] + path.lag, d_setup.params.samp_rate);
    row.rate = state[index::rate] + path.rate_lag;
    row.phase = path.turns + state[index::phase];
    row.locked = seen.locked;
    const signal_kind told = d_setup.model.signal;
    row.modulation = told == signal_kind::unknown ? seen.kind : told;
    row.bandwidth = seen.bandwidth;
    row.power = seen.power;
    row.baud = seen.baud;
    if (seen.locked || seen.detected) {
        row.freq_std = seen.freq_std;
        // A track that has just been handed over has no C/N0 yet, so the last one stands.
        row.cn0 = seen.cn0 == 0.0 && seen.locked ? d_newest.row.cn0 : seen.cn0;
    } else {
        row.freq_std = d_setup.blind_std();
    }
    return row;
}

track_log::change track_log::report(const track_view& signal,
                                    const track_view::step_result& result,
                                    bool row_is_due,
                                    double time,
                                    uint64_t sample)
{
    const bool gives_row = d_setup.row_period == 0 ? result.updated : row_is_due;
    if (!gives_row && !result.updated && !result.jump) {
        return change::none;
    }
    const track_view::lock_status seen = signal.status();
    const bool is_same = seen.carrier == d_newest.row.carrier;
    if (!is_same && d_newest.row.carrier >= 0) {
        retunes.forget(time);
    }
    const bool was_seen = d_newest.is_seen(), was_locked = d_newest.row.locked && is_same;
    const track_view::trajectory path = signal.trajectory_at(time);
    track_report& next = d_newest;
    next.sample = sample;
    next.line_seconds += was_locked && seen.kind == signal_kind::cw ? time - next.row.time : 0.0;
    next.row = describe(path, seen, time);
    retunes.observe(next.row, seen.last_seen);
    next.is_sure = retunes.is_sure();
    next.pending = retunes.pending();
    next.retuned = retunes.total() - next.pending;
    const bool is_image = d_setup.params.real_input && next.row.freq < 0.0;
    next.row.locked = seen.locked && next.is_sure && !is_image;
    next.row.phase_locked = next.row.locked && seen.measurement.has_phase;
    next.seen = seen.measurement;
    next.seen.known = d_known.at(next.seen.time);
    next.seen.known_at_row = d_known.at(time);
    add_to(next.seen, next.seen.known, d_setup.params.samp_rate);
    const bool has_jumped = result.jump && next.row.locked && !retunes.has_moved_lately(time) &&
                            !retunes.explains(result.jump->size, result.jump->size_std);
    next.jump = has_jumped ? result.jump : std::nullopt;
    next.residual = path.state[index::freq] + path.lag;
    next.residual_rate = path.state[index::rate] + path.rate_lag;
    const double seen_before = next.last_seen;
    next.last_seen = std::min(seen.last_seen, time);
    if (!was_locked || result.jump) {
        next.locked_since = time;
        next.longest_gap = 0.0;
    } else if (next.coasting && !seen.coasting) {
        next.longest_gap = std::max(next.longest_gap, time - seen_before);
    }
    if (seen.coasting && next.row.locked) {
        // A rate that has held for a time T ends within the next t with the odds t : T. That time
        // counts from the end of the longest gap after which the signal was on course.
        const double away = time - next.last_seen, held = std::max(time - next.locked_since, away);
        const double overdue = away - next.longest_gap, chance = overdue > 0.0 ? overdue / held : 0;
        next.row.freq_std = std::hypot(next.row.freq_std, next.residual_rate * away * chance);
    }
    next.is_row = gives_row;
    next.coasting = seen.coasting;
    next.has_phase = (seen.locked || seen.detected) && seen.measurement.has_phase;
    d_reports.push_back(next);
    return d_setup.delay > 0 ? review_absence(was_seen) : change::none;
}

track_log::absence* track_log::open_absence()
{
    return !d_absences.empty() && d_absences.back().end == UINT64_MAX ? &d_absences.back()
                                                                      : nullptr;
}

track_log::change track_log::review_absence(bool was_seen)
{
    const track_report& now = d_newest;
    const bool is_on_course = now.row.locked && now.locked_since < now.row.time;
    absence* open = open_absence();
    if (open == nullptr) {
        if (now.is_seen()) {
            d_last_sighting = now;
            return was_seen ? change::none : change::found;
        }
        if (!was_seen) {
            return change::none;
        }
        d_absences.push_back({now.sample, UINT64_MAX, is_on_course});
        // A track that is only coasting knows best when it last saw its signal.
        d_last_sighting.last_seen = now.row.locked ? now.last_seen : d_last_sighting.last_seen;
        return change::lost;
    }
    open->is_on_course = open->is_on_course && is_on_course;
    const double last_seen = now.sample - (now.row.time - now.last_seen) * d_setup.params.samp_rate;
    // A phase is lost within a few updates of its carrier.
    const bool is_prompt = now.row.phase_locked && now.row.modulation == signal_kind::cw;
    const uint64_t prompt = open->first + prompt_updates * d_setup.shortest;
    if (!now.is_seen() || last_seen < std::min(open->lingers, is_prompt ? prompt : UINT64_MAX)) {
        return change::none;
    }
    d_last_sighting = now;
    if (open->is_on_course && open->first + d_setup.delay > now.sample + 1) {
        d_absences.pop_back();
        return change::none;
    }
    open->end = now.sample;
    d_newest.locked_since = d_reports.back().locked_since = now.row.time;
    return change::found;
}

void track_log::note(const signal_edge& edge)
{
    const bool is_inside = std::abs(d_setup.apart(d_newest.residual, edge.freq)) < 0.5 * edge.width;
    absence* open = open_absence();
    if (d_setup.delay == 0 || (d_newest.row.locked && !is_inside) ||
        (open == nullptr && !edge.end)) {
        return;
    }
    if (open == nullptr) {
        open =
            &d_absences.emplace_back(absence{d_newest.sample + 1, UINT64_MAX, d_newest.row.locked});
    }
    open->lingers = edge.lingers;
    if (edge.end) {
        end_at(*edge.end);
    }
}

void track_log::end_at(uint64_t sample)
{
    const uint64_t earliest = d_absences.size() > 1 ? d_absences[d_absences.size() - 2].end : 0;
    d_absences.back().first = std::clamp(sample, earliest, d_absences.back().first);
}

const track_log::segment& track_log::seek(uint64_t sample)
{
    while (d_segments.size() > 1 && d_segments[1].first <= sample) {
        d_segments.pop_front();
    }
    while (!d_absences.empty() && d_absences.front().end <= sample) {
        d_absences.pop_front();
    }
    return d_segments.front();
}

uint64_t track_log::next_change(uint64_t sample) const
{
    uint64_t next = d_segments.size() > 1 ? d_segments[1].first : UINT64_MAX;
    if (!d_reports.empty()) {
        next = std::min(next, d_reports.front().sample + 1);
    }
    if (!d_absences.empty()) {
        next = std::min(next, is_away(sample) ? d_absences.front().end : d_absences.front().first);
    }
    return next;
}

bool track_log::next_report(uint64_t sample)
{
    // A report from before the first sample has the highest index, and so 1 is added to both sides.
    if (d_reports.empty() || d_reports.front().sample + 1 > sample) {
        return false;
    }
    d_current = d_reports.front();
    d_reports.pop_front();
    return true;
}

} // namespace gr::kalmanfreq::kernel::carrier
