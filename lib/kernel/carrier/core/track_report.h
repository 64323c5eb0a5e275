// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frequency_step.h"
#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds what is known of one output's signal after a sample. Rows and events are made from it.
struct track_report {
    uint64_t sample = 0;
    carrier_row row;
    carrier_measurement seen;
    std::optional<frequency_step> jump;
    /// These are the row's frequency and rate, less the prediction.
    double residual = 0.0, residual_rate = 0.0;
    /// The signal was last present beyond doubt at the first time, and has been locked with no jump
    /// since the second. Both are in seconds.
    double last_seen = 0.0, locked_since = 0.0;
    /// Since then it has come back on course after a gap of up to so many seconds.
    double longest_gap = 0.0;
    /// The output has been locked on a line for so many seconds in all.
    double line_seconds = 0.0;
    /// The row shows the first number of Hz of all the retuning so far, and not yet the second.
    double retuned = 0.0, pending = 0.0;
    /// Unless \c is_row is set, this is only an update.
    bool is_row = false, coasting = false;
    /// A phase is followed, whether it is locked or not.
    bool has_phase = false;
    /// It is known which retunes have reached the samples.
    bool is_sure = true;

    bool is_seen() const { return row.locked && !coasting; }
    /// Returns the row's freq_std if it is locked. Any other row only marks where a signal was.
    double spread() const { return row.locked ? row.freq_std : 0.0; }
    double residual_at(double time) const { return residual + residual_rate * (time - row.time); }
};

} // namespace gr::kalmanfreq::kernel::carrier
