// SPDX-License-Identifier: GPL-3.0-or-later
#include "output_stage.h"

#include "kernel/math/angle.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A burst that is shorter than this many updates gets about as many rows, at the knots of its
/// path.
constexpr uint64_t fewest_burst_rows = 16;

double phase_at(const track_log::segment& own, uint64_t sample)
{
    return own.turns + own.path.at(1.0 * sample - 1.0 * own.first);
}

} // namespace

output_stage::view
output_stage::view_of(const burst* next, const track_log::segment& own, uint64_t sample) const
{
    const track_report& track = log.current();
    view result{own, own.path + own.lag};
    result.order = track.has_phase ? std::max(type_of(track.row.modulation).order, 1) : 0;
    if (next == nullptr) {
        result.is_unlocked = log.is_away(sample);
        return result;
    }
    const double time = own.time_of(sample);
    const burst::knot& knot = next->knot_at(time);

    result.burst_id = next->id;
    result.path = own.known + sweep_of(knot.at(own.time), own.samp_rate);

    const int order = sample < next->last ? next->order : 0;
    // A track that is on its way to lock follows the phase better than a path that has none.
    if (order > 0 || !track.has_phase || !next->agrees(track, time)) {
        result.steering = {own.first, own.time, own.samp_rate, result.path, {}, own.known, 0.0};
        result.is_track = false;
        result.order = order;
    }
    return result;
}

// A phase that is the carrier's may be moved only by the symmetry of the constellation, and that of
// a track only if a burst has chosen the rotation just before.
void output_stage::align(const view& next, uint64_t sample)
{
    const bool is_same =
        next.is_track ? d_view.is_track : !d_view.is_track && next.burst_id == d_view.burst_id;
    if (is_same && next.order == d_view.order) {
        return;
    }
    const double step =
        is_same ? d_offset
                : d_offset + phase_at(d_view.steering, sample) - phase_at(next.steering, sample);
    const double symmetry =
        two_pi / (next.order == d_view.order || !next.is_track ? std::max(next.order, 1) : 1);
    d_offset = next.order == 0 ? step : symmetry * nearest(step / symmetry);
}

// Returns whether the signal of the row \p before is that of the \p next burst, or of the track.
bool output_stage::goes_on(const track_report& before, const burst* next, double time) const
{
    if (d_view.burst_id == 0) {
        return next == nullptr || next->is_same(before, time);
    }
    return next == nullptr
               ? d_burst.is_same(log.current(), time)
               : next->holds(before, time) || d_burst.holds(next->freq_at(time), 0.0, time);
}

uint64_t output_stage::show(const burst* next, const track_log::segment& own, uint64_t sample)
{
    view wanted = view_of(next, own, sample);
    if (next == nullptr && d_view.burst_id == 0 && wanted.is_unlocked == d_view.is_unlocked) {
        align(wanted, sample);
        d_view = wanted;
        return log.next_change(sample);
    }
    const double time = own.time_of(sample);
    const track_report before = report_at(sample - 1);
    const track_report& track = log.current();
    const bool is_locked = next != nullptr || (track.row.locked && !wanted.is_unlocked);
    const bool is_same = goes_on(before, next, time);
    // With a look-ahead, lock ends for one sample between two signals, so that each has its tags.
    const bool has_jumped = before.row.locked && is_locked && !is_same;
    const bool is_between = has_jumped && d_setup.delay > 0;
    const bool has_changed = has_jumped || before.row.locked != is_locked;
    if (has_changed && sample > d_reported && before.row.time < time) {
        add_row(before, false);
    }
    d_needs_number = d_needs_number || (next != nullptr && !is_same);
    d_has_switched = d_has_switched || wanted.burst_id != d_view.burst_id;
    wanted.is_unlocked = wanted.is_unlocked || is_between;
    align(wanted, sample);
    d_view = wanted;

    uint64_t until = is_between ? sample + 1 : log.next_change(sample);
    if (next != nullptr) {
        const burst::knot* knot = &next->knot_at(time);
        static_cast<burst_summary&>(d_burst) = *next;
        d_burst.path.assign(1, *knot);
        if (knot != &next->path.back()) {
            until = std::min(
                until, sample + 1 + static_cast<uint64_t>((knot[1].time - time) * own.samp_rate));
        }
    }
    if (has_changed) {
        track_report after = report_at(sample);
        if (has_jumped) {
            after.jump = {next != nullptr ? next->onset : before.row.time,
                          d_setup.apart(after.row.freq, before.row.freq),
                          std::hypot(after.row.freq_std, before.row.freq_std)};
        }
        add_row(after, false);
    } else if (next != nullptr && d_setup.row_period == 0 && sample < next->last &&
               sample >= d_reported + (next->last - next->first) / fewest_burst_rows) {
        add_row(report_at(sample), false);
    }
    return until;
}

