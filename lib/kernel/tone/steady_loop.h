// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/tracking/belief.h"
#include "kernel/tracking/noise_level.h"
#include "kernel/tracking/phase_bank.h"

#include <optional>

namespace gr::kalmanfreq::kernel::tone
{

/// Follows a tone that has been found, with a bank of Kalman filters.
///
/// It predicts each sample, and is corrected once a block from what the predictions missed. A block
/// is a whole number of periods, so DC and harmonics sum to nothing in it. Time is in samples.
class steady_loop
{
public:
    /// \p state is that of the newest sample. A \p noise of 0 is unknown.
    void start(const gaussian<3>& state, double amplitude, double dc, double noise);
    /// A known noise, and the least random walk of frequency, for a tone of amplitude 1.
    void configure(std::optional<double> r, std::optional<double> q);

    /// Moves to the next sample, and returns its prediction, without the DC.
    double advance()
    {
        d_phasor *= d_turn;
        d_turn *= d_bend;
        d_position += 1.0;
        return d_amplitude * d_phasor.real();
    }

    /// Takes in what that prediction missed. Returns the evidence of lock if a block ends here.
    std::optional<double> absorb(double residual)
    {
        d_sum += residual * std::conj(d_phasor);
        d_plain_sum += residual;
        d_squares += residual * residual;
        d_block_peak = std::max(d_block_peak, residual * residual);
        return ++d_filled >= d_length ? std::optional(end_block()) : std::nullopt;
    }

    /// Drops the block under way, after samples that were not absorbed.
    void resume() { begin_block(); }
    /// Notes a squared residual that was a false alarm.
    void excuse(double square)
    {
        d_peak = std::min(square, 2.0 * std::max(d_peak, 14.0 * noise()));
    }

    double omega() const { return std::clamp(d_curve.step + d_curve.bend * d_position, 0.0, pi); }
    std::complex<double> vector() const { return d_amplitude * d_phasor; }
    /// At the newest sample.
    gaussian<3> state() const;
    double amplitude() const { return d_amplitude; }
    double dc() const { return d_dc; }
    /// The variance of a residual, harmonics and all.
    double noise() const
    {
        return d_known_noise.value_or(d_noise.value()) + 1e-14 * square(d_amplitude);
    }
    /// A squared residual above this is no noise.
    double alarm_level() const { return d_alarm_level; }

private:
    void begin_block();
    double end_block();

    phase_bank d_bank;
    phase_bank::model d_model{};
    noise_level d_noise;
    std::optional<double> d_known_noise;
    double d_least_wander = 0.0;
    double d_amplitude = 0.0, d_dc = 0.0, d_peak = 0.0, d_alarm_level = 0.0;
    double d_blocks = 0.0;

    sweep d_curve;           ///< from the bank's instant
    double d_position = 0.0; ///< of the newest sample on it
    std::complex<double> d_phasor, d_turn, d_bend;
    int d_length = 1, d_filled = 0;
    std::complex<double> d_sum;
    double d_plain_sum = 0.0, d_squares = 0.0, d_block_peak = 0.0;
};

} // namespace gr::kalmanfreq::kernel::tone
