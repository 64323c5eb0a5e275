// SPDX-License-Identifier: GPL-3.0-or-later
#include "line_follower.h"

namespace gr::kalmanfreq::kernel::carrier
{

line_follower::line_follower(const briefing& told, double now, admission::vetting vet)
    : d_model(told.config.model), d_lines(told, now, std::move(vet))
{
    for (const seat& each : d_lines.seats()) {
        d_views.emplace_back(each, d_model.order);
    }
}

follower::news line_follower::step(double now, bool flush)
{
    d_lines.step(now, flush);
    return news_of(0);
}

follower::news line_follower::news_of(size_t output) const
{
    news result = d_lines.seats()[output].news;
    if (result.jump) {
        result.jump->size /= d_model.order;
        result.jump->size_std /= d_model.order;
    }
    return result;
}

view::course line_follower::seat_view::course_at(double time) const
{
    const double scale = 1.0 / d_order;
    const auto [phase, freq, rate] = d_seat.state_at(time);
    return {
        {scale * phase, scale * freq, scale * rate}, scale * d_seat.turns(), scale * d_seat.lag()};
}

view::sighting line_follower::seat_view::look() const
{
    if (d_seat.shown == nullptr) {
        sighting none;
        none.carrier = d_seat.number;
        return none;
    }
    const channel& shown = d_seat.shown->line;
    const presence& standing = shown.standing();
    return {standing.life().holds_lock(),
            standing.is_heard(),
            shown.is(life_cycle::stage::coasting),
            shown.freq_std() / d_order,
            shown.cn0(),
            standing.last_seen(),
            shown.measurement(),
            shown.last_innovation(),
            d_seat.number};
}

} // namespace gr::kalmanfreq::kernel::carrier
