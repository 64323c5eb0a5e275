// SPDX-License-Identifier: GPL-3.0-or-later
#include "fsk_tracker.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;
using cause = life_cycle::cause;

constexpr size_t block_size = fsk_meter::block_size;
/// At most so many samples come between steps, so that the survey's short windows get their turns.
constexpr size_t longest_step = 512;
constexpr size_t batch_samples = 8192;

/// The envelope is flattest behind a filter that blurs the tones, so the one in use is this much
/// wider.
constexpr double widening = 1.35;
/// A trial of a band takes at most so many periods of its filter.
constexpr double trial_periods = 256.0;
constexpr size_t fewest_blocks = 2;
/// These multiples of the first width are tried once the signal is locked. A wider filter blurs the
/// tones less, so the widest is taken that has under ripple_slack times the least ripple, and in
/// which the deviation is over fitted_deviation of the width. For MSK that width is nearly twice
/// the baud rate.
constexpr std::array<double, 8> width_factors{0.33, 0.41, 0.51, 0.64, 0.8, 1.0, 1.25, 1.56};
constexpr double ripple_slack = 1.45;
constexpr double fitted_deviation = 0.1;
/// A ripple counts as no less than this. Without noise every wider filter would give less, so the
/// narrowest that reaches this is taken.
constexpr double flat_enough = 0.06;
/// The deviation must be this share of the filter's width. In a filter that is much wider than its
/// signal, any narrowband noise has a flat envelope.
constexpr double least_deviation = 0.07;
// A band needs so many nats of evidence to be tried.
constexpr double to_try = 8.0;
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

// The first frequency has a standard deviation of this share of the filter's width.
constexpr double first_freq_std = 0.08;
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

fsk_tracker::fsk_tracker(const context& shared, double now)
    : d_context(shared), d_samp_rate(shared.config.params.samp_rate),
      d_survey(shared.samples, survey_seconds * d_samp_rate)
{
    d_trajectory.time = now;
    reset(now);
}

size_t fsk_tracker::batch() const { return batch_samples; }

size_t fsk_tracker::remaining(double)
{
    const size_t shortest = d_context.config.shortest;
    if (!is_listening()) {
        return std::min(longest_step, shortest - std::min(d_since_row, shortest - 1));
    }
    return std::clamp<ptrdiff_t>(d_sampler.wait(block_size - d_filtered.size() - 1), 1,
                                 longest_step);
}

const float* fsk_tracker::add(const sample* x, size_t count)
{
    d_since_row += count;
    if (is_listening()) {
        d_sampler.push(x, count);
        d_sampler.take_all(d_filtered);
    }
    return nullptr;
}

signal_tracker::step_result fsk_tracker::step(double now, bool flush)
{
    const bool was_locked = status().locked;
    const bool has_block = d_filtered.size() >= block_size;
    d_merged = d_row_was_due ? 0.0 : d_merged;
    read_blocks(now);
    look_for_band(now);
    fit_filter(now);
    steer(now);
    const bool is_due = d_since_row >= d_context.config.shortest && (has_block || !is_listening());
    const bool updated = is_due || flush || was_locked != status().locked;
    d_since_row = updated ? 0 : d_since_row;
    d_row_was_due = updated;
    return {updated, {}};
}

// Leaves the band's newest samples in \p y, and returns how many blocks they make.
size_t fsk_tracker::replay(
    double freq, double width, size_t size, band_sampler& sampler, pooled_vector<sample>& y) const
{
    const double period = d_samp_rate / width;
    const size_t count = std::min<size_t>(size, trial_periods * period);
    // The last block ends with the samples.
    const double margin = (band_sampler::reach + 1.0) * period;
    const double blocks =
        std::floor(std::max(count - 2.0 * margin, 0.0) / (fsk_meter::periods * period));
    sampler.start({0.0, two_pi * freq / d_samp_rate, 0.0}, period, 2,
                  count - margin - blocks * fsk_meter::periods * period);
    y.clear();
    d_survey.replay(count, sampler, y);
    return y.size() / block_size;
}

fsk_tracker::trial fsk_tracker::try_band(double freq, double width, size_t size) const
{
    band_sampler sampler;
    pooled_vector<sample> y;
    const size_t blocks = replay(freq, width, size, sampler, y);
    std::complex<double> turn;
    for (size_t k = 1; k < y.size(); k++) {
        turn += std::complex<double>(y[k]) * std::conj(std::complex<double>(y[k - 1]));
    }
    const double mean = std::arg(turn) / pi;

    fsk_meter meter;
    double evidence = 0.0, ripple = 0.0, deviation = 0.0;
    for (size_t k = 0; k < blocks; k++) {
        const fsk_meter::reading each = meter.measure(&y[k * block_size], mean);
        evidence += each.evidence;
        ripple += each.ripple / blocks;
        deviation += each.deviation / blocks;
    }
    const bool passes = blocks >= fewest_blocks && evidence > to_try && deviation > least_deviation;
    return {freq + mean * width, width, deviation,
            passes ? std::max(ripple, flat_enough) : HUGE_VAL};
}

void fsk_tracker::look_for_band(double now)
{
    const size_t size = d_survey.due();
    if (size == 0 || d_life.is(stage::locked)) {
        return;
    }
    const search_area& area = d_context.area;
    const double centre = area.centre();
    trial best{};
    for (const auto& band :
         d_survey.look(size, centre / d_samp_rate, area.half_width(now) / d_samp_rate)) {
        const trial each =
            try_band(centre + d_context.config.apart(band.centre * d_samp_rate, centre),
                     band.width * d_samp_rate, size);
        const double slack = area.is_vague() ? 0.5 * each.width : first_freq_std * each.width;
        if (each.ripple < best.ripple && area.beyond(each.freq, now) < slack) {
            best = each;
        }
    }
    const bool overlaps =
        is_listening() && std::abs(best.freq - d_tuned) < 0.5 * std::max(best.width, d_width);
    const bool is_detected =
        now < d_last_evidence + (size / d_samp_rate + fsk_meter::periods / d_width);
    if (best.ripple < HUGE_VAL && !(overlaps && is_detected)) {
        d_is_fitted = false;
        start(best.freq, widening * best.width, size, now);
    }
}

