// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition_scheduler.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A competing line needs this signal-to-noise ratio in the window to be detected nine times in
/// ten.
constexpr double competitor_snr = 40.0;
/// A competing line must last so many updates, or samples if that is less, so that no data burst
/// passes for one.
constexpr double lasting_updates = 8.0;
constexpr double lasting_samples = 4096.0;
/// A survey's longest window is this many times its shortest, which is for a line that drifts.
constexpr double survey_span = 8.0;
/// A survey is followed by a rest of this many times its length, within these numbers of updates.
constexpr double rest_factor = 30.0;
constexpr double shortest_rest = 250.0;
constexpr double longest_rest = 1000.0;
/// The first fine survey waits this many updates, so that a quick survey comes first.
constexpr double first_rest = 50.0;
/// Some surveys are fine ones, whose window of so many updates, or samples if that is less, shows
/// weak and near neighbours. The work that they may do for each sample and each update is about a
/// tenth of a channel's.
constexpr double fine_updates = 256.0;
constexpr double fine_samples = 65536.0;
constexpr double fine_work_a_sample = 0.01;
constexpr double fine_work_an_update = 25.0;
/// Beside a steady line, which no weak one can pull away, fine surveys get this share of their
/// work.
constexpr double steady_share = 0.3;
/// The notches stay where they are for this many updates.
constexpr double notch_updates = 4.0;

/// A line that was lost beyond this share of the range is sought where it is predicted to be.
constexpr double edge_of_range = 0.8;
/// A search that is centred on a lost line moves when the line's prediction has moved by this share
/// of the range.
constexpr double recentre_step = 0.5;
/// The windows start afresh after this many updates of zeros.
constexpr double dead_updates = 3.0;
/// A line that was there from the start is detected within so many windows and updates.
constexpr double onset_windows = 4.0;
constexpr double onset_updates = 10.0;

} // namespace

void acquisition_scheduler::configure()
{
    search::settings wanted = d_setup.search_settings;
    d_widest = d_area.widest();
    wanted.half_width = std::min(d_setup.model.order * d_widest, 0.5 * wanted.samp_rate);
    d_search.reset(); // The new one then takes its memory.
    d_search = std::make_unique<search>(wanted);
    d_mode = mode::resting;
}

void acquisition_scheduler::restart(double now)
{
    d_mode = mode::resting;
    d_last_live = now;
}

void acquisition_scheduler::add(const sample* x, size_t count)
{
    if (is_listening()) {
        d_search->push(x, count);
        d_is_live = d_is_live || peak(x, count) >= smallest_sample;
    }
}

void acquisition_scheduler::begin(mode next, const track* followed, double now)
{
    if (d_widest != d_area.widest()) {
        configure();
    }
    d_mode = next;
    d_fresh = true;
    d_began = d_last_live = d_next_notches = now;
    d_work_before.reset();
    d_recentred.reset();
    const int order = d_setup.model.order;
    double freq = order * d_area.centre();
    double rate = d_setup.rate;
    if (followed != nullptr) {
        const vec<3> last = followed->state_at(now);
        const double reach = d_area.is_given() ? 0.0 : order * d_area.half_width(now);
        if (next == mode::searching && reach < 0.5 * d_setup.params.samp_rate &&
            std::abs(last[1] - freq) >= edge_of_range * reach) {
            d_recentred = freq = last[1];
        }
        rate = last[2];
    }
    d_search->restart(freq, rate);
    d_aim = {freq, 0.0, 0.0};
    aim(now);
}

// The area moves with each retune, and widens after a pick.
bool acquisition_scheduler::aim(double now)
{
    const int order = d_setup.model.order;
    const vec<3> wanted{d_recentred.value_or(order * d_area.centre()),
                        order * d_area.half_width(now), d_area.zero(now)};
    return std::exchange(d_aim, wanted) == wanted || d_search->aim(wanted[0], wanted[1], wanted[2]);
}

void acquisition_scheduler::begin_survey(const track& followed, double now)
{
    begin(mode::surveying, &followed, now);
    const double lasting =
        std::min(d_setup.updates(lasting_updates), d_setup.seconds(lasting_samples));
    const double needed = competitor_snr / (rival_power * followed.cn0());
    double longest = 2.0 * needed;
    if (!d_setup.model.lines_add) {
        d_search->ignore_below(std::sqrt(rival_power * followed.power()));
    } else if (now >= d_next_fine_survey) {
        const double samples = std::min(fine_updates * d_setup.shortest, fine_samples);
        longest = std::max(longest, d_setup.seconds(1.5 * samples)); // windows are powers of two
        d_work_before = d_search->work_done();
    }
    d_search->dwell_once(std::max(lasting, 2.0 * needed / survey_span), longest);
}

void acquisition_scheduler::end_survey(const track& followed, double now)
{
    d_mode = mode::resting;
    d_next_survey = now + std::clamp(d_work_before ? 0.0 : rest_factor * (now - d_began),
                                     d_setup.updates(shortest_rest), d_setup.updates(longest_rest));
    if (d_work_before) {
        const double earned = (fine_work_a_sample + fine_work_an_update / d_setup.shortest) *
                              (followed.is_steady() ? steady_share : 1.0);
        d_next_fine_survey =
            now + d_setup.seconds((d_search->work_done() - *d_work_before) / earned);
    }
}

void acquisition_scheduler::ignore(const track_pool& known, double now)
{
    d_next_notches = now + d_setup.updates(notch_updates);
    d_search->heed_all();
    for (const track* each : known) {
        if (each->is_secure()) {
            // The rate of a fading line is too rough to tell where it has been.
            const vec<3> state = each->state_at(now);
            d_search->ignore_near(state[index::freq],
                                  each->uses_phase() ? each->line().separation()
                                                     : each->resolution(),
                                  each->is_steady() ? state[index::rate] : 0.0);
        }
    }
}

std::optional<detection>
acquisition_scheduler::poll(const track* followed, const track_pool& known, double now)
{
    d_fresh = false;
    const bool locked = followed != nullptr && followed->is_secure();
    if (locked && d_mode != mode::surveying) {
        d_mode = mode::resting;
        const double due =
            d_setup.model.lines_add ? std::min(d_next_survey, d_next_fine_survey) : d_next_survey;
        if (now >= due && !d_area.is_given() && (d_setup.model.lines_add || !d_area.is_picked())) {
            begin_survey(*followed, now);
        }
        return std::nullopt;
    }

    d_last_live = std::exchange(d_is_live, false) ? now : d_last_live;
    const bool dead = now - d_last_live > d_setup.updates(dead_updates);
    const double reach = recentre_step * d_aim[1];
    const bool left_behind =
        d_recentred && (followed == nullptr ||
                        std::abs(followed->state_at(now)[index::freq] - *d_recentred) > reach);
    if (!locked && (!is_searching() || dead || left_behind || !aim(now))) {
        begin(mode::searching, followed, now);
        // The line that is locked next may not be the strongest, so a survey is due at once.
        d_next_survey = now;
        d_next_fine_survey = std::max(d_next_fine_survey, now + d_setup.updates(first_rest));
        return std::nullopt;
    }

    if (now >= d_next_notches) {
        ignore(known, now);
    }
    std::optional<detection> found = d_search->poll(now - d_setup.seconds(1.0));
    if (locked && d_search->is_finished()) {
        end_survey(*followed, now);
    }
    return found;
}

bool acquisition_scheduler::shows_onset(const detection& found) const
{
    return is_searching() && found.state.time - d_began >
                                 onset_windows * found.seconds + d_setup.updates(onset_updates);
}

} // namespace gr::kalmanfreq::kernel::carrier
