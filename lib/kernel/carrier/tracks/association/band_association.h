// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/tracks/track/track_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Describes a \c band that has been detected on a \c rung of the ladder, whose bins are \c bin Hz.
struct band_detection {
    occupied_band band;
    size_t rung;
    double time, freq, bin;

    double width() const { return band.width * bin; }
};

/// A detection is a track's if its width is within this factor of the track's, and its middle
/// within this share of the width.
inline constexpr double like_width = 1.25, like_middle = 0.2;

/// Returns whether one of the \p bands already follows what was \p found.
bool is_followed(const setup& config,
                 const pooled_vector<band_track>& bands,
                 const band_detection& found);
/// Returns whether \p each has come to be the same as another of the \p bands that has done more.
bool is_repeat(const setup& config, const band_track& each, const pooled_vector<band_track>& bands);
/// Returns whether a band of real samples lies at 0 Hz or at half the sample rate. Their noise ends
/// there, as a band would.
bool is_at_edge(const context& shared, double freq, double width, double now);
/// Of the \p bands that overlap, decides which stands for their signal. See band_track::better.
void rank_overlapping(const context& shared, pooled_vector<band_track>& bands, double now);

} // namespace gr::kalmanfreq::kernel::carrier
