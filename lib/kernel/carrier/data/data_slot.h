// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "line_monitor.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds the signal on one output of a data_tracker, which is a band or a line. For a band it runs
/// the model that fits, and shows the best estimate that agrees with the band.
class data_slot final : public track_view
{
public:
    /// \p bands must outlive the slot.
    data_slot(const context& shared, const band_manager& bands, double now);

    /// Takes a \p band or a \p line, or neither. It is the same signal as before if \p number is
    /// the same, and \p is_new is not set.
    void
    hold(band_track* band, const line_monitor::line* line, int number, bool is_new, double now);
    /// Returns the band, unless its track has ended.
    band_track* band() const { return d_band && d_band->id == d_band_id ? d_band : nullptr; }
    const line_monitor::line* line() const { return d_line; }
    int number() const { return d_number; }

    void step_model(double now, bool flush);
    /// Chooses the estimate to show. With \p ticks, one that has no updates of its own gives a row.
    void choose(double now, bool ticks);
    /// Drops the signal.
    void reset(double now);

    model_tracker& model() { return d_model; }
    const model_tracker& model() const { return d_model; }
    bool shows_model() const { return d_source == source::model; }
    bool shows_line() const { return d_source == source::line; }
    bool shows_band() const { return d_source == source::band; }
    /// Returns whether a model is locked, and so the band needs few spectra.
    bool is_modelled() const { return shows_model() && d_model_is_locked; }
    bool is_locked() const { return d_was_locked; }
    /// Returns whether the last choose() changed the signal, or the estimator that is shown.
    bool has_switched() const { return d_restarts; }
    const step_result& result() const { return d_result; }

    trajectory trajectory_at(double time) const override;
    lock_status status() const override;

private:
    enum class source { nothing, band, line, model };

    signal_kind told() const { return d_context.config.model.signal; }
    /// Returns whether the user has named the model, and it searches for the signal by itself.
    bool model_leads() const;
    void check_model(const band_track& band, double now);
    void steer_leading_model(double now);
    signal_kind model_for(const band_track& band) const;
    void steer_model(double now);
    source best_source(double now);
    lock_status band_status() const;

    context d_context;
    const band_manager& d_bands;
    band_track* d_band = nullptr;
    uint64_t d_band_id = 0;
    const line_monitor::line* d_line = nullptr;
    int d_number;

    model_tracker d_model;
    step_result d_model_result;
    bool d_model_is_locked = false;
    /// The model is locked, and was at the band's middle when that was last known.
    bool d_model_agrees = false;
    /// This is the model's mean distance from the band's measurements, as a share of the width. The
    /// last of them is from d_last_checked.
    running_mean d_disagreement;
    double d_last_checked = 0.0;
    /// The band has been on for this many periods of its width more while the model has not agreed
    /// than while it has.
    double d_failed_periods = 0.0;
    /// A model that has failed is tried again at d_next_trial, and then d_pause seconds later.
    int d_trials = 0;
    double d_next_trial = 0.0, d_pause = 0.0;

    source d_source = source::nothing;
    step_result d_result;
    bool d_was_locked = false, d_is_new = false, d_restarts = false;
    signal_kind d_kind = signal_kind::unknown;
    /// The path runs on from that of the last estimate, while a band or nothing is shown.
    state_estimate d_path;
    double d_turns = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
