// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak_tracker.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The interpolated frequency of a peak has a variance of this many bins squared, divided by its
/// signal-to-noise ratio.
constexpr double interpolation_noise = 0.55;
/// The interpolation itself is good to this variance, in bins squared.
constexpr double interpolation_error = 4e-6;
/// A significant peak has a signal-to-noise ratio this far above the frame's threshold.
constexpr double significance = 7.0;

/// A signal that steps keeps its usual or its present power, to within this factor.
constexpr double like_power = 2.5;
/// A peak that cannot be a step is clutter if it is this many standard deviations from
/// the prediction.
constexpr double clutter_sigmas = 3.0;
/// Noise puts a peak of more than s into a gate with a probability of about 4 exp(-s). The evidence
/// for a signal is this share of s, which allows for an error of the noise level, less the cost of
/// the gate in nats.
constexpr double evidence_share = 0.7, gate_cost = 2.5;
/// One peak gives at most this many nats, since a crash of static can make any peak.
constexpr double most_evidence = 8.0;
/// A track is confirmed at this many nats, which takes at least four peaks. White noise gets there
/// less than once a year.
constexpr double to_confirm = 28.0;
/// A missed frame takes this many nats from the score. It is little, since pulses have long gaps.
constexpr double miss_cost = 0.25;
/// The signal is seen beyond doubt when the last few frames give this many nats.
constexpr double to_see = 8.0;
/// The last few frames give at most this many nats, and a missed one takes away this many.
constexpr double most_support = 10.0, missed_support = 1.0;
/// A missed frame tells that the signal is off if its usual peak is this many times the threshold.
constexpr double reliable_margin = 5.0;

/// The level is averaged over this many samples in which the signal is on. That outlasts a fade.
constexpr double level_samples = 131072.0;
/// A peak counts towards the level by its power, so that fades count for little. It counts less
/// still below this many times the threshold, since it may then be a crash of static.
constexpr double clear_margin = 5.0;
/// A signal that stays faded has become weaker, as a satellite does when it sets. Its level then
/// falls by a factor of e in this many of the longest window that shows it whole.
constexpr double decline_windows = 12.0;
/// A signal-to-noise ratio counts as no more than this, above which nothing depends on it.
constexpr double largest_snr = 300.0;
/// The gathered power is averaged over this many samples, which are many of the longest window.
constexpr double gathered_samples = 16.0 * peak_ladder::longest;
/// The misfit is averaged over this many peaks, and one of them counts as no more than this.
constexpr double misfit_memory = 32.0, largest_misfit = 16.0;
/// The present power, the noise and the lag are averaged over this many peaks.
constexpr double power_memory = 8.0;

} // namespace

double variance_of(const spectral_frame& frame, const spectral_peak& peak)
{
    return (interpolation_noise / peak.snr + interpolation_error) * square(frame.bin());
}

bool is_significant(const spectral_frame& frame, const spectral_peak& peak)
{
    return peak.snr > frame.threshold + significance;
}

void peak_tracker::start(const setup& config)
{
    d_setup = &config;
    d_noise_test.start(config);
    d_score = d_support = d_weight = d_power_sum = d_snr_sum = d_strength = 0.0;
    d_is_confirmed = false;
    d_last_seen = d_last_missed = -HUGE_VAL;
    d_gathered = d_misfit = d_lag = d_power = d_log_noise = {};
}

bool peak_tracker::may_be_step(const spectral_frame& frame, const spectral_peak& peak) const
{
    const auto [least, most] = std::minmax({level(), power()});
    return is_significant(frame, peak) && peak.power < like_power * most &&
           like_power * peak.power > std::max(least, faint_share * most);
}

void peak_tracker::measure(const spectral_frame& frame, double power)
{
    d_gathered.add(power, d_setup->seconds(gathered_samples), frame.hop());
    const double interval = has_begun() ? frame.interval : frame.hop();
    d_strength += (power - d_strength) * interval / (interval + d_setup->strength_span());
}

void peak_tracker::add(
    const spectral_frame& frame, const spectral_peak& peak, double freq, double rate, double width)
{
    const double variance = variance_of(frame, peak);
    const double fade = level() / peak.power;
    const double off = freq - estimate().freq_at(frame.time);
    if (has_begun() && !may_be_step(frame, peak) && peak.power < like_power * level() &&
        square(off) > square(clutter_sigmas) *
                          (estimate().variance_at(frame.time) + variance + fade * scatter())) {
        miss(frame);
        return;
    }
    measure(frame, peak.power);
    if (has_begun()) {
        const double innovation = d_filter.update(frame.time, freq, variance, fade);
        d_misfit.add(std::min(square(innovation) / variance, largest_misfit), misfit_memory);
        d_lag.add(freq - estimate().freq, power_memory);
        d_noise_test.add(frame, peak, innovation, fade > 1.0 / faint_share);
    } else {
        d_filter.start({frame.time, freq, rate, variance}, frame.bin(), frame.hop());
    }
    if (has_begun() && faded_share * fade > 1.0) {
        const double decline = 1.0 / (1.0 + frame.interval * width / decline_windows);
        d_weight *= decline;
        d_snr_sum *= peak.snr < usual_snr() ? square(decline) : decline;
        d_power_sum *= square(decline);
    }
    const double kept = 1.0 / (1.0 + frame.interval / d_setup->seconds(level_samples));
    const double weight =
        peak.power * square(std::min(peak.snr / (clear_margin * frame.threshold), 1.0));
    d_weight = kept * d_weight + weight;
    d_power_sum = kept * d_power_sum + weight * peak.power;
    d_snr_sum = kept * d_snr_sum + weight * std::min(peak.snr, largest_snr);
    d_power.add(peak.power, power_memory);
    d_threshold = frame.threshold;
    d_log_noise.add(std::log(peak.power / (peak.snr * hann_bandwidth * frame.bin())), power_memory);
    d_noise_density = std::exp(d_log_noise.value());

    const double evidence = std::min(evidence_share * peak.snr - gate_cost, most_evidence);
    d_score += evidence;
    d_is_confirmed = d_is_confirmed || d_score > to_confirm;
    d_support = std::min(d_support + evidence, most_support);
    if (d_support >= to_see) {
        d_last_seen = frame.time;
    }
}

void peak_tracker::miss(const spectral_frame& frame)
{
    measure(frame, 0.0);
    if (!has_begun()) {
        return;
    }
    d_noise_test.miss(frame, level());
    d_score = std::max(d_score - miss_cost, 0.0);
    d_support = std::max(d_support - missed_support, 0.0);
    if (usual_snr() > reliable_margin * frame.threshold) {
        d_last_missed = frame.time;
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
