// SPDX-License-Identifier: GPL-3.0-or-later
#include "holdover.h"

#include <cmath>
#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The drift falls by a factor of e in this many seconds.
constexpr double drift_lifetime = 60.0;
/// The slope is shrunk towards 0 unless the ages spread by well over this many seconds.
constexpr double least_spread = 0.2;

} // namespace

void holdover::add(double time, double error)
{
    const double step = time - std::exchange(d_time, time), kept = std::exp(-step / d_memory);
    const auto [w0, w1, w2] = d_weights;
    d_weights = {kept * w0 + 1.0, kept * (w1 + step * w0),
                 kept * (w2 + step * (2.0 * w1 + step * w0))};
    d_errors = {kept * d_errors[0] + error, kept * (d_errors[1] + step * d_errors[0])};
}

double holdover::at(double time) const
{
    if (is_empty()) {
        return 0.0;
    }
    const double age = d_weights[1] / d_weights[0], mean = d_errors[0] / d_weights[0];
    const double variance = d_weights[2] / d_weights[0] - age * age + least_spread * least_spread;
    const double drift = (age * mean - d_errors[1] / d_weights[0]) / variance;
    return mean + drift * (age - drift_lifetime * std::expm1((d_time - time) / drift_lifetime));
}

} // namespace gr::kalmanfreq::kernel::carrier
