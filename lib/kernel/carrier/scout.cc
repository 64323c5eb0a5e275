// SPDX-License-Identifier: GPL-3.0-or-later
#include "scout.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Of the locked line's usual power: a survey passes over less.
constexpr double rival_power = 0.35;
/// In the window, for such a line to be found nine times in ten.
constexpr double rival_snr = 40.0;
/// A rival must last so many updates, or samples if that is less, so that no data burst is one.
constexpr double lasting_updates = 8.0;
constexpr double lasting_samples = 4096.0;
/// The longest window over the shortest, which is for a rival that drifts.
constexpr double survey_span = 8.0;
/// A survey is followed by a rest of this many times its length, within these numbers of updates.
constexpr double rest_factor = 30.0;
constexpr double shortest_rest = 250.0;
constexpr double longest_rest = 1000.0;

/// Of the range: a line that was lost beyond the first is searched for where it should be, and the
/// search moves on when that has changed by the second.
constexpr double edge_of_range = 0.8;
constexpr double chase_step = 0.5;
/// Updates of zeros after which the windows start afresh.
constexpr double dead_updates = 3.0;
/// A line that was there from the start is found within so many windows and updates.
constexpr double onset_windows = 4.0;
constexpr double onset_updates = 10.0;

} // namespace

void scout::configure()
{
    search::settings wanted = d_setup.search_settings;
    d_widest = d_area.widest();
    wanted.half_width = std::min(d_setup.model.order * d_widest, 0.5 * wanted.samp_rate);
    d_search = std::make_unique<search>(wanted);
    d_mode = mode::resting;
}

void scout::restart(double now)
{
    d_mode = mode::resting;
    d_last_heard = now;
}

void scout::add(const sample* x, size_t count)
{
    if (is_listening()) {
        d_search->push(x, count);
        d_heard = d_heard || peak(x, count) >= smallest_sample;
    }
}

void scout::begin(mode next, const channel* followed, double now)
{
    if (d_widest != d_area.widest()) {
        configure();
    }
    d_mode = next;
    d_fresh = true;
    d_began = d_last_heard = now;
    d_chased.reset();
    const int order = d_setup.model.order;
    double freq = order * d_area.centre(now);
    double rate = d_setup.rate;
    if (followed != nullptr) {
        const vec<3> last = followed->state_at(now);
        const double reach = d_area.is_given() ? 0.0 : order * d_area.half_width(now);
        if (next == mode::searching && reach < 0.5 * d_setup.params.samp_rate &&
            std::abs(last[1] - freq) >= edge_of_range * reach) {
            d_chased = freq = last[1];
        }
        rate = last[2];
    }
    d_search->restart(freq, rate);
    d_aim = {freq, 0.0, 0.0};
    aim(now);
}

// The area moves with each retune, and widens after a pick.
bool scout::aim(double now)
{
    const int order = d_setup.model.order;
    const vec<3> wanted{d_chased.value_or(order * d_area.centre(now)),
                        order * d_area.half_width(now), d_area.zero(now)};
    return std::exchange(d_aim, wanted) == wanted || d_search->aim(wanted[0], wanted[1], wanted[2]);
}

void scout::begin_survey(const channel& followed, double now)
{
    begin(mode::surveying, &followed, now);
    const double lasting =
        std::min(d_setup.updates(lasting_updates), d_setup.seconds(lasting_samples));
    const double needed = rival_snr / (rival_power * followed.loop_cn0());
    d_search->look_once(std::max(lasting, 2.0 * needed / survey_span), 2.0 * needed);
    d_search->ignore_below(std::sqrt(rival_power * followed.power().usual()));
}

void scout::ignore(const channel& known, double now)
{
    d_search->ignore_near(known.state_at(now)[1], known.resolution());
}

std::optional<candidate> scout::poll(const channel* followed, double now)
{
    d_fresh = false;
    const bool locked = followed != nullptr && followed->standing().is_secure();
    if (locked && d_mode != mode::surveying) {
        d_mode = mode::resting;
        if (now >= d_next_survey && !d_area.is_given() && !d_area.is_picked()) {
            begin_survey(*followed, now);
        }
        return std::nullopt;
    }

    d_last_heard = std::exchange(d_heard, false) ? now : d_last_heard;
    const bool dead = now - d_last_heard > d_setup.updates(dead_updates);
    const double reach = chase_step * d_aim[1];
    const bool left_behind = d_chased && (followed == nullptr ||
                                          std::abs(followed->state_at(now)[1] - *d_chased) > reach);
    if (!locked && (!is_searching() || dead || left_behind || !aim(now))) {
        begin(mode::searching, followed, now);
        d_next_survey = now; // what is locked next may not be the strongest
        return std::nullopt;
    }

    std::optional<candidate> found = d_search->poll(now - d_setup.seconds(1.0));
    if (locked && d_search->is_finished()) {
        d_mode = mode::resting;
        d_next_survey =
            now + std::clamp(rest_factor * (now - d_began), d_setup.updates(shortest_rest),
                             d_setup.updates(longest_rest));
    }
    return found;
}

bool scout::shows_onset(const candidate& found) const
{
    return is_searching() && found.state.time - d_began >
                                 onset_windows * found.seconds + d_setup.updates(onset_updates);
}

} // namespace gr::kalmanfreq::kernel::carrier
