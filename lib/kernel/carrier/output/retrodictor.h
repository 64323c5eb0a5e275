// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/estimators/burst/burst_meter.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Finds where the signal of a track began and ended, from the stored samples. It serves the
/// signals that no detector has seen rise: those that are weak, or were there from the start.
/// \c now is always the time of the store's next sample.
///
/// Its limits:
/// - A carrier that has no phase lock, or that sweeps through its band once, is not followed back.
class retrodictor
{
public:
    /// \p tracks points to the newest report of each output. The results go to \p bursts. Both must
    /// outlive this.
    retrodictor(const context& shared,
                const pooled_vector<const track_report*>& tracks,
                burst_list& bursts)
        : d_context(shared), d_setup(shared.config), d_samples(shared.samples), d_tracks(tracks),
          d_bursts(bursts)
    {
    }

    /// Follows the signal that has just been locked on an \p output back to its onset.
    void look_back(size_t output);
    /// Measures at most one stretch for that, or with \p is_last all that are left.
    void step(double now, bool is_last);
    /// Returns the input sample before which the signal of a report ended, that has \p been_seen.
    uint64_t end_of(const track_report& been_seen, double now) const;

private:
    /// Holds what is left to look back on.
    struct task {
        size_t output;
        /// It waits for this sample, so that there is enough of the signal to measure.
        uint64_t due;
        /// The path must reach to this input sample.
        uint64_t until;
        std::optional<burst_detection> known;
        signal_kind kind = signal_kind::cw;
    };

    bool step_back(task& own, const burst_meter& meter);
    std::optional<burst_detection>
    detection_of(const track_report& locked, const burst_meter& meter, double span) const;

    context d_context;
    const setup& d_setup;
    const sample_store& d_samples;
    const pooled_vector<const track_report*>& d_tracks;
    burst_list& d_bursts;
    pooled_vector<task> d_tasks;
};

} // namespace gr::kalmanfreq::kernel::carrier
