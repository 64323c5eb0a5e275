// SPDX-License-Identifier: GPL-3.0-or-later
#include "confirmation_test.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A line must be on one side of the area's edge by this many standard deviations.
constexpr double clear_of_edge = 4.0;
/// A line with this many nats of support is worth the time that the test for an alias takes.
constexpr double worth_testing = 10.0;
/// One that stays undecided is tested again when it is older by this factor.
constexpr double alias_test_backoff = 1.25;
/// A new line may still drift on to an alias for this many updates.
constexpr double alias_updates = 1000.0;

} // namespace

void confirmation_test::open(track& found, bool is_chased, double now) const
{
    const setup& config = d_context.config;
    const double half_width = config.model.order * d_context.area.half_width(now);
    found.must_be_in_area =
        !is_chased && !d_context.area.is_given() && half_width < 0.5 * config.params.samp_rate;
    found.next_alias_test = has_aliases() ? std::optional(now) : std::nullopt;
    found.line().withhold_lock(found.must_be_in_area || found.next_alias_test);
}

bool confirmation_test::review(track& found, double now) const
{
    const setup& config = d_context.config;
    if (!found.has_channel()) {
        found.must_be_in_area =
            found.must_be_in_area && !(found.peaks().is(life_cycle::stage::locked) &&
                                       in_area(found, now) == verdict::present);
        return true;
    }
    if (now < found.born + config.updates(alias_updates) &&
        config.model.is_alias(
            config.seconds(found.line().state_at(now)[index::freq] - found.home))) {
        return false;
    }
    if (!found.is(life_cycle::stage::tentative)) {
        found.must_be_in_area = false;
        undo_alias(found, now);
        return true;
    }
    // In noise a filter can run through 0 Hz, and settle on the image of a real signal.
    if (config.has_image() && config.apart(found.freq_at(now), d_context.area.zero(now)) < 0.0) {
        return false;
    }
    const verdict placed = in_area(found, now);
    const verdict whole = placed == verdict::present ? tested_for_alias(found, now) : placed;
    found.line().withhold_lock(whole != verdict::present);
    return whole != verdict::absent;
}

// A search's window may be too short to tell which side of the edge a line is on, so lock waits
// until the filter can. It is enough that the line was inside when it was found.
verdict confirmation_test::in_area(const track& found, double now) const
{
    if (!found.must_be_in_area) {
        return verdict::present;
    }
    const int order = d_context.config.model.order;
    const auto beyond = [&](double time) {
        const double offset =
            d_context.config.apart(found.freq_at(time), order * d_context.area.centre());
        return (std::abs(offset) - order * d_context.area.half_width(now)) / found.freq_std(now);
    };
    const double sigmas =
        found.has_channel() ? std::min(beyond(now), 0.5 * beyond(found.born)) : beyond(now);
    if (std::abs(sigmas) < clear_of_edge) {
        return verdict::undecided;
    }
    return sigmas < 0.0 ? verdict::present : verdict::absent;
}

verdict confirmation_test::tested_for_alias(track& found, double now) const
{
    if (!found.next_alias_test) {
        return verdict::present;
    }
    if (now < *found.next_alias_test || found.line().lock().support() < worth_testing) {
        return verdict::undecided;
    }
    const double age = now - found.born + found.window;
    const psk_aliases::decision result =
        test_alias({found.line().state_at(now), found.window, age}, now);
    found.next_alias_test = now + (alias_test_backoff - 1.0) * age;
    if (result.carrier == verdict::present) {
        found.next_alias_test.reset();
        found.line().shift(change_of(result.shift, 0.0, now));
        found.home += found.alias = result.shift;
    }
    return result.carrier;
}

psk_aliases::decision confirmation_test::test_alias(const psk_aliases::claim& line,
                                                    double now) const
{
    const setup& config = d_context.config;
    const search_area& area = d_context.area;
    const int order = config.model.order;
    const double half_width = area.half_width(now);
    psk_aliases aliases(d_context.samples, config.params.samp_rate, order);
    psk_aliases::decision found = aliases.in_samples(
        line, order * half_width > 0.5 * config.params.samp_rate, config.params.real_input);
    if (found.carrier == verdict::present && !d_whiteness.is_certain() && !area.is_vague()) {
        found.carrier = aliases.test_source(line, half_width);
    }
    // Only the nearest alias has been held to the area so far.
    if (found.carrier == verdict::present && found.shift != 0.0 &&
        area.beyond((line.state[index::freq] + found.shift) / order, now) > 0.0) {
        found.carrier = verdict::absent;
    }
    return found;
}

// Strong samples that are white are symbols after all, and what came before was a preamble.
void confirmation_test::undo_alias(track& found, double now) const
{
    channel& line = found.line();
    if (found.alias != 0.0 && found.holds_lock() && line.lock().is_detected() &&
        d_whiteness.is_certain() &&
        line.cn0() > 10.0 * std::log10(d_context.config.params.samp_rate)) {
        found.home -= found.alias;
        line.shift(change_of(-std::exchange(found.alias, 0.0), 0.0, now));
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
