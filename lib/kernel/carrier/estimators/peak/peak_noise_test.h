// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/acquisition/peak_ladder.h"
#include "kernel/carrier/core/setup.h"
#include "kernel/math/statistics.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Judges whether the peaks in one rung of the ladder are a carrier, or only noise that fills a
/// narrow filter. In a short window both make a peak.
///
/// Such noise is Gaussian: its amplitude and its frequency both change as fast as its width allows.
/// A carrier differs in at least one of four ways, and each has a sequential probability ratio
/// test. It is narrower than any receiver's filter, or its amplitude is steadier than its
/// frequency, or it comes in pulses of like height, or it moves by many times its width.
class peak_noise_test
{
public:
    void start(const setup& config);
    /// Takes a \p peak that lay \p innovation Hz from its prediction. It \p is_faint if it has far
    /// less than the usual power.
    void
    add(const spectral_frame& frame, const spectral_peak& peak, double innovation, bool is_faint);
    /// Takes a frame in which the peak, of this usual \p level, was missing.
    void miss(const spectral_frame& frame, double level);

    bool is_proved() const
    {
        return d_narrow.holds || d_steady.holds || d_pulsed.holds || d_moving.holds;
    }
    bool is_narrow() const { return d_narrow.holds; }
    bool is_pulsed() const { return d_pulsed.holds; }

private:
    /// A verdict holds from when its score reaches the proof until the score has fallen to zero.
    struct sequential_test {
        void add(double evidence);

        double score = 0.0;
        bool holds = false;
    };

    void refute();
    void end_pulse(const spectral_frame& frame);

    /// A line that is narrower than this many Hz is not taken for filtered noise.
    double d_narrowest_noise = 0.0;
    sequential_test d_narrow, d_steady, d_pulsed, d_moving;
    /// This is the peak's mean frequency over a long time, in Hz.
    running_mean d_mean_freq;
    /// This is the mean size of the innovations, in bins.
    running_mean d_jitter;
    running_mean d_snr;
    /// This is the band power of the last frame's peak, or 0 if there was none.
    double d_last_power = 0.0;
    double d_last_freq = 0.0; ///< Hz
    /// These count the frames of the pulse under way, and of the gap before it.
    int64_t d_pulse_frames = 0, d_gap_frames = 0;
    /// These are the highest powers of the pulse under way and of the one before it.
    double d_height = 0.0, d_last_height = 0.0;
    double d_pulse_snr = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
