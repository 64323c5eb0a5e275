// SPDX-License-Identifier: GPL-3.0-or-later
#include "fresh_start.h"
#include "innovation_monitor.h"
#include "jump_test.h"
#include "outliers.h"
#include "resolution.h"
#include "suspect_run.h"

#include <utility>

namespace gr::kalmanfreq::kernel::jumps
{
namespace
{

using kind = jump_event::kind;

/// This is the default jump detector. N is 2 for readings of frequency, and 3 for readings of
/// phase.
///
/// A reading far from its prediction is set aside as a suspect. If the next ones are back, it was
/// an outlier; if several in a row agree, they are a jump. Smaller jumps show in a CUSUM of the
/// innovations, and are then sought by glr_search. Such a jump must be significant under the model
/// that best fits with it, and must also beat every model's attempt to pass it off as drift or
/// wander.
///
/// Eight Kalman filters model clocks from steady to wildly wandering, and the one that has
/// predicted best gives the estimate. The CUSUM is that of Page (1954). The search covers the last
/// 216 readings, or 472 for phase, in one backward pass (de Jong and Penzer, 1998). Fresh filters
/// that have seen only the last two hundred readings take over if they do better.
template <size_t N>
class detector : public method
{
public:
    detector(const jump_params& params, jump_listener& listener) : d_listener(listener)
    {
        estimate = params.x0.value_or(0.0);
        detector::configure(params);
    }

    void configure(const jump_params& params) override
    {
        d_noise = params.r;
        d_history.set_known_noise(params.r);
        d_threshold = params.threshold.value_or(5.1);
        d_history.set_least_wander(params.q0.value_or(0.0));
    }

    white_noise noise_seen() override
    {
        const double floor = d_history.noise_floor();
        if (d_history.noise_at(d_now) <= floor && !d_resolution.flickers()) {
            return white_noise::none;
        }
        const bool is_hidden = d_history.ranking_at(d_now).best >= first_noiseless_model<N> ||
                               d_history.noise_at(d_now) <= floor;
        return is_hidden ? white_noise::hidden : white_noise::plain;
    }

    void forget() override
    {
        finish();
        d_started = d_jumped = false;
        d_resolution = {};
    }

    void finish() override
    {
        if (d_started) {
            report_outliers(d_now + 1);
        }
    }

    [[gnu::flatten]] void process(const batch& work) override
    {
        for (size_t k = 0; k < work.count; k++) {
            k += fast_path(work, k);
            d_now = work.first + k;
            take(work.readings[k], work.intervals != nullptr ? work.intervals[k] : 1.0);
            if (work.estimates != nullptr) {
                work.estimates[k] = estimate;
            }
            if (work.innovations != nullptr) {
                work.innovations[k] = d_started ? latest.normalised() : 0.0;
            }
        }
        noise_variance = d_started ? d_history.noise_at(d_now) : 0.0;
    }

private:
    using history = clock_history<N>;
    using use = typename history::use;

    static constexpr uint64_t confirmations = history::confirmations;
    /// After so many suspects in a row, the clock is taken to have changed its nature.
    static constexpr uint64_t most_suspects = confirmations + 5;
    /// An outlier is reported this late, since a small jump may yet explain it.
    static constexpr uint64_t outlier_delay = 16;
    /// After so many readings, missing ones included, suspects no longer count as in a row.
    static constexpr uint64_t longest_suspect_run = 64;
    static constexpr uint64_t level_block = 32;
    /// A search for a jump starts when the CUSUM reaches these shares of the threshold squared.
    static constexpr double early_alarm = 0.28, settled_alarm = 0.4;
    /// Once there is a hint of a jump, it is sought for so many readings without an alarm from the
    /// CUSUM.
    static constexpr uint64_t watch_length = 48;
    /// Chance never gives so low a mean square of normalised innovations over a level_block.
    static constexpr double far_quieter = 0.1;
    /// The mean square of a level_block is mostly within these bounds while the noise is right.
    static constexpr std::array<double, 2> usual_mean_squares{0.5, 1.8};
    /// The filters are compared with a fresh start on so many readings, which must lead by so many
    /// nats. A fresh start fits two more numbers, and so leads by a few nats by chance.
    static constexpr uint64_t review_length = 200;
    static constexpr double fresh_start_lead = 10.0;
    /// Two small jumps within so many readings are taken for one drift.
    static constexpr uint64_t staircase_length = 150;

