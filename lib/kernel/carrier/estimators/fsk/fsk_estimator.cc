// SPDX-License-Identifier: GPL-3.0-or-later
#include "fsk_estimator.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;
using cause = life_cycle::cause;

constexpr size_t block_size = fsk_meter::block_size;
constexpr size_t batch_samples = 8192;

/// The envelope is flattest behind a filter that blurs the tones, so the one in use is this much
/// wider.
constexpr double widening = 1.35;
/// These multiples of the first width are tried once the signal is locked. A wider filter blurs the
/// tones less, so the widest is taken that has under ripple_slack times the least ripple, and in
/// which the deviation is over fitted_deviation of the width. For MSK that width is nearly twice
/// the baud rate.
constexpr std::array<double, 8> width_factors{0.33, 0.41, 0.51, 0.64, 0.8, 1.0, 1.25, 1.56};
constexpr double ripple_slack = 1.45;
constexpr double fitted_deviation = 0.1;
/// The threshold of a tentative track is high, since the survey has picked the best of many bands.
constexpr lock_monitor::thresholds when_tentative{25.0, 15.0};
constexpr lock_monitor::thresholds when_locked{HUGE_VAL, 15.0};
constexpr lock_monitor::thresholds when_lost{18.0, HUGE_VAL};
/// After so many blocks in a row without both tones, the middle must have been lost.
constexpr int most_toneless = 64;
/// Data may give so many blocks in a row without both tones by chance.
constexpr int few_toneless = 4;
constexpr size_t most_held = 32; ///< blocks
/// A band in which nothing is detected for so many seconds is forgotten.
constexpr double memory_seconds = 30.0;

/// Lock needs a freq_std under this share of the filter's width, which is about 2 % of the baud
/// rate. It is lost above the share called imprecise.
constexpr double precise = 0.01;
constexpr double imprecise = 0.025;
/// The mixer moves once the signal is this share of the filter's width away from it.
constexpr double off_centre = 0.005;

/// The first rate has a standard deviation of so many Hz/s, as for a low satellite at 437 MHz, or
/// of rate_std_share of the width in a second if that is more.
constexpr double first_rate_std = 80.0;
constexpr double rate_std_share = 0.02;
/// The narrowest filter has this process noise, in Hz^2/s^3. The rate of a low satellite at 437 MHz
/// changes by up to 2 Hz/s^2, for some seconds.
constexpr double least_dynamics = 20.0;
/// The widest filter has this natural frequency, in radians a block, if a block's error is
/// usual_error of the width.
constexpr double widest_step = 0.1;
constexpr double usual_error = 0.04;
/// These are the probabilities that the dynamics change in a block, and between packets.
constexpr double change_in_block = 1e-4;
constexpr double change_between_packets = 0.05;

} // namespace

fsk_estimator::fsk_estimator(const context& shared, const fsk_trial& found, double now)
    : d_context(shared), d_samp_rate(shared.config.params.samp_rate)
{
    start(found.freq, widening * found.width, found.size, now);
    steer(now);
}

size_t fsk_estimator::batch() const { return batch_samples; }

size_t fsk_estimator::remaining(double)
{
    return std::max<ptrdiff_t>(d_sampler.wait(block_size - d_filtered.size() - 1), 1);
}

const float* fsk_estimator::add(const sample* x, size_t count)
{
    d_since_row += count;
    d_sampler.push(x, count);
    d_sampler.take_all(d_filtered);
    return nullptr;
}

track_view::step_result fsk_estimator::step(double now, bool flush)
{
    const bool is_due = d_since_row >= d_context.config.shortest && d_filtered.size() >= block_size;
    d_merged = d_row_was_due ? 0.0 : d_merged;
    read_blocks(now);
    fit_filter(now);
    steer(now);
    d_row_was_due = is_due || flush;
    d_since_row = d_row_was_due ? 0 : d_since_row;
    return {d_row_was_due, {}};
}

bool fsk_estimator::has_lost() const
{
    return d_life.is(stage::ended) || d_toneless > most_toneless;
}

bool fsk_estimator::has_seen(double freq, double width, double since) const
{
    return std::abs(freq - d_tuned) < 0.5 * std::max(width, d_width) &&
           d_last_evidence + fsk_meter::periods / d_width > since;
}

// The detector chose the filter from a few dozen symbols. This starts again with a filter that is
// chosen from hundreds.
void fsk_estimator::fit_filter(double now)
{
    if (d_is_fitted || !d_life.is(stage::locked) ||
        (now - d_locked_since) * d_width < trial_periods) {
        return;
    }
    const auto size =
        std::min<size_t>((now - d_locked_since) * d_samp_rate, d_context.samples.held());
    fsk_trial best{d_tuned, d_width};
    double least_ripple = HUGE_VAL;
    for (const double factor : width_factors) {
        const fsk_trial each =
            try_band(d_context, d_tuned, std::min(factor * d_width, d_samp_rate), size);
        least_ripple = std::min(least_ripple, each.ripple);
        const bool is_better =
            each.ripple < ripple_slack * least_ripple && each.deviation > fitted_deviation;
        best = is_better || (best.ripple == HUGE_VAL && each.ripple < HUGE_VAL) ? each : best;
    }
    d_is_fitted = true;
    // The mean frequency is used only if the filter has not found both tones yet.
    start(d_toneless > few_toneless ? best.freq : d_bank.mean_at(now)[frequency_bank::freq_index],
          best.width, size, now);
}

