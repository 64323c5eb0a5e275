// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "association.h"
#include "kernel/math/memory_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Assigns the peaks of a frame to tracks, by the greedy nearest-neighbour method of Blackman and
/// Popoli (1999), "Design and Analysis of Modern Tracking Systems", chapter 6.
///
/// The tracks choose in turn, the proved and strong ones first. Each takes the highest free peak in
/// its gate. One that finds none may have stepped to a peak of its own power that no older signal
/// explains, or else faded to a faint one.
class peak_assignment
{
public:
    /// Tells what a frame holds for one track.
    struct match {
        track* owner;
        /// This is null if the track has no peak.
        const spectral_peak* peak = nullptr;
        /// This is true if the frame says nothing of the track, as when another's peak hides it.
        bool is_hidden = false;
        bool has_stepped = false;
    };

    /// \p pool must outlive this object.
    peak_assignment(const context& shared, const track_pool& pool);

    /// Returns a match for each track that has a frequency tracker.
    const pooled_vector<match>& assign(const spectral_frame& frame);
    /// Returns whether a \p peak of that frame belongs to no track, nor to a stronger one's skirts.
    bool is_new(const spectral_frame& frame, const spectral_peak& peak) const;

private:
    match* holder_of(const spectral_peak& peak);
    double offset(const match& each, const spectral_frame& frame, const spectral_peak& peak) const;
    bool is_blind(const spectral_frame& frame, double freq) const;
    bool is_in_channel(const match& each,
                       const spectral_frame& frame,
                       const spectral_peak& peak,
                       double born_before) const;
    void seek_in_gate(match& each, const spectral_frame& frame, bool faint);
    void seek_step(match& each, const spectral_frame& frame);

    context d_context;
    const track_pool& d_pool;
    pooled_vector<match> d_matches;
};

} // namespace gr::kalmanfreq::kernel::carrier
