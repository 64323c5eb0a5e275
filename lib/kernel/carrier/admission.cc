// SPDX-License-Identifier: GPL-3.0-or-later
#include "admission.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Standard deviations by which a line must be on one side of the area's edge.
constexpr double clear_of_edge = 4.0;
/// Nats of support at which a find is worth the time that vetting takes.
constexpr double worth_vetting = 10.0;
/// One that stays undecided is vetted again when it is older by this factor.
constexpr double vetting_backoff = 1.25;
/// Updates for which a new line may still drift on to an alias.
constexpr double alias_updates = 1000.0;

} // namespace

void admission::open(contender& found, bool is_chased, double now) const
{
    const setup& config = d_told.config;
    const double half_width = config.model.order * d_told.area.half_width(now);
    found.must_be_in_area =
        !is_chased && !d_told.area.is_given() && half_width < 0.5 * config.params.samp_rate;
    found.next_vetting = d_vet ? std::optional(now) : std::nullopt;
    found.line.withhold_lock(found.must_be_in_area || found.next_vetting);
}

bool admission::review(contender& found, double now) const
{
    const setup& config = d_told.config;
    if (now < found.born + config.updates(alias_updates) &&
        config.model.is_alias(config.seconds(found.line.state_at(now)[1] - found.home))) {
        return false;
    }
    if (!found.is(life_cycle::stage::tentative)) {
        return true;
    }
    const verdict placed = in_area(found, now);
    const verdict whole = placed == verdict::present ? vetted(found, now) : placed;
    found.line.withhold_lock(whole != verdict::present);
    return whole != verdict::absent;
}

// A search's window may be too short to tell which side of the edge a line is on, so lock waits
// until the filter can. It is enough that the line was inside when it was found.
verdict admission::in_area(const contender& found, double now) const
{
    if (!found.must_be_in_area) {
        return verdict::present;
    }
    const int order = d_told.config.model.order;
    const auto beyond = [&](double time) {
        const double offset =
            d_told.config.apart(found.line.state_at(time)[1], order * d_told.area.centre());
        return (std::abs(offset) - order * d_told.area.half_width(now)) / found.line.freq_std();
    };
    const double sigmas = std::min(beyond(now), 0.5 * beyond(found.born));
    if (std::abs(sigmas) < clear_of_edge) {
        return verdict::undecided;
    }
    return sigmas < 0.0 ? verdict::present : verdict::absent;
}

verdict admission::vetted(contender& found, double now) const
{
    if (!found.next_vetting) {
        return verdict::present;
    }
    if (now < *found.next_vetting || found.line.standing().support() < worth_vetting) {
        return verdict::undecided;
    }
    const double age = now - found.born + found.window;
    const ruling told = d_vet({found.line.state_at(now), found.window, age});
    found.next_vetting = now + (vetting_backoff - 1.0) * age;
    if (told.carrier == verdict::present) {
        found.next_vetting.reset();
        found.line.shift(change_of(told.shift, 0.0, now));
        found.home += told.shift;
    }
    return told.carrier;
}

} // namespace gr::kalmanfreq::kernel::carrier
