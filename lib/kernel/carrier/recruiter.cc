// SPDX-License-Identifier: GPL-3.0-or-later
#include "recruiter.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

// In nats.
constexpr double to_keep = 2.0; ///< of support, against a better view of the same line
/// That the coherence test asks of a find. Each recent one that was only narrow noise raises it, so
/// that the chance of a false lock stays bounded however many are tried.
constexpr double first_proof = 5.0;
constexpr double proof_growth = 3.0; ///< for each e-fold of their number
constexpr double most_proof = coherence_test::largest_score - 1.0;

/// Standard deviations within which a find is a line that has a channel.
constexpr double reach_sigmas = 4.0;
/// Over its mean, the most that a peak in the skirt of a line reaches.
constexpr double skirt_peak = 20.0;
constexpr double broad_find_memory = 30e3; ///< updates

} // namespace

bool recruiter::look(double now)
{
    d_broad_finds /=
        1.0 + (now - std::exchange(d_last_look, now)) / d_setup.updates(broad_find_memory);
    const contender* mark = d_seating.benchmark();
    const std::optional<candidate> found =
        d_scout.poll(mark == nullptr ? nullptr : &mark->line, d_pool, now);
    if (d_scout.is_fresh() && mark != nullptr && !d_seating.has_tracks()) {
        d_seating.seats()[0].followed->line.set_irreplaceable(
            (d_scout.is_chasing() && !d_told.area.is_given()) || d_told.area.is_picked());
    }
    if (!found || !is_new(*found, now)) {
        return false;
    }
    vec<3> state = found->state.mean_at(now);
    if (mark != nullptr) { // a short window hardly knows the rate
        const double doubt = reach_sigmas * std::sqrt(found->state.P[2][2]);
        state[2] = std::clamp(mark->line.state_at(now)[2], state[2] - doubt, state[2] + doubt);
    }
    if (is_wanted(state, square(found->amplitude), false, now)) {
        admit(*found, now);
        return true;
    }
    if (found->excess > most_credit &&
        std::abs(d_setup.apart(state[1], mark->line.state_at(now)[1])) > mark->line.resolution()) {
        note_other(state[1], square(found->amplitude), now);
    }
    return false;
}

bool recruiter::is_wanted(const vec<3>& state, double power, bool has_channel, double now)
{
    const contender* mark = d_seating.benchmark();
    if (mark == nullptr || !mark->line.standing().is_secure()) {
        return true;
    }
    return matters(d_setup, state, power, has_channel, mark->line, now) ||
           (!d_seating.has_tracks() && d_seating.family().may_be_carrier(state[1], *mark, now));
}

void recruiter::note_other(double freq, double power, double now)
{
    if (d_setup.model.lines_add && power > d_other_power) {
        d_other_power = power;
        d_other_freq = d_setup.apart(freq + d_told.known.at(now)[1], 0.0);
    }
}

// A channel that has a worse view of the same line gives way.
bool recruiter::is_new(const candidate& found, double now)
{
    const double freq = found.state.mean_at(now)[1];
    for (contender* each : d_pool) {
        const channel& line = each->line;
        const double apart = std::abs(d_setup.apart(line.state_at(now)[1], freq));
        if (each->is(stage::locked) && d_setup.model.lines_add &&
            square(found.amplitude) < skirt_peak * line.skirt(apart, found.seconds)) {
            return false;
        }
        const bool is_there = each->is(stage::locked) || each->is(stage::tentative);
        const double reach = is_there ? std::clamp(reach_sigmas * line.freq_std(),
                                                   line.separation(), line.resolution())
                                      : line.resolution();
        if (each->is(stage::ended) || apart > std::max(reach, 2.0 / found.seconds)) { // two bins
            continue;
        }
        const double support = line.standing().support();
        const bool is_given = each->window == 0.0 && !each->was_locked;
        if (each->is(stage::locked) || (is_given && support > 0.0) ||
            (each->is(stage::tentative) && (support > to_keep || found.seconds <= each->window))) {
            return false;
        }
        if (each->is(stage::tentative)) {
            d_seating.end(*each, now);
        }
    }
    return true;
}

void recruiter::admit(const candidate& found, double now)
{
    const double credit = std::min(found.excess, most_credit);
    contender* vacant = make_room(priority_of(credit, found.seconds), square(found.amplitude), now);
    if (vacant == nullptr) {
        return;
    }
    const double proof = first_proof + proof_growth * std::log1p(d_broad_finds);
    vacant->line.start(found, now, std::min(proof, most_proof));
    vacant->line.align(d_seating.seats()[0].phase_at(now), now);
    vacant->window = found.seconds;
    vacant->credit = credit;
    vacant->had_onset = d_scout.shows_onset(found);
    vacant->home = d_scout.middle();
    d_admission.open(*vacant, d_scout.is_chasing(), now);
}

contender* recruiter::make_room(double priority, double power, double now)
{
    contender* vacant = d_pool.take();
    if (vacant == nullptr) {
        contender* worst = nullptr;
        for (contender* each : d_pool) {
            const double own = priority_against(*each, power);
            if (each->place == nullptr && !d_seating.family().includes(*each) && own < priority) {
                worst = each;
                priority = own;
            }
        }
        if (worst == nullptr) {
            return nullptr;
        }
        d_seating.end(*worst, now);
        vacant = d_pool.take();
    }
    static_cast<origin&>(*vacant) = {};
    vacant->born = now;
    return vacant;
}

} // namespace gr::kalmanfreq::kernel::carrier
