// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_history.h"

#include "kernel/math/statistics.h"

namespace gr::kalmanfreq::kernel::jumps
{
namespace
{

using kind = jump_event::kind;

/// Sums of normalised innovations.
struct gathered {
    cusum rise, fall;
    double squares = 0.0;
    uint64_t count = 0;
    double scale = 0.0;

    /// Returns the evidence for a jump either way.
    double add(const innovation& e)
    {
        // The variance seldom moves by much, and its root takes time.
        if (!(std::abs(e.variance * square(scale) - 1.0) < 0.02)) {
            scale = 1.0 / std::sqrt(e.variance);
        }
        const double normalised = e.value * scale;
        squares += square(normalised);
        count++;
        return std::max(rise.add(normalised - 0.4), fall.add(-normalised - 0.4));
    }
};

/// The default jump detector. N is 2 for readings of frequency, and 3 for readings of phase.
///
/// A reading far from its prediction is set aside. If the next ones are back, it was an outlier; if
/// several in a row agree, they are a jump. Smaller jumps show in a CUSUM of the innovations, and
/// are then sought by shock_search. Such a jump must be significant under the model that best fits
/// with it, and must also beat every model's attempt to pass it off as drift or wander.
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

    void finish() override
    {
        if (d_started) {
            report_outliers(d_now + 1);
        }
    }

