// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/frequency_step.h"
#include "kernel/filters/state_estimate.h"
#include "kernel/math/statistics.h"

#include <optional>

namespace gr::kalmanfreq::kernel::carrier
{

/// Recognises a frequency step that is small enough for the loop to follow without losing lock.
///
/// When the frequency leaves the path of an earlier estimate, the two are compared again once the
/// loop has settled. After a step they run parallel, and their phases part from one instant; in a
/// manoeuvre their rates differ too.
///
/// Its limits:
/// - A step of less than about 30 Hz at 40 dB-Hz is followed, but may not be reported. Nor is a
///   small step of a line that fades or is keyed.
class step_detector
{
public:
    void restart() { *this = {}; }
    void shift_phase(double change);
    /// Adds the motion of \p change to the anchors. See state_estimate::add().
    void shift(const state_estimate& change);
    /// Takes the estimate of each update. Only a \p steady line can step, since multipath makes the
    /// frequency of a fading one erratic.
    std::optional<frequency_step> add(const state_estimate& estimate, double freq_std, bool steady);

private:
    struct anchor {
        state_estimate state;
        running_mean wander;
    };

    anchor d_older, d_newer;
    /// This is the mean square of the departure from the path, against which a step is measured.
    running_mean d_wander;
    int d_updates = 0;
    int d_settling = 0;
    double d_noticed = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
