// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimator.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A loop of natural frequency w has a phase variance of w / (C/N0). The widest filter is the
/// widest that the signal can bear, which is one with this phase variance in rad^2.
constexpr double bearable_variance = 0.25;
/// Many hypotheses can cover a cycle slip, so with them the widest filter may have this larger
/// phase variance, in rad^2.
constexpr double bearable_weak_variance = 0.45;
/// The widest filter's natural frequency is also at most this many radians an update, which is as
/// much as the update rate can bear.
constexpr double bearable_step = 0.8;

struct ladder {
    /// Neighbouring filters have bandwidths in this ratio.
    double ratio;
    model_mixer::rate_moves moves;
};
/// Without max_accel, the dynamics are taken to calm down until the signal shows otherwise. The
/// narrowest filter is some 250 times narrower than the widest.
constexpr ladder open_ladder{1.65, {2e-5, 5e-4, 1e-8, 1e-4}};
/// With max_accel, manoeuvres are expected, so the bank switches between its filters more readily.
/// These probabilities are per radian of the widest filter's natural frequency.
constexpr ladder manoeuvre_ladder{1.4, {0.01, 0.01, 0.002, 0.002}};
/// The widest filter has at least this many radians an update, so that it still tracks a little
/// where max_accel is 0.
constexpr double least_step = 1e-4;
/// With a phase variance above this, in rad^2, a correction only acquires the phase, and tells
/// nothing of a lag.
constexpr double unacquired_phase = 1.0;

/// With weak_signal there are this many hypotheses. More would lose fewer manoeuvres, but the time
/// grows with their number.
constexpr size_t weak_hypotheses = 128;
/// A hypothesis whose phase variance passes this, in rad^2, is too vague for a Gaussian and is
/// narrowed.
constexpr double vague_phase = 0.2;
/// Narrowing leaves a hypothesis with about this phase variance, in rad^2.
constexpr double narrowed_phase = 0.15;
/// The hypotheses merge into one after clear_updates updates in a row with a phase variance below
/// clear_phase, in rad^2, since one is then enough.
constexpr int clear_updates = 100;
constexpr double clear_phase = 0.04;
/// A hypothesis draws a new acceleration this many times a second, multiplied by the cube root of
/// max_accel.
constexpr double manoeuvre_rate = 0.2;
/// A newly drawn acceleration is zero with this probability.
constexpr double chance_of_calm = 0.4;
/// One draw stands for all manoeuvres that began within this time divided by the cube root of
/// max_accel.
constexpr double onset_spread = 0.3;

} // namespace

void estimator::configure(const setup& config)
{
    d_setup = &config;
    const size_t count = config.params.weak_signal ? weak_hypotheses : 1;
    if (count != d_banks.size()) {
        collapse();
        d_banks.resize(count);
    }
    d_weight.resize(count);
    d_log_likelihood.resize(count);
    d_accel.resize(count);
    d_copies.resize(count);
}

void estimator::start(const state_estimate& from,
                      double amplitude,
                      double variance,
                      const conditions& now)
{
    set_model(now);
    d_lag = {};
    d_active = 1;
    d_banks[0].start(from, amplitude, variance, d_model);
}

void estimator::resume(const state_estimate& from, double amplitude, double variance)
{
    d_active = 1;
    d_banks[0].resume(from, amplitude, variance);
}

void estimator::shift(const vec<3>& change)
{
    for (size_t h = 0; h < d_active; h++) {
        d_banks[h].shift(change);
    }
    for (size_t j = 0; j < 3; j++) {
        d_centre[j] += change[j];
    }
}

