// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/setup.h"
#include "kernel/filters/gain_bank.h"
#include "kernel/math/memory_pool.h"
#include "lag_meter.h"

#include <random>

namespace gr::kalmanfreq::kernel::carrier
{

/// Estimates one line's phase, frequency and chirp rate with a Gaussian sum filter: a weighted sum
/// of hypotheses, each of which is a gain_bank.
///
/// As a rule there is one hypothesis. With weak_signal, a hypothesis whose phase grows too vague
/// for a Gaussian is narrowed at random, and the unlikely ones are replaced by copies of the likely
/// ones. They then cover both sides of a possible cycle slip until the signal has decided.
class estimator
{
public:
    /// Holds what is known of the signal at an update.
    struct conditions {
        double interval; ///< s between sums
        double power;    ///< This is the line's usual power.
        double cn0;      ///< Hz, at the usual power
    };

    /// Takes a new setup, and keeps the estimate. \p config must outlive the estimator.
    void configure(const setup& config);
    /// Sets whether there may be many hypotheses. They take time, so only the channels that matter
    /// most may have them.
    void allow_many(bool allowed) { d_may_split = allowed; }

    // The methods from here to update() do for all hypotheses what those of gain_bank do for one.
    void
    start(const state_estimate& from, double amplitude, double variance, const conditions& now);
    void resume(const state_estimate& from, double amplitude, double variance);
    void shift(const vec<3>& change);
    void predict(double time, const conditions& now);
    void update_frequency(double freq, double variance, double phase);
    /// Takes in a \p sum whose angle is relative to \p phase.
    void update(std::complex<double> sum, double phase, double variance);

    const vec<3>& centre() const { return d_active == 1 ? d_banks[0].centre() : d_centre; }
    double time() const { return d_banks[0].time(); }
    vec<3> mean_at(double when) const
    {
        return multiply(motion::phase_transition<3>(when - time()), centre());
    }
    const gain_bank::summary& mixture() const
    {
        return d_active == 1 ? d_banks[0].mixture() : d_mixture;
    }
    state_estimate whole() const;
    /// Returns the Hz by which the frequency of centre() has lately lagged behind the line's.
    double lag() const { return d_lag.value(); }
    /// Returns the density, in Hz^2/s^3, of the random walk of the chirp rate that would give the
    /// bandwidth in use.
    double dynamics() const;

private:
    void set_model(const conditions& now);
    void weigh_hypotheses();
    void split();
    void collapse();
    void manoeuvre(size_t h, double dt, double largest);
    void narrow(gain_bank& hypothesis);
    void resample();
    void combine();
    double uniform() { return (d_random() + 0.5) / 4294967296.0; }

    const setup* d_setup = nullptr;
    gain_bank::model d_model{};
    pooled_vector<gain_bank> d_banks{1};
    pooled_vector<double> d_weight, d_log_likelihood;
    /// Each hypothesis takes an acceleration of so many Hz/s^2 to be under way.
    pooled_vector<double> d_accel;
    pooled_vector<size_t> d_copies;
    /// This many hypotheses are in use. All but the first run only while the phase is vague, so a
    /// strong signal is cheap.
    size_t d_active = 1;
    bool d_may_split = true;
    int64_t d_clear_updates = 0;
    lag_meter d_lag;
    vec<3> d_centre{};
    gain_bank::summary d_mixture;
    std::mt19937 d_random{1}; // NOLINT(bugprone-random-generator-seed): runs must repeat
};

} // namespace gr::kalmanfreq::kernel::carrier
