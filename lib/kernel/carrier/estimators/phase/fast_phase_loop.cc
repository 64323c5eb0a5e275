// SPDX-License-Identifier: GPL-3.0-or-later
#include "fast_phase_loop.h"

#include "kernel/math/processor.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Each loop corrects this share of its error at each sample. They run from wide to narrow.
constexpr std::array<float, 8> gains{0.55F, 0.38F, 0.25F, 0.16F, 0.1F, 0.05F, 0.02F, 0.005F};
/// The loops before this index are wide, and take control of the phase when they are the best.
constexpr size_t first_narrow = 6;
/// A new line starts with this loop as the best.
constexpr size_t first_best = 3;
/// For a new line, each loop starts this many nats behind for each step that it lies from
/// first_best.
constexpr double first_handicap = 0.5;
/// No loop falls more than this many nats behind the best, so that each can take over when the
/// signal changes. With less, chance picks a wrong loop often enough to cost symbols.
constexpr double most_behind = 25.0;
/// A sample of more than this many times the usual amplitude is static, and is limited to that
/// size.
constexpr float largest_size = 2.5F;
/// While a wide loop is in control, updates may be merged up to this many samples.
constexpr double controlled_update = 160.0;
/// While no loop is in control, updates may be merged up to this many time constants of the best
/// loop.
constexpr double narrow_update = 1.6;
/// While the narrowest loop is the best, the loops run in only one of this many updates, to save
/// time.
constexpr int calm_period = 4;
constexpr float tiny = 1e-20F;

} // namespace

void fast_phase_loop::restart()
{
    d_best = first_best;
    for (size_t i = 0; i < loops; i++) {
        d_score[i] = first_handicap * std::abs(1.0 * i - first_best);
    }
    d_in_control = false;
    d_rests = 0;
    interrupt();
}

void fast_phase_loop::start(const sweep& curve, double amplitude, int order, bool may_control)
{
    d_count = 0;
    d_rests = d_best + 1 == loops ? (d_rests + 1) % calm_period : 0;
    if (d_rests > 0) {
        d_in_control = false;
        interrupt();
        return;
    }
    const sample turn(d_end ? phasor(*d_end - curve.phase) : 0.0);
    for (size_t i = 0; i < loops; i++) {
        const sample moved = d_end ? sample(d_re[i], d_im[i]) * turn : 0.5F;
        d_re[i] = moved.real();
        d_im[i] = moved.imag();
    }
    d_curve = curve;
    d_amplitude = amplitude;
    d_per_order = 1.0F / order;
    // Whole turns of the line's phase are carried over, since they say which rotation the carrier
    // has.
    const double carried =
        d_end && d_in_control ? wrap(d_phase + *d_end - curve.phase, two_pi * order) : 0.0;
    d_in_control = may_control && d_best < first_narrow;
    d_fit = {};
    d_sum = d_phase_sum = 0.0;
    d_angle = angle_of(d_im[d_best], d_re[d_best]);
    d_turns = std::clamp<double>(nearest((carried - d_angle) / two_pi), -order, order);
    d_first = d_phase = d_angle + two_pi * d_turns;
}

KALMANFREQ_VECTORISED
void fast_phase_loop::run_loops(size_t count)
{
    const auto scale = static_cast<float>(1.0 / std::max<double>(d_amplitude, smallest_sample));
    const size_t best = d_best;
    lanes re = d_re, im = d_im, fit = d_fit;
    for (size_t n = 0; n < count; n++) {
        d_predicted_re[n] = re[best];
        d_predicted_im[n] = im[best];
        const float size = std::max(std::abs(d_samples[n].real()), std::abs(d_samples[n].imag()));
        const sample z = d_samples[n] * (size * scale > largest_size ? largest_size / size : scale);
#pragma GCC unroll 1
        for (size_t i = 0; i < loops; i++) {
            fit[i] += (z.real() * re[i] + z.imag() * im[i]) /
                      std::sqrt(re[i] * re[i] + im[i] * im[i] + tiny);
            re[i] = (1.0F - gains[i]) * re[i] + gains[i] * z.real();
            im[i] = (1.0F - gains[i]) * im[i] + gains[i] * z.imag();
        }
    }
    d_re = re;
    d_im = im;
    d_fit = fit;
}

KALMANFREQ_VECTORISED
void fast_phase_loop::derotate_by_best(size_t count)
{
    // Only whole groups are computed, so that every sample meets the same roundings.
    for (size_t first = 0; first < count; first += loops) {
#pragma GCC unroll 1
        for (size_t i = 0; i < loops; i++) {
            const size_t n = first + i;
            const float re = d_predicted_re[n];
            const float im = d_predicted_im[n];
            const float per_size = 1.0F / std::sqrt(re * re + im * im + tiny);
            d_phases[n] = angle_of(im, re);
            d_predicted_re[n] = re * per_size;
            d_predicted_im[n] = im * per_size;
        }
    }
    double along = d_sum.real(), across = d_sum.imag(), sum = d_phase_sum;
    float angle = d_angle, turns = d_turns;
    for (size_t n = 0; n < count; n++) {
        const sample turned = d_samples[n] * sample(d_predicted_re[n], -d_predicted_im[n]);
        along += turned.real();
        across = turned.imag() - across;
        turns += nearest((angle - d_phases[n]) * static_cast<float>(1.0 / two_pi));
        angle = d_phases[n];
        const float phase = angle + static_cast<float>(two_pi) * turns;
        sum += phase;
        d_phases[n] = d_per_order * phase;
    }
    d_sum = {along, across};
    d_phase_sum = sum;
    d_angle = angle;
    d_turns = turns;
}

void fast_phase_loop::add(const sample* x, size_t count)
{
    if (d_rests > 0) {
        return;
    }
    if (d_amplitude == 0.0) {
        d_amplitude = std::abs(std::complex<double>(x[0])) + smallest_sample;
    }
    derotate(x, d_samples.data(), count, d_curve, d_count);
    run_loops(count);
    if (d_in_control) {
        derotate_by_best(count);
    }
    d_count += count;
}

std::optional<fast_phase_loop::outcome> fast_phase_loop::finish()
{
    if (d_count == 0) {
        return std::nullopt;
    }
    d_end = d_curve.at(d_count);
    if (!d_in_control) {
        return std::nullopt;
    }
    d_phase = d_angle + two_pi * d_turns + wrap(angle_of(d_im[d_best], d_re[d_best]) - d_angle);
    const auto count = static_cast<double>(d_count);
    // The loop amplifies the noise at half the sample rate by this factor.
    const double boost = 1.0 / (1.0 - 0.5 * gains[d_best]);
    return outcome{std::complex<double>(d_sum.real(), d_sum.imag() / boost) / count,
                   d_phase_sum / count, d_phase - d_first, gains[d_best]};
}

void fast_phase_loop::weigh(double nats)
{
    if (d_count == 0) {
        return;
    }
    for (size_t i = 0; i < loops; i++) {
        d_score[i] -= nats * d_amplitude * d_fit[i];
    }
    d_best = std::min_element(d_score.begin(), d_score.end()) - d_score.begin();
    const double best = d_score[d_best];
    for (double& score : d_score) {
        score = std::min<double>(most_behind, score - best);
    }
}

size_t fast_phase_loop::longest_update() const
{
    return d_in_control ? controlled_update : narrow_update / gains[d_best];
}

} // namespace gr::kalmanfreq::kernel::carrier
