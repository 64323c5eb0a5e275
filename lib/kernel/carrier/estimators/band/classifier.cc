// SPDX-License-Identifier: GPL-3.0-or-later
#include "classifier.h"

#include "kernel/math/kalman.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Gaussian noise has this kurtosis. One block measures it with this standard deviation.
constexpr double gaussian_kurtosis = 2.0, kurtosis_std = 0.16;
/// A signal's kurtosis is this many standard deviations lower, and lower again by a margin for what
/// a receiver's gain control does to noise.
constexpr double kurtosis_sigmas = 5.0, kurtosis_margin = 0.08;
/// An AGC that acts within five periods leaves noise a kurtosis of 1.7. That of QAM is under 1.5.
constexpr double levelled_kurtosis = 1.6;

/// Keying and pulses give a kurtosis above this.
constexpr double pulsed_kurtosis = 2.15;

/// In noise, the strongest line at the middle of a block has this share, give or take line_std.
constexpr double noise_line = 0.04, line_std = 0.015;
/// The strongest line anywhere in a data signal has this share by chance.
constexpr double noise_peak = 0.07;
/// A line of PSK is this many standard deviations stronger.
constexpr double line_sigmas = 8.0;
/// It has this many times the share of any line in the signal itself, which would explain it.
constexpr double suppression = 2.5;
/// Without noise, the square of BPSK and the fourth power of QPSK have at least these shares.
constexpr double bpsk_line = 0.4, qpsk_line = 0.1;
/// A spur in a band that fades can have this share.
constexpr double spur_line = 0.25;
/// A band in which a line has less than this share has no carrier.
constexpr double least_line = 0.15;

/// Without noise, FSK and FM have a kurtosis below the first of these, and shaped PSK below the
/// second. That of QAM is higher.
constexpr double constant_kurtosis = 1.08, psk_kurtosis = 1.38;
/// The frequency of FSK has a kurtosis below this, and that of speech a higher one.
constexpr double keyed_kurtosis = 2.2;
/// That of two tones is below this, since four have 1.64 without noise.
constexpr double two_tone_kurtosis = 1.62;
/// It stays correlated for this many periods, since data has power down to 0 Hz and audio has none.
constexpr double keyed_time = 0.7;
/// White noise behind the filter keeps it correlated for fewer than this many.
constexpr double white_time = 1.8;
/// Only a symbol keeps it correlated for this many.
constexpr double symbol_time = 4.0;
/// A broadcast does so for about twice this many, and even compressed has a higher kurtosis than
/// this.
constexpr double programme_time = 8.0, programme_kurtosis = 1.85;

/// A line or a cumulant of this size is clear in a block or two. The signal has gone if less than
/// this share of it is left.
constexpr double clear_line = 0.15, clear_cumulant = 0.4, kept_share = 0.4;

/// A cumulant counts as no less than this, so that Gaussian bands are compared by their power.
constexpr double least_cumulant = 0.1;
/// It is taken this many standard deviations low, so that a few lucky blocks win nothing.
constexpr double merit_sigmas = 1.5;
/// The merit rises with this power of the band's power, so that no tone of FSK is left out.
constexpr double power_exponent = 0.7;
/// The merit falls with this power of the width, so that empty spectrum is not taken in.
constexpr double width_exponent = 0.1;

bool stands_out(const running_mean& line, const band_features& features)
{
    return line.value() > noise_line + line_sigmas * line_std / std::sqrt(line.count()) &&
           line.value() - noise_line > suppression * (features.line.value() - noise_peak);
}

} // namespace

bool is_modulated(const band_features& features)
{
    const running_mean& kurtosis = features.corrected_kurtosis;
    return features.blocks > 0.0 &&
           (kurtosis.value() < gaussian_kurtosis - kurtosis_margin -
                                   kurtosis_sigmas * kurtosis_std / std::sqrt(kurtosis.count()) ||
            (stands_out(features.squared, features) && features.squared.value() > clear_line) ||
            (features.has_prefix && is_noise_like(features)));
}

