// SPDX-License-Identifier: GPL-3.0-or-later
#include "steady_loop.h"

#include "kernel/tracking/lock_monitor.h"

namespace gr::kalmanfreq::kernel::tone
{

void steady_loop::configure(std::optional<double> r, std::optional<double> q)
{
    d_known_noise = r;
    d_least_wander = std::min(q.value_or(0.0), 1.0) / square(two_pi);
}

void steady_loop::start(const gaussian<3>& state, double amplitude, double dc, double noise)
{
    d_bank.start(state);
    d_amplitude = amplitude;
    d_dc = dc;
    d_noise.start(noise);
    d_blocks = 0.0;
    d_peak = noise > 0.0 ? d_peak : 0.0;
    d_position = 0.0;
    begin_block();
}

gaussian<3> steady_loop::state() const { return belief{d_bank.combined()}.at(d_position); }

void steady_loop::begin_block()
{
    const vec<3>& x = d_bank.combined().x;
    d_curve = {x[0], two_pi * x[1], two_pi * x[2]};
    const sweep now = d_curve.from(d_position);
    d_phasor = phasor(now.phase);
    d_turn = phasor(now.step + 0.5 * now.bend);
    d_bend = phasor(now.bend);

    // Near half the sample rate it is the beat with the tone's image that must fit. A weak tone
    // needs longer blocks to rise above the noise.
    const double period = std::min(std::max(two_pi / omega(), pi / (pi - omega())), 1e6);
    const double wanted = std::clamp(10.0 * noise() / square(d_amplitude), 14.0, 1e5);
    d_length = static_cast<int>(std::lround(period * std::ceil(wanted / period)));
    d_filled = 0;
    d_sum = d_plain_sum = d_squares = d_block_peak = 0.0;
    const bool knows_noise = d_known_noise || d_noise.value() > 0.0;
    d_alarm_level = knows_noise ? std::max(20.0 * noise(), 1.5 * d_peak) : HUGE_VAL;
}

double steady_loop::end_block()
{
    const double length = d_length;
    const double middle = d_position - 0.5 * (length - 1.0);
    const std::complex<double> missed = 2.0 * d_sum / length;
    const std::complex<double> measured = d_amplitude + missed;
    const double offset = d_plain_sum / length;
    // What a change of amplitude, phase or DC would explain is no noise.
    const double rest = d_squares / length - 0.5 * std::norm(missed) - square(offset);
    d_noise.add(std::max(rest, 0.01 * d_squares / length) * length / (length - 3.0));
    d_peak = std::max(d_peak * (1.0 - 1.0 / 64.0), d_block_peak);

    const double cn0 = square(d_amplitude) / (4.0 * noise());
    d_model.spread(std::min(0.25 * cn0, 0.6 / length), 2.6, cn0, 1.0, 0.0);
    d_model.wander.fill(d_least_wander);
    d_model.set_step(middle);
    d_model.drift = 3e-4;
    d_model.leap = 3e-5;
    d_bank.predict(d_model);
    const double coherence = std::exp(-0.5 * d_bank.combined().P[0][0]);
    const double magnitude = std::sqrt(std::norm(measured)) + 1e-300;
    d_bank.update(d_curve.at(middle) + angle_of(measured.imag(), measured.real()),
                  2.0 * cn0 * length * magnitude / d_amplitude);
    const double phase = d_bank.combined().x[0];
    const double in_phase = (measured * phasor(d_curve.at(middle) - phase)).real();
    d_bank.shift({wrap(phase) - phase, 0.0, 0.0});

    d_blocks += 1.0;
    const double snr = cn0 * length;
    const double memory = std::min(d_blocks + 1.0, std::clamp(3000.0 / snr, 2.0, 200.0));
    d_amplitude =
        std::max(d_amplitude + ((snr > 10.0 ? in_phase : measured.real()) - d_amplitude) / memory,
                 0.25 * d_amplitude + 1e-100);
    d_dc += offset / std::min(d_blocks + 1.0, 16.0);
    d_position -= middle;
    begin_block();
    return lock_evidence(measured.real() / magnitude, std::max(snr, 0.3),
                         std::max(coherence, 0.75));
}

} // namespace gr::kalmanfreq::kernel::tone
