// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "observation.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Decides how long a track coasts after its line has vanished. It learns the gaps of a keyed or
/// fading line.
///
/// A line coasts for 0.3 s, or 100 updates if that is longer. Its freq_std allows for a Doppler
/// rate that ends, the more so the younger the lock is.
///
/// A carrier that has come back from gaps, as Morse does, is waited for up to five times as long.
///
/// Lock ends sooner once the frequency is about three times as uncertain as usual, or if the
/// carrier hops so often that it may have hopped during the gap. It also ends if the line proves to
/// be part of a fading neighbour.
class coast_timer
{
public:
    explicit coast_timer(bool for_packets = false) : d_for_packets(for_packets) {}

    /// Takes the observation of each update.
    void add(const observation& seen);
    /// Notes that the line has come back after a gap of so many \p seconds.
    void note_gap(double seconds);
    void inherit(const coast_timer& earlier)
    {
        d_longest_gap = std::max(d_longest_gap, earlier.d_longest_gap);
    }

    /// Returns the seconds for which lock outlasts the line.
    double for_lock(const observation& seen) const;
    /// Returns the seconds after which a lost line is forgotten. An \p irreplaceable line is one
    /// that could not be acquired afresh.
    double for_memory(bool irreplaceable) const;
    /// Returns whether the line has lately come back from a gap.
    bool expects_gaps() const;

private:
    double usual() const;

    bool d_for_packets;
    double d_interval = 0.0;    ///< s
    double d_silent_for = 0.0;  ///< s
    double d_longest_gap = 0.0; ///< s, slowly forgotten
};

} // namespace gr::kalmanfreq::kernel::carrier
