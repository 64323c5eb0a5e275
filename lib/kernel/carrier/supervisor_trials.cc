// SPDX-License-Identifier: GPL-3.0-or-later
#include "supervisor.h"

namespace gr::kalmanfreq::kernel::carrier
{

void supervisor::start_trial(const memory& from, const trial& terms)
{
    d_stage = stage::trial;
    d_trial = terms;
    d_loop.start(from.state, from.weights);
    d_levels = from.signal;
    d_levels.interrupt();
    d_interval = std::clamp(from.interval, d_setup.shortest, d_setup.longest);
}

// An idle loop tries where the carrier should be, which is quicker and deeper than the search.
void supervisor::start_idle_trial(double now)
{
    if (d_stage != stage::idle) {
        return;
    }
    const bool given = !d_remembers && d_setup.starts_without_search();
    if (given) {
        const double update_rate = 1.0 / d_setup.seconds(d_setup.shortest);
        const double order = d_setup.order;
        d_held.state.x = {d_held.state.mean_at(now)[0], order * d_setup.params.freq,
                          order * d_setup.params.rate};
        d_held.state.P = diagonal<3>(
            {unknown_phase, square(0.01 * update_rate), square(1e-4 * square(update_rate))});
        d_held.state.time = d_good_time = now;
        d_held.interval = d_setup.shortest;
        d_remembers = true;
        start_search(now);
    }
    if (!d_remembers) {
        return;
    }
    memory from = d_held;
    from.state = d_held.at(now);
    if (from.state.P[0][0] > unknown_phase) {
        from.state.decouple(0, unknown_phase);
    }
    if (from.state.P[1][1] < square(0.1 / d_setup.seconds(from.interval))) {
        start_trial(from, {0.0, 0.0, given && d_fresh});
    }
}

// About the given frequency, unless the carrier has wandered out of that range.
void supervisor::start_search(double now)
{
    d_searching = true;
    d_chased.reset();
    double freq = d_setup.order * d_setup.params.freq;
    double rate = d_setup.order * d_setup.params.rate;
    if (d_remembers) {
        const vec<3> last = d_held.state.mean_at(now);
        const double reach =
            d_setup.starts_without_search() ? 0.0 : d_setup.search_settings.half_width;
        const bool whole_band = reach >= 0.5 * d_setup.params.samp_rate;
        if (!whole_band && std::abs(last[1] - freq) >= 0.8 * reach) {
            d_chased = freq = last[1];
        }
        rate = last[2];
    }
    d_search->restart(freq, rate);
}

// What is followed may not be the strongest line. The search runs on for a while after lock, and as
// long as the carrier is far below its usual level, since that may be an alias of it or a spur that
// took its place. Otherwise it only glances now and then for a line that has newly come up.
void supervisor::watch_for_rivals(double now)
{
    const bool glances = d_setup.order == 1 && !d_setup.starts_without_search();
    const double glance = 4.0 * d_setup.lasting();
    const double period = glance + d_setup.seconds(d_setup.params.samp_rate > 300e3 ? 1e6 : 0.0);
    const bool suspect = now < d_probation_end ||
                         d_levels.amplitude() < (d_searching ? 0.6 : 0.4) * d_usual_amplitude;
    if (suspect ? !d_searching : glances && now > d_glance_began + period) {
        d_glance_began = now;
        start_search(now);
    } else if (!suspect && (!glances || now > d_glance_began + glance)) {
        d_searching = false;
    }
}

void supervisor::run_search(double now)
{
    std::optional<candidate> found;
    if (d_stage == stage::following) {
        // Once the choice has settled, a rival must be 10 dB stronger or as strong as the carrier
        // was.
        const double own = d_levels.amplitude();
        const double settled = std::min(3.16 * own, std::max(2.0 * own, 0.5 * d_usual_amplitude));
        const bool faded = own < 0.4 * d_usual_amplitude;
        found = d_search->poll(now, d_setup.lasting(),
                               now < d_probation_end ? own : (faded ? settled : 3.16 * own));
    } else {
        found = d_search->poll(now);
        const double reach = d_setup.search_settings.half_width;
        if (d_chased && std::abs(d_held.state.mean_at(now)[1] - *d_chased) > 0.5 * reach) {
            start_search(now);
        }
    }
    if (found) {
        consider(*found);
    }
}

bool supervisor::beats_loop(const candidate& found) const
{
    const auto is_near = [&](double freq) {
        return std::abs(wrap(found.state.x[1] - freq, d_setup.params.samp_rate)) * found.seconds <
               2.0;
    };
    const bool same = is_near(d_loop.estimate().mean_at(found.state.time)[1]);
    const double spread = std::sqrt(found.noise / (found.seconds * d_setup.params.samp_rate));
    const bool stronger =
        found.excess > 3.0 && found.amplitude > 1.05 * d_levels.amplitude() + 2.0 * spread;
    const bool fooled = found.seconds <= d_refuted.window && is_near(d_refuted.freq);
    if (d_stage == stage::following) {
        return stronger && !same && !fooled;
    }
    if (d_trial.insisted) {
        return false;
    }
    const double longer = d_trial.window > 0.0 ? std::log2(found.seconds / d_trial.window) : 0.0;
    if (same) {
        return d_trial.evidence < 2.0 && (longer > 0.0 || d_trial.window == 0.0);
    }
    // A wide signal looks like a strong line in a short window, again and again. It must not keep
    // the loop from what a longer window has found.

    return (stronger && !fooled) ||
           std::min(found.excess, most_credit) + 2.0 * longer > d_trial.credit + d_trial.evidence;
}

void supervisor::consider(const candidate& found)
{
    if (d_stage != stage::idle && !beats_loop(found)) {
        return;
    }
    const belief expected = d_held.at(found.state.time);
    const innovation moved{found.state.x[1] - expected.x[1],
                           found.state.P[1][1] + expected.P[1][1]};
    // While a carrier may still return, a much weaker line elsewhere must wait.
    if (d_locked && found.amplitude < 0.25 * d_held.signal.amplitude() && moved.exceeds(6.0)) {
        return;
    }

    memory from{found.state, 0.0, {}, d_setup.shortest, {}};
    const bool agrees = !moved.exceeds(4.0) || std::abs(moved.value) * found.seconds < 0.75;
    if (d_locked && d_setup.order == 1 && agrees && expected.P[1][1] < found.state.P[1][1]) {
        // It is back where it was expected, and more is known of that than one window shows.
        from.state = expected;
        from.state.decouple(0, 0.5);
        from.weights = d_held.weights;
    }
    const double phase = shown().mean_at(found.state.time)[0];
    from.state.x[0] = phase + wrap(found.state.x[0] - phase);
    from.signal.start(found.amplitude, found.noise);
    start_trial(from,
                {std::min(found.excess, most_credit), found.seconds, false, found.state.x[1]});
}

} // namespace gr::kalmanfreq::kernel::carrier