void estimator::set_model(const conditions& now)
{
    const signal_model& signal = d_setup->model;
    d_model.interval = now.interval;
    d_model.power = now.power;
    d_model.cn0 = now.cn0;
    ladder rungs = open_ladder;
    double pace = 1.0;
    if (const auto accel = d_setup->max_accel) {
        // This width balances the noise against the lag in the worst manoeuvre.
        const double needed = std::pow(8.0 * now.cn0 * square(two_pi * *accel), 1.0 / 7.0);
        pace = std::clamp(needed * now.interval, least_step, 1.0);
        rungs = manoeuvre_ladder;
        d_model.widest = pace / now.interval;
        d_model.rate_share = 1.0;
        d_model.freq_share = 0.0;
    } else {
        const double variance = d_banks.size() > 1 ? bearable_weak_variance : bearable_variance;
        d_model.widest = std::min({variance * now.cn0, bearable_step / now.interval,
                                   signal.widest * d_setup->params.samp_rate});
        d_model.rate_share = signal.rate_share;
        d_model.freq_share = signal.freq_share;
    }
    d_model.ratio = rungs.ratio;
    const auto [wider, narrower, any_wider, any_narrower] = rungs.moves;
    d_model.moves = {pace * wider, pace * narrower, pace * any_wider, pace * any_narrower};
}

void estimator::predict(double time, const conditions& now)
{
    set_model(now);
    if (!d_may_split) {
        collapse();
    } else if (d_active < d_banks.size() && mixture().phase_variance > 0.5 * vague_phase) {
        split();
    }
    if (d_active == 1) {
        d_banks[0].predict(time, d_model);
        return;
    }
    const double dt = time - this->time();
    d_centre = mean_at(time);
    for (size_t h = 0; h < d_active; h++) {
        if (d_banks[h].mixture().phase_variance > vague_phase) {
            narrow(d_banks[h]);
        }
        d_banks[h].predict(time, d_model);
        if (d_setup->max_accel) {
            manoeuvre(h, dt, *d_setup->max_accel);
        }
    }
}

void estimator::update(std::complex<double> sum, double phase, double variance)
{
    const double predicted = centre()[index::phase];
    const bool had_phase = mixture().phase_variance < unacquired_phase;
    for (size_t h = 0; h < d_active; h++) {
        const double ahead = phase - d_banks[h].centre()[index::phase];
        d_log_likelihood[h] = d_banks[h].update(sum * phasor(ahead), variance);
    }
    if (d_active > 1) {
        weigh_hypotheses();
    }
    const gain_bank::summary& now = mixture();
    d_lag.add(had_phase ? centre()[index::phase] - predicted : 0.0, d_model.interval,
              d_model.widest * now.width, now.steady, now.freq_std);
}

void estimator::update_frequency(double freq, double variance, double phase)
{
    collapse();
    d_banks[0].update_frequency(freq, variance, phase);
}

void estimator::weigh_hypotheses()
{
    const double best = *std::max_element(d_log_likelihood.begin(), d_log_likelihood.end());
    double total = 0.0;
    for (size_t h = 0; h < d_active; h++) {
        total += d_weight[h] = d_weight[h] * std::exp(d_log_likelihood[h] - best) + 1e-30;
    }
    double squares = 0.0;
    for (double& weight : d_weight) {
        weight /= total;
        squares += weight * weight;
    }
    combine();

    d_clear_updates = d_mixture.phase_variance < clear_phase ? d_clear_updates + 1 : 0;
    if (d_clear_updates > clear_updates) {
        collapse();
        // The effective sample size, 1 / squares, is less than half the number of hypotheses.
    } else if (squares * d_active > 2.0) {
        resample();
    }
}

void estimator::split()
{
    d_centre = centre();
    d_mixture = mixture();
    d_active = d_banks.size();
    d_clear_updates = 0;
    std::fill(d_banks.begin() + 1, d_banks.end(), d_banks[0]);
    std::fill(d_weight.begin(), d_weight.end(), 1.0 / d_active);
    std::fill(d_accel.begin(), d_accel.end(), 0.0);
}

void estimator::collapse()
{
    if (d_active > 1) {
        resume(whole(), std::sqrt(d_mixture.power), clear_phase * d_mixture.power);
    }
}

// White noise on the chirp rate is a poor model of an acceleration that lasts. So each hypothesis
// also keeps an acceleration of its own, and now and then draws another: none, or any up to
// \p largest.
void estimator::manoeuvre(size_t h, double dt, double largest)
{
    if (uniform() < manoeuvre_rate * std::cbrt(largest) * dt) {
        const double old = d_accel[h];
        d_accel[h] = uniform() < chance_of_calm ? 0.0 : largest * phasor(two_pi * uniform()).real();
        d_banks[h].loosen_rate(square((d_accel[h] - old) * onset_spread / std::cbrt(largest)));
    }
    const double gain = d_accel[h] * dt;
    d_banks[h].shift({pi / 3.0 * gain * dt * dt, 0.5 * gain * dt, gain});
}

