// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

constexpr size_t many = 512;
constexpr double psk_rate_share = 0.003;
/// A hypothesis whose phase variance passes the first is narrowed to about the second.
constexpr double vague_phase = 0.2;
constexpr double narrowed_phase = 0.15;

} // namespace

void loop::configure(const setup& config)
{
    d_samp_rate = config.params.samp_rate;
    d_max_accel = config.params.max_accel;
    if (d_max_accel) {
        *d_max_accel *= config.order;
    }
    d_is_psk = config.order > 1;
    const size_t count = config.params.weak_signal ? many : 1;
    if (count != d_hypotheses.size()) {
        d_hypotheses.resize(count);
        d_spare.resize(count);
        d_weight.resize(count);
        d_log_likelihood.resize(count);
        d_accel.resize(count);
        d_spare_accel.resize(count);
        start(d_estimate);
    }
}

void loop::start(const belief& from, const std::optional<bank::lanes>& weights)
{
    d_estimate = from;
    d_hypotheses[0].start(from, weights);
    d_weight[0] = 1.0;
    d_active = 1;
}

void loop::shift(const vec<3>& change)
{
    for (size_t h = 0; h < d_active; h++) {
        d_hypotheses[h].shift(change);
    }
    for (size_t j = 0; j < 3; j++) {
        d_estimate.x[j] += change[j];
    }
}

// A loop of natural frequency w has a phase variance of w / (C/N0). The widest filter is the widest
// that the signal, the update rate and the sample rate can bear, or that max_accel calls for.
void loop::predict(double time, double interval, double cn0)
{
    const bool weak = d_hypotheses.size() > 1;
    if (d_max_accel) {
        // This width balances the noise against the lag in the worst manoeuvre. Manoeuvres are
        // expected now, so the bank is quicker to change its mind.
        const double needed = std::pow(4 * 2.0 * cn0 * square(two_pi * *d_max_accel), 1.0 / 7.0);
        const double widest = std::clamp(needed, 1e-4 / interval, 1.0 / interval);
        d_model.spread(widest, 1.6, cn0, 1.0, 0.0);
        d_model.drift = 0.01 * widest * interval;
        d_model.leap = 0.02 * widest * interval;
    } else {
        // PSK has often been through a frequency-locked loop, which adds a random walk of
        // frequency.
        const double widest = std::min(
            {cn0 * (weak ? 0.45 : 0.25), 0.8 / interval, (d_is_psk ? 0.4 : 0.12) * d_samp_rate});
        d_model.spread(widest, 2.2, cn0, d_is_psk ? psk_rate_share : 1.0, d_is_psk ? 1.0 : 0.0);
        d_model.drift = 1e-3;
        d_model.leap = 1e-4;
    }
    d_model.set_step(time - d_estimate.time);

    if (weak && d_active == 1 && d_estimate.P[0][0] > 0.5 * vague_phase) {
        d_active = many;
        std::fill(d_hypotheses.begin() + 1, d_hypotheses.end(), d_hypotheses[0]);
        std::fill(d_weight.begin(), d_weight.end(), 1.0 / many);
        std::fill(d_accel.begin(), d_accel.end(), 0.0);
    }
    for (size_t h = 0; h < d_active; h++) {
        d_hypotheses[h].predict(d_model);
        if (d_active > 1 && d_max_accel) {
            manoeuvre(h, time - d_estimate.time, *d_max_accel);
        }
        if (d_active > 1 && d_hypotheses[h].combined().P[0][0] > vague_phase) {
            narrow(d_hypotheses[h]);
        }
    }
    d_estimate.x = d_estimate.mean_at(time);
    d_estimate.time = time;
    combine();
}

void loop::update(double angle, double concentration)
{
    if (d_active == 1) {
        d_hypotheses[0].update(angle, concentration);
        combine();
        return;
    }
    for (size_t h = 0; h < d_active; h++) {
        d_log_likelihood[h] = d_hypotheses[h].update(angle, concentration);
    }
    const double best = *std::max_element(d_log_likelihood.begin(), d_log_likelihood.end());
    double sum = 0.0;
    for (size_t h = 0; h < d_active; h++) {
        sum += d_weight[h] = d_weight[h] * std::exp(d_log_likelihood[h] - best) + 1e-30;
    }
    double squares = 0.0;
    for (double& weight : d_weight) {
        weight /= sum;
        squares += weight * weight;
    }
    combine();

    d_clear_updates = d_estimate.P[0][0] < 0.2 * vague_phase ? d_clear_updates + 1 : 0;
    if (d_clear_updates > 100) {
        d_clear_updates = 0;
        start(belief(d_estimate), weights());
    } else if (squares * many > 2.0) {
        resample();
    }
}

