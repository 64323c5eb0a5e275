// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/kalman.h"

#include <complex>

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds what one update showed of a line.
struct observation {
    double time = 0.0;     ///< s
    double interval = 1.0; ///< s
    /// The update would have lasted this many seconds, had a neighbour not made it longer.
    double own_interval = 1.0;
    /// For this many seconds the phase was predicted from the frequency alone.
    double prediction_span = 0.0;
    /// The sum is relative to the predicted phase. It is 0 if the input was all zeros.
    std::complex<double> sum;
    double evidence = 0.0; ///< nats, from lock_evidence()
    /// The filter made this correction of phase, frequency and chirp rate after the sum.
    vec<3> correction{};
    double freq_variance = 0.0;
    /// This is the typical error of the frequency, which may be much less than the root of
    /// freq_variance.
    double freq_std = 0.0;
    /// This is the probability that the amplitude is changing.
    double fading = 0.0;
    /// This is the signal-to-noise ratio of this sum, as the filter estimated it.
    double snr = 0.0;
    double cn0 = 1.0; ///< Hz, at the line's usual power
    bool in_white_noise = false;
    bool is_artefact = false; ///< The cancellation_check denies the line.

    bool is_silent() const { return sum == 0.0; }
};

} // namespace gr::kalmanfreq::kernel::carrier
