// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/estimators/peak/frequency_tracker.h"
#include "kernel/carrier/estimators/phase/channel.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Decides which of a signal's two estimators to believe.
///
/// The channel gives the phase while it agrees with where the power is, or while no window of the
/// ladder shows the signal. The frequency comes from whichever knows it better.
class arbiter
{
public:
    /// Compares the two, either of which may have ended. The nearest line that another channel
    /// holds is \p clearance Hz away.
    void compare(const setup& config,
                 const channel& line,
                 const frequency_tracker& peaks,
                 double clearance,
                 double now);

    bool uses_phase() const { return d_uses_phase; }
    /// Returns whether the frequency is the frequency tracker's. It may be so while the phase is
    /// the channel's, as for a line that fades or has phase noise.
    bool uses_peaks() const { return !d_uses_phase || d_peaks_are_better; }
    /// Returns whether the channel holds its line, and the frequency tracker is on something else.
    bool have_parted() const { return d_have_parted; }

private:
    void compare_locked(const setup& config,
                        const channel& line,
                        const frequency_tracker& peaks,
                        double apart,
                        bool agree,
                        double now);

    bool d_uses_phase = false, d_peaks_are_better = false, d_have_parted = false;
    /// The two were last on the same line at this time.
    double d_last_sure = -HUGE_VAL, d_last_together = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
