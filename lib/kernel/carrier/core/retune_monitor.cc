// SPDX-License-Identifier: GPL-3.0-or-later
#include "retune_monitor.h"

#include <algorithm>
#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The hypotheses are weighed against a row once in this many seconds.
constexpr double weighing_period = 0.01;
/// A row shows the present tuning only if its signal was detected within this many seconds.
constexpr double freshness = 0.03;
/// Within this many seconds a filter has taken any step that can be told from its noise.
constexpr double settling_time = 0.3;
/// Within this many seconds even the filter of a weak signal has taken a step, and the step has
/// been reported.
constexpr double longest_step = 1.0;
/// A filter that takes a step, or a jump of phase, strays by up to this many times the step.
constexpr double overshoot = 2.5;
/// A filter moves smoothly through a step of up to this many Hz. It jumps over a larger one.
constexpr double largest_smooth_step = 100.0;
/// Two frequencies differ if they are this many standard deviations apart.
constexpr double path_sigmas = 5.0;
/// A jump that differs from a retune by less than this share of its size is that retune.
constexpr double retune_error = 1e-3;
/// Two tunings that differ by up to this many Hz cast no doubt on a row. Steps as small as that
/// are hard to date, and Doppler correction makes them too often to wait for each.
constexpr double small_retune = 20.0;
/// The rows become sure once every other tuning is this many nats less likely, and stay so until
/// one comes within the second number.
constexpr double to_be_sure = 7.0, to_doubt = 1.0;
/// A retune is late if a row shows the old tuning this many seconds after it was announced.
constexpr double least_delay = 0.04;
/// At most this many small retunes are awaited at once. A narrow loop smooths small steps away, and
/// its rows would otherwise fit a path on which none arrives.
constexpr size_t most_small_retunes = 4;
/// After one late retune, this many more are expected to be late.
constexpr int delay_memory = 8;
/// A signal that is found amid large retunes is followed for this many seconds before its path is
/// trusted to tell the tunings apart.
constexpr double shortest_path = 0.5;
/// A signal counts as lost if it has been unlocked for this many seconds.
constexpr double shortest_loss = 0.15;
/// A signal counts as new since a retune if the search had run this many times as long before the
/// retune as it took after it. An older signal would have been detected before the retune.
constexpr double search_time_factor = 2.0;

} // namespace

void retune_monitor::add(double change, double now, double slack)
{
    d_hypotheses.advance(now);
    d_last_deadline = now + slack + (slack > 0.0 ? settling_time : 0.0);
    d_hypotheses.announce({change, now, d_last_deadline}, comes_late());
    if (std::abs(change) < largest_smooth_step && d_hypotheses.count() > most_small_retunes) {
        d_hypotheses.accept(d_hypotheses.count() - most_small_retunes);
    }
    d_total += change;
    d_last_size = std::abs(change);
    d_last_announced = now;
    d_last_moved = comes_late() ? now : d_last_moved;
    d_trust_in_delay = std::max(d_trust_in_delay - 1, 0);
    // The newest row was made before this retune.
    d_pending += change;
}

void retune_monitor::forget(double now)
{
    d_hypotheses.forget_paths();
    d_had_signal = d_was_locked = false;
    d_last_locked = now;
}

bool retune_monitor::explains(double size, double spread) const
{
    const double tolerance = std::max(path_sigmas * spread, retune_error * std::abs(size));
    const double shown = d_hypotheses.pending(d_hypotheses.best().arrived);
    const size_t count = d_hypotheses.count();
    for (size_t k = 0; k < count; k++) {
        if (std::abs(size - (d_hypotheses.pending(k) - shown)) < tolerance ||
            std::abs(std::abs(size) - std::abs(d_hypotheses.at(k).change)) < tolerance) {
            return true;
        }
    }
    return count > 0 && std::abs(size + shown) < tolerance;
}

bool retune_monitor::has_moved_lately(double time) const
{
    return time < d_last_moved + longest_step;
}

