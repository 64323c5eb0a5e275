// SPDX-License-Identifier: GPL-3.0-or-later
#include "line_follower.h"

namespace gr::kalmanfreq::kernel::carrier
{

follower::news line_follower::step(double now, bool flush)
{
    news result = d_lines.step(now, flush);
    if (result.jump) {
        result.jump->size /= d_model.order;
        result.jump->size_std /= d_model.order;
    }
    return result;
}

follower::course line_follower::course_at(double time) const
{
    const double scale = 1.0 / d_model.order;
    const auto [phase, freq, rate] = d_lines.state_at(time);
    return {{scale * phase, scale * freq, scale * rate},
            scale * d_lines.turns(),
            scale * d_lines.lag()};
}

follower::sighting line_follower::look() const
{
    const channel* shown = d_lines.shown();
    if (shown == nullptr) {
        return {};
    }
    const presence& standing = shown->standing();
    return {standing.life().holds_lock(),
            standing.is_heard(),
            shown->is(life_cycle::stage::coasting),
            shown->freq_std() / d_model.order,
            shown->cn0(),
            standing.last_seen(),
            shown->measurement(),
            shown->last_innovation()};
}

} // namespace gr::kalmanfreq::kernel::carrier
