// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/kernel/carrier_smoother.h>

#include "kernel/filters/state_estimate.h"

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr size_t capacity = size_t{1} << 16;
/// Rows are smoothed with this many more on either side of those that are handed on, which is many
/// times the narrowest loop's memory.
constexpr size_t overlap = capacity / 8;
/// A stretch with fewer measurements than this is not smoothed. The filter knows better there,
/// since it also had the search's window.
constexpr ptrdiff_t fewest_measurements = 16;
/// Noise stays within this many radians of the loop for so many measurements once in 1e8 tries.
constexpr double held_phase = 1.0;
/// Below this variance, in rad^2, a measured angle is Gaussian. Above it, the angle's sine is the
/// better measure.
constexpr double clear_variance = 0.05;
/// Process noise that is carried back in time fades by this many nepers in each time constant of
/// the loop.
constexpr double hindsight_decay = 1.3;
/// Where no phase is measured, the first row's chirp rate is taken to be as uncertain as its
/// frequency divided by this many seconds, and as its own size.
constexpr double rate_seconds = 0.5;

/// A row keeps its frequency if the smoothed one has over this many times its standard deviation,
/// as in a short stretch, since the tracker also knew what came before.
constexpr double vaguest_ratio = 1.5;
/// It does not if it is this many of those standard deviations from the smoothed one.
constexpr double refuting_sigmas = 5.0;

/// A path that is this many radians from the filter's has cut a corner, such as a hop that was not
/// declared, and the row is left as it was.
constexpr double furthest_phase = two_pi;

/// In a fade the phase can turn in a way that its noise does not explain. So where there is phase
/// noise, a row's frequency is changed by at most this many of its own standard deviations.
constexpr double largest_change = 4.0;
/// Phase noise counts there once it adds this share of a measurement's variance in each update.
constexpr double notable_noise = 0.01;

/// The smoother's change shows how wrong the filter was. If that is more than the filter stated,
/// the frequency walks, and not just the rate. This share of the excess then stays in the smoother.
constexpr double kept_share = 0.55;
/// The changes are averaged over this many time constants of the loop to each side.
constexpr double change_memory = 4.0;

/// Returns the loop's natural frequency in rad/s, with this process noise and seconds an update.
double natural_frequency(const carrier_measurement& seen, double dynamics, double update)
{
    const double ratio = dynamics / (seen.variance * update);
    return seen.has_phase ? std::pow(square(two_pi) * ratio, 1.0 / 6.0) : std::pow(ratio, 0.25);
}

/// Returns the local means of \p values. Each keeps the share \p kept of its neighbour's sum.
std::vector<double> local_means(const std::vector<double>& values, const std::vector<double>& kept)
{
    std::vector<double> sums = values, weights(values.size(), 1.0);
    for (size_t k = 1; k < values.size(); k++) {
        sums[k] += kept[k] * sums[k - 1];
        weights[k] += kept[k] * weights[k - 1];
    }
    double sum = 0.0, weight = 0.0;
    for (size_t k = values.size(); k-- > 0;) {
        sums[k] = (sums[k] + sum) / (weights[k] + weight);
        sum = kept[k] * (sum + values[k]);
        weight = kept[k] * (weight + 1.0);
    }
    return sums;
}

/// Adds the prediction to a row and its measurement, or with a \p sign of -1 takes it out.
void add_known(carrier_row& row, carrier_measurement& seen, double sign)
{
    row.phase += sign * seen.known_at_row[index::phase];
    row.freq = wrap(row.freq + sign * seen.known_at_row[index::freq], seen.samp_rate);
    row.rate += sign * seen.known_at_row[index::rate];
    seen.phase += sign * seen.known[index::phase];
    seen.estimate += sign * seen.known[index::phase];
    seen.freq += sign * seen.known[index::freq];
}

} // namespace

carrier_smoother::carrier_smoother(carrier_listener& next) : d_next(next) {}

void carrier_smoother::on_row(const carrier_row& row, const carrier_measurement& measurement)
{
    add({row, measurement, true});
}

void carrier_smoother::on_update(const carrier_row& row, const carrier_measurement& measurement)
{
    add({row, measurement, false});
}

void carrier_smoother::add(entry latest)
{
    if (!d_entries.empty() && latest.seen.time == d_entries.back().seen.time) {
        // The row repeats the last measurement, which must not count twice.
        latest.seen.weight = latest.seen.phase_noise = 0.0;
        latest.seen.restarts = false;
    }
    add_known(latest.row, latest.seen, -1.0);
    d_entries.push_back(latest);
    if (d_entries.size() == capacity) {
        release(capacity - overlap);
        d_entries.erase(d_entries.begin(), d_entries.end() - 2 * overlap);
        d_released = overlap;
    }
}

