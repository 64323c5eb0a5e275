// SPDX-License-Identifier: GPL-3.0-or-later
#include "psk_estimator.h"

#include "kernel/carrier/core/given_start.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// The mixer follows a carrier that has moved by this share of the baud rate.
constexpr double off_centre = 0.01;
/// At most this many symbols are replayed, which bounds the time that a start takes.
constexpr double most_replayed = 2048.0;

} // namespace

setup symbol_setup(const setup& config, signal_kind kind, double baud)
{
    carrier_params params = config.params;
    params.modulation = name_of(kind);
    params.samp_rate = std::max(baud, 1e-6);
    params.freq = params.lookahead = 0.0;
    params.search_range.reset();
    params.count.reset();
    params.ignore.reset();
    params.rate = std::clamp(params.rate, -square(baud), square(baud));
    if (params.update_rate) {
        params.update_rate = std::min(*params.update_rate, params.samp_rate);
    }
    params.avoid_dc = params.real_input = false;
    return setup(params);
}

psk_estimator::psk_estimator(const context& shared, const psk_detection& found, double now)
    : d_input(shared.config),
      d_setup(symbol_setup(d_input, found.kind, 1.0 / d_input.seconds(found.timing.period))),
      d_mixer(0.0, found.freq, now), d_has_timing(found.timing.is_of_symbols),
      d_line(d_setup, d_nothing)
{
    const sample_store& samples = shared.samples;
    const double symbols = std::min(found.line.seconds * d_setup.params.samp_rate, most_replayed);
    const auto count = std::min<uint64_t>(symbols * found.timing.period, samples.held());
    const uint64_t first = samples.count() - count;
    const double start = shared.time_of(first, now);
    symbol_clock::timing timing = found.timing;
    timing.position += count;
    d_clock.start(timing, mixer_at(start), samples, first);
    d_line.start(found.line, line_time(start), first_proof, d_setup.shortest,
                 found.is_locked ? stage::resuming : stage::tentative);
    d_line.allow_many_hypotheses(d_setup.params.weak_signal);
    samples.visit(first, count, [&](const sample* x, size_t n, size_t before) {
        const auto time_at = [&](size_t k) { return shared.time_of(first + before + k, now); };
        for (size_t done = 0; done < n && !has_lost();) {
            const size_t taken = std::min({remaining(time_at(done)), n - done, piece});
            add(x + done, taken);
            done += taken;
            step(time_at(done), false);
        }
    });
}

size_t psk_estimator::remaining(double now)
{
    d_wanted = d_line.remaining(line_time(now));
    return std::max<ptrdiff_t>(d_clock.wait(d_wanted - 1), 1);
}

// Each sample gets the fast loop's phase at the newest symbol that the filter had given by then.
const float* psk_estimator::add(const sample* x, size_t count)
{
    d_clock.push(x, count);
    const size_t taken = std::min({d_clock.ready(), d_wanted, piece});
    d_clock.take(d_taken.data(), taken);
    d_wanted -= taken;
    d_whiteness.add(d_taken.data(), taken);
    if (taken > 0) {
        d_line.add(d_setup.model.to_line(d_taken.data(), taken, d_taken.data()), taken);
    }
    const float* fast_phases = taken > 0 ? d_line.jitter() : nullptr;
    if (fast_phases == nullptr && d_fast_phase == 0.0F) {
        return nullptr;
    }
    float* filled = d_phases.data();
    for (size_t k = 0; k < taken; k++) {
        float* until =
            d_phases.data() + std::max<ptrdiff_t>(count - 1 + d_clock.wait(k - taken), 0);
        std::fill(std::exchange(filled, until), until, d_fast_phase);
        d_fast_phase = fast_phases == nullptr ? 0.0F : fast_phases[k];
    }
    std::fill(filled, d_phases.data() + count, d_fast_phase);
    return d_phases.data();
}

double psk_estimator::line_phase(double now) const
{
    return (d_line.turns() + d_line.state_at(line_time(now))[index::phase]) / order();
}

track_view::step_result psk_estimator::step(double now, bool flush)
{
    step_result result{flush ? d_line.has_samples() : d_line.is_complete(), {}};
    if (!result.updated) {
        return result;
    }
    // The fast loop's phase is held until the next symbol, while the trajectory moves on.
    const double ahead = d_fast_phase == 0.0F ? 0.0 : line_phase(now) + d_fast_phase;
    d_line.allow_fast_loop(d_whiteness.holds());
    if (const std::optional<frequency_step> jump = d_line.update(line_time(now)).step) {
        result.jump = jump->over(order());
    }
    d_fast_phase = d_fast_phase == 0.0F ? 0.0F : wrap(ahead - line_phase(now));
    d_clock.correct(d_line.lock().is_detected());
    keep_centred(now);
    return result;
}

void psk_estimator::keep_centred(double now)
{
    const double time = line_time(now);
    const double offset = d_line.state_at(time)[index::freq] / order();
    if (d_line.lock().is_detected() && std::abs(offset) > off_centre * d_setup.params.samp_rate) {
        d_line.shift(change_of(-order() * offset, 0.0, time));
        d_mixer.step(offset, time);
        d_clock.mix_along(mixer_at(now));
    }
}

bool psk_estimator::is_settled() const
{
    return d_line.is(stage::locked) ? d_has_timing && d_line.lock().is_secure()
                                    : d_line.lock().support() > to_show;
}

bool psk_estimator::align(double phase, double now)
{
    d_line.align(order() * (phase - d_mixer.at(now)[index::phase]), now);
    return true;
}

void psk_estimator::configure()
{
    d_setup = symbol_setup(d_input, kind(), d_setup.params.samp_rate);
    d_line.configure();
}

void psk_estimator::change_rate(double change, double now)
{
    d_line.shift(change_of(0.0, order() * change, now));
}

void psk_estimator::skip(std::optional<double> seconds, double now)
{
    d_clock.mix_along(mixer_at(now));
    d_line.interrupt(line_time(now), seconds);
}

void psk_estimator::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    const double time = line_time(now);
    if (freq) {
        d_mixer.step(*freq - d_mixer.at(now)[index::freq], now);
        d_clock.mix_along(mixer_at(now));
    }
    d_fast_phase = 0.0F;
    const vec<3> mixed = d_mixer.at(now);
    const bool is_locked = d_line.is(stage::locked);
    // The mixer has stayed where the last signal was detected.
    vec<3> state = d_line.state_at(time);
    if (!is_locked && !is_settled()) {
        state = {state[index::phase], 0.0, 0.0};
    }
    const state_estimate from = given::seeded(
        d_setup, given::near(d_setup, state, time, order() * given::guessed_freq_std),
        phase ? *phase - mixed[index::phase] : phase, freq ? *freq - mixed[index::freq] : freq);
    if (is_locked) {
        d_line.correct(from);
        return;
    }
    const double whole = d_line.turns() + from.x[index::phase];
    d_line.start(from, stage::lost);
    d_line.align(whole, time);
}

track_view::trajectory psk_estimator::trajectory_at(double time) const
{
    const trajectory line{d_line.state_at(time), d_line.turns(), d_line.lag()};
    trajectory own = line.scaled(1.0 / order());
    own.state = d_mixer.plus(own.state, time);
    return own;
}

track_view::lock_status psk_estimator::status() const
{
    lock_status seen = d_line.status();
    add_to(seen.measurement, d_mixer.at(seen.measurement.time), d_input.params.samp_rate);
    seen.baud = d_has_timing ? d_setup.params.samp_rate : 0.0;
    return seen;
}

} // namespace gr::kalmanfreq::kernel::carrier
