// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

#include "kernel/math/check.h"
#include "kernel/math/processor.h"
#include "kernel/signal/dc_blocker.h"
#include "tracker.h"

#include <stdexcept>

namespace gr::kalmanfreq::kernel
{
namespace carrier
{
namespace
{

/// Returns the bytes that a tracker may need while it runs, for the tracks and estimators that come
/// and go. They are the most that the tests and the benchmarks have drawn, with some room.
size_t spare_bytes(const setup& config)
{
    constexpr size_t megabyte = size_t{1} << 20;
    const size_t outputs = config.params.count.value_or(1);
    const size_t least = config.delay == 0 && config.model.signal == signal_kind::cw ? 2 : 6;
    // The look-ahead keeps a segment and a report for each update.
    constexpr size_t an_update = 768;
    return (least + 2 * outputs) * megabyte + config.delay / config.shortest * an_update * outputs;
}

} // namespace
} // namespace carrier

/// Does the work for each sample. It cuts the stream into segments wherever the tracker or a row is
/// due, feeds the tracker the residual from the prediction, and keeps the time.
class carrier_tracker::impl
{
public:
    impl(const carrier::setup& wanted, carrier_listener& listener) : config(wanted)
    {
        pool.reserve(carrier::spare_bytes(wanted));
        transform::plan_all();
        const memory_pool::scope drawing(pool, memory_pool::use::building);
        parts = std::make_unique<carrier::tracker>(config, known, area, listener);
        set_clocks();
        start_tracks();
    }

    void process(const sample* in, size_t count, const carrier_outputs* outputs, size_t wired)
    {
        if (d_drained > 0) {
            throw std::invalid_argument("samples came before drain() had finished");
        }
        const memory_pool::scope drawing(pool);
        for (size_t done = 0; done < count;) {
            if (d_filled == 0) {
                begin_segment();
            }
            const size_t taken = std::min({count - done, d_length - d_filled, piece});
            const sample* x = scrub(in + done, taken, d_clean.data(), skipped);
            parts->outputs.write(x, parts->add(residual_of(x, taken), taken), taken, outputs, wired,
                                 done);
            done += taken;
            d_filled += taken;
            d_samples += taken;
            if (d_filled == d_length) {
                end_segment(false);
            }
        }
    }

    void drain(size_t count, const carrier_outputs* outputs, size_t wired)
    {
        if (count > config.delay - d_drained) {
            throw std::invalid_argument("only " + std::to_string(config.delay - d_drained) +
                                        " samples are left to drain");
        }
        if (count > 0 && d_drained == 0) {
            between_updates([&] { parts->end_bursts(delayed_time()); });
        }
        const memory_pool::scope drawing(pool);
        for (size_t done = 0; done < count; done += piece) {
            parts->outputs.drain(std::min(count - done, piece), outputs, wired, done);
        }
        d_drained = d_drained + count == config.delay ? 0 : d_drained + count;
    }

    pooled_deque<carrier::output_stage>& stages() const { return parts->outputs.stages; }
    double output_time() const { return config.delay > 0 ? parts->outputs.time() : time(); }
    carrier::track_manager& tracks() const { return *parts->tracks; }

    /// Ends the updates that are under way, and then makes a \p change.
    template <typename Change>
    void between_updates(Change change, memory_pool::use purpose = memory_pool::use::running)
    {
        const memory_pool::scope drawing(pool, purpose);
        end_segment(true);
        change();
        parts->outputs.revise();
    }

    void configure(const carrier::setup& wanted)
    {
        const carrier_params old = config.params;
        const carrier_params& params = wanted.params;
        const bool moved = params.freq != old.freq || params.rate != old.rate;
        const bool keeps_rows = wanted.row_period == config.row_period;
        const size_t until_row = d_until_row;

        const bool is_another =
            params.modulation != old.modulation || params.real_input != old.real_input;
        if (is_another || params.samp_rate != old.samp_rate) {
            parts->cut(delayed_time());
        }
        set_time(time());
        config = wanted;
        set_clocks();
        d_until_row = keeps_rows ? until_row : d_until_row;
        if (params.freq != old.freq || params.search_range != old.search_range) {
            area.release();
        }
        if (is_another) {
            start_tracks();
            return;
        }
        tracks().configure(delayed_time());
        if (moved && !is_locked()) {
            start_again();
        } else if (params.samp_rate != old.samp_rate) {
            tracks().skip(std::nullopt, delayed_time());
        }
    }

