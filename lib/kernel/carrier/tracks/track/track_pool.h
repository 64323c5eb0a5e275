// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_track.h"
#include "kernel/math/memory_pool.h"
#include "track.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// In a crowded band, spectra are taken of about so many samples a second. That bounds the work of
/// all the tracks to about a tenth of a processor.
inline constexpr double crowded_rate = 256e3;

/// Holds a fixed number of tracks of lines, whose channels share the samples, and of bands.
///
/// Each line that holds lock is subtracted from the samples, as its filter predicts it. So a
/// channel sees only its own line and noise, however strong or close the others are.
///
/// Its limits:
/// - Two steady lines a few Hz apart are told apart after some seconds, but the phase is that of
///   their sum. While two fading lines part, the tracker may go over to the other for a moment,
///   without a freq_jump.
/// - To bound the work, a line gets no phase lock if that would take over 128000 updates a second,
///   or 16000 on one of several outputs. In a crowded band above 256 kS/s, the spectra skip some
///   samples, so short pulses are found later.
/// - Lines that stay within about 10 Hz may get only one track. Two fading lines that merge for a
///   while may part with their numbers swapped.
/// - A line that is over 30 dB weaker than a fading one, and crosses it, can stay locked on that
///   one's scatter for a while. So can one that fades out beside it.
/// - With PSK on several outputs, fast phase noise is not taken out of the derotated signals.
class track_pool
{
public:
    explicit track_pool(const context& shared);

    // These cover the tracks that have been taken and not yet swept up. Some may have ended.
    auto begin() const { return d_taken.begin(); }
    auto end() const { return d_taken.end(); }
    size_t size() const { return d_taken.size(); }

    /// Returns the most channels that may run at once. As many frequency trackers may.
    size_t budget() const { return d_budget; }
    size_t channels() const;
    size_t frequency_trackers() const;

    /// Returns a blank track, for the caller to start one estimator of within the budget.
    track& take(double now);
    /// Adapts to a change of the setup.
    void configure();

    /// Returns the number of samples until the first channel has a complete update.
    size_t remaining(double now);
    void add(const sample* x, size_t count);

    /// There are none if only carriers are wanted.
    pooled_vector<band_track> bands;

private:
    void sweep();

    const setup& d_setup;
    size_t d_budget;
    pooled_deque<track> d_tracks;
    pooled_vector<track*> d_taken;
    /// These channels take the samples until the next remaining().
    pooled_vector<channel*> d_running;
    bool d_cancels = false;
    pooled_vector<sample> d_residual, d_scratch;
};

} // namespace gr::kalmanfreq::kernel::carrier
