// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bank.h"
#include "setup.h"

#include <optional>
#include <random>
#include <vector>

namespace gr::kalmanfreq::kernel::carrier
{

/// The loop filter: a weighted sum of hypotheses, each a bank of Kalman filters.
///
/// The plain tracker has one. With many, a hypothesis whose phase grows too vague for a Gaussian is
/// narrowed at random, and the unlikely ones are replaced by copies of the likely. They then cover
/// both sides of a possible cycle slip until the signal has decided.
class loop
{
public:
    /// Keeps the estimate.
    void configure(const setup& config);
    void start(const belief& from, const std::optional<bank::lanes>& weights = std::nullopt);
    /// Moves on to \p time, for a carrier of \p cn0 (Hz) that is measured each \p interval seconds.
    void predict(double time, double interval, double cn0);
    /// See bank::update().
    void update(double angle, double concentration);
    void shift(const vec<3>& change);

    const belief& estimate() const { return d_estimate; }
    double freq_std() const;
    /// Of the first hypothesis's filters.
    const bank::lanes& weights() const { return d_hypotheses[0].weights(); }
    /// The bandwidth in use over the widest: an RMS, which the unlikely wide filters do not rule.
    double width() const;
    /// The process noise of that bandwidth, in Hz^2/s^3.
    double dynamics() const;

private:
    void manoeuvre(size_t h, double dt, double largest);
    void narrow(bank& hypothesis);
    void resample();
    void combine();
    double uniform() { return (d_random() + 0.5) / 4294967296.0; }

    std::vector<bank> d_hypotheses{1};
    std::vector<bank> d_spare;
    std::vector<double> d_weight{1.0};
    std::vector<double> d_log_likelihood;
    std::vector<double> d_accel,
        d_spare_accel; ///< Hz/s^2, that each hypothesis takes to be under way
    /// All but the first are copies of it until the phase is vague, so a strong signal is cheap.
    size_t d_active = 1;
    int d_clear_updates = 0;
    double d_samp_rate = 1.0;
    bool d_is_psk = false;
    std::optional<double> d_max_accel;
    bank::model d_model{};
    belief d_estimate;
    std::mt19937 d_random{1}; // NOLINT(bugprone-random-generator-seed): runs must repeat
};

} // namespace gr::kalmanfreq::kernel::carrier