    void start_again()
    {
        forget_paths();
        parts->cut(delayed_time());
        tracks().reset(delayed_time());
    }

    void retune(double change, double slack)
    {
        const bool is_foreseen = slack == 0.0 || !is_left_to_the_loop(change);
        parts->announce_retune(change, time(), slack);
        if (is_foreseen) {
            known.step(-change, time());
            parts->retune(change, delayed_time());
        }
        // A residual of many times the sample rate loses its phase to rounding. A new start costs
        // nothing while there is no signal, or once the retune has taken every signal away.
        const double samp_rate = config.params.samp_rate;
        if (std::abs(known.at(time())[index::freq]) > furthest_offset * samp_rate &&
            (std::abs(change) >= samp_rate || !is_locked())) {
            parts->cut(delayed_time());
            area.shift(known.rebase(time()));
            tracks().reset(delayed_time());
        }
    }

    // A search under way goes on, unless the first prediction has come or the last has gone.
    void predict(std::shared_ptr<const doppler_curve> curve)
    {
        const bool is_revised = known.has_curve() == (curve != nullptr) && time() > 0.0;
        const double rate = known.at(time())[index::rate];
        known.follow(std::move(curve), time());
        tracks().change_rate(rate - known.at(time())[index::rate], delayed_time());
        if (!is_revised && !is_locked()) {
            start_again();
        }
    }

    void pick(double freq, std::optional<double> reach)
    {
        area.pick(freq - known.at(time())[index::freq], delayed_time(), reach);
        if (!tracks().output().status().locked ||
            !area.is_pointed_at(tracks().output().trajectory_at(time()).state[index::freq])) {
            start_again();
        }
    }

    /// Returns the time of the next sample that the tracker gets.
    double delayed_time() const { return time() - d_delay; }
    /// Returns the time of the next input sample.
    double time() const { return d_epoch + config.seconds(d_samples - d_epoch_sample); }

    /// Makes \p now the time of the next sample.
    void set_time(double now)
    {
        d_epoch = now;
        d_epoch_sample = d_samples;
    }

    /// The pool comes first, because it must outlive all that draws from it.
    memory_pool pool;
    carrier::setup config;
    prediction known;
    carrier::search_area area{config, known};
    std::unique_ptr<carrier::tracker> parts;
    uint64_t skipped = 0;

private:
    static constexpr size_t piece = carrier::piece;
    /// A receiver's DC spike is averaged over this many seconds.
    static constexpr double dc_memory = 2.0;

    /// A parabola of phase stands in for a predicted curve for at most this many updates.
    static constexpr size_t curve_updates = 4;

    /// The prediction may lie this many times the sample rate from 0 Hz before it is rebased.
    static constexpr double furthest_offset = 2.0;
    /// A loop follows a step of this many cycles an update without a new search.
    static constexpr double pull_in = 0.5;

    bool is_locked() const
    {
        return std::any_of(stages().begin(), stages().end(), [](const carrier::output_stage& each) {
            return each.log.newest().row.locked;
        });
    }

    // A prediction that steps before the samples do makes the line jump twice. So where retunes
    // come late, a loop that is on its signal takes the small ones as it would any other step.
    bool is_left_to_the_loop(double change) const
    {
        return std::abs(change) * config.model.order * config.updates(1) < pull_in &&
               std::any_of(
                   stages().begin(), stages().end(),
                   [](const carrier::output_stage& each) { return each.log.retunes.comes_late(); });
    }

