// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/output/shift_keying.h"
#include "kernel/signal/nco.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel
{

/// Moves a whole band so that a beacon in it stands at its nominal frequency.
///
/// While the tracker is locked, the band follows its NCO. Otherwise it follows a holdover's
/// prediction, and the beacon is looked for around that. The correction's phase stays continuous.
/// The keying of a beacon that shifts its frequency is left in the band.
class beacon_lock
{
public:
    /// \p tracker must outlive this, and gets its samples from process().
    explicit beacon_lock(carrier_tracker& tracker) : d_tracker(tracker) {}

    /// Forgets the error, and looks for the signal that is nearest to the nominal frequency, within
    /// \p search_range Hz of it. If a frequency is \p picked, the beacon is the signal there.
    void start(std::optional<double> search_range, std::optional<double> picked = std::nullopt);

    /// Returns how many samples process() may take before update() must be called.
    size_t room() const { return d_length - d_done; }
    /// Sets the correction of the next few milliseconds. The beacon belongs at \p nominal Hz in the
    /// present tuning. Returns false if that is outside the band.
    bool update(double nominal);
    /// With a null \p in, this drains the tracker.
    void process(const sample* in, sample* out, size_t count);

    bool is_locked() const { return d_is_locked; }
    /// Returns whether the beacon keys by shifting its frequency.
    bool is_keyed() const { return d_live_keying.is_keyed(); }
    /// Returns whether the band follows the tracker, so that error() is that of its newest row.
    bool follows() const { return d_follows; }
    /// Returns the Hz by which the band is received too high, once the beacon has been locked.
    std::optional<double> error() const { return d_error; }

private:
    void watch(double nominal);
    void search(double nominal);
    void track(const sample* in, size_t count, const carrier_outputs& outputs);

    carrier_tracker& d_tracker;
    /// The first predicts the error at the output. The second does so at the input, for the search,
    /// and is ahead of it by the look-ahead.
    carrier::holdover d_holdover, d_live_holdover;
    carrier::shift_keying d_keying, d_live_keying;
    std::vector<carrier_outputs> d_wires{1};
    /// The rows from before this time, in seconds, are of an earlier search.
    double d_started = 0.0;
    std::optional<double> d_search_range, d_picked, d_error;
    /// While the beacon is away, the search starts again at this time, in seconds.
    double d_next_search = 0.0;
    bool d_is_locked = false, d_follows = false, d_has_switched = false, d_is_new = true;
    /// The output is the input, or the tracker's output while that is followed, derotated by this.
    sweep d_sweep;
    size_t d_length = 0, d_done = 0;
};

} // namespace gr::kalmanfreq::kernel
