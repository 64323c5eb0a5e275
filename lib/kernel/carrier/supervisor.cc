// SPDX-License-Identifier: GPL-3.0-or-later
#include "supervisor.h"

#include "lock_test.h"
#include "psk.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

// In nats of lock_evidence().
constexpr double to_lock = 20.0;
constexpr double to_regain = 13.0;
constexpr double to_show = 4.0;
constexpr double to_refute = -6.0;
constexpr double to_doubt = 12.0;

} // namespace

void supervisor::observe(const sample* x, size_t count)
{
    if (d_searching) {
        d_search->push(x, count);
    }
}

void supervisor::update(const sum& latest)
{
    d_updates++;
    d_measurement.weight = 0.0;
    const bool silent = latest.mean == 0.0;
    if (silent) {
        d_silent_for += d_setup.seconds(latest.count);
        if (d_stage == stage::following) {
            follow(-0.4 * to_doubt, latest);
        } else if (d_silent_for > d_setup.seconds(3.0 * latest.count)) {
            d_stage = stage::idle;
            if (d_fresh && d_remembers) {
                forget(latest.end); // what the user gave holds for the first signal
            }
        }
    } else if (d_stage != stage::idle) {
        d_fresh = false;
        judge(measure(latest), latest);
    }

    const bool resumes = !silent && d_silent_for > d_setup.seconds(3.0 * latest.count);
    if (d_searching && (resumes || latest.end < d_search_from)) {
        start_search(latest.end);
    } else if (d_searching && !silent) {
        run_search(latest.end);
    }
    if (d_stage != stage::following) {
        check_coast(latest);
    }
    if (!silent) {
        d_silent_for = 0.0;
        start_idle_trial(latest.end);
    }
    keep_phase_small();
    report(latest);
}

bool supervisor::shows_loop() const
{
    if (d_stage == stage::following) {
        // A loop whose carrier has just gone may chase the noise before the doubt is complete.
        return d_doubt.value() < 1.0 || d_levels.amplitude() > 0.7 * d_held.signal.amplitude();
    }
    return (d_stage == stage::trial &&
            (d_trial.insisted || d_trial.credit + d_trial.evidence > to_show));
}

supervisor::memory supervisor::snapshot() const
{
    return {d_loop.estimate(), d_loop.dynamics(), d_levels, d_interval, d_loop.weights()};
}

// One step of the loop. Returns its evidence of lock.
double supervisor::measure(const sum& latest)
{
    const double least_snr =
        0.1 / std::max<double>(d_setup.longest, 0.1 * d_setup.params.samp_rate);
    const double snr = std::max(d_levels.loop_snr(), least_snr);
    d_loop.predict(latest.middle, d_setup.seconds(d_interval), snr * d_setup.params.samp_rate);

    const double predicted = d_loop.estimate().x[0];
    const double variance = d_loop.estimate().P[0][0];
    const double coherence =
        1.0 / (1.0 + 0.5 * variance * (1.0 + 0.25 * variance)); // near exp(-v/2)
    const std::complex<double> turned = latest.mean * phasor(latest.nco_phase - predicted);
    const double magnitude = std::sqrt(std::norm(turned));
    const double error = angle_of(turned.imag(), turned.real());
    double concentration = d_levels.concentration(magnitude, latest.count);
    // One sum far off in phase is a static crash or a dropout. It takes two to be a manoeuvre.
    const bool startles = innovation{error, variance + 1.0 / concentration}.exceeds(4.5);
    if (startles && !d_startled && std::abs(error) > 0.5) {
        concentration = 1.0 / square(error);
    }
    d_startled = startles;
    d_loop.update(predicted + error, concentration);

    d_innovation = {error / d_setup.order,
                    (variance + 1.0 / concentration) / square(d_setup.order)};
    const double correction = d_loop.estimate().x[0] - predicted;
    if (d_stage == stage::following) {
        const double order = d_setup.order;
        const double noise = 0.5 / (snr * latest.count);
        d_measurement = {latest.middle,
                         (d_phase_origin + predicted + error) / order,
                         (d_phase_origin + predicted + correction) / order,
                         d_loop.estimate().x[1] / order,
                         concentration * noise,
                         noise / square(order),
                         d_loop.dynamics() / square(order),
                         d_setup.params.samp_rate,
                         d_setup.order};
    }
    d_levels.add(turned, turned * phasor(-correction), latest.count, coherence);
    // Sampling cannot tell a rate near samp_rate^2 from none, so a loop that gets there is astray.
    const bool astray = std::abs(d_loop.estimate().x[2]) > 0.05 * square(d_setup.params.samp_rate);
    const double cosine = astray ? -1.0 : turned.real() / magnitude;
    if (d_stage != stage::following) {
        return lock_evidence(cosine, snr * latest.count, coherence);
    }
    // A vanishing carrier drags the estimates down with it, so it is held to what it has been.
    // A weak one gets more patience, since its loop slips a cycle now and then and recovers.
    const double usual = std::max(snr, d_held.signal.loop_snr()) * latest.count;
    return lock_evidence(cosine, usual, std::max(coherence, 0.75)) *
           std::min(0.35 + 0.2 * usual, 1.0);
}

