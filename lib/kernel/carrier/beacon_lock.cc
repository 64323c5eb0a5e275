// SPDX-License-Identifier: GPL-3.0-or-later
#include "beacon_lock.h"

#include "kernel/math/angle.h"

#include <algorithm>
#include <utility>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// The correction is revised once in this many seconds.
constexpr double update_period = 0.01;
/// A beacon comes back within this many Hz of the prediction, plus this many for each second that
/// it was away. A search that reached further would take a neighbour for it.
constexpr double least_reach = 100.0, reach_growth = 20.0;
/// A search for a lost beacon lasts as long as it has been away, within these bounds in seconds.
constexpr double shortest_search = 4.0, longest_search = 30.0;

/// Passes a locked \p row on to \p keying, if it is that of a tone. Returns its error in Hz.
double note(const carrier_row& row, double error, double time, carrier::shift_keying& keying)
{
    if (row.modulation != signal_kind::cw) {
        keying = {};
    } else if (!row.coasting) {
        keying.add(time, error);
    }
    return keying.at(time).value_or(error);
}

} // namespace

void beacon_lock::start(std::optional<double> search_range, std::optional<double> picked)
{
    d_picked = picked;
    d_keying = d_live_keying = {};
    d_search_range = search_range;
    d_holdover = d_live_holdover = {};
    d_started = d_tracker.time();
    d_error.reset();
    d_is_new = true;
    d_next_search = 0.0;
}

bool beacon_lock::update(double nominal)
{
    const double samp_rate = d_tracker.params().samp_rate, now = d_tracker.output_time();
    const bool is_in_band = std::abs(nominal + d_holdover.at(now)) <= samp_rate / 2;
    const carrier_row& row = d_tracker.estimate();
    d_is_locked = row.locked && is_in_band && !d_is_new && now >= d_started;
    if (d_is_locked) {
        d_error = note(row, std::remainder(row.freq - nominal, samp_rate), now, d_keying);
        d_holdover.add(now, *d_error);
    }
    const bool follows = d_is_locked && !d_keying.at(now);
    if (is_in_band) {
        // The input is already in the tuning that the output has yet to reach.
        watch(d_tracker.delay() > 0 ? nominal - d_tracker.pending_retune() : nominal);
    }
    if (!d_is_locked && d_error) {
        d_error = d_holdover.at(now);
    }
    d_has_switched = std::exchange(d_follows, follows) != follows;
    const double shift = follows ? -nominal : d_error.value_or(0.0);
    d_sweep = {wrap(d_sweep.at(d_length)), two_pi * shift / samp_rate, 0.0};
    d_length = std::max(update_period * samp_rate, 1.0);
    d_done = 0;
    return is_in_band;
}

void beacon_lock::search(double nominal)
{
    const double now = d_tracker.time(), away = now - d_live_holdover.last_time();
    const double length = std::clamp(away, shortest_search, longest_search);
    double reach = d_search_range.value_or(d_tracker.params().samp_rate);
    d_next_search = HUGE_VAL;
    if (!d_live_holdover.is_empty()) {
        reach = std::min(reach, least_reach + reach_growth * (away + length));
        d_next_search = now + length;
    }
    if (std::exchange(d_is_new, false)) {
        d_tracker.reset();
    }
    if (d_picked && d_live_holdover.is_empty()) {
        d_tracker.pick(d_picked);
        return;
    }
    d_tracker.pick(std::remainder(nominal + d_live_holdover.at(now), d_tracker.params().samp_rate),
                   reach);
}

void beacon_lock::watch(double nominal)
{
    const carrier_row& live = d_tracker.live_estimate();
    if (live.locked && !d_is_new) {
        d_next_search = d_tracker.time();
        const double error = std::remainder(live.freq - nominal, d_tracker.params().samp_rate);
        d_live_holdover.add(d_next_search, note(live, error, d_next_search, d_live_keying));
    } else if (d_tracker.time() >= d_next_search) {
        search(nominal);
    }
}

void beacon_lock::track(const sample* in, size_t count, const carrier_outputs& outputs)
{
    d_wires[0] = outputs;
    in == nullptr ? d_tracker.drain(count, d_wires) : d_tracker.process_each(in, count, d_wires);
}

void beacon_lock::process(const sample* in, sample* out, size_t count)
{
    size_t done = 0;
    if (std::exchange(d_has_switched, false)) {
        sample input, derotated;
        track(in, ++done, {&derotated, nullptr, nullptr, nullptr, nullptr, &input});
        const double tracked =
            std::arg(std::complex<double>(input) * std::conj(std::complex<double>(derotated)));
        d_sweep.phase += d_follows ? -tracked : tracked;
        out[0] = d_follows ? derotated : input;
    }
    carrier_outputs wanted;
    (d_follows ? wanted.derotated : wanted.delayed) = out + done;
    track(in == nullptr ? in : in + done, count - done, wanted);
    derotate(out, out, count, d_sweep, d_done);
    d_done += count;
}

} // namespace gr::kalmanfreq::kernel
