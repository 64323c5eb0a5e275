// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coast_timer.h"
#include "kernel/detection/life_cycle.h"
#include "kernel/detection/lock_monitor.h"
#include "narrowband_noise_test.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Moves a channel through its life cycle. The lock_monitor says whether the filter predicts the
/// sums, the narrowband_noise_test whether they are a line, and the coast_timer how long a line
/// that has vanished is waited for.
class lock_detector
{
public:
    /// See narrowband_noise_test::start() for \p proof and \p time_scale.
    void start(const setup& config,
               life_cycle::stage first,
               double now,
               double proof,
               double time_scale = 1.0);
    life_cycle::event add(const observation& seen);
    /// Notes that samples are missing for \p gap seconds up to \p now.
    void interrupt(double now, double gap);
    /// Notes a retune, at which the phase may have jumped. Retunes can come so often that the
    /// evidence for a line that is not locked must be kept.
    void retune(double now);
    void end() { d_life = life_cycle(); }
    /// Takes over what an \p earlier lock detector learned of the line, and notes the gap that has
    /// just ended.
    void inherit(const lock_detector& earlier, double now);
    /// Marks a line that could not be acquired afresh, and so is waited for much longer.
    void set_irreplaceable(bool irreplaceable) { d_irreplaceable = irreplaceable; }
    /// While this is set, a tentative track stays tentative.
    void withhold_lock(bool withheld) { d_withheld = withheld; }

    const life_cycle& life() const { return d_life; }
    /// Returns the nats of evidence for the line in its present stage.
    double support() const { return d_monitor.support(); }
    /// Returns whether the newest sums speak for a line.
    bool is_detected() const;
    /// Returns whether the line is held so well that no other need be sought to replace it.
    bool is_secure() const;
    bool is_doubted() const { return d_monitor.doubt() > 0.0; }
    /// Returns the time at which the line was last present beyond doubt.
    double last_seen() const { return d_seen; }
    /// Returns the time at which the line last came back from a fade, a gap or a retune.
    double back_since() const { return d_back_since; }
    bool expects_gaps() const { return d_coast.expects_gaps(); }
    /// Returns whether the line has neither gaps nor fading.
    bool is_steady() const { return !d_coast.expects_gaps() && !d_noise_test.is_fading(); }
    /// Returns whether the signal looks like narrowband noise that the filter is able to track.
    bool is_broad() const;
    /// Returns whether the signal has been proved to be a line and not narrowband noise. The first
    /// lock need not wait for that proof.
    bool is_proved() const { return d_noise_test.is_proved(); }

private:
    lock_monitor::thresholds thresholds() const;
    std::optional<life_cycle::cause> judge(const observation& seen);
    double time_limit(const observation& seen) const;
    void enter_stage(life_cycle::stage before, double now);

    life_cycle d_life;
    lock_monitor d_monitor;
    narrowband_noise_test d_noise_test;
    coast_timer d_coast;
    double d_seen = 0.0, d_back_since = 0.0;
    bool d_for_packets = false;
    bool d_irreplaceable = false;
    bool d_withheld = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