track_report output_stage::report_at(uint64_t sample) const
{
    const track_log::segment& steering = d_view.steering;
    track_report next = log.current();
    carrier_row& row = next.row;
    if (next.sample != sample || d_view.burst_id != 0) {
        const double n = 1.0 * sample - 1.0 * steering.first, hertz = steering.samp_rate / two_pi;
        const sweep path = d_view.path.from(n), known = steering.known.from(n);
        // A track that jumps to the burst tells of a step that show() has left to it.
        const bool tells =
            next.sample == sample && d_setup.delay > 0 && d_burst.is_same(next, row.time);
        next.jump = tells ? next.jump : std::nullopt;
        next.sample = sample;
        row.time = steering.time_of(sample);
        row.freq = hertz * wrap(path.step);
        row.rate = hertz * steering.samp_rate * path.chirp;
        row.phase = phase_at(steering, sample);
        next.residual = hertz * (path.step - known.step);
        next.residual_rate = hertz * steering.samp_rate * (path.chirp - known.chirp);
        next.last_seen = next.coasting ? next.last_seen : row.time;
        next.seen.weight = next.seen.phase_noise = 0.0;
        next.seen.known_at_row = {known.phase, hertz * known.step,
                                  hertz * steering.samp_rate * known.chirp};
    }
    if (d_view.burst_id != 0) {
        const burst::knot& knot = d_burst.path[0];
        row.freq_std = knot.freq_std + knot.rate_std * std::max(row.time - knot.time, 0.0);
        row.cn0 = d_burst.cn0;
        row.locked = next.is_sure;
        row.phase_locked = row.locked && !d_view.is_track && d_view.order > 0;
        row.modulation =
            d_setup.model.signal == signal_kind::unknown ? d_burst.kind : row.modulation;
        row.bandwidth = d_burst.kind == signal_kind::cw ? 0.0 : d_burst.width;
        row.power = d_burst.power;
        row.baud = d_burst.baud;
        row.coasting = d_setup.delay > 0 && sample >= d_burst.last && !d_burst.may_go_on;
        row.in_burst = !d_burst.is_retrodiction;
        row.has_onset = row.in_burst && d_burst.has_risen;
        next.last_seen = next.seen.time = row.time;
        next.coasting = false;
        next.seen.has_phase = row.phase_locked;
        next.seen.restarts = true;
        next.seen.samp_rate = steering.samp_rate;
    }
    if (d_view.is_unlocked) {
        row.locked = row.phase_locked = false;
    }
    if (d_offset != 0.0) {
        row.phase += d_offset;
        next.seen.phase += d_offset;
        next.seen.estimate += d_offset;
    }
    return next;
}

void output_stage::report(uint64_t sample)
{
    while (log.next_report(sample)) {
        const track_report& next = log.current();
        const bool is_plain = d_view.burst_id == 0 && !d_view.is_unlocked && d_offset == 0.0 &&
                              !d_has_switched && !d_setup.params.count;
        if (is_plain && next.sample + 1 > d_reported) {
            d_reported = next.sample + 1;
            d_rows.add(next);
        } else {
            add_row(report_at(next.sample), true);
        }
    }
}

// A report at the edge of a burst is a row too, unless the user has set the rows' times.
void output_stage::add_row(track_report next, bool is_of_track)
{
    if (d_setup.row_period == 0) {
        next.is_row = (next.is_row || !is_of_track) &&
                      (next.sample + 1 > d_reported || next.row.time > d_rows.row().time);
    } else {
        next.is_row = next.is_row && is_of_track;
    }
    next.seen.restarts = next.seen.restarts || std::exchange(d_has_switched, false);
    next.row.carrier = d_setup.params.count ? number_for(next) : 0;
    d_reported = next.sample + 1;
    d_rows.add(next);
}

// The numbers are given here, since a burst may be shown long before a track has one, or with none.
int output_stage::number_for(const track_report& next)
{
    const track_report& track = log.current();
    if (d_view.burst_id == 0) {
        if (track.row.carrier != d_track_number || d_track_number < 0) {
            const bool has_taken_over = d_rows.row().locked && d_track_number < 0;
            d_track_number = next.row.locked || d_setup.delay == 0 ? track.row.carrier : -1;
            d_number = d_track_number < 0 ? -1 : has_taken_over ? d_number : d_numbers++;
        }
        return d_number;
    }
    if (!next.row.locked) {
        return d_number;
    }
    if (std::exchange(d_needs_number, false) || d_number < 0) {
        d_number = d_numbers++;
        d_track_number = -1;
    }
    if (track.row.locked && d_burst.is_same(track, next.row.time)) {
        d_track_number = track.row.carrier;
    }
    return d_number;
}

void output_stage::write(const sample* x,
                         const float* fast_phases,
                         uint64_t index,
                         size_t count,
                         const carrier_outputs& outputs,
                         size_t at) const
{
    const size_t first = index - d_view.steering.first;
    const sweep curve = d_offset == 0.0 ? d_view.steering.path
                                        : d_view.steering.path + sweep{wrap(d_offset), 0.0, 0.0};
    fast_phases = d_view.is_track ? fast_phases : nullptr;
    if (outputs.derotated != nullptr && d_rows.row().carrier < 0) {
        std::fill_n(outputs.derotated + at, count, sample());
    } else if (outputs.derotated != nullptr) {
        derotate(x, outputs.derotated + at, count, curve, first);
        if (fast_phases != nullptr) {
            derotate_each(outputs.derotated + at, fast_phases, count);
        }
    }
    const double to_hertz = d_view.steering.samp_rate / two_pi;
    const auto before = static_cast<int>(first);
    const sweep best = d_view.path;
    if (outputs.freq != nullptr) {
        for (int i = 0; i < static_cast<int>(count); i++) {
            outputs.freq[at + i] = to_hertz * wrap(best.step + best.chirp * (before + i));
        }
    }
    if (outputs.phase != nullptr) {
        for (int i = 0; i < static_cast<int>(count); i++) {
            outputs.phase[at + i] =
                wrap(curve.at(before + i) + (fast_phases == nullptr ? 0.0F : fast_phases[i]));
        }
    }
    if (outputs.rate != nullptr) {
        std::fill_n(outputs.rate + at, count, best.chirp * two_pi * square(to_hertz));
    }
    if (outputs.cn0 != nullptr) {
        std::fill_n(outputs.cn0 + at, count, d_rows.row().cn0);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