    void forget_paths()
    {
        for (carrier::output_stage& each : stages()) {
            each.log.retunes.forget(time());
        }
    }

    void set_clocks()
    {
        d_until_row = config.row_period == 0 ? SIZE_MAX : config.row_period;
        d_dc.configure(config.shortest, dc_memory * config.params.samp_rate);
        d_delay = config.analytic_delay();
    }

    void start_tracks()
    {
        forget_paths();
        parts->start(delayed_time());
    }

    void begin_segment()
    {
        const double now = time();
        const double samp_rate = config.params.samp_rate;
        d_length = std::min(parts->remaining(delayed_time()), d_until_row);
        if (known.has_curve()) {
            d_length = std::min(d_length, curve_updates * config.shortest);
        }
        parts->steer(now);
        d_known = sweep_of(known.at(delayed_time()), samp_rate);
        d_known_unfiltered = d_delay > 0.0 ? sweep_of(known.at(now), samp_rate) : d_known;
    }

    void end_segment(bool flush)
    {
        const bool had_samples = d_filled > 0;
        d_until_row -= config.row_period == 0 ? 0 : d_filled;
        d_filled = 0;
        const bool row_is_due = d_until_row == 0;
        d_until_row = row_is_due ? config.row_period : d_until_row;
        const double newest = d_epoch + config.seconds(d_samples - d_epoch_sample - 1.0);
        parts->step(delayed_time(), newest, flush, had_samples, row_is_due);
        if (area.is_picked()) {
            const carrier::track_view::lock_status seen = tracks().output().status();
            if (seen.locked) {
                area.hold(tracks().output().trajectory_at(newest).state[index::freq]);
            } else if (seen.detected) {
                area.wait(delayed_time());
            }
        }
    }

    const sample* residual_of(const sample* x, size_t count)
    {
        sample* y = d_residual.data();
        if (config.blocks_dc()) {
            d_dc.apply(x, y, count);
            x = y;
        }
        if (d_delay > 0.0) {
            if (!known.is_zero()) {
                derotate(x, d_unfiltered.data(), count, d_known_unfiltered, d_filled);
            }
            tracks().add_unfiltered(known.is_zero() ? x : d_unfiltered.data(), count);
            d_analytic.apply(x, y, count);
            x = y;
        }
        if (!known.is_zero()) {
            derotate(x, y, count, d_known, d_filled);
            x = y;
        }
        return x;
    }

