// SPDX-License-Identifier: GPL-3.0-or-later
#include "reporter.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{

carrier_row reporter::describe(const manager& lines, double time) const
{
    const double order = d_setup.model.order;
    const vec<3> state = lines.state_at(time);
    const channel* shown = lines.shown();
    carrier_row row;
    row.time = time;
    row.freq = wrap((state[1] + lines.lag()) / order, d_setup.params.samp_rate);
    row.rate = state[2] / order;
    row.phase = (lines.turns() + state[0]) / order;
    row.locked = shown != nullptr && shown->standing().life().holds_lock();
    if (row.locked || (shown != nullptr && shown->standing().is_heard())) {
        row.freq_std = shown->freq_std() / order;
        row.cn0 = shown->cn0();
    } else {
        // It may be anywhere in the range.
        row.freq_std = d_setup.search_settings.half_width / std::sqrt(3.0) / order;
    }
    return row;
}

void reporter::report(
    const manager& lines, const manager::news& told, bool row_is_due, double time, uint64_t sample)
{
    using kind = carrier_event::kind;
    const channel* shown = lines.shown();
    const bool gives_row = d_setup.row_period == 0 ? told.updated : row_is_due;
    if (!gives_row && !told.updated && !told.jump) {
        return;
    }
    const bool was_locked = d_row.locked;
    d_row = describe(lines, time);
    const carrier_measurement none;
    const carrier_measurement& measurement = shown == nullptr ? none : shown->measurement();
    if (gives_row) {
        d_listener.on_row(d_row, measurement);
    } else {
        d_listener.on_update(d_row, measurement);
    }

    const auto announce = [&](kind type, bool active, double began, double size = 0,
                              double size_std = 0) {
        const double order = d_setup.model.order;
        d_listener.on_event({type, active, sample, began, size / order, size_std / order, d_row});
    };
    if (d_row.locked) {
        d_last_seen = std::min(shown->standing().last_seen(), time);
    }
    if (told.jump && d_row.locked) {
        announce(kind::freq_jump, true, told.jump->began, told.jump->size, told.jump->size_std);
    }
    const bool fading = d_row.locked && shown->is(life_cycle::stage::coasting);
    if (std::exchange(d_fading, fading) != fading && was_locked && d_row.locked) {
        announce(kind::fade, fading, fading ? d_last_seen : time);
    }
    if (d_row.locked != was_locked) {
        announce(kind::lock, d_row.locked, d_row.locked ? time : d_last_seen);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