// Returns the last time since \p earliest at which a line that has been left was plainly there.
double carrier_smoother::last_held(double earliest) const
{
    bool is_other_line = false;
    ptrdiff_t held = 0;
    for (auto each = d_entries.rbegin(); each != d_entries.rend() && each->row.time > earliest;
         ++each) {
        const carrier_measurement& seen = each->seen;
        const bool is_held = is_other_line && seen.has_phase && seen.weight > 0.0 &&
                             std::abs(wrap(seen.order * (seen.phase - seen.estimate))) < held_phase;
        held = is_held ? held + 1 : 0;
        if (held == fewest_measurements) {
            return each[1 - held].row.time;
        }
        is_other_line = is_other_line || seen.restarts;
    }
    return earliest;
}

// A fade or a jump is declared late. What the loop measured between its start and its declaration
// was not the carrier, or was not measured along the right curve.
void carrier_smoother::on_event(const carrier_event& event)
{
    const bool fades = event.type == carrier_event::kind::fade && event.active;
    const bool jumps = event.type == carrier_event::kind::freq_jump;
    const double began = jumps ? std::max(event.began, last_held(event.began)) : event.began;
    auto first = d_entries.rbegin();
    // A restart marks a change of line, so the entries before it belong to another line.
    bool other_line = false;
    bool was_lost = false;
    // A burst was measured whole, and owes nothing to the loop.
    for (; (fades || jumps) && first != d_entries.rend() && first->row.time > began &&
           !first->row.in_burst;
         ++first) {
        carrier_measurement& seen = first->seen;
        // Rows that were locked on the old frequency, until lock was lost, cannot be mended.
        was_lost = was_lost || !first->row.locked;
        if (jumps && was_lost) {
            first->row.locked = first->row.phase_locked = false;
        }
        seen.weight = fades || other_line ? 0.0 : seen.weight;
        other_line = other_line || seen.restarts;
        seen.restarts = seen.restarts && !jumps;
    }
    if (jumps && first != d_entries.rbegin()) {
        first.base()->seen.restarts = true;
    }
    d_next.on_event(event);
}

void carrier_smoother::finish()
{
    release(d_entries.size());
    d_entries.clear();
    d_released = 0;
}

// Smooths each stretch, which is a run of locked rows with no restart in it, and hands on the rows
// up to \p count.
void carrier_smoother::release(size_t count)
{
    std::vector<carrier_row> rows;
    rows.reserve(d_entries.size());
    for (const entry& each : d_entries) {
        rows.push_back(each.row);
    }
    for (size_t first = 0, end = 1; first < d_entries.size(); first = end++) {
        if (!d_entries[first].row.locked) {
            continue;
        }
        while (end < d_entries.size() && d_entries[end].row.locked &&
               !d_entries[end].seen.restarts) {
            end++;
        }
        size_t measured = first;
        while (measured < end && d_entries[measured].seen.weight == 0.0) {
            measured++;
        }
        smooth(first, measured, end, rows);
    }
    for (size_t k = d_released; k < count; k++) {
        carrier_measurement seen = d_entries[k].seen;
        add_known(rows[k], seen, 1.0);
        if (d_entries[k].is_row) {
            d_next.on_row(rows[k], seen);
        } else {
            d_next.on_update(rows[k], seen);
        }
    }
}

