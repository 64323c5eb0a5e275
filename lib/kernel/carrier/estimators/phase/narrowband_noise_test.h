// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/setup.h"
#include "kernel/detection/coherence_test.h"
#include "observation.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Judges whether a filter is tracking a line, or only noise that has been through a narrow filter.
///
/// It runs a coherence_test on short blocks, which pass a fading line, and another on long blocks,
/// which pass a line with a close neighbour.
///
/// Its limits:
/// - Noise that is narrower than about 40 Hz passes for a fading line. In IQ above 24 kS/s, that
///   bound is about 1/600 of the sample rate. Faint noise of any width can be locked on for a
///   moment, just after the start.
/// - When a line vanishes from a filter that is only about 100 Hz wide, lock can linger on the
///   noise for about 0.5 s.
class narrowband_noise_test
{
public:
    /// Starts the test. The signal is proved to be a line once the score has reached \p proof nats.
    /// The blocks last \p time_scale times as long as usual.
    void start(const setup& config, double proof, double time_scale = 1.0);
    void add(const observation& seen);
    /// Notes that the next sum does not follow on from the last.
    void interrupt();
    /// Notes that the line has vanished, so that what comes back may be noise.
    void fade();
    /// Notes that the line has been lost, and must earn its score again.
    void forget();
    void take_as_proved() { d_proved = true; }
    /// Takes over what the test of a channel that has lost the same line had learned of it.
    void inherit(const narrowband_noise_test& earlier);

    bool allows_first_lock(bool in_white_noise) const;
    bool allows_return() const;
    bool is_proved() const { return d_proved; }
    /// Returns whether a proved line has given way to noise.
    bool has_failed() const { return d_proved && score() < 0.0; }
    /// Returns whether a signal that is not proved never was a line. For a track that
    /// \p is_tentative, the long blocks must agree.
    bool is_refuted(bool is_tentative) const;
    bool is_suspect() const { return !d_proved && d_short.score() < 0.0; }
    bool is_fading() const;

private:
    double score() const;

    coherence_test d_short, d_long;
    /// This is the share of the time in which the amplitude is changing.
    running_mean d_fading;
    double d_proof = 0.0;
    bool d_proved = false;
    bool d_manoeuvres = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
