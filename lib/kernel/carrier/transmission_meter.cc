// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmission_meter.h"

#include "kernel/math/kalman.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// A signal is followed as a band until an estimator takes over, so that time counts for this much.
constexpr double band_weight = 0.25;
/// Lines are one signal within this many Hz, which is a quarter of a cycle in the usual update, or
/// within this share of a low sample rate.
constexpr double resolved_hertz = 125.0, resolved_share = 0.01;
/// A track goes on seeing a burst that has ended for up to this many seconds, which is one update.
constexpr double lingering_seconds = 2e-3;
/// Two frequencies that differ by this many standard deviations do so by no accident.
constexpr double distinct = 6.0;

bool has_jumped(const carrier_row& last, const carrier_row& row, double samp_rate)
{
    // A burst may move far between two rows, and the tracker itself tells where one ends.
    if (last.in_burst || row.in_burst) {
        return false;
    }
    const double step = row.freq - last.freq - last.rate * (row.time - last.time);
    return std::abs(step) > distinct * std::min(row.freq_std, last.freq_std) +
                                std::max({transmission_meter::resolution(samp_rate),
                                          0.5 * row.bandwidth, 0.5 * last.bandwidth});
}

} // namespace

signal_kind main_kind(const seconds_by_kind& seconds)
{
    seconds_by_kind weighted = seconds;
    weighted[static_cast<size_t>(signal_kind::band)] *= band_weight;
    return static_cast<signal_kind>(std::max_element(weighted.begin(), weighted.end()) -
                                    weighted.begin());
}

double transmission_meter::resolution(double samp_rate)
{
    return std::min(resolved_hertz, resolved_share * samp_rate);
}

std::optional<transmission> transmission_meter::add(const carrier_row& row, double samp_rate)
{
    const bool is_next_packet = d_last.coasting && row.has_onset;
    if (d_open) {
        d_open->coasts_on = is_next_packet;
    }
    const bool goes_on = d_open && row.locked && row.carrier == d_open->carrier &&
                         !is_next_packet && !has_jumped(d_last, row, samp_rate);
    std::optional<transmission> ended = goes_on ? std::nullopt : finish();
    if (row.locked && !row.coasting) {
        if (!d_open) {
            d_open.emplace();
            d_open->start = row.time;
            d_open->first_freq = d_open->lowest = d_open->highest = row.freq;
            d_open->has_onset = row.has_onset;
            d_open->carrier = row.carrier;
            d_open->output = row.output;
            d_last = row;
        }
        // A row stands for the time since the last, and for one sample at least.
        accumulate(*d_open, row, std::max(row.time - d_last.time, 1.0 / samp_rate));
        d_at_burst = row.in_burst ? d_open : d_at_burst;
    }
    d_last = row;
    return ended;
}

void transmission_meter::accumulate(sums& own, const carrier_row& row, double seconds)
{
    const double time = row.time - 0.5 * seconds - own.start;
    const double freq = row.freq - 0.5 * seconds * row.rate - own.first_freq;
    own.end = row.time;
    own.last_freq = row.freq;
    own.lowest = std::min(own.lowest, row.freq);
    own.highest = std::max(own.highest, row.freq);
    own.has_stopped = row.in_burst;
    own.baud = row.baud > 0.0 ? row.baud : own.baud;
    own.seconds += seconds;
    const bool is_line = row.modulation == signal_kind::cw && (row.phase_locked || !row.in_burst);
    own.data_seconds += is_line ? 0.0 : seconds;
    own.freq += seconds * freq;
    own.freq_std += seconds * row.freq_std;
    own.bandwidth += seconds * row.bandwidth;
    own.cn0 += seconds * row.cn0;
    own.power += seconds * row.power;
    own.wide_seconds += row.bandwidth > 0.0 ? seconds : 0.0;
    own.power_seconds += row.power > 0.0 ? seconds : 0.0;
    own.kinds[static_cast<size_t>(row.modulation)] += seconds;
    // The frequency moves at the row's own rate within those seconds.
    const double spread = square(seconds) / 12.0;
    own.time += seconds * time;
    own.time_squared += seconds * (square(time) + spread);
    own.product += seconds * (time * freq + spread * row.rate);
}

// Neighbouring rows share their errors, so the mean is taken to be no better than one row.
std::optional<transmission> transmission_meter::finish()
{
    std::optional<sums> own = std::exchange(d_open, std::nullopt);
    const std::optional<sums> burst = std::exchange(d_at_burst, std::nullopt);
    own = own && burst && own->end < burst->end + lingering_seconds ? burst : own;
    if (!own || own->end == own->start) {
        return std::nullopt;
    }
    const double seconds = own->seconds;
    own->rate = (own->product - own->time * own->freq / seconds) /
                (own->time_squared - square(own->time) / seconds);
    own->freq = own->first_freq + own->freq / seconds;
    own->freq_std /= seconds;
    own->cn0 /= seconds;
    own->power = own->power_seconds > 0.0 ? own->power / own->power_seconds : 0.0;
    own->modulation = main_kind(own->kinds);
    own->bandwidth = own->wide_seconds > 0.0 && own->modulation != signal_kind::cw
                         ? own->bandwidth / own->wide_seconds
                         : 0.0;
    return own;
}

} // namespace gr::kalmanfreq::kernel
