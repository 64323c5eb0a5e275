// SPDX-License-Identifier: GPL-3.0-or-later
#include "manager.h"

#include "given_start.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// One to follow, a rival, and two finds on trial.
constexpr size_t channel_count = 4;

/// Standard deviations by which two frequencies differ when it is no accident.
constexpr double distinct = 6.0;
/// And by which a line must be on one side of the range's edge.
constexpr double clear_of_edge = 4.0;

/// Updates within which a line must appear after the last was lost, for that to be a jump.
constexpr double jump_updates = 50.0;

// In nats.
constexpr double most_credit = 10.0; ///< that a find may bring with it
constexpr double to_show = 4.0;      ///< of credit and support together
constexpr double to_keep = 2.0;      ///< of support, against a better view of the same line
/// That the coherence test asks of a find. Each recent one that was only narrow noise raises it, so
/// that the chance of a false lock stays bounded however many are tried.
constexpr double first_proof = 5.0;
constexpr double proof_growth = 3.0; ///< for each e-fold of their number
constexpr double most_proof = coherence_test::largest_score - 1.0;
constexpr double broad_find_memory = 30e3; ///< updates

/// A retune's tag may come this many samples early.
constexpr double retune_margin = 1024.0;
/// Updates for which a new line may still turn out to be an alias.
constexpr double alias_updates = 1000.0;

} // namespace

manager::manager(const setup& config) : d_setup(config), d_scout(config)
{
    for (size_t i = 0; i < channel_count; i++) {
        d_channels.emplace_back(config, d_prediction);
    }
    reset(0.0);
}

size_t manager::remaining(double now)
{
    size_t least = d_scout.is_listening() || d_shown == nullptr ? d_until_tick : SIZE_MAX;
    for (contender& each : d_channels) {
        if (!each.is(stage::ended)) {
            least = std::min(least, each.line.remaining(now));
        }
    }
    return least;
}

void manager::add(const sample* x, size_t count)
{
    for (contender& each : d_channels) {
        if (!each.is(stage::ended)) {
            each.line.add(x, count);
        }
    }
    d_scout.add(x, count);
    d_until_tick -= std::min(count, d_until_tick);
}

manager::news manager::step(double now, bool flush)
{
    news result;
    const bool ticks = d_until_tick == 0 || flush;
    std::array<const contender*, channel_count> updated{};
    auto* next = updated.begin();
    for (contender& each : d_channels) {
        if (!each.is(stage::ended) && (flush ? each.line.has_samples() : each.line.is_complete())) {
            update(each, now, result);
            *next++ = &each;
        }
    }
    choose(now, result);
    const bool was_idle = d_shown == nullptr;
    look(now);
    keep_given_start(now);
    choose_shown(now);
    if (d_setup.params.weak_signal) {
        share_hypotheses();
    }

    result.updated =
        d_shown == nullptr || was_idle ? ticks : std::find(updated.begin(), next, d_shown) != next;
    if (ticks) {
        d_until_tick = d_setup.shortest;
    }
    d_broad_finds /= 1.0 + (now - d_last_step) / d_setup.updates(broad_find_memory);
    d_last_step = now;
    return result;
}

void manager::update(contender& each, double now, news& result)
{
    const channel::news told = each.line.update(now);
    const bool is_alias =
        now < each.born + d_setup.updates(alias_updates) &&
        d_setup.model.is_alias(d_setup.seconds(each.line.state_at(now)[1] - d_setup.freq));
    if (each.is(stage::ended) || is_alias) {
        d_broad_finds += each.line.standing().is_broad() ? 1.0 : 0.0;
        end(each, now);
    } else if (told.event == life_cycle::event::lock) {
        confirm(each, now, result);
    } else if (each.must_be_in_range) {
        keep_to_range(each, now);
    } else if (&each == d_followed && told.step) {
        result.jump = told.step;
    }
}

void manager::confirm(contender& found, double now, news& result)
{
    found.must_be_in_range = false;
    found.was_locked = true;
    found.credit = 0.0;
    d_scout.ignore(found.line, now);
    for (contender& other : d_channels) {
        const bool waits = &other != &found && other.was_locked && !other.is(stage::locked);
        if (!waits || !has_returned(d_setup, other.line, found.line, now)) {
            continue;
        }
        // Its old channel may have it again too, and know it better.
        if (other.line.freq_std() < found.line.freq_std()) {
            other.line.revive(found.line, now);
            end(found, now);
            return;
        }
        found.line.inherit(other.line, now);
        if (&other == d_followed) {
            follow(found, now, result);
        }
        end(other, now);
    }
}

