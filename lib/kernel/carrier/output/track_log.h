// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_manager.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Records what the track on one output does at the newest sample, until the output has caught up
/// with it. Meanwhile it learns where the signal ended, which a track can tell only afterwards.
class track_log
{
public:
    /// A segment holds the trajectory from its \c first sample to the next segment's.
    struct segment {
        uint64_t first;
        double time, samp_rate;
        /// The path includes the \c known motion, and leaves out these whole \c turns. The outputs
        /// of frequency and chirp rate make up for the \c lag of the filter.
        sweep path, lag, known;
        double turns;

        double time_of(uint64_t sample) const
        {
            return time + (1.0 * sample - 1.0 * first) / samp_rate;
        }
    };
    /// Tells what a report has shown of the signal.
    enum class change { none, found, lost };

    /// \p config and \p known must outlive the log.
    track_log(const setup& config, const prediction& known, int output);

    /// Records the trajectory from \p sample on, whose time is \p now.
    void steer(const track_view& signal, uint64_t sample, double now);
    /// Records the report that is due, if any. \p time is that of the newest \p sample.
    change report(const track_view& signal,
                  const track_view::step_result& result,
                  bool row_is_due,
                  double time,
                  uint64_t sample);
    /// Notes that the signal which has just been lost was last there before \p sample.
    void end_at(uint64_t sample);
    /// Takes an edge that a detector has seen, which is more exact than what the track can tell.
    void note(const signal_edge& edge);

    const track_report& newest() const { return d_newest; }
    /// Returns the newest report in which the signal was seen.
    const track_report& last_sighting() const { return d_last_sighting; }

    // The rest reads the log in order. The sample that they take must never fall.

    /// Returns the segment that holds \p sample, and forgets all before it.
    const segment& seek(uint64_t sample);
    /// Returns whether the signal was away at the \p sample of the last seek(), and did not come
    /// back on course soon enough.
    bool is_away(uint64_t sample) const
    {
        return !d_absences.empty() && d_absences.front().first <= sample;
    }
    /// Returns the next sample at which the answer of either may change.
    uint64_t next_change(uint64_t sample) const;
    /// Moves current() on to the next report, and returns true, if that is from before \p sample.
    bool next_report(uint64_t sample);
    const track_report& current() const { return d_current; }

    retune_monitor retunes;

private:
    /// The signal is away from sample \c first to before \c end.
    struct absence {
        uint64_t first, end;
        /// Lock has held through it, and the track has not jumped.
        bool is_on_course;
        /// See signal_edge::lingers.
        uint64_t lingers = 0;
    };

    carrier_row describe(const track_view::trajectory& path,
                         const track_view::lock_status& seen,
                         double time) const;
    absence* open_absence();
    change review_absence(bool was_seen);

    const setup& d_setup;
    const prediction& d_known;
    pooled_deque<segment> d_segments;
    pooled_deque<track_report> d_reports;
    pooled_deque<absence> d_absences;
    track_report d_newest, d_last_sighting, d_current;
};

} // namespace gr::kalmanfreq::kernel::carrier
