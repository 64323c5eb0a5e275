// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/statistics.h"
#include "kernel/tracking/belief.h"

#include <optional>

namespace gr::kalmanfreq::kernel::carrier
{

/// Recognises a frequency step that is small enough for the loop to follow without losing lock.
///
/// When the frequency leaves the path of an earlier estimate, the two are compared again once the
/// loop has settled. After a step they run parallel, and their phases part from one instant; in a
/// manoeuvre their rates differ too.
class step_detector
{
public:
    struct step {
        double began, size, size_std;
    };

    void restart() { *this = {}; }
    void shift_phase(double change);
    /// See belief::shift_freq().
    void shift(const belief& change);
    /// Takes the estimate of each update. Only a \p steady line can step: multipath makes the
    /// frequency of a fading one do all sorts.
    std::optional<step> add(const belief& estimate, double freq_std, bool steady);

private:
    struct anchor {
        belief state;
        running_mean wander;
    };

    anchor d_older, d_newer;
    running_mean d_wander; ///< the usual square of the departure: the yardstick for a step
    int d_updates = 0;
    int d_settling = 0;
    double d_noticed = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
