// SPDX-License-Identifier: GPL-3.0-or-later
#include "step_fit.h"

#include "kernel/math/kalman.h"
#include "kernel/math/statistics.h"

namespace gr::kalmanfreq::kernel::tone
{
namespace
{

/// Radians a sample. The finder takes larger steps.
constexpr double spacing = 0.01;
constexpr int most_spacings = 80;
/// Samples before the alarm, each with its odds. A small step takes long to raise one.
constexpr std::array<std::pair<double, double>, 7> onsets{
    {{0.5, 0.1}, {1, 1}, {1.5, 0.1}, {2, 0.5}, {3, 0.2}, {5, 0.1}, {12, 0.1}}};
/// Nats against a step before any sample, so that one or two which fit by chance move little.
constexpr double doubt = 4.0;
/// Below this chance nothing more can make it a step.
constexpr double hopeless = 1e-9;

} // namespace

step_fit::step_fit()
{
    double total = 0.0;
    for (const auto& [onset, odds] : onsets) {
        total += odds * (2 * most_spacings + 1);
    }
    for (const auto& [onset, odds] : onsets) {
        for (int k = -most_spacings; k <= most_spacings; k++) {
            d_guesses.push_back(
                {k * spacing, onset, std::log(odds / total) - doubt, phasor(k * spacing), {}});
        }
    }
}

void step_fit::begin(std::complex<double> vector,
                     double omega,
                     double noise,
                     const std::array<double, lookback + 1>& residuals)
{
    d_turn = phasor(omega);
    d_noise = noise;
    d_age = -1.0 - lookback;
    d_vector = vector * phasor(omega * d_age);
    d_click_score = d_click_variance = 0.0;
    for (guess& each : d_guesses) {
        each.offset = phasor(each.size * (each.onset + d_age));
        each.score = each.prior;
    }
    for (const double residual : residuals) {
        weigh(residual);
    }
    conclude();
}

void step_fit::add(double residual)
{
    if (d_chance > hopeless) {
        weigh(residual);
        conclude();
    }
}

void step_fit::weigh(double residual)
{
    d_age += 1.0;
    d_vector *= d_turn;
    // Between two sizes on the grid, the phase is off by a little more at each sample.
    const double variance =
        d_noise + (d_age < 0 ? 0 : std::norm(d_vector) * square(spacing * (d_age + 2.0)) / 12.0);
    for (guess& each : d_guesses) {
        each.offset *= each.turn;
        const bool has_begun = each.onset + d_age > 0.0;
        const double expected = has_begun ? (d_vector * (each.offset - 1.0)).real() : 0.0;
        each.score -= 0.5 * square(residual - expected) / variance;
    }
    // A click may be of any size at first, and then rings at about that size.
    const double spread = variance + (d_age < 0.0    ? 0.0
                                      : d_age == 0.0 ? 0.25 * std::norm(d_vector)
                                                     : d_click_variance);
    d_click_score -= 0.5 * (square(residual) / spread + std::log(spread / variance));
    d_click_variance = std::max(d_click_variance, square(residual));
}

void step_fit::conclude()
{
    const auto by_score = [](const guess& a, const guess& b) { return a.score < b.score; };
    const double top = std::max_element(d_guesses.begin(), d_guesses.end(), by_score)->score;
    double total = 0.0, size = 0.0, squares = 0.0, phase = 0.0;
    for (const guess& each : d_guesses) {
        const double weight = decay(each.score - top);
        total += weight;
        size += weight * each.size;
        squares += weight * square(each.size);
        phase += weight * each.size * (each.onset + d_age);
    }
    d_chance = total / (total + std::exp(std::min(d_click_score - top, 100.0)));
    d_size = size / total;
    d_phase = phase / total;
    d_variance = squares / total - square(d_size) + square(spacing);
}

} // namespace gr::kalmanfreq::kernel::tone