    /// Filters the readings from \p first on, for as long as take() would do nothing else with
    /// them. It leaves at least the last reading to take().
    size_t fast_path(const batch& work, size_t first)
    {
        const bool calm = d_started && d_suspects == 0 && d_watch == 0 &&
                          !d_resolution.flickers() && d_reported > d_last_suspect &&
                          d_best == d_history.ranking_at(d_now).best &&
                          d_history.ranking_at(d_now).variance > 4.0 * d_history.noise_floor();
        if (!calm || work.intervals != nullptr) {
            return 0;
        }
        const size_t most =
            std::min<size_t>(work.count - first - 1, level_block - 1 - d_monitor.count());
        size_t k = first;
        const size_t taken =
            d_history.fast_path(d_now + 1, work.readings + first, most,
                                [&](double value, const innovation& e, double level) {
                                    const innovation_monitor before = d_monitor;
                                    if (d_resolution.needs_update(value) || !is_reading(value) ||
                                        d_monitor.add(e) > settled_alarm * square(d_threshold)) {
                                        d_monitor = before;
                                        return false;
                                    }
                                    d_resolution.note(value);
                                    if (work.estimates != nullptr) {
                                        work.estimates[k] = level;
                                    }
                                    if (work.innovations != nullptr) {
                                        work.innovations[k] = e.normalised();
                                    }
                                    k++;
                                    return true;
                                });
        d_reported = std::max(d_reported, d_now + taken + 1 - outlier_delay);
        return taken;
    }

    void take(double value, double interval)
    {
        const bool present = is_reading(value);
        skipped += present ? 0 : 1;
        if (!d_started && !present) {
            return;
        }
        auto& now = d_history[d_now];
        now.reading = present ? value : 0.0;
        now.interval = interval;
        now.status = present ? use::gated : use::missing;
        now.jump.reset();
        if (present) {
            d_history.set_noise_floor(d_resolution.add(value));
        }
        if (!d_started) {
            d_started = true;
            d_reported = d_first_usable = d_now;
            restart(d_now);
        } else {
            d_history.filter(d_now);
            if (now.age == history::warm_up && now.is_used() && d_now - d_began < outlier_delay) {
                screen_start();
            }
        }

        // During the warm-up the noise is unknown, so the innovation is reported as 0.
        latest.value = now.age < history::warm_up && !d_noise ? 0.0 : now.prediction_error.value;
        latest.variance = now.prediction_error.variance;
        if (now.status == use::suspect) {
            on_suspect();
        } else if (present) {
            d_suspects = 0;
            on_ordinary();
        } else if (d_suspects > 0 && d_now - d_first_suspect > longest_suspect_run) {
            d_suspects = 0;
        }
        if (d_now - d_reported >=
            (d_suspects > 0 ? longest_suspect_run + most_suspects : outlier_delay)) {
            report_outliers(d_suspects > 0 ? d_first_suspect : d_now + 1 - outlier_delay);
        }
        estimate = now.bank.filters.x[freq_index<N>][d_history.ranking_at(d_now).best];
    }

    [[gnu::noinline]] void restart(uint64_t first)
    {
        while (!d_history.is_present(first)) {
            first++;
        }
        d_began = first;
        d_history.start(first);
        for (uint64_t position = first + 1; position <= d_now; position++) {
            d_history[position].jump.reset();
        }
        d_history.refilter(first + 1, d_now);
        d_last_suspect = d_now;
        begin_stretch(first + history::warm_up / 2);
    }

    /// The first readings are taken in before the noise is known, so one of them may be an outlier.
    [[gnu::noinline]] void screen_start()
    {
        if (set_aside_worst(d_history, d_began, d_now)) {
            d_began += d_history[d_began].status == use::rejected ? 1 : 0;
            d_last_suspect = d_now;
            d_monitor = {};
        }
    }

    void begin_stretch(uint64_t earliest)
    {
        d_earliest = earliest;
        d_suspects = d_watch = 0;
        d_monitor = {};
    }

    void on_ordinary()
    {
        const double sum = d_monitor.add(latest);
        // Once a wandering model leads, its innovations no longer show the jump that put it there.
        const size_t best = d_history.ranking_at(d_now).best;
        d_watch = best > d_best && best > 1 ? watch_length : d_watch - (d_watch > 0 ? 1 : 0);
        d_best = best;
        const bool settled = d_history[d_now].count > history::settled;
        const bool alarmed = sum > (settled ? settled_alarm : early_alarm) * square(d_threshold);
        const bool is_due = alarmed || (d_watch > 0 && d_now % (settled ? 16 : 4) == 0);
        if (d_history[d_now].age > history::warm_up && is_due && seek_small_jump()) {
            return;
        }

        // A noise level that was learned from a bad start, or a rough patch, would hide jumps.
        if (d_monitor.count() == level_block) {
            const double mean = d_monitor.take_mean_square();
            if (mean < far_quieter && mean > 0.0 && !d_noise && !d_resolution.flickers()) {
                restart(d_now - level_block / 2);
            } else if (d_now >= d_next_review) {
                review();
            }
            d_is_misfit =
                d_is_misfit || mean < usual_mean_squares[0] || mean > usual_mean_squares[1];
        }
    }