// The survey chose the filter from a few dozen symbols. This starts again with a filter that is
// chosen from hundreds.
void fsk_tracker::fit_filter(double now)
{
    if (d_is_fitted || !d_life.is(stage::locked) ||
        (now - d_locked_since) * d_width < trial_periods) {
        return;
    }
    const auto size = std::min<size_t>((now - d_locked_since) * d_samp_rate, d_survey.held());
    trial best{d_tuned, d_width};
    double least_ripple = HUGE_VAL;
    for (const double factor : width_factors) {
        const trial each = try_band(d_tuned, std::min(factor * d_width, d_samp_rate), size);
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

void fsk_tracker::start(double freq, double width, size_t size, double now)
{
    d_width = width = std::min(width, d_samp_rate);
    d_tuned = freq;
    d_meter = {};
    d_monitor.restart();
    d_held.clear();
    d_life = life_cycle(stage::tentative);
    d_seen = d_last_evidence = now;
    d_is_precise = false;
    d_is_new = true;
    d_toneless = 0;
    replay(freq, width, size, d_sampler, d_filtered);

    const double block = fsk_meter::periods / width;
    const double widest =
        square(usual_error * width) * std::pow(widest_step, 4) / std::pow(block, 3);
    const std::optional<double> accel = d_context.config.params.max_accel;
    const double most = std::max(accel ? square(*accel) * memory_seconds : widest, least_dynamics);
    const double rate_std = std::max(first_rate_std, rate_std_share * width);
    d_bank.start({{freq, d_context.config.params.rate},
                  diagonal<2>({square(first_freq_std * width), square(rate_std)})},
                 now - d_filtered.size() / (2.0 * width), std::min(least_dynamics, most), most);
    read_blocks(now);
}

void fsk_tracker::read_blocks(double now)
{
    size_t done = 0;
    for (; done + block_size <= d_filtered.size() && is_listening(); done += block_size) {
        const double age = (d_filtered.size() - done - 0.5 * block_size) / (2.0 * d_width);
        const double time = now + d_sampler.position() / d_samp_rate - age;
        const double guess = d_bank.mean_at(time)[frequency_bank::freq_index];
        take(d_meter.measure(&d_filtered[done], (guess - d_tuned) / d_width), guess, time);
    }
    d_filtered.erase(d_filtered.begin(),
                     is_listening() ? d_filtered.begin() + done : d_filtered.end());
}

void fsk_tracker::take(const fsk_meter::reading& latest, double guess, double time)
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

void fsk_tracker::commit(const measured& each)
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

void fsk_tracker::steer(double now)
{
    d_trajectory = d_trajectory.at(now);
    const double phase = d_trajectory.x[index::phase];
    d_trajectory.x = {wrap(phase), d_trajectory.x[index::freq], 0.0};
    d_trajectory.P = {};
    d_turns += phase - d_trajectory.x[index::phase];
    if (!is_listening()) {
        return;
    }
    const auto [freq, rate] = d_bank.mean_at(now);
    d_trajectory.x = {d_trajectory.x[index::phase], freq, rate};
    d_freq_std = d_bank.freq_std_at(now);

    const bool was_precise = d_is_precise;
    d_is_precise = d_life.is(stage::locked) && d_is_fitted &&
                   d_freq_std < (was_precise ? imprecise : precise) * d_width;
    const search_area& area = d_context.area;
    const bool is_outside = d_is_precise && std::exchange(d_is_new, false) && !area.is_vague() &&
                            area.beyond(freq, now) > 0.0;
    if (is_outside || d_toneless > most_toneless) {
        d_life = life_cycle();
    }
    if (std::abs(freq - d_tuned) > off_centre * d_width && d_filtered.size() <= 1) {
        d_sampler.shift(two_pi * (freq - d_tuned) / d_samp_rate);
        d_tuned = freq;
    }
}

void fsk_tracker::configure(double now)
{
    const double samp_rate = d_context.config.params.samp_rate;
    if (samp_rate != d_samp_rate) {
        d_samp_rate = samp_rate;
        d_survey = band_survey(d_context.samples, survey_seconds * samp_rate);
        reset(now);
    }
}

void fsk_tracker::reset(double now)
{
    d_life = life_cycle();
    d_filtered.clear();
    d_survey.restart();
    steer(now);
    d_trajectory.x[index::freq] = d_context.area.centre();
}

void fsk_tracker::retune(double now)
{
    if (is_listening() && !d_context.area.is_in_band(d_tuned, now)) {
        reset(now);
    }
}

void fsk_tracker::change_rate(double change, double now)
{
    d_bank.change_rate(change, now);
    steer(now);
}

void fsk_tracker::skip(std::optional<double>, double now)
{
    d_survey.restart();
    steer(now);
}

// The phase of FSK is the data's, so only a frequency is of use.
void fsk_tracker::seed(std::optional<double>, std::optional<double> freq, double now)
{
    if (freq && is_listening()) {
        start(*freq, d_width, 0, now);
        steer(now);
    } else if (freq) {
        steer(now);
        d_trajectory.x[index::freq] = *freq;
    }
}

signal_tracker::lock_status fsk_tracker::status() const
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