// White noise on the rate is a poor picture of an acceleration that lasts. So each hypothesis also
// keeps one of its own, and now and then draws another: none, or any up to \p largest.
void loop::manoeuvre(size_t h, double dt, double largest)
{
    if (uniform() < 0.2 * std::cbrt(largest) * dt) {
        d_accel[h] = uniform() < 0.4 ? 0.0 : largest * phasor(two_pi * uniform()).real();
    }
    const double gain = d_accel[h] * dt;
    d_hypotheses[h].shift({pi / 3.0 * gain * dt * dt, 0.5 * gain * dt, gain});
}

// Conditions on a made-up measurement, drawn from the hypothesis's own prediction of it. Over all
// hypotheses that leaves the distribution as it was.
void loop::narrow(bank& hypothesis)
{
    size_t pick = 0;
    for (double left = uniform(); pick + 1 < bank::size; pick++) {
        left -= hypothesis.weights()[pick];
        if (left <= 0.0) {
            break;
        }
    }
    const double noise = 1.0 / (1.0 / narrowed_phase - 1.0 / hypothesis.combined().P[0][0]);
    const auto [mean, variance] = hypothesis.phase_of(pick);
    const double radius = std::sqrt(-2.0 * std::log(uniform()) * (variance + noise));
    hypothesis.condition(mean + radius * phasor(two_pi * uniform()).real(), noise);
}

// Systematic resampling.
void loop::resample()
{
    double left = uniform() / many;
    size_t source = 0;
    for (size_t h = 0; h < many; h++) {
        while (source + 1 < many && left > d_weight[source]) {
            left -= d_weight[source++];
        }
        d_spare[h] = d_hypotheses[source];
        d_spare_accel[h] = d_accel[source];
        left += 1.0 / many;
    }
    d_hypotheses.swap(d_spare);
    d_accel.swap(d_spare_accel);
    std::fill(d_weight.begin(), d_weight.end(), 1.0 / many);
}

double loop::freq_std() const
{
    return d_active == 1 ? d_hypotheses[0].freq_std() : std::sqrt(d_estimate.P[1][1]);
}

double loop::width() const
{
    double root = 0.0;
    for (size_t h = 0; h < d_active; h++) {
        root += d_weight[h] * dot(d_hypotheses[h].weights(), d_model.roots);
    }
    return std::sqrt(root);
}

double loop::dynamics() const
{
    // A random walk of frequency is given as the one of rate that has the same bandwidth.
    const double share = d_is_psk && !d_max_accel ? psk_rate_share : 1.0;
    const double used = width();
    return d_model.dynamics[0] / share * square(used * used * used);
}

void loop::combine()
{
    if (d_active == 1) {
        static_cast<gaussian<3>&>(d_estimate) = d_hypotheses[0].combined();
        return;
    }

    // Hypotheses a whole turn apart are the same: bring each to the turn of the last estimate.
    gaussian<3> moments;
    for (size_t h = 0; h < d_active; h++) {
        const gaussian<3>& part = d_hypotheses[h].combined();
        const double turns = nearest((part.x[0] - d_estimate.x[0]) / two_pi);
        d_hypotheses[h].shift({-two_pi * turns, 0.0, 0.0});
        for (size_t i = 0; i < 3; i++) {
            const double off = part.x[i] - d_estimate.x[i];
            moments.x[i] += d_weight[h] * off;
            for (size_t j = 0; j <= i; j++) {
                moments.P[i][j] +=
                    d_weight[h] * (part.P[i][j] + off * (part.x[j] - d_estimate.x[j]));
            }
        }
    }
    for (size_t i = 0; i < 3; i++) {
        d_estimate.x[i] += moments.x[i];
        for (size_t j = 0; j <= i; j++) {
            d_estimate.P[i][j] = d_estimate.P[j][i] = moments.P[i][j] - moments.x[i] * moments.x[j];
        }
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