    /// Starts the filters again on the recent readings, if that would have predicted those better.
    /// The models and the noise then owe nothing to a rough past.
    [[gnu::noinline]] void review()
    {
        const uint64_t first = std::max(d_earliest, d_now - std::min(d_now, review_length));
        if (d_now - first < review_length / 2) {
            return;
        }
        d_next_review = d_now + review_length / 2;
        if ((std::exchange(d_is_misfit, false) || d_best > 1) &&
            lead_of_fresh_start(d_history, first, d_now) > fresh_start_lead) {
            restart(first);
        }
    }

    [[gnu::noinline]] bool seek_small_jump()
    {
        const auto [found, result] = test_for_jump(d_history, d_earliest, d_now, d_threshold);
        if (result == verdict::too_soon) {
            d_watch = watch_length;
        } else if (result == verdict::jump && is_staircase(found)) {
            restart(std::max(d_first_usable, d_now - std::min(d_now, history::reach)));
        } else if (result == verdict::jump) {
            declare(found, first_of_suspects_before(found.position, found.size));
        }
        return result == verdict::jump;
    }

    [[gnu::noinline]] void on_suspect()
    {
        d_last_suspect = d_now;
        if (d_suspects++ == 0) {
            d_first_suspect = d_now;
            d_run = {};
        }
        d_run.add(d_history[d_now].prediction_error.value);
        if (d_suspects < confirmations ||
            (N == 2 && d_run.slews(std::sqrt(d_history.noise_at(d_now))))) {
            return;
        }
        // Take in the last few only: the first may have caught the jump halfway.
        uint64_t first = d_now + 1;
        for (uint64_t taken = 0; taken < confirmations;) {
            taken += d_history.is_present(--first) ? 1 : 0;
        }
        d_history.mark(first, d_now, use::forced);
        d_history.refilter(first, d_now);

        const size_t model = d_history.ranking_at(first - 1).best;
        const double noise = d_history.noise_at(first - 1);
        const double squares =
            d_history[d_now].bank.squares[model] - d_history[first - 1].bank.squares[model];
        const state_jump found = search_back(d_history, d_earliest, d_now).best(model);
        const bool explains = squares - found.gain < std::max(15.0 * noise, 0.002 * squares);
        if (explains && found.gain > square(d_threshold) * noise) {
            const gaussian<N> old = d_history.state_estimate(d_first_suspect - 1);
            d_history.mark(d_first_suspect, first - 1, use::transitional);
            declare(found, N == 2 ? std::min(found.position, d_first_suspect) : found.position);
            reject_strays(d_history, old, d_first_suspect, first - 1, d_now);
        } else if (d_suspects < most_suspects ||
                   (N == 2 && d_run.is_one_sided() && !d_run.level(d_threshold))) {
            d_history.mark(first, d_now, use::suspect);
            d_history.refilter(first, d_now);
        } else {
            start_over();
        }
    }

    /// A small jump soon after another the same way is a drift, which the first hid from the
    /// models.
    bool is_staircase(const state_jump& found)
    {
        return N == 2 && d_jumped && d_now - d_last_jump < staircase_length &&
               found.size * d_last_size > 0.0 && is_small(found.size) && is_small(d_last_size);
    }

    bool is_small(double size) { return square(size) < 6.0 * d_history.noise_at(d_now); }

    /// Readings that were set aside just before \p position, on the side of the jump, belong to it.
    uint64_t first_of_suspects_before(uint64_t position, double size)
    {
        for (int steps = 0; N == 2 && steps < 4 && position > d_earliest; steps++, position--) {
            auto& before = d_history[position - 1];
            if (before.status != use::suspect ||
                std::abs(before.prediction_error.value - size) > std::abs(size)) {
                break;
            }
            before.status = use::transitional;
        }
        return position;
    }

