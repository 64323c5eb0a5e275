// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/kernel/carrier_smoother.h>

#include "belief.h"

namespace gr::kalmanfreq::kernel
{
namespace
{

constexpr size_t capacity = size_t{1} << 16;
/// Rows on either side of those that are handed on: many times the narrowest loop's memory.
constexpr size_t overlap = capacity / 8;

} // namespace

carrier_smoother::carrier_smoother(carrier_listener& next) : d_next(next) {}

void carrier_smoother::on_row(const carrier_row& row, const carrier_measurement& measurement)
{
    d_entries.push_back({row, measurement});
    if (d_entries.size() == capacity) {
        release(capacity - overlap);
        d_entries.erase(d_entries.begin(), d_entries.end() - 2 * overlap);
        d_released = overlap;
    }
}

// A fade or a jump is declared late. What the loop measured in between was not the carrier, or not
// along the right curve.
void carrier_smoother::on_event(const carrier_event& event)
{
    const bool fades = event.type == carrier_event::kind::fade && event.active;
    if (fades || event.type == carrier_event::kind::freq_jump) {
        auto first = d_entries.rbegin();
        for (; first != d_entries.rend() && first->row.time > event.began; ++first) {
            first->seen.weight = fades ? 0.0 : first->seen.weight;
            first->starts_stretch = false;
        }
        if (!fades && first != d_entries.rbegin()) {
            first.base()->starts_stretch = true;
        }
    }
    d_next.on_event(event);
}

void carrier_smoother::finish()
{
    release(d_entries.size());
    d_entries.clear();
    d_released = 0;
}

// A stretch is a run of measured rows, led by any coasted ones since a jump.
void carrier_smoother::release(size_t count)
{
    std::vector<carrier_row> rows;
    rows.reserve(d_entries.size());
    for (const entry& each : d_entries) {
        rows.push_back(each.row);
    }
    const auto is_measured = [this](size_t k) { return d_entries[k].seen.weight > 0.0; };
    std::optional<size_t> jump;
    for (size_t k = 0; k < d_entries.size();) {
        jump = d_entries[k].starts_stretch ? k : (d_entries[k].row.locked ? jump : std::nullopt);
        size_t end = k + 1;
        if (is_measured(k)) {
            while (end < d_entries.size() && is_measured(end) && !d_entries[end].starts_stretch) {
                end++;
            }
            smooth(jump.value_or(k), k, end, rows);
            jump.reset();
        }
        k = end;
    }
    for (size_t k = d_released; k < count; k++) {
        d_next.on_row(rows[k], d_entries[k].seen);
    }
}

void carrier_smoother::smooth(size_t first,
                              size_t measured,
                              size_t end,
                              std::vector<carrier_row>& rows) const
{
    using carrier::belief;
    const entry* stretch = d_entries.data() + measured;
    const size_t count = end - measured;
    if (count < 16) {
        return;
    }

    // The bank opens only once a manoeuvre shows, so its process noise is carried back in time,
    // fading over a few of the loop's time constants.
    std::vector<double> dynamics(count, stretch[count - 1].seen.dynamics);
    for (size_t k = count - 1; k-- > 0;) {
        const carrier_measurement& seen = stretch[k].seen;
        const double dt = stretch[k + 1].seen.time - seen.time;
        const double natural =
            std::pow(square(two_pi) * dynamics[k + 1] / (seen.variance * dt), 1.0 / 6.0);
        dynamics[k] = std::max(seen.dynamics, dynamics[k + 1] * std::exp(-2.0 * natural * dt));
    }

    // The phase is taken relative to the tracker's first row, continued, to keep its digits.
    const carrier_row& start = stretch[0].row;
    const double update = stretch[1].seen.time - stretch[0].seen.time;
    const double freq = stretch[0].seen.freq;
    const auto base = [&](double time) {
        return start.phase + two_pi * freq * (time - start.time);
    };
    std::vector<belief> path(count);
    for (size_t k = 0; k < count; k++) {
        path[k].x[0] = stretch[k].seen.estimate - base(stretch[k].seen.time);
    }

    // The second pass measures each phase against the first one's path, which matters in deep
    // noise.
    for (int pass = 0; pass < 2; pass++) {
        belief state;
        const double vague = std::max(stretch[0].seen.variance, 1e-6) * 100.0;
        state.x = {path[0].x[0], 0.0, start.rate};
        state.P = diagonal<3>({vague, vague / square(two_pi * update),
                               vague / square(two_pi * update * update * 30.0)});
        state.time = stretch[0].seen.time;
        for (size_t k = 0; k < count; k++) {
            const carrier_measurement& seen = stretch[k].seen;
            const double guess = path[k].x[0];
            const double off = seen.order * (seen.phase - base(seen.time) - guess);
            const bool clear = seen.variance * square(seen.order) < 0.05;
            const double phase =
                guess + (clear ? wrap(off) : seen.weight * std::sin(off)) / seen.order;
            state = state.at(seen.time, dynamics[k]);
            state.update(size_t{0}, phase - state.x[0],
                         clear ? seen.variance / seen.weight : seen.variance);
            path[k] = state;
        }
        for (size_t k = count - 1; k-- > 0;) {
            path[k].smooth(motion::phase_transition<3>(path[k + 1].time - path[k].time),
                           path[k].at(path[k + 1].time, dynamics[k + 1]), path[k + 1]);
        }
    }

    // The path is carried back over the coasted rows, unless it is too short to reach so far.
    for (size_t k = count < 4 * (measured - first) ? measured : first; k < end; k++) {
        carrier_row& row = rows[k];
        const belief state = path[std::max(k, measured) - measured].at(row.time);
        row.phase = base(row.time) + state.x[0];
        row.freq = wrap(freq + state.x[1], stretch[0].seen.samp_rate);
        row.rate = state.x[2];
        row.freq_std = std::sqrt(std::max(state.P[1][1], 0.0));
    }
}

} // namespace gr::kalmanfreq::kernel