void fsk_estimator::start(double freq, double width, size_t size, double now)
{
    d_width = width = std::min(width, d_samp_rate);
    d_tuned = freq;
    d_meter = {};
    d_monitor.restart();
    d_held.clear();
    d_life = life_cycle(stage::tentative);
    d_seen = d_last_evidence = now;
    d_is_precise = false;
    d_toneless = 0;
    replay_band(d_context, freq, width, size, d_sampler, d_filtered);

    const double block = fsk_meter::periods / width;
    const double widest =
        square(usual_error * width) * std::pow(widest_step, 4) / std::pow(block, 3);
    const std::optional<double> accel = d_context.config.params.max_accel;
    const double most = std::max(accel ? square(*accel) * memory_seconds : widest, least_dynamics);
    const double rate_std = std::max(first_rate_std, rate_std_share * width);
    d_bank.start({{freq, d_context.config.params.rate},
                  diagonal<2>({square(trial_freq_std * width), square(rate_std)})},
                 now - d_filtered.size() / (2.0 * width), std::min(least_dynamics, most), most);
    read_blocks(now);
}

void fsk_estimator::read_blocks(double now)
{
    size_t done = 0;
    for (; done + block_size <= d_filtered.size() && !d_life.is(stage::ended); done += block_size) {
        const double age = (d_filtered.size() - done - 0.5 * block_size) / (2.0 * d_width);
        const double time = now + d_sampler.position() / d_samp_rate - age;
        const double guess = d_bank.mean_at(time)[frequency_bank::freq_index];
        take(d_meter.measure(&d_filtered[done], (guess - d_tuned) / d_width), guess, time);
    }
    d_filtered.erase(d_filtered.begin(), d_filtered.begin() + done);
}

void fsk_estimator::take(const fsk_meter::reading& latest, double guess, double time)
{
    const bool was_locked = d_life.is(stage::locked);
    const double evidence = latest.evidence;
    const verdict found = d_monitor.add(evidence, was_locked               ? when_locked
                                                  : d_life.is(stage::lost) ? when_lost
                                                                           : when_tentative);
    if (evidence > 0.0 && !d_life.is(stage::lost)) {
        d_meter.learn();
    }
    d_last_evidence = evidence > 0.0 ? time : d_last_evidence;
    d_toneless = was_locked && !latest.error ? d_toneless + 1 : 0;
    if (d_monitor.support() == 0.0) {
        d_held.clear();
    }
    if (evidence > 0.0 && latest.error && d_held.size() < most_held) {
        d_held.push_back({time, guess + *latest.error * d_width});
    }

    const stage before = d_life.now();
    if (found == verdict::absent) {
        d_life.apply(cause::absent);
        // A packet that has ended is not waited for.
        d_life.apply(cause::overdue);
    } else if (found == verdict::present) {
        d_life.apply(cause::present);
    } else if (time > d_seen + memory_seconds) {
        d_life.apply(cause::overdue);
    }
    if (!d_life.is(before)) {
        d_monitor.restart();
        d_is_precise = false;
        d_locked_since = time;
        if (d_life.is(stage::lost)) {
            d_bank.mix(change_between_packets);
        }
    }
    if (d_life.is(stage::locked)) {
        d_seen = evidence > 0.0 ? time : d_seen;
        for (const measured& each : d_held) {
            commit(each);
        }
        d_held.clear();
    }
}

void fsk_estimator::commit(const measured& each)
{
    const double variance = d_meter.variance() * square(d_width);
    d_innovation = {each.freq - d_bank.mean_at(each.time)[frequency_bank::freq_index],
                    variance + square(d_freq_std)};
    d_bank.mix(change_in_block);
    d_bank.update(each.time, each.freq, variance);

    // Blocks between two rows are handed on as one.
    carrier_measurement& out = d_measurement;
    d_merged++;
    out.time += (each.time - out.time) / d_merged;
    out.freq += (each.freq - out.freq) / d_merged;
    out.variance = variance / d_merged;
    out.weight = 1.0;
    out.dynamics = d_bank.dynamics();
    out.has_phase = false;
}

void fsk_estimator::steer(double now)
{
    const auto [freq, rate] = d_bank.mean_at(now);
    d_path = change_of(freq, rate, now);
    d_freq_std = d_bank.freq_std_at(now);
    d_is_precise = d_life.is(stage::locked) && d_is_fitted &&
                   d_freq_std < (d_is_precise ? imprecise : precise) * d_width;
    if (std::abs(freq - d_tuned) > off_centre * d_width && d_filtered.size() <= 1) {
        d_sampler.shift(two_pi * (freq - d_tuned) / d_samp_rate);
        d_tuned = freq;
    }
}

void fsk_estimator::change_rate(double change, double now)
{
    d_bank.change_rate(change, now);
    steer(now);
}

// The phase of FSK is the data's, so only a frequency is of use.
void fsk_estimator::seed(std::optional<double>, std::optional<double> freq, double now)
{
    if (freq) {
        start(*freq, d_width, 0, now);
        steer(now);
    }
}

track_view::lock_status fsk_estimator::status() const
{
    const bool detected = d_life.is(stage::locked);
    return {detected && d_is_precise,
            detected,
            false,
            d_freq_std,
            10.0 * std::log10(d_meter.snr() * d_width),
            d_seen,
            d_measurement,
            d_innovation};
}

} // namespace gr::kalmanfreq::kernel::carrier
