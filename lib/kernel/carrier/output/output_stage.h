// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/estimators/burst/burst.h"
#include "reporter.h"
#include "track_log.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Produces everything on one output: its rows and events, and its values for each sample. It shows
/// the logged track, or a burst in its place, and keeps the phase continuous between the two.
class output_stage
{
public:
    /// \p numbers counts the numbered tracks of all outputs. All must outlive the stage.
    output_stage(const setup& config,
                 const prediction& known,
                 carrier_listener& listener,
                 int output,
                 int& numbers)
        : log(config, known, output), d_rows(listener, log.newest()), d_setup(config),
          d_numbers(numbers), d_number(log.newest().row.carrier)
    {
    }

    /// Shows \p next from \p sample on, or the track if that is null. \p own is the log's segment
    /// there. Returns the sample at which this must be called again.
    uint64_t show(const burst* next, const track_log::segment& own, uint64_t sample);
    /// Writes the outputs from index \p at on, for \p count samples \p x from \p index on.
    /// \p fast_phases is the result of track_manager::add() for them, and may be null.
    void write(const sample* x,
               const float* fast_phases,
               uint64_t index,
               size_t count,
               const carrier_outputs& outputs,
               size_t at) const;
    /// Gives the listener the rows and events from before \p sample.
    void report(uint64_t sample);

    const reporter& rows() const { return d_rows; }
    /// Returns when the burst that is shown began, if one is.
    std::optional<double> shown_onset() const
    {
        return d_view.burst_id != 0 ? std::optional(d_burst.onset) : std::nullopt;
    }

    track_log log;

private:
    /// A view says what the output shows from one call of show() to the next.
    struct view {
        /// The samples are derotated along this.
        track_log::segment steering{};
        /// The rows are on this path. It is the same but for a burst whose phase a track follows.
        sweep path;
        uint64_t burst_id = 0;
        /// The steering is the track's, and its phase is known modulo 2 pi / order, or not at all.
        bool is_track = true;
        int order = 0;
        /// The rows are not locked, whatever the track or the burst says.
        bool is_unlocked = false;
    };

    view view_of(const burst* next, const track_log::segment& own, uint64_t sample) const;
    bool goes_on(const track_report& before, const burst* next, double time) const;
    void align(const view& next, uint64_t sample);
    track_report report_at(uint64_t sample) const;
    void add_row(track_report next, bool is_of_track);
    int number_for(const track_report& next);

    reporter d_rows;
    const setup& d_setup;
    view d_view;
    /// This is the burst that is shown or was last, with only the knot in use.
    burst d_burst;
    /// These radians are added to the phase of whatever is shown.
    double d_offset = 0.0;
    /// Reports have been given for the samples before this one.
    uint64_t d_reported = 0;
    bool d_has_switched = false;

    int& d_numbers;
    /// The output's rows have this number, and show the logged track that has d_track_number.
    int d_number, d_track_number = -1;
    /// The burst that is shown is a signal of its own, which has no number yet.
    bool d_needs_number = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
