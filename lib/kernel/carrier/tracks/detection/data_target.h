// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/context.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Tells what kind of data signal is sought, and where. Frequencies are in Hz.
struct data_target {
    signal_kind kind;
    double freq, half_width;
    /// The target only points at the signal, whose centre may lie outside it.
    bool is_vague;
    /// The signal is locked already, so only a better view of it is of use.
    bool is_locked = false;
    /// A matched filter is of no use if it would delay the carrier by more than this many seconds.
    double longest_delay = HUGE_VAL;

    /// Returns whether a signal at \p centre is on target. A vague one reaches \p slack further.
    bool holds(const setup& config, double centre, double slack) const
    {
        return std::abs(config.apart(centre, freq)) <= half_width + (is_vague ? slack : 0.0);
    }
};

} // namespace gr::kalmanfreq::kernel::carrier
