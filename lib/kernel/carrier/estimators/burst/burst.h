// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/track_report.h"
#include "kernel/filters/state_estimate.h"
#include "kernel/math/memory_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// A burst takes the output from a signal that is still there if it is this many dB stronger. The
/// parts of one signal, such as the tones of FSK, differ by less.
inline constexpr double far_stronger_db = 6.0;

/// A path whose standard deviation is this share of the band's width says no more than the band.
inline constexpr double vaguest_share = 0.25;

/// A band with less than this share of another's width is only a part of it. Three tones of four
/// have 0.7.
inline constexpr double part_share = 0.8;

/// Holds all of a burst but its path.
struct burst_summary {
    /// Each measurement has a number of its own.
    uint64_t id = 0;
    /// It was measured from \c first to before \c last. The path is predicted from there to \c
    /// until.
    uint64_t first = 0, last = 0, until = 0;
    /// The signal began at this time, which may be in an earlier stretch.
    double onset = 0.0;
    /// It was seen to rise then, and was not there already.
    bool has_risen = false;
    double samp_rate = 1.0;
    signal_kind kind = signal_kind::band;
    /// The path's phase is the carrier's, modulo 2 pi / order. With 0 it is not.
    int order = 0;
    double width = 0.0, power = 0.0, baud = 0.0;
    double cn0 = 0.0; ///< dB-Hz
    /// The signal was last on at \c last. It may pause for \c longest_pause samples and go on.
    bool has_stopped = false;
    /// It is still being watched, and so \c until may change.
    bool may_go_on = false;
    double longest_pause = 0.0;
    /// It is the past of a track that has locked, and not a detection of its own.
    bool is_retrodiction = false;
    /// A track has followed this line for long, and knows better wherever it sees it.
    bool is_tracked = false;
    /// A track on this output has locked on the same signal.
    std::optional<size_t> follower;
};

/// Holds a stretch of one signal that has been measured whole. Frequencies are in Hz, less the
/// prediction, and a stretch's ends count the tracker's input samples.
struct burst : burst_summary {
    /// A knot holds the path from its time to the next one's.
    struct knot {
        double time;
        vec<3> state;
        double freq_std, rate_std = 0.0;

        vec<3> at(double when) const
        {
            return multiply(motion::phase_transition<3>(when - time), state);
        }
    };

    /// Returns the knot that holds at \p time, which is the first one before the stretch.
    const knot& knot_at(double time) const;
    double freq_at(double time) const { return knot_at(time).at(time)[index::freq]; }
    /// Returns whether \p freq, give or take \p freq_std, lies in the band at \p time.
    bool holds(double freq, double freq_std, double time) const;
    bool holds(const track_report& other, double time) const
    {
        return holds(other.residual_at(time), other.spread(), time);
    }
    /// Returns whether \p other has the same frequency, within the errors of both.
    bool agrees(const track_report& other, double time) const;
    /// Returns whether \p other is on this signal, and not on a spur that lies under it.
    bool is_same(const track_report& other, double time) const;
    /// Returns whether \p other agrees, and is precise enough to be shown in its place.
    bool yields_to(const track_report& other, double time) const;

    pooled_vector<knot> path;
};

/// Holds bursts in the order of their first samples.
class burst_list : public pooled_deque<burst>
{
public:
    /// Numbers a burst and inserts it. It was measured on samples that are so many \p late.
    burst& add(burst own, uint64_t late);
    /// Returns the burst with this \p id, or end().
    iterator find(uint64_t id);

private:
    uint64_t d_last_id = 0;
};

/// Returns the dB by which a signal of this \p power and \p cn0 is stronger than an \p other, whose
/// power may be unknown.
double decibels_over(double power, double cn0, const carrier_row& other);

} // namespace gr::kalmanfreq::kernel::carrier
