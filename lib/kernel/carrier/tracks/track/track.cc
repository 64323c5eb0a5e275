// SPDX-License-Identifier: GPL-3.0-or-later
#include "track.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// While the ladder rests, the two estimators are compared once in this many updates.
constexpr double sparse_updates = 16.0;
/// A step is reported after at most this many updates, or sooner if a channel has locked and so
/// measures it better.
constexpr double step_updates = 100.0;
/// A channel that reports a step within this many updates of the last means the same one.
constexpr double same_step_updates = 200.0;

} // namespace

track::track(const setup& config, const prediction& known)
    : d_setup(config), d_line(std::make_unique<channel>(config, known)), d_peaks(config)
{
}

void track::begin(double now)
{
    static_cast<track_record&>(*this) = {};
    born = now;
    d_is_updated = false;
    d_step.reset();
    d_pending.reset();
    d_steps_seen = 0;
    d_next_comparison = now;
    d_last_reported_step = -HUGE_VAL;
}

track::stage track::peak_stage() const
{
    return must_be_in_area && d_peaks.is_active() ? stage::tentative : d_peaks.stage();
}

void track::choose_estimator(double now)
{
    d_arbiter.compare(d_setup, *d_line, d_peaks, channel_clearance, now);
}

void track::update(double now, bool flush, bool ticks)
{
    d_step.reset();
    const bool is_due = has_channel() && (flush ? d_line->has_samples() : d_line->is_complete());
    d_is_updated = is_due;
    if (!is_due && !ticks) {
        return;
    }
    const std::optional<frequency_step> step = is_due ? d_line->update(now).step : std::nullopt;
    // A sparse estimate changes seldom, and matters only once the channel is in doubt.
    if (d_peaks.is_sparse() && is_phase_locked() && !d_line->lock().is_doubted() && !step &&
        !d_pending && now < d_next_comparison) {
        d_is_updated = has_own_rows() ? is_due : ticks;
        return;
    }
    d_next_comparison = now + d_setup.updates(sparse_updates);
    if (d_peaks.is_active()) {
        d_peaks.advance(now);
    }
    const bool used_phase = uses_phase();
    choose_estimator(now);
    d_is_updated = uses_phase() != used_phase || (has_own_rows() ? is_due : ticks);
    if (step && uses_phase() && now > d_last_reported_step + d_setup.updates(same_step_updates)) {
        d_step = step;
        d_pending.reset();
    }
    follow_steps(used_phase, now);
}

// A steady line that its channel no longer holds may have stepped.
void track::expect_step(double now)
{
    if (!d_pending && was_locked && d_line->lock().life().holds_lock() &&
        d_line->lock().is_steady()) {
        d_pending = {d_line->expected_at(now), d_line->last_reliable(),
                     now + d_setup.updates(step_updates)};
    }
}

void track::follow_steps(bool used_phase, double now)
{
    if (used_phase && !uses_phase()) {
        expect_step(now);
    }
    // If a channel still holds the line where it was, there was no step.
    if (is_phase_locked() && now > d_peaks.last_step() + d_setup.updates(step_updates) &&
        now < d_peaks.last_step() + d_setup.updates(same_step_updates) &&
        std::abs(d_setup.apart(freq_at(now), d_peaks.before_step().freq_at(now))) <
            d_peaks.width()) {
        d_peaks.forget_step();
    }
    const bool has_stepped =
        d_peaks.is_active() && std::exchange(d_steps_seen, d_peaks.steps()) < d_peaks.steps();
    if (has_stepped && !uses_phase() && !d_pending &&
        d_peaks.last_step() <
            d_peaks.before_step().time + d_setup.updates(step_updates) + 2.0 / d_peaks.width()) {
        const frequency_estimate& before = d_peaks.before_step();
        d_pending = {state_of(before, now), before.time, now + d_setup.updates(step_updates)};
    }
    if (d_pending && now > d_pending->due && !holds_lock()) {
        d_pending.reset(); // What comes after a loss is no step.
    }
    if (d_pending && is(stage::locked) && (uses_phase() || now > d_pending->due)) {
        const double least = uses_phase() ? d_line->separation() : d_peaks.width();
        const state_estimate expected = d_pending->expected.at(now);
        const innovation jump{d_setup.apart(freq_at(now), expected.x[index::freq]),
                              expected.P[index::freq][index::freq] + square(freq_std(now))};
        if (jump.exceeds(conflict_sigmas) && std::abs(jump.value) > least) {
            d_step = {d_pending->began, jump.value, std::sqrt(jump.variance)};
            d_last_reported_step = now;
        }
        d_pending.reset();
    }
}