// A search's window may be too short to tell which side of the range's edge a line is on, so lock
// waits until the filter can. It is enough that the line was inside when it was found.
void manager::keep_to_range(contender& found, double now)
{
    const auto beyond = [&](double time) {
        const double offset = d_setup.apart(found.line.state_at(time)[1], d_setup.freq);
        return (std::abs(offset) - d_setup.search_settings.half_width) / found.line.freq_std();
    };
    const double sigmas = std::min(beyond(now), 0.5 * beyond(found.born));
    found.line.withhold_lock(sigmas > -clear_of_edge);
    if (sigmas > clear_of_edge) {
        end(found, now);
    }
}

void manager::choose(double now, news& result)
{
    const bool settled = d_followed != nullptr && d_followed->is(stage::locked);
    contender* best = nullptr;
    for (contender& each : d_channels) {
        if (&each == d_followed || each.is(stage::ended)) {
            continue;
        }
        if (settled && (is_negligible(each, *d_followed) ||
                        is_same_line(d_setup, each.line, d_followed->line, now))) {
            end(each, now);
        } else if (each.is(stage::locked) &&
                   (d_followed == nullptr || displaces(d_setup, each, *d_followed)) &&
                   (best == nullptr ||
                    each.line.power().strength() > best->line.power().strength())) {
            best = &each;
        }
    }
    if (best != nullptr) {
        follow(*best, now, result);
    }
}

void manager::follow(contender& next, double now, news& result)
{
    if (d_followed != nullptr && d_followed->was_locked &&
        (d_followed->line.standing().life().holds_lock() ||
         next.born < d_followed->line.last_sound() + d_setup.updates(jump_updates))) {
        const channel& last = d_followed->line;
        const innovation jump = jump_from(d_setup, last, next.line, now);
        if (jump.exceeds(distinct)) {
            const double began =
                last.is(stage::locked) ? now - d_setup.updates(1.0) : last.last_sound();
            result.jump = {began, jump.value, std::sqrt(jump.variance)};
        }
    }
    next.line.align(turns() + state_at(now)[0], now);
    contender* last = std::exchange(d_followed, &next);
    d_shown = &next;
    if (last != nullptr && (!last->was_locked || d_setup.model.comes_in_packets)) {
        end(*last, now);
    }
}

void manager::choose_shown(double now)
{
    const bool waits = d_followed != nullptr && d_followed->line.standing().life().holds_lock() &&
                       !d_setup.model.comes_in_packets;
    contender* best = d_followed;
    double to_beat = to_show;
    if (d_followed != nullptr) {
        to_beat += d_followed->promise();
    }
    for (contender& each : d_channels) {
        const double promise = each.promise();
        if (each.is(stage::tentative) && !waits && promise > to_beat &&
            (d_followed == nullptr || succeeds(d_setup, each, *d_followed))) {
            best = &each;
            to_beat = promise;
        }
    }
    if (best == nullptr && d_shown != nullptr) {
        rest(now);
    }
    d_shown = best;
}

// Many hypotheses go to the followed line, or failing that to the likeliest find.
void manager::share_hypotheses()
{
    contender* first = d_followed;
    for (contender& each : d_channels) {
        const bool open = d_followed == nullptr && each.is(stage::tentative);
        if (open && (first == nullptr || priority_of(each.promise(), each.window) >
                                             priority_of(first->promise(), first->window))) {
            first = &each;
        }
    }
    for (contender& each : d_channels) {
        each.line.allow_many_hypotheses(&each == first);
    }
}

void manager::rest(double now)
{
    d_rest = {{state_at(now), {}}, now};
    d_rest.x[2] = 0.0;
    d_rest_turns = turns();
}

void manager::end(contender& each, double now)
{
    if (&each == d_shown) {
        rest(now);
        d_shown = nullptr;
    }
    if (&each == d_followed) {
        d_followed = nullptr;
    }
    each.line.end();
    each.was_locked = false;
}

vec<3> manager::state_at(double time) const
{
    return d_shown == nullptr ? d_rest.mean_at(time) : d_shown->line.state_at(time);
}

void manager::look(double now)
{
    const std::optional<candidate> found = d_scout.poll(followed(), now);
    if (d_scout.is_fresh()) {
        for (contender& each : d_channels) {
            if (each.line.standing().is_secure()) {
                d_scout.ignore(each.line, now);
            }
        }
        if (d_followed != nullptr) {
            d_followed->line.set_irreplaceable(d_scout.is_chasing() &&
                                               !d_setup.starts_without_search());
        }
    }
    if (found) {
        admit(*found, now);
    }
}

