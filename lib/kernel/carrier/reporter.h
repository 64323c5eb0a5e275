// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "manager.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Turns what the manager shows into the carrier's rows and events, and hands them to the listener.
class reporter
{
public:
    /// Both must outlive the reporter.
    reporter(const setup& config, carrier_listener& listener)
        : d_setup(config), d_listener(listener)
    {
    }

    /// \p time and \p sample are those of the newest sample.
    void report(const manager& lines,
                const manager::news& told,
                bool row_is_due,
                double time,
                uint64_t sample);

    const carrier_row& row() const { return d_row; }

private:
    carrier_row describe(const manager& lines, double time) const;

    const setup& d_setup;
    carrier_listener& d_listener;
    carrier_row d_row;
    bool d_fading = false;
    double d_last_seen = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
