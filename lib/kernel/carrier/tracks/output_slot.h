// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/tracks/track/data_track.h"
#include "kernel/carrier/tracks/track/track.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds what one output follows, and keeps the output's phase continuous as tracks and estimators
/// change.
///
/// If a signal is hidden by another, or is seen anew as a line or a band, its number waits for it
/// for 15 s.
///
/// A carrier that steps by more than about 50 Hz may begin a new track. One that leaps by 5 % of
/// the sample rate always does.
///
/// A wide line, or a train of pulses, is one track. Without phase lock it gets its number after 0.5
/// s.
class output_slot final : public track_view
{
public:
    /// The lines are at \p order times the carrier's frequency.
    explicit output_slot(int order) : d_order(order) {}

    // Call one of the next three methods after every step.

    /// Shows the line \p next from now on, or with null nothing.
    void show_line(track* next, double now);
    /// Shows the middle of \c band.
    void show_band(double now);
    bool is_vacant() const { return band == nullptr && followed == nullptr; }
    /// Shows the estimator of \c data.
    void show_data(double now);
    /// Takes up a change of that estimator between steps.
    void refresh(double now)
    {
        if (shows_data()) {
            show_data(now);
        }
    }
    /// Completes \c result. With \p ticks, what has no updates of its own gives a row.
    void conclude(bool ticks);

    /// Starts a path with no track from \p state at \p now, with no whole turns.
    void rest_at(const vec<3>& state, double now);

    /// Returns the line that is shown, if one is.
    const track* shown() const { return d_line; }
    bool shows_band() const { return d_source == source::band; }
    bool shows_data() const { return d_source == source::data; }
    /// Returns the time of the last step.
    double time() const { return d_time; }
    bool is_locked() const { return d_is_locked; }
    /// Returns whether the last step changed the signal, or the estimator that is shown.
    bool has_switched() const { return d_has_switched; }
    /// Returns the channel of a line that steers the output, or null if none does.
    const channel* steering() const { return d_channel; }

    /// Returns the motion of a line that is shown, in the line's terms, or else of the path that
    /// runs on from the last estimate. It has no lags.
    trajectory line_at(double time) const;
    trajectory trajectory_at(double time) const override;
    lock_status status() const override;

    /// Lock and events are about this line, unless there is a band. The shown line differs only
    /// while this has nothing to show, and a tentative track has.
    track* followed = nullptr;
    double since = 0.0; ///< It has been followed since this time.
    /// While this is false, the line is only kept ready.
    bool holds_line = true;
    band_track* band = nullptr;
    data_track data;
    int number = 0; ///< See carrier_row::carrier.
    /// A numbered track was last locked at this time and frequency, on a signal of this width.
    struct sighting {
        double time = -HUGE_VAL, freq = 0.0, width = 0.0;
    } sighted;
    /// The output has taken another signal in this step.
    bool is_new = false;
    /// This is the result of the last step.
    step_result result;

private:
    enum class source { line, band, data };

    void gather_measurements();
    void show(source next, bool is_locked, double now);
    void steer(double freq, double rate, double now);
    lock_status band_status() const;

    int d_order;
    source d_source = source::line;
    const track* d_line = nullptr;
    const channel* d_channel = nullptr;
    /// The estimator of \c data has a phase.
    bool d_has_phase = false;
    /// With no phase to follow, it is the integral of the frequency.
    state_estimate d_path;
    double d_turns = 0.0, d_lag = 0.0, d_time = 0.0;
    bool d_is_locked = false, d_has_switched = false;
    /// These tell what was shown before the last step.
    bool d_was_locked = false;
    source d_last_source = source::line;
    signal_kind d_kind = signal_kind::unknown;
    /// This is the mean of the band's measurements between the last two rows. They had these totals
    /// at the last row, when the band had this id.
    carrier_measurement d_measurement;
    band_filter::totals d_gathered;
    uint64_t d_gathered_id = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
