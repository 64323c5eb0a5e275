// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "signal_selector.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows every modulation but cw. A band_manager finds the signals and follows each as a band,
/// a line_monitor does the same for carriers where those are wanted, and each output runs the model
/// that fits its signal.
class data_tracker final : public signal_tracker
{
public:
    data_tracker(const context& shared, spectrum_ladder& spectra, double now);

    size_t batch() const override;
    size_t remaining(double now) override;
    const float* add(const sample* x, size_t count) override;
    void add_unfiltered(const sample* x, size_t count) override;
    void add_spectrum(size_t rung, double now) override { d_bands.add_spectrum(rung, now); }
    step_result step(double now, bool flush) override;

    void configure(double now) override;
    void reset(double now) override;
    void retune(double now) override;
    void change_rate(double change, double now) override;
    void skip(std::optional<double> seconds, double now) override;
    void seed(std::optional<double> phase, std::optional<double> freq, double now) override;

    trajectory trajectory_at(double time) const override { return d_slots[0].trajectory_at(time); }
    lock_status status() const override { return d_slots[0].status(); }
    const track_view& view_of(size_t output) const override { return d_slots[output]; }
    step_result result_of(size_t output) const override { return d_slots[output].result(); }
    std::optional<double> other_line() const override { return d_other_freq; }

private:
    /// Calls \p use on each tracker of a model that is running.
    template <typename Use>
    void for_each_model(Use use)
    {
        if (d_lines.tracker().is_running()) {
            use(d_lines.tracker());
        }
        for (data_slot& slot : d_slots) {
            if (slot.model().is_running()) {
                use(slot.model());
            }
        }
    }

    bool takes_lines() const;
    void note_other(double now);

    context d_context;
    double d_samp_rate;
    band_manager d_bands;
    line_monitor d_lines;
    pooled_deque<data_slot> d_slots;
    signal_selector d_selector;
    /// An output whose estimate has no updates of its own gives a row after this many samples.
    size_t d_until_tick;
    std::optional<double> d_other_freq;
    double d_other_power = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
