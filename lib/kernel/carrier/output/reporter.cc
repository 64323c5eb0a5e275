// SPDX-License-Identifier: GPL-3.0-or-later
#include "reporter.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{

void reporter::end_track(double time, uint64_t sample)
{
    const bool was_locked = std::exchange(d_row.locked, false);
    d_row.phase_locked = d_row.coasting = false;
    d_row.time = time;
    if (was_locked) {
        d_listener.on_event({carrier_event::kind::lock, false, sample, d_last_seen, 0, 0, d_row});
    }
    d_listener.on_event({carrier_event::kind::track_end, true, sample, d_last_seen, 0, 0, d_row});
}

void reporter::add(const track_report& next)
{
    using kind = carrier_event::kind;
    const double time = next.row.time;
    if (next.row.carrier != d_row.carrier && d_row.carrier >= 0) {
        end_track(time, next.sample);
    }
    const bool was_locked = d_row.locked;
    d_row = next.row;
    d_row.coasting = d_row.locked && (d_row.coasting || next.coasting);
    d_retuned = next.retuned;
    if (d_row.carrier < 0) {
        return;
    }
    if (next.is_row) {
        d_listener.on_row(d_row, next.seen);
    } else {
        d_listener.on_update(d_row, next.seen);
    }

    const auto announce = [&](kind type, bool active, double began, double size = 0,
                              double size_std = 0) {
        d_listener.on_event({type, active, next.sample, began, size, size_std, d_row});
    };
    if (d_row.locked) {
        d_last_seen = next.last_seen;
    }
    if (next.jump && d_row.locked) {
        announce(kind::freq_jump, true, next.jump->began, next.jump->size, next.jump->size_std);
    }
    const bool fading = d_row.locked && next.coasting;
    if (std::exchange(d_fading, fading) != fading && was_locked && d_row.locked) {
        announce(kind::fade, fading, fading ? d_last_seen : time);
    }
    if (d_row.locked != was_locked) {
        announce(kind::lock, d_row.locked, d_row.locked ? time : d_last_seen);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
