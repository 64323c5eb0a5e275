// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak_noise_test.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A test needs this many nats, which noise reaches about once in a million frames.
constexpr double proof = 14.0;
/// A score rises no higher than this, so that noise soon refutes it once the carrier has gone.
constexpr double largest_score = 24.0;
/// One frame takes at most this many nats from a score, since carriers also step and are keyed.
constexpr double largest_setback = 2.0;

/// The peak of noise in the narrowest filter of a receiver, 100 Hz, jitters by more than this many
/// Hz.
constexpr double filter_jitter = 16.0;
/// Wide IQ has no such filters, and there the bound is this share of the sample rate.
constexpr double wide_jitter = 1.0 / 1500.0;
/// At the lowest sample rates the bound is at most this share of the sample rate.
constexpr double slow_jitter = 1.0 / 250.0;
/// The jitter of noise is measured only in bins that are at most this many times as wide as it. In
/// shorter windows the filter can follow the noise.
constexpr double widest_bin = 4.0;
/// A faint hump with wide skirts, such as flicker noise, jitters by about this many bins in a
/// window of any length.
constexpr double hump_jitter = 0.5;
/// The peak of such a hump stays below this signal-to-noise ratio.
constexpr double hump_snr = 25.0;
/// A narrow line is taken to jitter this many times less than noise.
constexpr double narrow_ratio = 4.0;

/// From one frame to the next, the power of noise changes by at most this many nepers on average.
constexpr double noise_flutter = 0.75;
/// Noise that is narrower than a bin changes by this many nepers for each bin of its jitter.
constexpr double flutter_a_bin = 4.0;
/// A steady carrier is taken to change this many times less than noise.
constexpr double steady_ratio = 2.2;
/// Frames of noise that jitters by less than this many bins are alike, and so count for less, down
/// to this share.
constexpr double independent_jitter = 0.12, least_independence = 0.4;
/// A carrier that is steady seldom misses a frame, which counts as this many nats against it.
constexpr double missed_frame = 1.0;
/// The jitter and the signal-to-noise ratio are averaged over this many frames.
constexpr double memory = 16.0;

/// A pulse has at least this many times the threshold, so that its gaps are not just missed frames.
constexpr double pulse_margin = 4.0;
/// The gap before a pulse lasts at least this share of it. The nulls of noise are brief.
constexpr double least_gap = 0.5;
/// A frame belongs to a gap only if no peak within this many bins has this share of the usual
/// power.
constexpr double gap_bins = 2.0, gap_share = 0.02;
/// Successive pulses differ in height by less than this many nepers.
constexpr double like_height = 0.5;
/// Seven pulses in ten meet those conditions, and one burst of noise in ten. These are the
/// log-likelihood ratios of meeting them and of failing to.
constexpr double like_pulse = 2.0, unlike_pulse = -1.1;

/// A signal has moved once it is this many times its jitter from its mean frequency, and at least
/// this many bins.
constexpr double moving_jitters = 8.0;
constexpr double moving_bins = 2.0;
/// A peak that jitters by more than this many bins is only a part of something wider, across which
/// it can roam.
constexpr double whole_jitter = 0.6;
/// That mean is taken over this many frames.
constexpr double motion_memory = 256.0;
/// A frame in which the signal has moved, or has not, counts as so many nats.
constexpr double moved_frame = 1.0, unmoved_frame = -0.5;

/// Noise that spans several bins has several peaks, of which a gate picks the best placed. So a
/// peak within this many bins, and with this share of the power, is evidence of noise.
constexpr double crowded_bins = 8.0;
constexpr double crowded_share = 0.6;

/// Returns how many peaks have more than this \p power, within so many \p bins of \p freq.
ptrdiff_t count_near(const spectral_frame& frame, double freq, double power, double bins)
{
    return std::count_if(frame.peaks, frame.peaks + frame.count, [&](const spectral_peak& peak) {
        return peak.power > power && std::abs(peak.freq - freq) < bins * frame.bin();
    });
}