void supervisor::judge(double evidence, const sum& latest)
{
    if (d_stage == stage::following) {
        follow(evidence, latest);
        if (d_stage == stage::following) {
            if (const auto step = d_steps.add(d_loop.estimate(), d_row.freq_std * d_setup.order)) {
                announce(kind::freq_jump, true, step->began, step->size, step->size_std);
            }
        }
    } else {
        d_trial.evidence += evidence;
        if (d_trial.evidence > (d_locked ? to_regain : to_lock)) {
            confirm(latest);
        } else if (d_trial.evidence < to_refute) {
            d_stage = stage::idle;
            d_refuted = d_trial.window > 0.0 ? d_trial : d_refuted;
        }
    }
    adapt_interval();
}

void supervisor::follow(double evidence, const sum& latest)
{
    if (is_psk_alias(latest.end)) {
        d_stage = stage::idle;
        forget(latest.end);
        return;
    }
    // The next packet of PSK may come soon, and the search must be ready for it.
    if (d_doubt.add(-evidence) > (d_setup.order > 1 ? 0.6 : 1.0) * to_doubt) {
        coast();
        return;
    }
    if (d_doubt.value() > 0.0) {
        return;
    }
    d_good_time = latest.end;
    if (latest.middle - d_recent.state.time < d_setup.seconds(7.5 * d_interval)) {
        return;
    }
    const double elapsed = latest.middle - d_recent.state.time;
    d_held = std::exchange(d_recent, snapshot());

    // The usual level is forgotten in about half a minute.
    d_usual_amplitude = std::max(d_levels.amplitude(), d_usual_amplitude / (1.0 + elapsed / 30.0));
    watch_for_rivals(latest.end);
}

// Stripped PSK repeats every samp_rate. A packet that was caught beyond that range while a loop
// upstream was still pulling it in ends up on the repeat, where its symbols come out spinning.
bool supervisor::is_psk_alias(double now) const
{
    const double offset = d_loop.estimate().x[1] - d_setup.order * d_setup.params.freq;
    return d_setup.order > 1 && std::abs(offset) > 0.75 * d_setup.params.samp_rate &&
           now < d_probation_end + d_setup.seconds(800.0 * d_setup.shortest);
}

void supervisor::confirm(const sum& latest)
{
    const belief& found = d_loop.estimate();
    if (d_locked) {
        const belief expected = d_held.at(found.time);
        const innovation jump{wrap(found.x[1] - expected.x[1], d_setup.params.samp_rate),
                              found.P[1][1] + expected.P[1][1]};
        if (jump.exceeds(6.0)) {
            announce(kind::freq_jump, true, d_good_time, jump.value, std::sqrt(jump.variance));
        }
        if (d_fade_announced) {
            announce(kind::fade, false, latest.end);
        }
    } else if (!d_setup.starts_without_search()) {
        d_probation_end = latest.end + d_setup.seconds(std::min(200.0 * d_setup.shortest, 32768.0));
    }
    if (!d_row.locked) {
        announce(kind::lock, true, latest.end);
    }
    d_stage = stage::following;
    d_locked = d_remembers = true;
    d_fade_announced = false;
    d_held = d_recent = snapshot();
    d_good_time = latest.end;
    d_doubt.reset();
    d_steps.restart();
}

// The loop goes on as the first trial: it may only have slipped a cycle.
void supervisor::coast()
{
    d_stage = stage::trial;
    d_trial = {};
    d_fade_announced = true;
    if (d_setup.order > 1) {
        // A packet is often too short to give a rate worth coasting on.
        double& rate = d_held.state.x[2];
        rate *= std::max(1.0 - 9.0 * d_held.state.P[2][2] / (square(rate) + 1e-300), 0.0);
    }
    announce(kind::fade, true, d_held.state.time + d_setup.seconds(0.5 * d_held.interval));
    start_search(d_loop.estimate().time);
}