    [[gnu::flatten]] void process(const batch& work) override
    {
        for (size_t k = 0; k < work.count; k++) {
            k += skim(work, k);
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

    /// Readings that must bear a jump out.
    static constexpr uint64_t witnesses = N + 1;
    /// Suspects in a row after which the clock is taken to have changed its nature.
    static constexpr uint64_t patience = witnesses + 5;
    /// An outlier is reported this late, since a small jump may yet explain it.
    static constexpr uint64_t outlier_delay = 16;
    static constexpr uint64_t level_block = 32;
    /// The CUSUM that starts a search for a jump, over the threshold squared.
    static constexpr double early_alarm = 0.28, settled_alarm = 0.4;

    /// Hurries through the readings from \p first on for as long as take() would do nothing but
    /// filter them. Leaves it at least the last one.
    size_t skim(const batch& work, size_t first)
    {
        const bool calm = d_started && d_suspects == 0 && d_watch == 0 && !d_flickers &&
                          d_reported > d_last_suspect &&
                          d_best == d_history.standing_at(d_now).best &&
                          d_history.standing_at(d_now).variance > 4.0 * d_history.noise_floor();
        if (!calm || work.intervals != nullptr) {
            return 0;
        }
        const size_t most =
            std::min<size_t>(work.count - first - 1, level_block - 1 - d_gathered.count);
        size_t k = first;
        const size_t taken =
            d_history.skim(d_now + 1, work.readings + first, most,
                           [&](double value, const innovation& e, double level) {
                               const bool is_news = value == d_previous[1] ||
                                                    std::abs(value - d_previous[0]) < d_digit;
                               const auto before = d_gathered;
                               if (is_news || !is_reading(value) ||
                                   d_gathered.add(e) > settled_alarm * square(d_threshold)) {
                                   d_gathered = before;
                                   return false;
                               }
                               d_previous = {value, d_previous[0]};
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
        now.shock.reset();
        if (present) {
            note_resolution(value);
        }
        if (!d_started) {
            d_started = true;
            d_reported = d_first_usable = d_now;
            restart(d_now);
        } else {
            d_history.filter(d_now);
        }

        // At first there is no yardstick.
        latest.value = now.age < history::warm_up && !d_noise ? 0.0 : now.surprise.value;
        latest.variance = now.surprise.variance;
        if (now.status == use::suspect) {
            on_suspect();
        } else if (present) {
            d_suspects = 0;
            on_ordinary();
        } else if (d_suspects > 0 && d_now - d_first_suspect > history::depth / 2) {
            d_suspects = 0;
        }
        if (d_now - d_reported >=
            (d_suspects > 0 ? history::depth / 2 + patience : outlier_delay)) {
            report_outliers(d_suspects > 0 ? d_first_suspect : d_now + 1 - outlier_delay);
        }
        estimate = now.bank.filters.x[N - 2][d_history.standing_at(d_now).best];
    }

    // Readings that mostly repeat have a noise that their differences understate: a third of the
    // last digit, once that digit has been seen to flicker.
    void note_resolution(double value)
    {
        const double change = std::abs(value - d_previous[0]);
        const bool flickers = value == d_previous[1];
        d_previous = {value, d_previous[0]};
        if (change > 0.0 && (change < d_digit || flickers)) {
            d_digit = std::min(d_digit, change);
            d_flickers = d_flickers || flickers;
        }
        const double least = d_flickers ? 0.35 * d_digit : 0.0;
        d_history.set_noise_floor(square(least) + square(2e-15 * value) + 1e-250);
    }

    [[gnu::noinline]] void restart(uint64_t first)
    {
        while (!is_present(first)) {
            first++;
        }
        d_history.start(first);
        for (uint64_t position = first + 1; position <= d_now; position++) {
            d_history[position].shock.reset();
        }
        d_history.refilter(first + 1, d_now);
        d_last_suspect = d_now;
        begin_stretch(first + history::warm_up / 2);
    }

    void begin_stretch(uint64_t earliest)
    {
        d_earliest = earliest;
        d_suspects = d_watch = 0;
        d_gathered = {};
    }

    bool is_present(uint64_t position) { return d_history[position].status != use::missing; }

    void on_ordinary()
    {
        const double evidence = d_gathered.add(latest);
        // Once a wandering model leads, its innovations no longer show the jump that put it there.
        const size_t best = d_history.standing_at(d_now).best;
        d_watch = best > d_best && best > 1 ? 48 : d_watch - (d_watch > 0 ? 1 : 0);
        d_best = best;
        const bool settled = d_history[d_now].count > history::settled;
        const bool alarmed =
            evidence > (settled ? settled_alarm : early_alarm) * square(d_threshold);
        if (d_history[d_now].age > history::warm_up &&
            (alarmed || (d_watch > 0 && d_now % (settled ? 16 : 4) == 0))) {
            if (const auto found = find_shock()) {
                if (is_staircase(*found)) {
                    restart(std::max(d_first_usable, d_now - std::min(d_now, history::depth - 40)));
                } else {
                    declare(*found, first_of_suspects_before(found->position, found->size));
                }
                return;
            }
        }

        // A noise level that was learned from a bad start, or a rough patch, would hide jumps.
        if (d_gathered.count == level_block) {
            const double mean = d_gathered.squares / level_block;
            const bool quieter = mean < 0.1 && mean > 0.0 && !d_noise && !d_flickers;
            d_gathered.squares = d_gathered.count = 0;
            if (quieter) {
                restart(d_now - level_block / 2);
            }
        }
    }

    [[gnu::noinline]] void on_suspect()
    {
        d_last_suspect = d_now;
        if (d_suspects++ == 0) {
            d_first_suspect = d_now;
        }
        if (d_suspects < witnesses) {
            return;
        }
        // Take in the last few only: the first may have caught the jump halfway.
        uint64_t first = d_now + 1;
        for (uint64_t taken = 0; taken < witnesses;) {
            taken += is_present(--first) ? 1 : 0;
        }
        mark(first, d_now, use::forced);
        d_history.refilter(first, d_now);

        const size_t model = d_history.standing_at(first - 1).best;
        const double noise = d_history.noise_at(first - 1);
        const double squares =
            d_history[d_now].bank.squares[model] - d_history[first - 1].bank.squares[model];
        const shock found = search_back(d_now).best(model);
        const bool explains = squares - found.gain < std::max(15.0 * noise, 0.002 * squares);
        if (explains && found.gain > square(d_threshold) * noise) {
            mark(d_first_suspect, first - 1, use::excused);
            declare(found, N == 2 ? std::min(found.position, d_first_suspect) : found.position);
        } else if (d_suspects < patience) {
            mark(first, d_now, use::suspect);
            d_history.refilter(first, d_now);
        } else {
            start_over();
        }
    }

    void mark(uint64_t first, uint64_t last, use status)
    {
        for (uint64_t position = first; position <= last; position++) {
            d_history[position].status = is_present(position) ? status : use::missing;
        }
    }

    shock_search<N> search_back(uint64_t last)
    {
        shock_search<N> search;
        const uint64_t oldest = std::max(d_earliest, last - std::min(last, history::depth - 40));
        uint64_t used = 0;
        for (uint64_t position = last; position >= oldest && position > 0; position--) {
            const auto& each = d_history[position];
            search.add(each.bank, each.reading, each.is_used() ? 1.0 : 0.0,
                       position == last ? 1.0 : d_history[position + 1].interval);
            used += each.is_used() ? 1 : 0;
            for (size_t state = 0; state + 1 < N && used >= witnesses && is_present(position);
                 state++) {
                search.consider(state, position);
            }
        }
        return search;
    }

    [[gnu::noinline]] std::optional<shock> find_shock()
    {
        const shock_search<N> search = search_back(d_now);
        d_history.judge(d_now);
        size_t model = 0;
        double with = -HUGE_VAL;
        for (size_t m = 0; m < model_count; m++) {
            if (const double score = d_history.score(d_now, m, search.best(m).gain); score > with) {
                with = score;
                model = m;
            }
        }
        const shock found = search.best(model);
        const double without = d_history.score(d_now, d_history.standing_at(d_now).best);
        // In a long run chance gets many tries, while a true jump soon outgrows the difference.
        const bool settled = d_history[d_now].count > history::settled;
        const double needed = 0.5 * square(d_threshold) + (settled ? 1.5 : 0.0);
        const bool significant = with - d_history.score(d_now, model) > needed &&
                                 found.gain > 2.0 * needed * d_history.noise_floor();
        // Phase is noisy in more ways, and it takes a while to tell which.
        const double margin = N == 2 ? 0.45 : 0.7 + 50.0 / d_history[d_now].count;
        // A drift that is just beginning to show has not yet paid for its model, and is given it
        // free.
        const bool beats_drift = N > 2 || with - d_history.free_drift_score(d_now) > 2.0;
        if (!significant || !beats_drift || with - without < margin * needed) {
            return std::nullopt;
        }
        return found;
    }

    /// A small jump soon after another the same way is a drift, which the first hid from the
    /// models.
    bool is_staircase(const shock& found)
    {

        return N == 2 && d_jumped && d_now - d_last_jump < 150 && found.size * d_last_size > 0.0 &&
               is_small(found.size) && is_small(d_last_size);
    }

    bool is_small(double size) { return square(size) < 6.0 * d_history.noise_at(d_now); }

    /// Readings that were set aside just before \p position, on the side of the jump, belong to it.
    uint64_t first_of_suspects_before(uint64_t position, double size)
    {
        for (int steps = 0; N == 2 && steps < 4 && position > d_earliest; steps++, position--) {
            auto& before = d_history[position - 1];
            if (before.status != use::suspect ||
                std::abs(before.surprise.value - size) > std::abs(size)) {
                break;
            }
            before.status = use::excused;
        }
        return position;
    }

    [[gnu::noinline]] void declare(const shock& found, uint64_t began)
    {
        // A shock to the frequency shows first in the phase of the next reading.
        const uint64_t shows = found.position + (N == 3 && found.state == 1 ? 1 : 0);
        auto& at = d_history[shows];
        at.shock.emplace()[found.state] = found.size;
        at.opens_all = found.state > 0;
        at.vagueness = std::min(0.1 * square(found.size) / d_history.noise_at(shows - 1), 1e10);
        // Jump upon jump is rather a sign that the wrong model is in the lead.
        if (d_jumped && found.position - d_last_jump < 40) {
            d_history.loosen(shows - 1, 8.0);
        }
        bool partial = shows > found.position;
        for (uint64_t position = shows; position <= d_now; position++) {
            partial = partial || d_history[position].status == use::suspect;
        }
        d_history.refilter(shows, d_now);
        d_last_suspect = d_now; // any of them may have become one
        innovation size{found.size, d_history.noise_at(d_now) / found.information};
        if (partial) {
            // The search did not see all the readings, or not the instant between two of them.
            const gaussian<N> change = change_since(d_history.belief(shows - 1), shows - 1, shows);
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
        const gaussian<N> old = d_history.belief(first - 1);
        mark(first, first, use::excused);
        mark(first + 1, d_now, use::forced);
        restart(first + 1);
        const gaussian<N> change = change_since(old, first - 1, first);
        const double lead = d_history[first].interval + d_history[first - 1].interval;
        for (size_t state = 0; state + 1 < N; state++) {
            // A change of slope shortly before the first suspect also leaves an offset there.
            const double beyond = std::abs(change.x[state]) - lead * std::abs(change.x[state + 1]);
            if (beyond > 1.5 * d_threshold * std::sqrt(change.P[state][state])) {
                announce(state, first, {change.x[state], change.P[state][state]});
            }
        }
    }

    /// The present belief less the \p old one from position \p then. They are compared at \p onset,
    /// so that a drift or a bend does not pass for a step.
    gaussian<N> change_since(gaussian<N> old, uint64_t then, uint64_t onset)
    {
        old.predict(motion::transition<N>(d_history.elapsed(then, onset)), {});
        gaussian<N> change = d_history.belief(d_now);
        change.predict(motion::transition<N>(-d_history.elapsed(onset, d_now)), old.P);
        for (size_t i = 0; i < N; i++) {
            change.x[i] -= old.x[i];
        }
        return change;
    }

    void announce(size_t state, uint64_t began, const innovation& size)
    {
        d_jumped = true;
        d_last_jump = began;
        d_last_size = size.value;
        d_first_usable = is_small(size.value) ? d_first_usable : d_now;
        const kind type = state == N - 2 ? kind::freq_jump : kind::phase_step;
        d_listener.on_event({type, began, d_now, size.value, std::sqrt(size.variance)});
    }

    void report_outliers(uint64_t end)
    {
        for (; d_reported < end; d_reported++) {
            const auto& each = d_history[d_reported];
            if (each.status == use::suspect) {
                d_listener.on_event({kind::outlier, d_reported, d_now, each.surprise.value,
                                     std::sqrt(each.surprise.variance)});
            }
        }
    }

    jump_listener& d_listener;
    history d_history;
    std::optional<double> d_noise;
    double d_threshold = 0.0;

    bool d_started = false;
    uint64_t d_now = 0;
    uint64_t d_first_usable = 0; ///< no large jump lies after this
    uint64_t d_earliest = 0;     ///< no shock is sought before this
    uint64_t d_reported = 0;     ///< outliers before this are out

    uint64_t d_suspects = 0;
    uint64_t d_first_suspect = 0;
    uint64_t d_last_suspect = 0;
    gathered d_gathered;
    size_t d_best = 0;
    uint64_t d_watch = 0;
    bool d_jumped = false;
    uint64_t d_last_jump = 0;
    double d_last_size = 0.0;

    std::array<double, 2> d_previous{NAN, NAN};
    double d_digit = HUGE_VAL;
    bool d_flickers = false;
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