bool has_turned_to_noise(const band_features& usual, const band_features& recent)
{
    if (stands_out(usual.squared, usual) && usual.squared.value() > clear_line) {
        return recent.recent_squared.value() <
               noise_line + kept_share * (usual.squared.value() - noise_line);
    }
    const double cumulant = gaussian_kurtosis - usual.local_kurtosis.value();
    return cumulant > clear_cumulant && !has_line(recent) &&
           gaussian_kurtosis - recent.recent_kurtosis.value() < kept_share * cumulant;
}

bool is_noise_like(const band_features& features)
{
    return features.blocks > 0.0 && features.corrected_kurtosis.value() < pulsed_kurtosis &&
           features.line.value() < spur_line;
}

bool is_keyed(const band_features& features)
{
    return features.swing_kurtosis.value() < keyed_kurtosis ||
           features.swing_time.value() > symbol_time;
}

bool swings_slowly(const band_features& features)
{
    return features.swing_time.value() > programme_time &&
           features.swing_kurtosis.value() > programme_kurtosis;
}

bool is_unsteady(const band_features& features)
{
    return features.corrected_kurtosis.value() > levelled_kurtosis;
}

bool is_white_fm(const band_features& features) { return features.swing_time.value() < white_time; }

bool is_gaussian(const band_features& features)
{
    return features.corrected_kurtosis.value() > gaussian_kurtosis - kept_share * clear_cumulant;
}

bool has_two_tones(const band_features& features)
{
    return features.swing_kurtosis.value() < two_tone_kurtosis;
}

bool is_one_signal(const band_features& features)
{
    return features.corrected_kurtosis.value() < psk_kurtosis;
}

bool is_steadier(const band_features& part, const band_features& whole)
{
    const double doubt = kurtosis_std / std::sqrt(std::min(part.blocks, whole.blocks));
    return is_one_signal(part) &&
           part.corrected_kurtosis.value() + kurtosis_margin + merit_sigmas * doubt <
               whole.corrected_kurtosis.value();
}

bool has_line(const band_features& features) { return features.line.value() > least_line; }

signal_kind classify(const band_features& features, double snr)
{
    // Noise scales a line in the square, and the fourth cumulant, by this share.
    const double share = square(snr / (snr + feature_meter::widening));
    const double kurtosis =
        gaussian_kurtosis - (gaussian_kurtosis - features.local_kurtosis.value()) / share;
    if (stands_out(features.squared, features) && features.squared.value() > bpsk_line * share) {
        return signal_kind::bpsk;
    }
    if (kurtosis > psk_kurtosis) {
        return signal_kind::band;
    }
    if (stands_out(features.fourth, features) &&
        features.fourth.value() > qpsk_line * square(share)) {
        return signal_kind::qpsk;
    }
    // Selective fading gives FSK the envelope of PSK, but leaves it its two tones.
    if (kurtosis > constant_kurtosis && !has_line(features) && !has_two_tones(features)) {
        return signal_kind::psk8;
    }
    if (features.swing_time.value() < keyed_time) {
        return signal_kind::fm;
    }
    return is_keyed(features) ? signal_kind::fsk : signal_kind::cw;
}

// The fourth cumulant is that of Swami and Sadler (2000), "Hierarchical digital modulation
// classification using cumulants". Over the power squared it falls if a signal is cut, and halves
// if a like one is added, which the greater power does not make up for.
double merit_of(const band_features& features, double power, double width)
{
    const double squared = stands_out(features.squared, features) ? features.squared.value() : 0.0;
    const double cumulant = gaussian_kurtosis + squared - features.corrected_kurtosis.value();
    const double doubt =
        merit_sigmas * kurtosis_std / std::sqrt(features.corrected_kurtosis.count());
    return std::max({cumulant - doubt, squared, least_cumulant}) * std::pow(power, power_exponent) /
           std::pow(width, width_exponent);
}

} // namespace gr::kalmanfreq::kernel::carrier
