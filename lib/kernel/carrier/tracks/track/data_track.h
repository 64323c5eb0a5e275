// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_track.h"
#include "kernel/carrier/core/data_estimator.h"

#include <memory>

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows the signal on one output more finely than its band does, with the estimator for its
/// kind of data, and tells whether the two agree.
///
/// Its limits:
/// - auto follows keying slower than about 25 baud as a carrier that hops. It does not lock on OFDM
///   that stands still and has over about 300 carriers. It may take QAM for qpsk, at the right
///   frequency. Live, it renames FM speech fsk or band about twice a second.
/// - With auto a carrier that is there from the start locks after 4096 samples or 0.2 s at the
///   soonest, and the weakest ones lock less often than with cw.
class data_track
{
public:
    /// Takes an estimator that has just been made. If it \p must_be_in_area, it is tested for that
    /// once it has locked.
    void start(std::unique_ptr<data_estimator> next, bool must_be_in_area, double now);
    void end();
    /// Forgets what was learned, for a new signal.
    void forget(double now);
    void update(double now, bool flush);
    /// Compares the estimator with the \p band of the same output, which may be null.
    void compare(const context& shared, const band_track* band, double now);

    /// Returns the kind whose estimator suits \p band, or signal_kind::unknown if none does.
    signal_kind kind_for(const context& shared, const band_track& band) const;
    /// Starts an attempt to follow the signal as this \p kind.
    void attempt(signal_kind kind);
    /// Ends an attempt that has failed on a band of this \p width, and plans the next.
    void give_up(double width, double now);

    data_estimator* estimator() const { return d_estimator.get(); }
    double freq_at(double time) const
    {
        return d_estimator->trajectory_at(time).state[index::freq];
    }
    bool is_locked() const { return d_is_locked; }
    /// Returns whether it is locked, and was at the band's middle when that was last known.
    bool agrees() const { return d_agrees; }
    /// Returns whether it has done so for as long as the comparison remembers.
    bool has_agreed() const;
    /// These return whether the band has gone on without agreement for longer than an estimator
    /// needs to lock, and for so long that the attempt has failed.
    bool is_overdue() const;
    bool has_failed() const;
    /// Returns whether the estimator has changed since the last call.
    bool take_change() { return std::exchange(d_has_changed, false); }

    /// This is the result of the last update.
    track_view::step_result result;
    /// An attempt at this kind is under way. With none, the next may begin at \c next_attempt.
    signal_kind sought = signal_kind::unknown;
    double next_attempt = 0.0;
    bool must_be_in_area = false;
    /// This is the usual freq_std of what the output has shown without an estimator.
    running_mean usual_std;

private:
    double agreeing_share(const context& shared, double now) const;

    std::unique_ptr<data_estimator> d_estimator;
    bool d_is_locked = false, d_agrees = false, d_has_changed = false;
    /// This is the estimator's mean distance from the band's measurements, as a share of the width.
    /// The last of them is from d_last_measured.
    running_mean d_disagreement;
    double d_last_measured = 0.0, d_last_compared = 0.0;
    /// The band has been on for this many periods of its width more without agreement than with it.
    double d_failed_periods = 0.0;
    double d_pause = 0.0; ///< s
    int d_attempts = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