    alignas(32) std::array<sample, piece> d_clean;
    alignas(32) std::array<sample, piece> d_residual, d_unfiltered;
    /// So many of the outputs that the look-ahead held have come out since the input ended.
    size_t d_drained = 0;
    dc_blocker d_dc;
    analytic_filter d_analytic;
    /// This is the delay of d_analytic in seconds, or 0 if that filter is not in use.
    double d_delay = 0.0;
    sweep d_known, d_known_unfiltered;
    /// The segment under way has this many samples, and nothing is due before its end.
    size_t d_length = 1;
    size_t d_filled = 0;
    size_t d_until_row = SIZE_MAX;
    uint64_t d_samples = 0;
    uint64_t d_epoch_sample = 0;
    double d_epoch = 0.0;
};

carrier_tracker::carrier_tracker(const carrier_params& params, carrier_listener& listener)
    : d_impl(std::make_unique<impl>(carrier::setup(params), listener))
{
}

carrier_tracker::~carrier_tracker() = default;

void carrier_tracker::process(const sample* in, size_t count, carrier_outputs outputs)
{
    const flush_denormals guard;
    d_impl->process(in, count, &outputs, 1);
}

void carrier_tracker::process_each(const sample* in,
                                   size_t count,
                                   const std::vector<carrier_outputs>& outputs)
{
    const flush_denormals guard;
    d_impl->process(in, count, outputs.data(), outputs.size());
}

void carrier_tracker::configure(const carrier_params& params)
{
    const carrier::setup wanted(params, delay());
    if (params.count != this->params().count) {
        throw std::invalid_argument("count is fixed");
    }
    if (params.lookahead != this->params().lookahead) {
        throw std::invalid_argument("lookahead is fixed");
    }
    d_impl->pool.reserve(carrier::spare_bytes(wanted));
    d_impl->between_updates([&] { d_impl->configure(wanted); }, memory_pool::use::building);
}

void carrier_tracker::reset()
{
    d_impl->between_updates([&] {
        d_impl->area.release();
        d_impl->start_again();
    });
}

void carrier_tracker::retune(double change) { retune(change, 0.0); }

void carrier_tracker::retune(double change, double slack)
{
    check::finite("the change of frequency", change);
    check::not_negative("slack", slack);
    d_impl->between_updates([&] { d_impl->retune(change, slack); });
}

void carrier_tracker::predict(const std::optional<doppler_table>& table)
{
    if (table) {
        validate(*table, params().samp_rate);
    }
    d_impl->between_updates(
        [&] { d_impl->predict(table ? std::make_shared<const doppler_curve>(*table) : nullptr); });
}

void carrier_tracker::pick(std::optional<double> freq) { pick(freq, std::nullopt); }

void carrier_tracker::pick(std::optional<double> freq, std::optional<double> reach)
{
    check::positive("the reach of a pick", reach);
    if (params().count) {
        throw std::invalid_argument("a tracker of several carriers takes no pick");
    }
    const double edge = params().samp_rate / 2;
    check::within("the picked frequency, at baseband,", freq, params().real_input ? 0.0 : -edge,
                  edge);
    d_impl->between_updates([&] { freq ? d_impl->pick(*freq, reach) : d_impl->area.release(); });
}

void carrier_tracker::skip(std::optional<double> seconds)
{
    check::within("the length of the gap", seconds, 0.0, 1e7);
    d_impl->between_updates([&] {
        d_impl->parts->cut(d_impl->delayed_time());
        d_impl->set_time(time() + seconds.value_or(0.0));
        d_impl->tracks().skip(seconds, d_impl->delayed_time());
    });
}

void carrier_tracker::seed(std::optional<double> phase, std::optional<double> freq)
{
    check::finite("phase_est", phase);
    check::within("freq_est", freq, -params().samp_rate / 2, params().samp_rate / 2);
    d_impl->between_updates([&] {
        const vec<3> known = d_impl->known.at(time());
        d_impl->parts->seed(phase ? *phase - known[index::phase] : phase,
                            freq ? *freq - known[index::freq] : freq, d_impl->delayed_time());
    });
}

const carrier_params& carrier_tracker::params() const { return d_impl->config.params; }
const carrier_row& carrier_tracker::estimate() const { return estimate(0); }

const carrier_row& carrier_tracker::estimate(int output) const
{
    check::within("output", output, 0, d_impl->stages().size() - 1.0);
    return d_impl->stages()[output].rows().row();
}

std::optional<double> carrier_tracker::other_line() const { return d_impl->tracks().other_line(); }
double carrier_tracker::time() const { return d_impl->time(); }
uint64_t carrier_tracker::skipped() const { return d_impl->skipped; }
double carrier_tracker::pending_retune(int output) const
{
    const carrier::output_stage& own = d_impl->stages().at(output);
    return own.log.retunes.total() - own.rows().retuned();
}
size_t carrier_tracker::delay() const { return d_impl->config.delay; }
double carrier_tracker::output_time() const { return d_impl->output_time(); }

void carrier_tracker::drain(size_t count, const std::vector<carrier_outputs>& outputs)
{
    const flush_denormals guard;
    d_impl->drain(count, outputs.data(), outputs.size());
}

const carrier_row& carrier_tracker::live_estimate() const
{
    return d_impl->stages()[0].log.newest().row;
}

size_t carrier_tracker::batch() const { return d_impl->tracks().batch(); }
innovation carrier_tracker::last_innovation() const
{
    return d_impl->tracks().output().status().latest;
}

} // namespace gr::kalmanfreq::kernel