// This is a Rauch-Tung-Striebel smoother: a Kalman filter runs forwards, and a backward pass of
// gaussian::smooth() corrects each of its estimates by the next.
void carrier_smoother::smooth(size_t first,
                              size_t measured,
                              size_t end,
                              std::vector<carrier_row>& rows) const
{
    const entry* stretch = d_entries.data() + measured;
    const size_t count = end - measured;
    const auto measurements = std::count_if(
        stretch, stretch + count, [](const entry& each) { return each.seen.weight > 0.0; });
    if (measurements < fewest_measurements) {
        return;
    }
    const double update = (stretch[count - 1].seen.time - stretch[0].seen.time) / measurements;

    // The filter bank widens only once a manoeuvre shows, so its process noise is carried back in
    // time, fading over a few of the loop's time constants.
    std::vector<double> dynamics(count, stretch[count - 1].seen.dynamics), kept(count);
    for (size_t k = count - 1; k-- > 0;) {
        const carrier_measurement& seen = stretch[k].seen;
        const double dt = stretch[k + 1].seen.time - seen.time;
        const double natural = natural_frequency(seen, dynamics[k + 1], update);
        kept[k + 1] = std::exp(-natural * dt / change_memory);
        dynamics[k] =
            std::max(seen.dynamics, dynamics[k + 1] * std::exp(-hindsight_decay * natural * dt));
    }

    // The phase is taken relative to the first row, continued at a constant frequency, so that it
    // keeps its precision.
    const carrier_row& start = stretch[0].row;
    const double freq = stretch[0].seen.freq;
    const auto base = [&](double time) {
        return start.phase + two_pi * freq * (time - start.time);
    };
    std::vector<state_estimate> path(count);
    for (size_t k = 0; k < count; k++) {
        path[k].x[index::phase] = stretch[k].seen.estimate - base(stretch[k].seen.time);
    }

    const auto predict = [&](const state_estimate& from, size_t k, bool walks) {
        state_estimate next = from.at(stretch[k].seen.time, dynamics[k]);
        next.P[index::phase][index::phase] += walks ? stretch[k].seen.phase_noise : 0.0;
        return next;
    };

    const bool has_phase = stretch[0].seen.has_phase;
    const double vague = std::max(stretch[0].seen.variance, 1e-6) * 100.0;
    state_estimate prior;
    prior.x = {path[0].x[index::phase], 0.0, start.rate};
    prior.P = diagonal<3>(
        {vague, vague / square(two_pi * update), vague / square(two_pi * update * update * 30.0)});
    prior.time = stretch[0].seen.time;
    if (!has_phase) {
        // The filter's first row is the prior, since it also knows the earlier packets.
        prior.x = {0.0, wrap(start.freq - freq, stretch[0].seen.samp_rate), start.rate};
        prior.P = diagonal<3>({1.0, square(start.freq_std),
                               square(start.freq_std / rate_seconds) + square(start.rate)});
    }
    // Each step measures the phase against the path so far. It returns the deviance.
    const auto step = [&](state_estimate& state, size_t k, bool walks) {
        const carrier_measurement& seen = stretch[k].seen;
        state = predict(state, k, walks);
        if (seen.weight <= 0.0) {
            return 0.0;
        }
        if (!has_phase) {
            state.update(index::freq, seen.freq - freq - state.x[index::freq], seen.variance);
            return 0.0;
        }
        const double guess = path[k].x[index::phase];
        const double off = seen.order * (seen.phase - base(seen.time) - guess);
        const bool clear = seen.variance * square(seen.order) < clear_variance;
        const double innovation = guess - state.x[index::phase] +
                                  (clear ? wrap(off) : seen.weight * std::sin(off)) / seen.order;
        const double variance = clear ? seen.variance / seen.weight : seen.variance;
        const double expected = state.P[index::phase][index::phase] + variance;
        state.update(index::phase, innovation, variance);
        return square(innovation) / expected + std::log(expected);
    };

    // The first pass also finds whether the phase walks, by a likelihood ratio, since the filter
    // bank never quite rules that out. The second pass matters in deep noise.
    bool walks = true;
    for (int pass = 0; pass < (has_phase ? 2 : 1); pass++) {
        state_estimate state = prior, rival = prior;
        double evidence = 0.0;
        for (size_t k = 0; k < count; k++) {
            evidence += pass == 0 && has_phase ? step(rival, k, false) : 0.0;
            evidence -= step(state, k, walks);
            path[k] = state;
        }
        for (size_t k = count - 1; k-- > 0;) {
            path[k].smooth(motion::phase_transition<3>(path[k + 1].time - path[k].time),
                           predict(path[k], k + 1, walks), path[k + 1]);
        }
        walks = evidence > 0.0;
    }

    std::vector<double> changes(count);
    for (size_t k = 0; k < count; k++) {
        const carrier_row& row = stretch[k].row;
        const double change = wrap(freq + path[k].mean_at(row.time)[index::freq] - row.freq,
                                   stretch[k].seen.samp_rate);
        // A row that was vaguer than the others, as the first ones are, explains its own change.
        changes[k] = square(change / row.freq_std);
    }
    changes = local_means(changes, kept);

    // The path is extrapolated back over the rows that coasted before the first measurement, unless
    // it is too short to reach so far.
    for (size_t k = count < 4 * (measured - first) ? measured : first; k < end; k++) {
        carrier_row& row = rows[k];
        const state_estimate state = path[std::max(k, measured) - measured].at(row.time);
        const carrier_measurement& seen = d_entries[k].seen;
        const double astray =
            base(seen.time) + state.mean_at(seen.time)[index::phase] - seen.estimate;
        if (has_phase && seen.weight > 0.0 && std::abs(astray) * seen.order > furthest_phase) {
            continue;
        }
        row.phase = base(row.time) + state.x[index::phase];
        const double freq_std = std::sqrt(std::max(state.P[index::freq][index::freq], 0.0));
        const double change =
            wrap(freq + state.x[index::freq] - row.freq, stretch[0].seen.samp_rate);
        if (!has_phase || freq_std < vaguest_ratio * row.freq_std ||
            std::abs(change) > refuting_sigmas * freq_std) {
            const double most = seen.phase_noise > notable_noise * seen.variance
                                    ? largest_change * row.freq_std
                                    : HUGE_VAL;
            row.freq = wrap(row.freq + std::clamp(change, -most, most), stretch[0].seen.samp_rate);
            row.rate = state.x[index::rate];
            const double excess = std::max(changes[std::max(k, measured) - measured] - 1.0, 0.0);
            row.freq_std = std::hypot(freq_std, kept_share * row.freq_std * std::sqrt(excess));
        }
    }
}

} // namespace gr::kalmanfreq::kernel
