// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/track_report.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Turns the reports of one output into rows and events, and hands them to the listener.
class reporter
{
public:
    /// \p listener must outlive the reporter. \p first is what is known before any sample.
    reporter(carrier_listener& listener, const track_report& first)
        : d_listener(listener), d_row(first.row)
    {
    }

    void add(const track_report& next);
    const carrier_row& row() const { return d_row; }
    /// See track_report::retuned.
    double retuned() const { return d_retuned; }

private:
    void end_track(double time, uint64_t sample);

    carrier_listener& d_listener;
    carrier_row d_row;
    bool d_fading = false;
    double d_last_seen = 0.0, d_retuned = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
