// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arbiter.h"
#include "kernel/acquisition/speech_detector.h"
#include "kernel/carrier/core/birdies.h"
#include "kernel/carrier/core/context.h"

#include <memory>

namespace gr::kalmanfreq::kernel::carrier
{

class output_slot;
struct band_track;

/// Tells how a line stands with the bands around it.
struct line_standing {
    /// These are from the last time that it was locked.
    double freq = 0.0, power = 0.0, last_locked = -HUGE_VAL;
    double first_locked = HUGE_VAL;
    /// It has lasted long enough for a band around it to have shown.
    bool is_established = false;
    /// A far stronger band, which may yet prove to be a signal, lies elsewhere.
    bool is_outshone = false;
    /// It is at the receiver's 0 Hz.
    bool is_spike = false;
    /// The line is a part of this band, if there is one.
    band_track* band = nullptr;

    /// Returns whether the line is a signal of its own.
    bool is_signal() const { return is_established && !is_outshone && band == nullptr; }
};

/// Tells where a track came from, and how it stands with the others.
struct track_record {
    double born = 0.0; ///< s
    /// The window of the search that detected the line lasted this many seconds.
    double window = 0.0;
    /// The search, or the user's word, gave these nats. They do not count towards lock.
    double credit = 0.0;
    /// This is true if the signal was not there when the search began.
    bool had_onset = false;
    /// The search was centred on this many Hz.
    double home = 0.0;
    /// While this is true, the track may not lock until it is known to lie in the search area.
    bool must_be_in_area = false;
    /// The line is next tested for being an alias at this time. It is empty once it has passed.
    std::optional<double> next_alias_test;
    /// That test moved the line by this many Hz.
    double alias = 0.0;
    bool was_locked = false;
    line_standing standing;
    birdie_test birdie;
    speech_detector::verdict voice;
    /// The track has been the same signal as another for this many seconds.
    double merged_for = 0.0;
    /// The nearest other line that could pull this one's peak is this many Hz away, and the nearest
    /// that a channel holds is the second number.
    double clearance = HUGE_VAL, channel_clearance = HUGE_VAL;
    /// No channel is started on this signal before this time, and so many have been in vain.
    double next_attempt = 0.0;
    int attempts = 0;
    /// This output follows the track.
    output_slot* place = nullptr;
};

/// Follows one signal with up to two estimators: a frequency_tracker, which needs no phase, and on
/// top of it a channel, which is deeper and more precise where the phase can be followed. An
/// arbiter says which of them speaks for the track.
class track : public track_record
{
public:
    using stage = life_cycle::stage;

    /// \p config and \p known must outlive the track.
    track(const setup& config, const prediction& known);

    /// Clears the record, for a new signal.
    void begin(double now);
    /// Ends the channel's update if it is complete, or with \p flush in any case. If it \p ticks,
    /// the frequency tracker is brought up to \p now too.
    void update(double now, bool flush, bool ticks);
    /// Decides which estimator speaks for the track. Call it after starting or ending either.
    void choose_estimator(double now);
    /// Takes over the better estimators of an \p other track of the same signal. It \p has_returned
    /// if the other's channel is on the line that this one's channel was waiting for.
    void absorb(track& other, bool has_returned, double now);

    /// Takes over the count of steps from an \p earlier track of the same signal.
    void inherit_steps(const track& earlier, double now);

    channel& line() { return *d_line; }
    const channel& line() const { return *d_line; }
    frequency_tracker& peaks() { return d_peaks; }
    const frequency_tracker& peaks() const { return d_peaks; }
    bool has_channel() const { return !d_line->is(stage::ended); }
    /// Returns whether both estimators have ended, so that the track has no state.
    bool has_ended() const { return !has_channel() && !d_peaks.is_active(); }
    /// Returns whether the channel speaks for the track.
    bool uses_phase() const { return d_arbiter.uses_phase(); }
    // See arbiter for the next two.
    bool uses_peaks() const { return d_arbiter.uses_peaks(); }
    bool has_parted() const { return d_arbiter.have_parted(); }
    bool is_phase_locked() const { return uses_phase() && d_line->is(stage::locked); }
    /// Returns whether each update of the channel gives a row. Otherwise rows come with the ticks.
    bool has_own_rows() const { return uses_phase() && !d_line->is_fast(); }
    /// Returns whether the last update() gave a new estimate.
    bool is_updated() const { return d_is_updated; }
    /// Returns the step of frequency that the last update() recognised.
    const std::optional<frequency_step>& step() const { return d_step; }