    [[gnu::noinline]] void declare(const state_jump& found, uint64_t began)
    {
        // A jump of the frequency shows first in the phase of the next reading.
        const uint64_t shows = found.position + (N == 3 && found.state == freq_index<N> ? 1 : 0);
        auto& at = d_history[shows];
        at.jump.emplace()[found.state] = found.size;
        at.opens_all = found.state > 0;
        at.extra_variance =
            std::min(0.1 * square(found.size) / d_history.noise_at(shows - 1), 1e10);
        // One jump soon after another is more likely a sign that the wrong model is in the lead.
        if (d_jumped && found.position - d_last_jump < 40) {
            d_history.discount_past(shows - 1, 8.0);
        }
        bool partial = shows > found.position;
        for (uint64_t position = shows; position <= d_now; position++) {
            partial = partial || d_history[position].status == use::suspect;
        }
        d_history.refilter(shows, d_now);
        // Any of the readings that were filtered again may have become a suspect.
        d_last_suspect = d_now;
        innovation size{found.size, d_history.noise_at(d_now) / found.information};
        if (partial) {
            // The search did not see all the readings, or not the instant between two of them.
            const gaussian<N> change = d_history.change_since(d_history.state_estimate(shows - 1),
                                                              shows - 1, shows, d_now);
            size = {change.x[found.state], change.P[found.state][found.state]};
        }
        announce(found.state, began, size);
        begin_stretch(shows + N - 1);
    }

    // The suspects fit no single jump: the noise has grown, or the clock rings. The filters start
    // again on them, and what differs from the old prediction, by the new noise, has jumped.
    void start_over()
    {
        const uint64_t first = d_first_suspect;
        const gaussian<N> old = d_history.state_estimate(first - 1);
        d_history.mark(first, first, use::transitional);
        d_history.mark(first + 1, d_now, use::forced);
        restart(first + 1);
        screen_start();
        reject_strays(d_history, old, first, first, d_now);
        if (const auto level = N == 2 ? d_run.level(d_threshold) : std::nullopt) {
            announce(measured_index, first, *level);
            return;
        }
        const gaussian<N> change = d_history.change_since(old, first - 1, first, d_now);
        const double lead = d_history[first].interval + d_history[first - 1].interval;
        for (size_t state = 0; state + 1 < N; state++) {
            // A change of slope shortly before the first suspect also leaves an offset there.
            const double beyond = std::abs(change.x[state]) - lead * std::abs(change.x[state + 1]);
            if (beyond > 1.5 * d_threshold * std::sqrt(change.P[state][state])) {
                announce(state, first, {change.x[state], change.P[state][state]});
            }
        }
    }

    void announce(size_t state, uint64_t began, const innovation& size)
    {
        d_jumped = true;
        d_last_jump = began;
        d_last_size = size.value;
        d_first_usable = is_small(size.value) ? d_first_usable : d_now;
        const kind type = state == freq_index<N> ? kind::freq_jump : kind::phase_step;
        d_listener.on_event({type, began, d_now, size.value, std::sqrt(size.variance)});
    }

    void report_outliers(uint64_t end)
    {
        for (; d_reported < end; d_reported++) {
            const auto& each = d_history[d_reported];
            if (each.status == use::suspect || each.status == use::rejected) {
                d_listener.on_event({kind::outlier, d_reported, d_now, each.prediction_error.value,
                                     std::sqrt(each.prediction_error.variance)});
            }
        }
    }

    jump_listener& d_listener;
    history d_history;
    std::optional<double> d_noise;
    double d_threshold = 0.0;

    bool d_started = false;
    uint64_t d_now = 0;
    /// The filters last started at this position.
    uint64_t d_began = 0;
    /// No large jump lies after this position.
    uint64_t d_first_usable = 0;
    /// No jump is sought before this position.
    uint64_t d_earliest = 0;
    /// The outliers before this position have been reported.
    uint64_t d_reported = 0;

    uint64_t d_suspects = 0;
    suspect_run d_run;
    uint64_t d_next_review = 0;
    bool d_is_misfit = false;
    uint64_t d_first_suspect = 0;
    uint64_t d_last_suspect = 0;
    innovation_monitor d_monitor;
    size_t d_best = 0;
    uint64_t d_watch = 0;
    bool d_jumped = false;
    uint64_t d_last_jump = 0;
    double d_last_size = 0.0;

    resolution d_resolution;
};

} // namespace

std::unique_ptr<method> make_detector(const jump_params& params, jump_listener& listener)
{
    if (params.phase) {
        return std::make_unique<detector<3>>(params, listener);
    }
    return std::make_unique<detector<2>>(params, listener);
}

} // namespace gr::kalmanfreq::kernel::jumps
