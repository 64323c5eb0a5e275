// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_features.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel::carrier
{

/// Returns whether a band holds a modulated signal, and not just noise and steady lines.
bool is_modulated(const band_features& features);

/// Returns whether the \p recent features are those of noise, although the \p usual ones are not.
bool has_turned_to_noise(const band_features& usual, const band_features& recent);

/// Returns the model that best fits a band with this signal-to-noise ratio. It is
/// signal_kind::band if none does, and signal_kind::cw for the wide line of a noisy oscillator.
signal_kind classify(const band_features& features, double snr);

/// Returns whether a band has neither lines nor pulses, as noise and OFDM have not.
bool is_noise_like(const band_features& features);

/// Returns whether the frequency moves between tones.
bool is_keyed(const band_features& features);
/// Returns whether it is no steadier than a sum of signals, or than noise behind a fast AGC.
bool is_unsteady(const band_features& features);
/// Returns whether the frequency moves far more slowly than the band is wide, and not between
/// tones.
bool swings_slowly(const band_features& features);

/// Returns whether the frequency changes as white noise does, which is what makes a line wide.
bool is_white_fm(const band_features& features);

/// Returns whether the envelope is about as unsteady as that of noise.
bool is_gaussian(const band_features& features);

/// Returns whether FSK has two tones, and not more.
bool has_two_tones(const band_features& features);

/// Returns whether the envelope is too steady for the sum of two like signals.
bool is_one_signal(const band_features& features);

/// Returns whether a \p part of a band is one signal, with a steadier envelope than the \p whole.
/// No part of one signal is.
bool is_steadier(const band_features& part, const band_features& whole);

/// Returns whether the band may hold a carrier.
bool has_line(const band_features& features);

/// Returns how well a band of this \p power and \p width fits one whole signal. Of two that
/// overlap, the one with the higher merit is the signal, and the other is a part of it or holds
/// more.
double merit_of(const band_features& features, double power, double width);

} // namespace gr::kalmanfreq::kernel::carrier
