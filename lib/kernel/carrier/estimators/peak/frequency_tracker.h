// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/life_cycle.h"
#include "rung_selector.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Tracks the frequency of one signal with no use of its phase, at whatever time scale it has.
///
/// A rung_selector gives the estimate. This class notes the signal's steps and gaps, predicts it
/// through a gap, and says whether it is locked. Frequencies are the residual from the prediction.
///
/// Its limits:
/// - A wide line needs a C/N0 about 20 dB above its width in Hz. If it also fades so fast that it
///   looks like noise, it may stay unlocked.
/// - A step in a gap or a fade cannot be seen until the carrier is back. Until the tracker has seen
///   that a carrier steps, it coasts through such gaps, locked at the old frequency.
/// - A carrier that hops with strong sidebands can be left for one of them for a second or two.
/// - The C/N0 of a strong, wide line without phase lock is too low, since its skirts count as
///   noise.
class frequency_tracker
{
public:
    /// \p config must outlive the tracker.
    explicit frequency_tracker(const setup& config) : d_setup(&config), d_rungs(config) {}

    void start(const spectral_frame& frame, const spectral_peak& peak);
    void end() { d_past = {}; }
    /// Takes the signal's \p peak in a frame.
    void add(const spectral_frame& frame, const spectral_peak& peak);
    /// Takes a frame in which the signal had no peak.
    void miss(const spectral_frame& frame);
    /// Notes a \p peak outside the gate that the signal may have stepped to. Returns whether the
    /// rung's last frame had the same one, so that it is no accident.
    bool repeats(const spectral_frame& frame, const spectral_peak& peak);
    /// Brings the estimate and the stage up to \p now.
    void advance(double now);
    void change_rate(double change, double now);

    /// It is tentative until a rung has proved the signal a carrier, and coasts in its gaps.
    life_cycle::stage stage() const { return d_past.stage; }
    bool is(life_cycle::stage which) const { return stage() == which; }
    bool holds_lock() const
    {
        return is(life_cycle::stage::locked) || is(life_cycle::stage::coasting);
    }
    bool is_active() const { return !is(life_cycle::stage::ended); }
    /// Returns whether a rung has confirmed that there is more than white noise.
    bool is_confirmed() const { return is_active() && whole().is_confirmed; }
    bool is_proved() const { return is_active() && !is(life_cycle::stage::tentative); }
    /// Returns whether every rung has refuted the signal.
    bool is_refuted() const;
    bool is_pulsed() const { return is_active() && whole().is_pulsed; }
    /// Returns whether the signal has been away for longer than any of its gaps should last.
    bool is_overdue(double now) const;
    /// Returns whether a window that should have shown the signal has not, since it was last seen.
    bool is_missing() const { return whole().is_missing(); }
    /// Returns whether the signal is too much for a filter that resolves so many \p hertz: it is
    /// wider than that and does not sweep, or it steps again and again.
    bool outruns(double hertz) const
    {
        return (width() > hertz && std::abs(trend()) < 0.1 * square(width())) || steps() > 2;
    }
    /// Takes over the count of steps from an \p earlier tracker of the same signal.
    void inherit_steps(const frequency_tracker& earlier, double now);
    /// Takes back the last step, which has turned out to be none.
    void forget_step()
    {
        d_past.steps = std::max(d_past.steps - 1, 0);
        d_past.last_step = -HUGE_VAL;
    }
    /// Returns whether the ladder is skipping windows, so that the estimate is only rough.
    bool is_sparse() const { return d_past.is_sparse; }
    /// Returns whether a prediction with this \p freq_std can be trusted while the signal is away.
    /// It cannot if the signal steps so often that it may have done so meanwhile.
    bool may_coast(double freq_std, double now) const;

