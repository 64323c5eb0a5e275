// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_test.h"
#include "kernel/carrier/core/birdies.h"
#include "kernel/carrier/estimators/band/band_filter.h"
#include "kernel/carrier/estimators/band/classifier.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// A band's skirts reach this many widths from its middle.
inline constexpr double skirt_reach = 0.65;
/// A track with no more than this many measurements may be a false alarm.
inline constexpr int first_measurements = 2;
/// A line with less than this share of the power of a signal that has paused is taken for a spur.
inline constexpr double spur_share = 0.1;

/// Holds all that is known of one occupied band.
struct band_track {
    /// Measures the features if they are due, and returns whether they were. While the spectra
    /// are \p sparse, they are due less often too.
    bool examine(const context& shared, feature_meter& meter, bool sparse, double now);
    /// Decides from the features whether the band is a signal, and how its middle is measured.
    void judge(const context& shared, double now);
    /// Makes the track prove itself anew, on the samples from index \p first and \p time on.
    void forget_features(uint64_t first, double time);

    /// Returns whether the band holds a signal, and no other band stands for that signal.
    bool is_signal() const { return id != 0 && is_confirmed && better == nullptr; }
    bool is_locked(double now) const { return is_confirmed && filter.is_precise(now); }
    /// Returns whether the features are still being gathered as fast as they can be.
    bool is_young() const;
    /// Returns whether the band has lasted too well to be the trace of a carrier that moves.
    bool is_established() const;
    /// Returns whether its spectrum is like that of a wide line.
    bool is_like_wide_line() const;
    /// Returns whether the band is only a carrier that moves, is wide or has sidebands.
    bool is_carrier() const;
    /// Returns whether only a tracker of carriers could tell.
    bool may_be_carrier() const;
    /// Returns whether it is FM whose programme is far slower than its width, as in broadcasting.
    bool is_wideband_fm() const;
    /// Returns the standard deviation of its middle, with what selective fading may add.
    double freq_std(double now) const;
    double freq_at(double time) const { return filter.estimate().freq_at(time); }
    double cn0() const { return 10.0 * std::log10(filter.snr() * filter.width()); } ///< dB-Hz
    /// Returns the distance of \p freq from the middle, as a share of the width.
    double offset_of(const setup& config, double freq, double now) const;
    /// Returns whether \p freq lies in the band or its skirts.
    bool covers(const setup& config, double freq, double now) const
    {
        return std::abs(offset_of(config, freq, now)) < skirt_reach;
    }

    /// Each track gets a new number, from 1. It is 0 while this place is free.
    uint64_t id = 0;
    size_t rung = 0;
    band_filter filter;

    band_features features;
    /// The features cover the samples from this time on, and before this index.
    double examined_since = 0.0;
    uint64_t examined = 0;
    /// The band was first measured this many Hz from the receiver's 0 Hz.
    std::optional<double> first_freq;
    /// It has been seen to move or to come back from a gap, as a receiver's own noise does not.
    bool has_changed = false;
    /// It is known to hold a signal, and not just noise.
    bool is_confirmed = false;
    /// It has been seen to be several signals side by side.
    bool is_crowd = false;
    signal_kind kind = signal_kind::band;

    birdie_test birdie;
    carrier_test line_test;
    /// A carrier of like power has lately been locked, in the band or outside it.
    bool has_rival = false;
    /// A band that overlaps this one and fits the signal better stands for it, if there is one.
    band_track* better = nullptr;
    /// An output holds this band, and needs all its spectra if it has no better estimate. Only the
    /// selector sets these.
    bool is_shown = false, is_needed = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
