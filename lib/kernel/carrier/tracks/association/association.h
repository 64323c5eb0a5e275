// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/tracks/track/track_pool.h"

// Association answers whether two things are the same signal.
namespace gr::kalmanfreq::kernel::carrier
{

/// Tells what part of the spectrum a track or a detection stands for. All is in Hz but the power.
struct extent {
    double freq;
    double freq_std;
    double power;
    /// The signal, or the window that showed it, is this wide to each side.
    double width = 0.0;
    /// The signal's skirts are those of a Lorentzian line of about this width.
    double linewidth = 0.0;
    /// The estimator cannot tell its signal from one that is nearer than the separation, and always
    /// can from one beyond the resolution.
    double separation = HUGE_VAL, resolution = HUGE_VAL;
    /// The frequency of a steady line is known so well that only its standard deviation counts.
    bool is_sharp = false;
};

extent extent_of(const channel& line, double now);
extent extent_of(const frequency_tracker& peaks, double now);
extent extent_of(const track& each, double now);
extent extent_of(const detection& found, double now);
extent extent_of(const spectral_frame& frame, const spectral_peak& peak);

/// Returns whether \p other is the same signal as \p known, or lies in its skirts.
bool is_same_signal(const setup& config, const extent& known, const extent& other);

/// Returns the track that \p each only repeats, if there is one. Tracks that have both held lock
/// may cross, so they must have been one for longer than that takes. It is \p elapsed seconds since
/// the last call.
track*
find_original(const setup& config, track& each, const track_pool& pool, double elapsed, double now);
/// Sets the clearances of \p each. See track_record.
void measure_clearance(const setup& config, track& each, const track_pool& pool, double now);
/// Returns whether the peak of \p each is only the blend of lines that channels hold.
bool is_blend(const setup& config, const track& each, const track_pool& pool, double now);
/// Returns whether \p each is a new signal with no channel, on which a tentative one may be about
/// to lock. That would give a better first row, and at less cost.
bool awaits_channel(const setup& config, const track& each, const track_pool& pool, double now);
/// Returns whether the channel of \p each has lost its line, and wandered on to another track's.
bool has_strayed(const setup& config, const track& each, const track_pool& pool, double now);
/// Returns how far \p found is from where \p earlier was heading before any disturbance began.
innovation jump_from(const setup& config, const track& earlier, const track& found, double now);
/// Returns the Hz between two tracks.
double distance(const setup& config, const track& a, const track& b, double now);

} // namespace gr::kalmanfreq::kernel::carrier