/// Returns the log-likelihood ratio of a \p deviation, between a Laplace distribution that is
/// \p ratio times narrower than that of noise, and that of noise, whose mean deviation is \p scale.
double evidence_of(double deviation, double scale, double ratio)
{
    return rough_log(ratio) - (ratio - 1.0) * std::abs(deviation) / scale;
}

} // namespace

void peak_noise_test::sequential_test::add(double evidence)
{
    score = std::clamp(score + std::max(evidence, -largest_setback), 0.0, largest_score);
    holds = score > (holds ? 0.0 : proof);
}

void peak_noise_test::start(const setup& config)
{
    *this = {};
    const double samp_rate = config.params.samp_rate;
    const double wide = config.params.real_input ? 0.0 : wide_jitter * samp_rate;
    d_narrowest_noise = std::min(std::max(filter_jitter, wide), slow_jitter * samp_rate);
}

void peak_noise_test::add(const spectral_frame& frame,
                          const spectral_peak& peak,
                          double innovation,
                          bool is_faint)
{
    if (count_near(frame, peak.freq, crowded_share * peak.power, crowded_bins) > 1 && !is_faint) {
        refute();
        return;
    }
    d_last_freq = peak.freq;
    d_snr.add(peak.snr, memory);
    if (frame.bin() < widest_bin * d_narrowest_noise) {
        const double hump = hump_jitter * frame.bin() * std::max(d_snr.value() / hump_snr, 1.0);
        d_narrow.add(evidence_of(innovation, std::min(d_narrowest_noise, hump), narrow_ratio));
    }
    d_jitter.add(std::min(std::abs(innovation) * frame.seconds, 1.0), memory);
    const double last = std::exchange(d_last_power, peak.band_power);
    if (last > 0.0 && frame.interval < frame.seconds) {
        const double flutter = std::min(noise_flutter, flutter_a_bin * d_jitter.value() + 1e-9);
        const double independence =
            std::clamp(d_jitter.value() / independent_jitter, least_independence, 1.0);
        d_steady.add(independence *
                     evidence_of(std::log(peak.band_power / last), flutter, steady_ratio));
    }
    const double width = std::max(moving_jitters * d_jitter.value(), moving_bins) * frame.bin();
    d_mean_freq.add(peak.freq, motion_memory);
    if (!is_faint) {
        const bool has_moved = std::abs(peak.freq - d_mean_freq.value()) > width &&
                               d_jitter.value() < whole_jitter && d_mean_freq.count() > memory;
        d_moving.add(has_moved ? moved_frame : unmoved_frame);
    }
    if (is_faint) {
        end_pulse(frame);
    } else {
        d_pulse_frames++;
        d_height = std::max(d_height, peak.band_power);
        d_pulse_snr = std::max(d_pulse_snr, peak.snr);
    }
}

void peak_noise_test::refute()
{
    for (sequential_test* each : {&d_narrow, &d_steady, &d_pulsed, &d_moving}) {
        each->add(-largest_setback);
    }
    d_last_power = 0.0;
}

void peak_noise_test::miss(const spectral_frame& frame, double level)
{
    if (count_near(frame, d_last_freq, crowded_share * level, crowded_bins) > 0) {
        refute();
        return;
    }
    if (std::exchange(d_last_power, 0.0) > 0.0) {
        d_steady.add(-missed_frame);
    }
    end_pulse(frame);
    d_gap_frames += count_near(frame, d_last_freq, gap_share * level, gap_bins) == 0 ? 1 : 0;
}

void peak_noise_test::end_pulse(const spectral_frame& frame)
{
    if (d_pulse_frames > 0) {
        const bool is_like = d_pulse_snr > pulse_margin * frame.threshold &&
                             d_gap_frames > least_gap * d_pulse_frames &&
                             std::abs(std::log(d_last_height / d_height)) < like_height;
        d_pulsed.add(is_like ? like_pulse : unlike_pulse);
        d_last_height = std::exchange(d_height, 0.0);
        d_pulse_frames = d_gap_frames = 0;
        d_pulse_snr = 0.0;
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
