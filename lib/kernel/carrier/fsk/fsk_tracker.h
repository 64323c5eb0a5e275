// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fsk_meter.h"
#include "kernel/acquisition/band_survey.h"
#include "kernel/carrier/core/signal_tracker.h"
#include "kernel/detection/life_cycle.h"
#include "kernel/detection/lock_monitor.h"
#include "kernel/filters/frequency_bank.h"
#include "kernel/math/memory_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows the middle of an FSK or GMSK signal.
///
/// Such a signal has no line, and its phase is the data's. So a survey finds its band, a meter
/// reads its frequency there, and filters on frequency alone follow that. Between packets the
/// filters coast, and the meter keeps measuring along their trajectory.
class fsk_tracker final : public signal_tracker
{
public:
    fsk_tracker(const context& shared, double now);

    size_t batch() const override;
    size_t remaining(double now) override;
    const float* add(const sample* x, size_t count) override;
    step_result step(double now, bool flush) override;

    void configure(double now) override;
    void reset(double now) override;
    void retune(double now) override;
    void change_rate(double change, double now) override;
    void skip(std::optional<double> seconds, double now) override;
    void seed(std::optional<double> phase, std::optional<double> freq, double now) override;

    trajectory trajectory_at(double time) const override
    {
        return {d_trajectory.mean_at(time), d_turns};
    }
    lock_status status() const override;

private:
    struct measured {
        double time, freq;
    };

    /// A trial says how much a band's newest samples look like FSK.
    struct trial {
        /// These are the samples' mean frequency and the filter's width, in Hz.
        double freq, width;
        /// The deviation is a share of the filter's width.
        double deviation = 0.0;
        /// The ripple is infinite if the samples do not look like FSK.
        double ripple = HUGE_VAL;
    };

    bool is_listening() const { return !d_life.is(life_cycle::stage::ended); }
    size_t replay(double freq,
                  double width,
                  size_t size,
                  band_sampler& sampler,
                  pooled_vector<sample>& y) const;
    trial try_band(double freq, double width, size_t size) const;
    void look_for_band(double now);
    void fit_filter(double now);
    void start(double freq, double width, size_t size, double now);
    void read_blocks(double now);
    void take(const fsk_meter::reading& latest, double guess, double time);
    void commit(const measured& each);
    void steer(double now);

    context d_context;
    double d_samp_rate;
    band_survey d_survey;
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
    /// If set, the signal has not been tested against the search area yet.
    bool d_is_new = false;
    double d_freq_std = 0.0;
    /// These are the times, in seconds, of the newest block with evidence for the signal, and of
    /// the newest such block in lock.
    double d_last_evidence = 0.0, d_seen = 0.0;
    double d_locked_since = 0.0;
    carrier_measurement d_measurement;
    innovation d_innovation;
    state_estimate d_trajectory;
    double d_turns = 0.0;
    int64_t d_toneless = 0; ///< blocks
    bool d_row_was_due = false;
    double d_merged = 0.0;  ///< blocks in the measurement
    size_t d_since_row = 0; ///< samples
};

} // namespace gr::kalmanfreq::kernel::carrier