// Conditions the hypothesis on a made-up measurement of phase, drawn from its own prediction of
// that measurement. Over all hypotheses, that leaves the distribution as it was.
void estimator::narrow(gain_bank& hypothesis)
{
    const double noise = 1.0 / (1.0 / narrowed_phase - 1.0 / hypothesis.mixture().phase_variance);
    const auto [mean, variance] = hypothesis.phase_of(uniform());
    const double radius = std::sqrt(-2.0 * std::log(uniform()) * (variance + noise));
    hypothesis.condition(mean + radius * phasor(two_pi * uniform()).real(), noise);
}

// This is systematic resampling (Kitagawa, 1996, "Monte Carlo filter and smoother for non-Gaussian
// nonlinear state space models"). It works in place: hypotheses that get no copy make room for
// those that get several.
void estimator::resample()
{
    double reach = uniform();
    for (size_t h = 0; h < d_active; h++) {
        reach += d_weight[h] * d_active;
        d_copies[h] = static_cast<size_t>(reach);
        reach -= d_copies[h];
    }
    std::fill(d_weight.begin(), d_weight.end(), 1.0 / d_active);
    size_t vacant = 0;
    for (size_t h = 0; h < d_active; h++) {
        for (; d_copies[h] > 1; d_copies[h]--) {
            while (vacant + 1 < d_active && d_copies[vacant] > 0) {
                vacant++;
            }
            d_banks[vacant] = d_banks[h];
            d_accel[vacant] = d_accel[h];
            d_copies[vacant] = 1;
        }
    }
}

// Hypotheses a whole turn apart are the same, so each is first brought to the turn of the centre.
void estimator::combine()
{
    vec<3> mean{};
    for (size_t h = 0; h < d_active; h++) {
        const double turns =
            nearest((d_banks[h].centre()[index::phase] - d_centre[index::phase]) / two_pi);
        d_banks[h].shift({-two_pi * turns, 0.0, 0.0});
        for (size_t j = 0; j < 3; j++) {
            mean[j] += d_weight[h] * (d_banks[h].centre()[j] - d_centre[j]);
        }
    }
    for (size_t j = 0; j < 3; j++) {
        d_centre[j] += mean[j];
    }

    gain_bank::summary& all = d_mixture = {};
    for (size_t h = 0; h < d_active; h++) {
        const gain_bank::summary& part = d_banks[h].mixture();
        const double weight = d_weight[h];
        const double phase = d_banks[h].centre()[index::phase] - d_centre[index::phase];
        const double freq = d_banks[h].centre()[index::freq] - d_centre[index::freq];
        all.gain += weight * part.gain * phasor(phase);
        all.power += weight * part.power;
        all.phase_variance += weight * (part.phase_variance + square(phase));
        all.freq_variance += weight * (part.freq_variance + square(freq));
        all.freq_std += weight * std::sqrt(square(part.freq_std) + square(freq));
        all.width += weight * part.width;
        all.gain_noise += weight * part.gain_noise;
        all.phase_noise += weight * part.phase_noise;
        all.steady += weight * part.steady;
        all.fading += weight * part.fading;
    }
}

state_estimate estimator::whole() const
{
    if (d_active == 1) {
        return d_banks[0].whole();
    }
    state_estimate result{{d_centre, {}}, time()};
    for (size_t h = 0; h < d_active; h++) {
        const state_estimate part = d_banks[h].whole();
        for (size_t i = 0; i < 3; i++) {
            for (size_t j = 0; j < 3; j++) {
                const double spread = (part.x[i] - d_centre[i]) * (part.x[j] - d_centre[j]);
                result.P[i][j] += d_weight[h] * (part.P[i][j] + spread);
            }
        }
    }
    return result;
}

double estimator::dynamics() const
{
    const double natural = d_model.widest * mixture().width;
    return square(natural * natural * natural / two_pi) / (2.0 * d_model.cn0);
}

} // namespace gr::kalmanfreq::kernel::carrier
