// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "follower.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Turns what a follower shows into the carrier's rows and events, and hands them to the listener.
class reporter
{
public:
    /// All must outlive the reporter.
    reporter(const setup& config,
             const prediction& known,
             retune_watch& retunes,
             carrier_listener& listener)
        : d_setup(config), d_known(known), d_retunes(retunes), d_listener(listener)
    {
    }

    /// \p time and \p sample are those of the newest sample.
    void report(const follower& signal,
                const follower::news& told,
                bool row_is_due,
                double time,
                uint64_t sample);

    const carrier_row& row() const { return d_row; }

private:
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