    bool is(stage which) const { return uses_phase() ? d_line->is(which) : peak_stage() == which; }
    bool holds_lock() const
    {
        return is(stage::locked) || is(stage::coasting) || is(stage::resuming);
    }
    /// Returns whether the signal is held so well that no other need be sought to replace it.
    bool is_secure() const { return uses_phase() ? d_line->lock().is_secure() : holds_lock(); }
    /// Returns whether the signal has neither gaps nor fading, and its phase is followed.
    bool is_steady() const { return uses_phase() && d_line->lock().is_steady(); }
    /// Returns the nats for a tentative channel.
    double score() const { return uses_phase() ? credit + d_line->lock().support() : 0.0; }

    /// Returns the phase, frequency and chirp rate. The phase is 0 unless uses_phase().
    vec<3> state_at(double time) const;
    double freq_at(double time) const { return state_at(time)[index::freq]; }
    double freq_std(double now) const
    {
        return uses_phase() ? d_line->freq_std() : d_peaks.freq_std(now);
    }
    /// Returns the state at \p time, as predicted from before any disturbance began.
    state_estimate expected_at(double time) const;
    /// Returns the time since which the signal has been there, as far as is known.
    double here_since() const { return d_peaks.is_confirmed() ? d_peaks.here_since() : born; }
    /// Returns the time at which the signal was last present beyond doubt.
    double last_reliable() const
    {
        return uses_phase() ? d_line->last_reliable()
                            : d_peaks.last_seen_within(d_peaks.width() * reliable_bins);
    }
    /// Returns the power that the signal usually has while it is on.
    double power() const { return uses_phase() ? d_line->power().usual() : d_peaks.level(); }
    /// Returns the mean power over setup::strength_span(), in which gaps count as no power.
    double strength() const
    {
        return uses_phase() ? d_line->power().strength() : d_peaks.strength();
    }
    /// Returns the carrier-to-noise density in Hz.
    double cn0() const { return uses_phase() ? d_line->loop_cn0() : d_peaks.cn0(); }
    /// Returns the distance in Hz within which another line may pull the track to itself.
    double resolution() const { return uses_phase() ? d_line->resolution() : d_peaks.width(); }
    /// Returns the width in Hz of the line, which is 0 for a steady one, and the power within that.
    double line_width() const { return is_sharp() ? 0.0 : d_peaks.width(); }
    double line_power() const { return is_sharp() ? power() : d_peaks.narrow_level(); }
    /// Returns what an output shows of the track, in the carrier's terms.
    track_view::lock_status status(double now) const;

private:
    /// The signal is where it is expected only if a window with a bin of at most this many times
    /// its width shows it there.
    static constexpr double reliable_bins = 16.0;

    /// Holds a step of the frequency tracker, until its size is known well enough to report it.
    struct pending_step {
        state_estimate expected;
        double began, due;
    };

    stage peak_stage() const;
    bool is_sharp() const { return (is_steady() && !d_line->is_fast()) || !d_peaks.is_proved(); }

    void expect_step(double now);
    void follow_steps(bool used_phase, double now);

    const setup& d_setup;
    /// The channel is held by a pointer so that tracks can exchange it.
    std::unique_ptr<channel> d_line;
    frequency_tracker d_peaks;
    arbiter d_arbiter;
    bool d_is_updated = false;
    std::optional<frequency_step> d_step;
    std::optional<pending_step> d_pending;
    double d_next_comparison = 0.0;
    int d_steps_seen = 0;
    double d_last_reported_step = -HUGE_VAL;
};

/// A signal is clearly stronger than another if it has this many times the power, which is 1.8 dB.
inline constexpr double hysteresis = 1.5;
inline bool outweighs(double strength, double other) { return strength > hysteresis * other; }

/// A line with less than this share of the followed one's usual power is no rival.
inline constexpr double rival_power = 0.35;

} // namespace gr::kalmanfreq::kernel::carrier