void supervisor::check_coast(const sum& latest)
{
    if (!d_remembers) {
        return;
    }
    const double absent = latest.end - d_good_time;
    const double update = d_setup.seconds(d_held.interval);
    // PSK comes in packets, whose ends should show.
    const double patience = d_setup.order > 1 ? 40.0 * update : std::max(0.3, 100.0 * update);
    const double after_retune = latest.end - d_search_from;
    if (d_locked && ((absent > patience && after_retune > 20.0 * update) || d_silent_for > 0.3)) {
        d_locked = d_fade_announced = false;
    }
    // Once it is forgotten, a carrier that has left the given range cannot be found again.
    if (absent >
        std::max(d_chased && d_setup.params.search_range > 0.0 ? 30.0 : 5.0, 3.0 * patience)) {
        d_fresh = d_silent_for > 0.0;
        forget(latest.end);
    }
}

void supervisor::forget(double now)
{
    d_locked = d_remembers = d_fade_announced = false;
    const vec<3> last = d_held.state.mean_at(now);
    d_held = {};
    d_held.state.x = {last[0], last[1], 0.0};
    d_held.state.time = now;
    start_search(now);
}

// A sum should have a signal-to-noise ratio near 1. Longer ones blur manoeuvres that the loop could
// still follow, and shorter ones gain nothing.
void supervisor::adapt_interval()
{
    const double snr = d_levels.loop_snr() * d_interval;
    const double least = d_setup.params.weak_signal ? 0.5 : 0.25; // many hypotheses take time
    // PSK has few samples in an update, so it also takes twice as many while the loop is narrow.
    const bool doubled = d_interval > d_setup.shortest;
    const bool calm = d_setup.order > 1 && d_stage == stage::following && d_doubt.value() == 0.0 &&
                      d_loop.width() < (doubled ? 0.4 : 0.1);
    if ((snr < least || (calm && !doubled)) && 2 * d_interval <= d_setup.longest) {
        d_interval *= 2;
    } else if (snr > 4.0 * least && !(calm && d_interval == 2 * d_setup.shortest)) {
        d_interval = std::max(d_interval / 2, d_setup.shortest);
    }
}

// A large phase would lose its fine digits, so whole turns are counted apart.
void supervisor::keep_phase_small()
{
    const double phase = shown().x[0];
    if (std::abs(phase) < 1e5) {
        return;
    }
    const double change = wrap(phase, two_pi * d_setup.order) - phase;
    d_phase_origin -= change;
    d_loop.shift({change, 0.0, 0.0});
    d_steps.shift_phase(change);
    d_held.state.x[0] += change;
    d_recent.state.x[0] += change;
}

void supervisor::report(const sum& latest)
{
    const double order = d_setup.order;
    const double fs = d_setup.params.samp_rate;
    if (!d_remembers) {
        d_held.state.x = d_held.state.mean_at(latest.end);
        d_held.state.time = latest.end;
    }
    if (!shows_loop() && !d_locked) {
        d_cn0 = 0.0;
    } else if (d_cn0 == 0.0 || d_updates % 4 == 0) {
        const levels& signal = shows_loop() ? d_levels : d_held.signal;
        const double snr = order > 1 ? unstripped_snr(signal.steady_snr(true), d_setup.order)
                                     : signal.steady_snr(false);
        d_cn0 = 10.0 * std::log10(snr * fs);
    }

    const vec<3> now = shown().mean_at(latest.end);
    double freq_std = d_setup.search_settings.half_width / std::sqrt(3.0); // anywhere in the range
    if (shows_loop()) {
        freq_std = d_loop.freq_std();
    } else if (d_locked) {
        freq_std = std::sqrt(d_held.at(latest.end).P[1][1]);
    }
    if (d_row.locked && !d_locked) {
        announce(kind::lock, false, std::min(d_good_time, latest.end));
    }
    d_row = {latest.end,       wrap(now[1] / order, fs),
             now[2] / order,   (d_phase_origin + now[0]) / order,
             freq_std / order, d_cn0,
             d_locked};

    d_listener.on_row(d_row, d_measurement);
    for (size_t i = 0; i < d_event_count; i++) {
        d_events[i].sample = latest.sample;
        d_events[i].estimate = d_row;
        d_listener.on_event(d_events[i]);
    }
    d_event_count = 0;
}

// Events wait for the row of their update.
void supervisor::announce(kind type, bool active, double began, double size, double size_std)
{
    d_events[d_event_count++] = {
        type, active, 0, began, size / d_setup.order, size_std / d_setup.order, {}};
}

} // namespace gr::kalmanfreq::kernel::carrier