void retune_monitor::observe(const carrier_row& row, double last_seen)
{
    const bool is_fresh_lock = row.locked && !d_was_locked;
    d_was_locked = row.locked;
    if (is_fresh_lock) {
        accept_those_before(row);
    }
    d_is_coasting = !is_fresh_lock && last_seen <= std::max(row.time - freshness, d_last_announced);
    d_is_unseen = last_seen < d_last_deadline;
    const bool is_due = is_fresh_lock || row.time >= d_last_weighed + weighing_period;
    if (is_due) {
        weigh(row, row.locked && (is_fresh_lock || last_seen > row.time - freshness));
    }
    if (!row.locked) {
        d_pending = d_hypotheses.pending(d_hypotheses.best().arrived);
        return;
    }
    d_last_locked = row.time;
    d_had_signal = true;
    d_pending = pending_under(d_hypotheses.best(), row);
    if (is_due) {
        judge(row);
    }
}

// The time at which a signal is acquired can show that a retune has arrived.
void retune_monitor::accept_those_before(const carrier_row& row)
{
    for (size_t k = d_hypotheses.count(); k-- > 0;) {
        const double announced = d_hypotheses.at(k).time;
        const double searched = announced - d_last_locked;
        // If the last signal was lost only after the retune, the retune has arrived: without it,
        // that signal would have been acquired again.
        const bool has_left =
            d_had_signal && searched < 0.0 && d_last_locked < row.time - shortest_loss;
        if (has_left || searched > search_time_factor * (row.time - announced)) {
            d_hypotheses.accept(k + 1);
            break;
        }
    }
    d_is_sure = d_is_sure && d_had_signal;
    if (!d_had_signal && d_last_size > small_retune && row.time < d_last_announced + longest_step) {
        d_in_doubt_until = row.time + shortest_path;
    }
}

void retune_monitor::weigh(const carrier_row& row, bool is_seen)
{
    const double interval = row.time - std::exchange(d_last_weighed, row.time);
    d_hypotheses.advance(row.time);
    if (!is_seen) {
        return;
    }
    d_hypotheses.update({row.freq + d_total, row.freq_std, interval});
    const hypothesis& best = d_hypotheses.best();
    if (best.arrived < d_hypotheses.count() && best.fits) {
        const retune_hypotheses::retune& awaited = d_hypotheses.at(best.arrived);
        if (row.time > awaited.time + least_delay &&
            std::abs(awaited.change) > path_sigmas * row.freq_std) {
            d_last_moved = row.time;
            d_trust_in_delay = delay_memory;
        }
    }
}

// While a filter moves from one tuning to another, the frequency at RF is that of the path.
double retune_monitor::pending_under(const hypothesis& which, const carrier_row& row) const
{
    const double whole = d_hypotheses.pending(which.arrived);
    // A row that coasts through a large retune says nothing of the tuning, even once that is due.
    const bool is_large = d_last_size > largest_smooth_step;
    const bool is_blind = is_large && d_is_coasting && (d_hypotheses.count() > 0 || d_is_unseen);
    const bool is_settled = !is_blind && whole == 0.0 &&
                            row.time > std::max(d_last_announced, d_last_moved) + settling_time;
    if (is_settled || !which.has_path) {
        return whole;
    }
    const double departure = row.freq + d_total - d_hypotheses.path_at(which, row.time);
    if (is_large && std::abs(departure - whole) < small_retune) {
        return whole;
    }
    if (is_blind) {
        return departure;
    }
    const double reach = overshoot * std::min(d_last_size, largest_smooth_step);
    for (size_t k = 0; k <= d_hypotheses.count(); k++) {
        if (std::abs(departure - d_hypotheses.pending(k)) < reach) {
            return departure;
        }
    }
    return whole;
}

void retune_monitor::judge(const carrier_row& row)
{
    const double least = d_hypotheses.best().score - (d_is_sure ? to_doubt : to_be_sure);
    const double tolerance = std::max(small_retune, path_sigmas * row.freq_std);
    d_is_sure = row.time >= d_in_doubt_until &&
                std::none_of(d_hypotheses.begin(), d_hypotheses.end(), [&](const hypothesis& each) {
                    return each.score > least && each.arrived != d_hypotheses.best().arrived &&
                           std::abs(pending_under(each, row) - d_pending) > tolerance;
                });
}

} // namespace gr::kalmanfreq::kernel::carrier
