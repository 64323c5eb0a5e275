// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::kalmanfreq::kernel::carrier
{

/// The log-likelihood ratio of "the loop has a carrier" to "there is only noise", from one update.
///
/// It looks only at the \p cosine of the angle between a sum and the phase predicted before that
/// sum was seen. In noise of any power that angle is uniform, so a total of h nats comes by chance
/// less than once in exp(h) tries. \p snr is that of the sum, and \p coherence the cosine's
/// expected value without noise.
inline double lock_evidence(double cosine, double snr, double coherence)
{
    const double expected = std::min(1.77 * std::sqrt(snr), 2.0);
    const double k = expected * coherence;
    // Never below ln I0(k), and within 0.01 of it.
    const double u = 0.25 * k * k;
    const double normaliser = u * (1.0 + 0.15 * u) / (1.0 + 0.39 * u);
    // The last term lets a loop that no longer predicts anything run out of evidence.
    return k * cosine - normaliser - 0.015 * expected * expected;
}

} // namespace gr::kalmanfreq::kernel::carrier