void track::absorb(track& other, bool has_returned, double now)
{
    // A channel on another line in the signal's skirts is of no use.
    const bool is_beside =
        !uses_phase() && d_peaks.holds_lock() &&
        (other.power() < square(faint_share) * power() ||
         std::abs(d_setup.apart(other.line().state_at(now)[index::freq], freq_at(now))) >
             std::max(other.line().resolution(), conflict_sigmas * freq_std(now)));
    if (other.line().is(stage::locked) && !is_phase_locked() && !is_beside) {
        const bool waits = has_returned && !d_line->is(stage::locked);
        if (waits && d_line->freq_std() < other.line().freq_std()) {
            // The channel that was waiting may have the line again too, and knows it better.
            d_line->revive(other.line(), now);
        } else {
            if (waits) {
                other.line().inherit(*d_line, now);
            }
            if (uses_phase() && !has_returned) {
                expect_step(now);
            }
            other.line().inherit_strength(strength());
            d_line.swap(other.d_line);
            home = other.home;
            alias = other.alias;
            window = other.window;
            born = d_setup.model.comes_in_packets ? other.born : born;
        }
    }
    had_onset = other.born < born ? other.had_onset : had_onset;
    const auto rank = [](const frequency_tracker& each) {
        return std::tuple(each.is_active(), each.is_proved(), each.holds_lock(), each.level());
    };
    // A faint peak in the skirts is not the signal, but one in its place is.
    const bool is_faint =
        d_peaks.is_proved() && other.d_peaks.level() < faint_share * d_peaks.level() &&
        std::abs(d_setup.apart(other.d_peaks.expected_freq(now), d_peaks.expected_freq(now))) >
            resolved_bins * d_peaks.width();
    if (other.d_peaks.is_active() && !is_faint && rank(other.d_peaks) > rank(d_peaks)) {
        std::swap(d_peaks, other.d_peaks);
        inherit_steps(other, now);
    }
    const bool used_phase = uses_phase();
    choose_estimator(now);
    if (used_phase && !uses_phase()) {
        expect_step(now);
    }
    d_is_updated = d_is_updated || other.d_is_updated;
}

void track::inherit_steps(const track& earlier, double now)
{
    d_peaks.inherit_steps(earlier.d_peaks, now);
    d_steps_seen = d_peaks.steps();
}

vec<3> track::state_at(double time) const
{
    if (uses_phase()) {
        return d_line->state_at(time);
    }
    return d_peaks.state_at(time);
}

track_view::lock_status track::status(double now) const
{
    track_view::lock_status seen;
    if (uses_phase()) {
        seen = d_line->status();
        seen.freq_std = uses_peaks() ? d_peaks.freq_std(now) : seen.freq_std;
        // A channel takes phase noise for manoeuvres, which the frequency tracker does not.
        if (uses_peaks() || (d_peaks.holds_lock() && d_line->linewidth() > d_peaks.usual_std())) {
            seen.measurement.dynamics =
                std::min(seen.measurement.dynamics, d_peaks.estimate().dynamics());
        }
        // The smoother cannot use a channel of which it sees only some updates.
        seen.measurement.restarts = seen.measurement.restarts || d_line->is_fast();
    } else {
        seen.locked = holds_lock();
        seen.detected = is(stage::locked);
        seen.coasting = is(stage::coasting);
        seen.freq_std = d_peaks.freq_std(now);
        seen.cn0 = 10.0 * std::log10(d_peaks.cn0());
        seen.last_seen = d_peaks.last_seen();
        seen.measurement.time = now;
        seen.measurement.has_phase = false;
        seen.measurement.restarts = true;
    }
    // The power of an M-th power's line is not the signal's.
    seen.power = d_setup.model.lines_add ? power() : 0.0;
    return seen;
}

state_estimate track::expected_at(double time) const
{
    return uses_phase() ? d_line->expected_at(time) : state_of(d_peaks.estimate(), time);
}

} // namespace gr::kalmanfreq::kernel::carrier
