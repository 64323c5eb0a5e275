// SPDX-License-Identifier: GPL-3.0-or-later
#include "neighbour_rejection.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// Beats in a sum of the stronger line, and of the weaker.
constexpr double leading_beats = 0.5;
constexpr double trailing_beats = 1.0;
/// Updates for which a neighbour that has faded is expected back.
constexpr double longest_fade = 1500.0;
/// In resolutions. A filter passes little of a line that is further away.
constexpr double near = 2.5;

bool is_calm(const track& each) { return each.was_locked && each.line().lock().is_steady(); }

// A find beside a line that has vanished, or had when the find was seen, is likely to be that line.
bool is_there(const track& each, const track& beside)
{
    return each.is(stage::tentative) ||
           (each.is(stage::locked) &&
            (beside.was_locked || each.line().lock().back_since() < beside.born - beside.window));
}

bool may_chase(const setup& config, const track& a, const track& b, double now)
{
    const bool are_two =
        (a.was_locked && b.was_locked) ||
        (is_there(a, b) && is_there(b, a) &&
         !is_same_signal(config, extent_of(a.line(), now), extent_of(b.line(), now)));
    return are_two && b.uses_phase() && !(is_calm(a) && is_calm(b)) &&
           now < b.line().lock().last_seen() + config.updates(longest_fade);
}

} // namespace

void keep_apart(const setup& config, track& each, const track_pool& pool, double now)
{
    if (!config.model.lines_add || !each.has_channel()) {
        return;
    }
    const channel& own = each.line();
    double longest = 0.0;
    bool leads_all = true;
    double interference = 0.0;
    for (const track* other : pool) {
        if (other == &each || !may_chase(config, each, *other, now)) {
            continue;
        }
        const double apart =
            std::abs(config.apart(own.state_at(now)[index::freq], other->freq_at(now)));
        if (apart < near * std::min(own.resolution(), other->line().resolution())) {
            const double parting =
                std::abs(own.state_at(now)[index::rate] - other->line().state_at(now)[index::rate]);
            const double beat = std::max({apart, own.separation(), std::sqrt(parting)});
            const bool leads = std::pair(each.was_locked, own.power().usual()) >
                               std::pair(other->was_locked, other->line().power().usual());
            if (is_calm(each) && other->was_locked) {
                interference +=
                    other->line().power().usual() * std::min(square(own.separation() / apart), 1.0);
            }
            leads_all = leads_all && leads;
            longest = std::max(longest, (leads ? leading_beats : trailing_beats) / beat);
        }
    }
    each.line().sum_at_least(longest, leads_all);
    each.line().set_interference(interference);
}

} // namespace gr::kalmanfreq::kernel::carrier
