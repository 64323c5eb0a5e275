// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::kalmanfreq::kernel::carrier
{

/// Predicts an oscillator's frequency error while its reference is away.
///
/// It fits a line to the recent errors by fading-memory least squares. The fitted drift dies away
/// in the prediction, as that of an oscillator does when it has warmed up.
///
/// While the beacon is away, the correction goes on with the drift of the last few seconds, which
/// fades in a minute. The beacon is then looked for within 180 Hz of that, and 20 Hz further for
/// each second. A retune moves the output as it moves the input, and is no error.
class holdover
{
public:
    /// The fit forgets in 3 s, which averages out an LNB's fast wander.
    holdover() = default;
    /// The fit forgets in \p memory seconds.
    explicit holdover(double memory) : d_memory(memory) {}

    /// Takes an \p error, in Hz, that was measured at \p time.
    void add(double time, double error);
    bool is_empty() const { return d_weights[0] == 0.0; }
    double last_time() const { return d_time; }
    /// Returns the error, in Hz, to expect at \p time. With no measurement it is 0.
    double at(double time) const;

private:
    /// These are the weighted sums of age^k, and of the error times age^k.
    std::array<double, 3> d_weights{};
    std::array<double, 2> d_errors{};
    double d_time = 0.0, d_memory = 3.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