    const frequency_estimate& estimate() const { return d_rungs.chosen().estimate(); }
    /// Returns the frequency and the chirp rate, with a phase of 0.
    vec<3> state_at(double time) const;
    double freq_std(double time) const;
    /// Returns the standard deviation that the frequency usually has while the signal is on.
    double usual_std() const { return std::exp(0.5 * d_past.log_variance.value()); }
    /// Returns the chirp rate where it is significant, and otherwise 0. That of a short window is
    /// mostly noise, and would carry a prediction far away.
    double trend() const;
    /// Returns the frequency at which the signal is to be sought.
    double expected_freq(double time) const
    {
        return estimate().freq + trend() * (time - estimate().time);
    }
    /// Returns the signal-to-noise ratio of a \p peak of this signal. A short window takes the
    /// noise from beyond a narrow passband, so a longer one may know better.
    double snr_of(const spectral_frame& frame, const spectral_peak& peak) const;

    const peak_tracker& rung(size_t number) const { return d_rungs[number]; }
    // See rung_selector for the next six.
    double window() const { return d_rungs.window(); }
    double width() const { return whole().width; }
    double level() const { return whole().level; }
    double gathered() const { return whole().gathered; }
    double strength() const { return whole().strength; }
    double last_seen() const { return whole().last_seen; }
    /// Returns when the signal was last seen in a window whose bin is at most so many \p hertz.
    double last_seen_within(double hertz) const;
    /// Returns the part of its usual power that lies within width().
    double narrow_level() const { return whole().narrow_level; }
    /// Returns the signal's present power, of which the chosen rung may hold only a part.
    double power() const { return d_rungs.chosen().power() * level() / d_rungs.chosen().level(); }
    /// Returns the same power, less what noise alone may have added to the peaks.
    double least_power() const { return power() * whole().least_level / level(); }
    /// Returns the noise power a Hz beside the signal.
    double noise_density() const { return d_rungs.chosen().noise_density(); }
    /// Returns the carrier-to-noise density in Hz.
    double cn0() const { return power() / noise_density(); }

    double born() const { return d_past.born; }
    /// Returns the time since which the signal has neither stepped nor been away for long.
    double here_since() const { return d_past.here_since; }
    /// Returns how many steps of frequency there have been.
    int steps() const { return d_past.steps; }
    double last_step() const { return d_past.last_step; }
    /// Returns the estimate from before the last step.
    const frequency_estimate& before_step() const { return d_past.before_step; }

private:
    /// A candidate is a peak that the signal may have stepped to.
    struct candidate {
        double time = -HUGE_VAL, freq = 0.0;
    };

    /// Holds what has been learned of the signal, apart from the rungs' own estimates.
    struct history {
        life_cycle::stage stage = life_cycle::stage::ended;
        bool is_sparse = false;
        double born = 0.0, here_since = 0.0, advanced = 0.0, longest_gap = 0.0; ///< s
        /// The signal came back at these times from its last gap, and from the last that was too
        /// long to coast through.
        double reappeared = -HUGE_VAL, returned = -HUGE_VAL;
        running_mean log_variance;
        /// These are the mean of the frequency over many gaps, and its variance about that mean.
        running_mean mean_freq, spread;
        /// In a gap, the variance has grown by this many Hz^2 more than the chosen rung says.
        double extra_variance = 0.0;
        int steps = 0;
        double last_step = -HUGE_VAL;
        /// Steps have been counted since this time, which may be before the tracker was born.
        double counted_since = 0.0;
        /// Steps are measured from the last estimate that was about as precise as any before it.
        frequency_estimate settled, before_step;
        std::array<candidate, peak_ladder::rungs> candidates;
    };

    const rung_selector::summary& whole() const { return d_rungs.whole(); }
    bool note_step(const spectral_frame& frame);
    double spread_at(double time) const;
    double reversion(double time) const;
    double coast_time() const;
    life_cycle::stage stage_at(double now) const;

    const setup* d_setup;
    rung_selector d_rungs;
    history d_past;
};

} // namespace gr::kalmanfreq::kernel::carrier
