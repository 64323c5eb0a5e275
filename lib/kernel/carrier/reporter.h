// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "follower.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Turns what an output shows into the carrier's rows and events, and hands them to the listener.
class reporter
{
public:
    /// All must outlive the reporter.
    reporter(const setup& config,
             const prediction& known,
             retune_watch& retunes,
             carrier_listener& listener,
             int output = 0)
        : d_setup(config), d_known(known), d_retunes(retunes), d_listener(listener)
    {
        d_row.output = output;
        d_row.carrier = config.params.count ? -1 : 0;
    }

    /// \p time and \p sample are those of the newest sample.
    void report(const view& signal,
                const follower::news& told,
                bool row_is_due,
                double time,
                uint64_t sample);

    const carrier_row& row() const { return d_row; }

private:
    void end_track(double time, uint64_t sample);
    carrier_row
    describe(const follower::course& path, const follower::sighting& seen, double time) const;

    const setup& d_setup;
    const prediction& d_known;
    retune_watch& d_retunes;
    carrier_listener& d_listener;
    carrier_row d_row;
    bool d_fading = false;
    double d_last_seen = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
