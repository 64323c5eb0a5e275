// SPDX-License-Identifier: GPL-3.0-or-later
#include "coast_timer.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// As a rule, a track coasts for at least this many seconds after its line has vanished.
constexpr double usual_seconds = 0.3;
/// A track also coasts for at least this many updates of the line's own length.
constexpr double usual_updates = 100.0;
/// Where a neighbour has made the sums longer, a track coasts for at least this many of them.
constexpr double fewest_sums = 12.0;
/// The track of a packet coasts for only this many updates, because the packet's end should show.
constexpr double packet_updates = 40.0;

/// A line that has come back from gaps is waited for this many times the longest gap, since a pause
/// between Morse words is over twice one between letters.
constexpr double gap_factor = 2.5;
/// The longer wait for a line with gaps ends once its frequency is uncertain by this many cycles an
/// update.
constexpr double vaguest_freq = 0.01;
/// A line counts as having gaps if the longest one that is remembered lasted more than this many
/// updates.
constexpr double least_gap = 3.0;

/// No track coasts for more than this many usual coast times, and a longer gap is not learned.
constexpr double longest_wait = 5.0;
/// The longest gap is forgotten with a time constant of this many usual coast times.
constexpr double gap_memory = 100.0;
/// A lost line is remembered for at least this many usual coast times.
constexpr double least_memory = 12.0;
/// A lost line that could not be acquired afresh is remembered for at least this many usual coast
/// times.
constexpr double least_irreplaceable = 24.0;

/// A lost line is remembered for at least this many seconds.
constexpr double memory_seconds = 5.0;
/// A lost line that could not be acquired afresh is remembered for at least this many seconds.
constexpr double irreplaceable_seconds = 30.0;

} // namespace

double coast_timer::usual() const
{
    return d_for_packets ? packet_updates * d_interval
                         : std::max(usual_seconds, usual_updates * d_interval);
}

void coast_timer::add(const observation& seen)
{
    d_interval = std::max(seen.own_interval, seen.interval * fewest_sums / usual_updates);
    d_silent_for = seen.is_silent() ? d_silent_for + seen.interval : 0.0;
    d_longest_gap *= 1.0 - seen.interval / (gap_memory * usual());
}

void coast_timer::note_gap(double seconds)
{
    if (!d_for_packets && seconds < longest_wait * usual()) {
        d_longest_gap = std::max(d_longest_gap, seconds);
    }
}

bool coast_timer::expects_gaps() const { return d_longest_gap > least_gap * d_interval; }

double coast_timer::for_lock(const observation& seen) const
{
    if (d_silent_for > 0.0) {
        // No fade is as deep as an input of zeros, so the wait is not extended.
        return d_silent_for > usual_seconds ? 0.0 : usual();
    }
    if (seen.freq_variance > square(vaguest_freq / d_interval)) {
        return usual();
    }
    return std::clamp(gap_factor * d_longest_gap, usual(), longest_wait * usual());
}

double coast_timer::for_memory(bool irreplaceable) const
{
    return irreplaceable ? std::max(irreplaceable_seconds, least_irreplaceable * usual())
                         : std::max(memory_seconds, least_memory * usual());
}

} // namespace gr::kalmanfreq::kernel::carrier
