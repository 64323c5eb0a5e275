// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/filters/multiple_model_filter.h"
#include "peak_noise_test.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows one signal's peak in one rung of the ladder, and measures how well that rung shows it.
class peak_tracker
{
public:
    /// \p config must outlive the tracker.
    void start(const setup& config);
    /// Takes the signal's \p peak, whose \p freq is not wrapped into the band. The first one starts
    /// the filter at this chirp \p rate. The signal is \p width Hz wide.
    void add(const spectral_frame& frame,
             const spectral_peak& peak,
             double freq,
             double rate,
             double width);
    /// Takes a frame in which the signal had no peak.
    void miss(const spectral_frame& frame);
    void change_rate(double change, double now) { d_filter.change_rate(change, now); }

    /// Returns whether there has been a peak. Until then nothing else is valid.
    bool has_begun() const { return d_weight > 0.0; }
    /// Returns whether the peaks so far are too many and too high for white noise.
    bool is_confirmed() const { return d_is_confirmed; }
    /// Returns whether they are also known not to be narrowband noise.
    bool is_proved() const { return d_is_confirmed && d_noise_test.is_proved(); }
    /// Returns whether the peaks have been too few for there to be any hope of confirming them.
    bool is_refuted() const { return !d_is_confirmed && d_score <= 0.0; }
    /// Returns whether a \p peak is high enough, and of the right power, to be the signal after a
    /// step.
    bool may_be_step(const spectral_frame& frame, const spectral_peak& peak) const;
    const peak_noise_test& noise_test() const { return d_noise_test; }

    const frequency_estimate& estimate() const { return d_filter.estimate(); }
    /// Returns the variance in Hz^2 by which a peak of the usual power scatters, apart from noise.
    double scatter() const { return d_filter.scatter(); }
    /// Returns how far the last few peaks lay above the filter's estimates, in Hz.
    double lag() const { return d_lag.value(); }
    /// Returns the mean square of the innovations, over what white noise would give.
    double misfit() const { return d_misfit.value(); }
    /// Returns the time of the newest frame that showed the signal beyond doubt.
    double last_seen() const { return d_last_seen; }
    /// Returns the time of the newest frame that would have shown the signal, and did not.
    double last_missed() const { return d_last_missed; }

    /// Returns the power that the peak usually has while the signal is on.
    double level() const { return d_power_sum / d_weight; }
    /// Returns that level less the frame's threshold, which noise alone may have supplied.
    double least_level() const { return level() * std::max(1.0 - d_threshold / usual_snr(), 0.0); }
    /// Returns the signal-to-noise ratio at that level.
    double usual_snr() const { return d_snr_sum / d_weight; }
    /// Returns the mean power of the peak over a long time, in which gaps count as no power. A
    /// window that smears or splits the signal gathers less of it.
    double gathered() const { return d_gathered.value(); }
    /// Returns the same mean over setup::strength_span().
    double strength() const { return d_strength; }
    /// Returns the mean power of the last few peaks.
    double power() const { return d_power.value(); }
    /// Returns the noise density beside the peak, in power a Hz.
    double noise_density() const { return d_noise_density; }

private:
    void measure(const spectral_frame& frame, double power);

    const setup* d_setup = nullptr;
    multiple_model_filter d_filter;
    peak_noise_test d_noise_test;
    /// This is the log-likelihood ratio of a signal against white noise, since the first peak.
    double d_score = 0.0;
    /// This is the same ratio for the last few frames.
    double d_support = 0.0;
    bool d_is_confirmed = false;
    double d_last_seen = -HUGE_VAL, d_last_missed = -HUGE_VAL;
    /// These are the sums of the weights of the peaks, and of their weighted powers and SNRs.
    double d_weight = 0.0, d_power_sum = 0.0, d_snr_sum = 0.0;
    running_mean d_gathered, d_misfit, d_lag, d_power, d_log_noise;
    double d_noise_density = 0.0, d_threshold = 0.0;
    double d_strength = 0.0;
};

/// A signal with less than this share of its level is in a fade.
inline constexpr double faded_share = 0.25;
/// A peak with less than this share of a signal's usual power is a gap in it, or another signal.
inline constexpr double faint_share = 0.1;

/// A window resolves lines that are this many bins apart.
inline constexpr double resolved_bins = 3.0;

/// Returns the variance in Hz^2 that noise gives to the frequency of a \p peak.
double variance_of(const spectral_frame& frame, const spectral_peak& peak);
/// Returns whether a \p peak is so high that noise gives one like it in few frames of 10000.
bool is_significant(const spectral_frame& frame, const spectral_peak& peak);

} // namespace gr::kalmanfreq::kernel::carrier
