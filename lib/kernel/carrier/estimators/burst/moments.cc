// SPDX-License-Identifier: GPL-3.0-or-later
#include "moments.h"

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// In n values, the kurtosis of noise falls this far over the root of n below 2 once in 1e4. A
/// receiver's AGC may take it down to the second number, and one that is fast to the third.
constexpr double kurtosis_margin = 5.5, flattened_noise = 1.75, levelled_noise = 1.5;
/// A kurtosis above this is that of static.
constexpr double impulsive_kurtosis = 2.5;
/// The filter gives FSK at most this ripple. Shaped PSK has 0.2, and two equal lines have 0.5.
constexpr double filter_ripple = 0.1;
/// A constant envelope can be told up to this kurtosis, which it has at 7 dB.
constexpr double constant_kurtosis = 1.3;
/// Outputs these many apart share no symbol's pulse.
constexpr std::array<size_t, 4> far_lags{5, 7, 10, 14};
/// Neighbouring outputs of the filter have this correlation in noise.
constexpr double filtered_noise = 0.62;
/// An excerpt is cut into at least this many blocks, of which more than this share must be spread.
constexpr double fewest_blocks = 4.0, spread_share = 0.25;
/// A block is spread if it loses this share of the correlation that the whole excerpt loses.
constexpr double lost_share = 0.5;

double correlation_at(size_t lag, const sample* y, size_t count)
{
    std::complex<double> lagged;
    double energy = 1e-30;
    for (size_t n = lag; n < count; n++) {
        lagged += y[n] * std::conj(y[n - lag]);
        energy += 0.5 * (power_of(y[n]) + power_of(y[n - lag]));
    }
    return std::abs(lagged) / energy;
}

} // namespace

moments::moments(const excerpt& band, double snr, double slow)
    : values(band.y.size() / band.oversampling)
{
    const pooled_vector<sample>& y = band.y;
    double squares = 1e-30, fourths = 0.0;
    for (const sample each : y) {
        squares += power_of(each);
        fourths += square(power_of(each));
    }
    kurtosis = y.size() * fourths / square(squares);
    ripple = kurtosis - 1.0 - (2.0 * snr + 1.0) / square(snr + 1.0);
    for (const size_t lag : far_lags) {
        correlation += square(correlation_at(lag, y.data(), y.size())) / far_lags.size();
    }

    const double of_a_line = (snr + (band.oversampling > 1.0 ? filtered_noise : 0.0)) / (snr + 1.0);
    const double least = lost_share * (of_a_line - correlation_at(1, y.data(), y.size()));
    const auto blocks = static_cast<size_t>(std::max(y.size() / slow, fewest_blocks));
    const size_t length = y.size() / blocks;
    size_t spread = 0;
    for (size_t k = 0; k < blocks; k++) {
        spread += of_a_line - correlation_at(1, y.data() + k * length, length) > least ? 1 : 0;
    }
    is_spread = least > 0.0 && spread > spread_share * blocks;
}

bool moments::is_constant() const { return ripple < filter_ripple && kurtosis < constant_kurtosis; }
bool moments::is_impulsive() const { return kurtosis > impulsive_kurtosis; }

// The correction is that of feature_meter, by which noise and lines of any colour give 2 or more.
bool moments::is_steady(bool may_be_levelled) const
{
    return is_constant() || kurtosis * (1.0 + correlation) <
                                std::min(2.0 - kurtosis_margin / std::sqrt(values),
                                         may_be_levelled ? levelled_noise : flattened_noise);
}

} // namespace gr::kalmanfreq::kernel::carrier
