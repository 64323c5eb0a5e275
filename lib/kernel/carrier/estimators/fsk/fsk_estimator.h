// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fsk_trial.h"
#include "kernel/carrier/core/data_estimator.h"
#include "kernel/detection/life_cycle.h"
#include "kernel/detection/lock_monitor.h"
#include "kernel/filters/frequency_bank.h"
#include "kernel/math/memory_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows the middle of an FSK or GMSK signal.
///
/// Such a signal has no line, and its phase is the data's. So a meter reads its frequency, and
/// filters on frequency alone follow that. Between packets the filters coast, and the meter keeps
/// measuring along their trajectory.
///
/// Its limits:
/// - FSK with fewer than about 3 samples a symbol may be refused, or read half the sample rate off.
/// - The first FSK packet takes about 200 symbols to reach its full precision. A bare carrier is
///   not FSK, and does not lock.
/// - FSK data with 70 % ones reads 1.5 to 3 % of the baud rate off, and freq_std does not show
///   that. The C/N0 of strong FSK reads low.
class fsk_estimator final : public data_estimator
{
public:
    /// Replays the stored samples in which the signal was \p found.
    fsk_estimator(const context& shared, const fsk_trial& found, double now);

    signal_kind kind() const override { return signal_kind::fsk; }
    size_t batch() const override;
    size_t remaining(double now) override;
    const float* add(const sample* x, size_t count) override;
    step_result step(double now, bool flush) override;

    bool has_lost() const override;
    bool is_settled() const override { return d_life.is(life_cycle::stage::locked); }
    bool has_seen(double freq, double width, double since) const override;

    void change_rate(double change, double now) override;
    void seed(std::optional<double> phase, std::optional<double> freq, double now) override;

    trajectory trajectory_at(double time) const override { return {d_path.mean_at(time)}; }
    lock_status status() const override;

private:
    struct measured {
        double time, freq;
    };

    void fit_filter(double now);
    void start(double freq, double width, size_t size, double now);
    void read_blocks(double now);
    void take(const fsk_meter::reading& latest, double guess, double time);
    void commit(const measured& each);
    void steer(double now);

    context d_context;
    double d_samp_rate;
    band_sampler d_sampler;
    /// This is the width of the sampler's filter, in Hz.
    double d_width = 1.0;
    /// This is the frequency of the sampler's mixer, in Hz.
    double d_tuned = 0.0;
    pooled_vector<sample> d_filtered;
    fsk_meter d_meter;
    frequency_bank d_bank;
    lock_monitor d_monitor;
    life_cycle d_life;
    /// Measurements are held here until they are known to be of a signal.
    pooled_vector<measured> d_held;
    bool d_is_precise = false;
    /// If set, the filter's width has been fitted to the signal.
    bool d_is_fitted = false;
    double d_freq_std = 0.0;
    /// These are the times, in seconds, of the newest block with evidence for the signal, and of
    /// the newest such block in lock.
    double d_last_evidence = 0.0, d_seen = 0.0;
    double d_locked_since = 0.0;
    carrier_measurement d_measurement;
    innovation d_innovation;
    state_estimate d_path;
    int64_t d_toneless = 0; ///< blocks
    bool d_row_was_due = false;
    double d_merged = 0.0;  ///< blocks in the measurement
    size_t d_since_row = 0; ///< samples
};

} // namespace gr::kalmanfreq::kernel::carrier
