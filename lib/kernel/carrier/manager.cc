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

} // namespace

manager::manager(const briefing& told, double now, admission::vetting vet)
    : d_told(told), d_setup(told.config), d_admission(told, std::move(vet)),
      d_scout(told.config, told.area), d_last_step(now)
{
    for (size_t i = 0; i < channel_count; i++) {
        d_channels.emplace_back(told.config, told.known);
    }
    reset(now);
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

const float* manager::add(const sample* x, size_t count)
{
    for (contender& each : d_channels) {
        if (!each.is(stage::ended)) {
            each.line.add(x, count);
        }
    }
    d_scout.add(x, count);
    d_until_tick -= std::min(count, d_until_tick);
    return d_shown == nullptr ? nullptr : d_shown->line.jitter();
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

    if (d_followed != nullptr && d_followed->is(stage::locked) &&
        !d_followed->line.standing().is_doubted()) {
        d_last_heard_at = state_at(now)[1];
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
    if (each.is(stage::ended) || !d_admission.review(each, now)) {
        d_broad_finds += each.line.standing().is_broad() ? 1.0 : 0.0;
        end(each, now);
    } else if (told.event == life_cycle::event::lock) {
        confirm(each, now, result);
    } else if (&each == d_followed && told.step) {
        result.jump = told.step;
    }
}

void manager::confirm(contender& found, double now, news& result)
{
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

void manager::choose(double now, news& result)
{
    const bool settled = d_followed != nullptr && d_followed->is(stage::locked);
    contender* best = nullptr;
    for (contender& each : d_channels) {
        if (&each == d_followed || each.is(stage::ended)) {
            continue;
        }
        if (d_followed != nullptr && d_followed->was_locked &&
            has_strayed(d_setup, d_followed->line, each.line, now)) {
            d_followed->line.return_to_path(now);
        }
        if (settled && (is_negligible(each, *d_followed) ||
                        is_same_line(d_setup, each.line, d_followed->line, now))) {
            end(each, now);
        } else if (each.is(stage::locked) &&
                   (d_followed == nullptr || displaces(d_told, each, *d_followed) ||
                    is_retuned(d_told, each, *d_followed, now)) &&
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
    if (d_followed != nullptr && is_retuned(d_told, next, *d_followed, now)) {
        next.line.inherit_power(d_followed->line);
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
            (d_followed == nullptr || succeeds(d_told, each, *d_followed))) {
            best = &each;
            to_beat = promise;
        }
    }
    if (best == nullptr && d_shown != nullptr) {
        rest(now);
    } else if (best != d_shown) {
        best->line.align(turns() + state_at(now)[0], now);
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

bool manager::has_promise() const
{
    return d_shown != nullptr && d_shown->line.standing().support() > to_show;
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
            d_followed->line.set_irreplaceable((d_scout.is_chasing() && !d_told.area.is_given()) ||
                                               d_told.area.is_picked());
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
        const bool is_given = each.window == 0.0 && !each.was_locked;
        if (each.is(stage::locked) || (is_given && support > 0.0) ||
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
    vacant->home = d_scout.middle();
    d_admission.open(*vacant, d_scout.is_chasing(), now);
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

void manager::start_given(const belief& from, double now, stage first)
{
    const double phase = turns() + from.x[0];
    if (d_followed != nullptr) {
        end(*d_followed, now);
    }
    contender& vacant = *make_room(HUGE_VAL, HUGE_VAL, now);
    vacant.line.start(from, first);
    vacant.line.align(phase, now);
    vacant.born = now;
    vacant.window = 0.0;
    vacant.credit = most_credit;
    vacant.home = from.x[1];
    d_followed = d_shown = &vacant;
}

// With no range to search, there is always a channel. What the user gave holds for the first
// signal, so it starts again for as long as the input is dead.
void manager::keep_given_start(double now)
{
    const bool unheard = d_followed != nullptr && d_followed->line.is_unheard();
    if (d_told.area.is_given() && (d_followed == nullptr || (unheard && d_followed->born < now))) {
        start_given(given::near(d_setup, {state_at(now)[0], middle(now), d_setup.rate}, now), now);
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
    d_rest.x = {d_rest.mean_at(now)[0], middle(now), 0.0};
    d_rest.time = now;
    d_last_heard_at = middle(now);
    d_broad_finds = 0.0;
    d_until_tick = d_setup.shortest;
    d_scout.restart(now);
    look(now);
    keep_given_start(now);
}

void manager::retune(double now)
{
    for (contender& each : d_channels) {
        each.line.retune(now);
        if (!d_told.area.is_in_band(each.line.state_at(now)[1] / d_setup.model.order, now)) {
            end(each, now);
        }
    }
    keep_given_start(now);
}

void manager::shift(double change, double now)
{
    for (contender& each : d_channels) {
        each.line.shift(change, now);
        each.home = middle(now);
    }
    d_rest.shift_freq(change, now);
    d_last_heard_at += change;
    d_scout.restart(now);
}

void manager::adopt(double rate, double now)
{
    belief from = given::near(d_setup, {0.0, 0.0, rate}, now);
    from.decouple(0, given::phase_variance);
    start_given(from, now, stage::resuming);
    d_followed->was_locked = true;
}

void manager::allow_jitter_loops(bool allowed)
{
    for (contender& each : d_channels) {
        each.line.allow_jitter_loop(allowed);
    }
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
    const bool is_locked = d_followed != nullptr && d_followed->is(stage::locked);
    if (is_locked && !d_setup.model.comes_in_packets) {
        channel& line = d_followed->line;
        line.correct(given::seeded(d_setup, line.belief_at(now), phase, freq));
        return;
    }
    // A new burst, which need not lie where the last did. Only a line that is heard has a course.
    vec<3> state = state_at(now);
    if (!is_locked && !has_promise()) {
        state = {state[0], d_last_heard_at, 0.0};
    }
    const belief guess =
        given::near(d_setup, state, now, d_setup.model.order * given::guessed_freq_std);
    for (contender& each : d_channels) {
        if (each.is(stage::tentative)) {
            end(each, now);
        }
    }
    d_scout.restart(now);
    if (is_locked) {
        d_followed->line.correct(given::seeded(d_setup, guess, phase, freq));
    } else {
        start_given(given::seeded(d_setup, guess, phase, freq), now);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