void manager::admit(const candidate& found, double now)
{
    const double freq = found.state.mean_at(now)[1];
    for (contender& each : d_channels) {
        const double apart = std::abs(d_setup.apart(each.line.state_at(now)[1], freq));
        const double reach = std::max(each.line.resolution(), 2.0 / found.seconds); // two bins
        if (each.is(stage::ended) || apart > reach) {
            continue;
        }
        const double support = each.line.standing().support();
        if (each.is(stage::locked) ||
            (each.is(stage::tentative) && (support > to_keep || found.seconds <= each.window))) {
            return;
        }
        if (each.is(stage::tentative)) {
            end(each, now);
        }
    }

    const double credit = std::min(found.excess, most_credit);
    contender* vacant = make_room(priority_of(credit, found.seconds), square(found.amplitude), now);
    if (vacant == nullptr) {
        return;
    }
    const double proof = first_proof + proof_growth * std::log1p(d_broad_finds);
    vacant->line.start(found, now, std::min(proof, most_proof));
    vacant->line.align(turns() + state_at(now)[0], now);
    vacant->born = now;
    vacant->window = found.seconds;
    vacant->credit = credit;
    vacant->had_onset = d_scout.shows_onset(found);
    vacant->must_be_in_range =
        !d_scout.is_chasing() && !d_setup.starts_without_search() && !d_setup.searches_whole_band();
}

// A free channel, or else the one that matters least, if it matters less than a find of this
// \p priority and \p power.
contender* manager::make_room(double priority, double power, double now)
{
    contender* worst = nullptr;
    for (contender& each : d_channels) {
        if (each.is(stage::ended)) {
            return &each;
        }
        const double own = priority_against(each, power);
        if (&each != d_followed && own < priority) {
            worst = &each;
            priority = own;
        }
    }
    if (worst != nullptr) {
        end(*worst, now);
    }
    return worst;
}

void manager::start_given(const belief& from, double now)
{
    const double phase = turns() + from.x[0];
    if (d_followed != nullptr) {
        end(*d_followed, now);
    }
    contender& vacant = *make_room(HUGE_VAL, HUGE_VAL, now);
    vacant.line.start(from);
    vacant.line.align(phase, now);
    vacant.born = now;
    vacant.window = 0.0;
    vacant.credit = most_credit;
    vacant.must_be_in_range = false;
    d_followed = d_shown = &vacant;
}

// With no range to search, there is always a channel. What the user gave holds for the first
// signal, so it starts again for as long as the input is dead.
void manager::keep_given_start(double now)
{
    const bool unheard = d_followed != nullptr && d_followed->line.is_unheard();
    if (d_setup.starts_without_search() &&
        (d_followed == nullptr || (unheard && d_followed->born < now))) {
        start_given(given::near(d_setup, {state_at(now)[0], d_setup.freq, d_setup.rate}, now), now);
    }
}

void manager::configure(double now)
{
    for (contender& each : d_channels) {
        each.line.configure();
    }
    d_scout.configure();
    d_until_tick = d_setup.shortest;
    look(now);
}

void manager::reset(double now)
{
    for (contender& each : d_channels) {
        end(each, now);
    }
    d_rest.x = {d_rest.mean_at(now)[0], d_setup.freq, 0.0};
    d_rest.time = now;
    d_broad_finds = 0.0;
    d_until_tick = d_setup.shortest;
    d_scout.restart(now);
    look(now);
    keep_given_start(now);
}

void manager::retune(double change, double now)
{
    d_prediction.step(change, now);
    const double margin = d_setup.seconds(retune_margin);
    const bool had_line = d_followed != nullptr;
    for (contender& each : d_channels) {
        each.line.interrupt(now, 0.0, margin);
        const double edge = 0.5 * d_setup.model.order * d_setup.params.samp_rate;
        if (each.is(stage::ended) || std::abs(each.line.state_at(now)[1]) > edge) {
            end(each, now);
        }
    }
    d_scout.restart(had_line ? now + margin : now);
    look(now);
    keep_given_start(now);
}

void manager::skip(std::optional<double> seconds, double now)
{
    for (contender& each : d_channels) {
        each.line.interrupt(now, seconds);
        if (each.is(stage::ended)) {
            end(each, now);
        }
    }
    d_scout.restart(now);
    look(now);
}

void manager::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    if (d_followed != nullptr && d_followed->is(stage::locked)) {
        channel& line = d_followed->line;
        line.correct(given::seeded(d_setup, line.belief_at(now), phase, freq));
    } else {
        // A new burst, which may have any level.
        const belief guess = given::near(d_setup, state_at(now), now, given::guessed_freq_std);
        start_given(given::seeded(d_setup, guess, phase, freq), now);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
