// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selector.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Ends the tracks and the estimators that have lost their signal or their use. Nothing else does.
class deleter
{
public:
    /// \p pool and \p selector must outlive the deleter.
    deleter(const context& shared, track_pool& pool, selector& outputs)
        : d_context(shared), d_setup(shared.config), d_pool(pool), d_selector(outputs)
    {
    }

    /// Ends whatever of \p each has lost its signal or its use.
    void review(track& each, double now);
    /// Does the same for a band. While the spectra are \p sparse, one that is on is seldom
    /// measured.
    void review(band_track& each, bool sparse, double now);
    /// Does the same for the estimator of data on a \p slot.
    void review(output_slot& slot, double now);
    /// Hands the better estimators of \p each to the \p original track of its signal, and ends it.
    void merge(track& each, track& original, double now);

    /// Ends the least valuable channel if the budget is spent, and returns whether there is room
    /// for a detection of this \p priority and \p power.
    bool make_room_for_channel(double priority, double power, double now);
    /// Does the same for a frequency tracker, on a peak of this \p power.
    bool make_room_for_peak(double power, double now);
    /// Returns a place for a new band of this \p power. If none is free, it is that of the band of
    /// least use, unless the new one is of less.
    band_track* make_room_for_band(double power, double now);

    void end(band_track& each, double now);
    static void end_data(output_slot& slot, double now);
    void end(track& each, double now) { end_parts(each, true, true, now); }
    void end_channel(track& each, double now) { end_parts(each, true, false, now); }
    void end_peaks(track& each, double now) { end_parts(each, false, true, now); }

private:
    void end_parts(track& each, bool ends_channel, bool ends_peaks, double now);
    bool has_lost_peaks(const track& each, double now) const;

    context d_context;
    const setup& d_setup;
    track_pool& d_pool;
    selector& d_selector;
};

/// Returns the rank, when there is no room for all, of a detection with this \p score in a window
/// of so many seconds.
double priority_of(double score, double window);

} // namespace gr::kalmanfreq::kernel::carrier
