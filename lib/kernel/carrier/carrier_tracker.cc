// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

#include "kernel/math/check.h"
#include "kernel/math/processor.h"
#include "kernel/signal/analytic_filter.h"
#include "kernel/signal/dc_blocker.h"
#include "reporter.h"

namespace gr::kalmanfreq::kernel
{

/// The per-sample side: cuts the stream wherever the follower or a row is due, feeds the follower
/// the residual, and writes the outputs.
class carrier_tracker::impl
{
public:
    impl(const carrier_params& params, carrier_listener& listener)
        : config(params), reporter(config, known, retunes, listener)
    {
        set_clocks();
        start_follower();
    }

    void process(const sample* in, size_t count, const carrier_outputs& outputs)
    {
        for (size_t done = 0; done < count;) {
            if (d_filled == 0) {
                begin_segment();
            }
            const size_t taken = std::min({count - done, d_length - d_filled, piece});
            const sample* x = scrub(in + done, taken, d_clean.data(), skipped);
            write(x, signal->add(residual_of(x, taken), taken), taken, outputs, done);
            done += taken;
            d_filled += taken;
            d_samples += taken;
            if (d_filled == d_length) {
                end_segment(false);
            }
        }
    }

    /// Ends the updates that are under way.
    void flush() { end_segment(true); }

    void configure(const carrier::setup& wanted)
    {
        flush();
        const carrier_params old = config.params;
        const carrier_params& params = wanted.params;
        const bool moved = params.freq != old.freq || params.rate != old.rate;
        const bool keeps_rows = wanted.row_period == config.row_period;
        const size_t until_row = d_until_row;

        set_time(time());
        config = wanted;
        set_clocks();
        d_until_row = keeps_rows ? until_row : d_until_row;
        if (params.freq != old.freq || params.search_range != old.search_range) {
            area.release();
        }
        if (params.modulation != old.modulation || params.real_input != old.real_input) {
            start_follower();
            return;
        }
        signal->configure(heard_time());
        if (moved && !reporter.row().locked) {
            start_again();
        } else if (params.samp_rate != old.samp_rate) {
            signal->skip(std::nullopt, heard_time());
        }
    }

    void start_again()
    {
        retunes.forget(time());
        signal->reset(heard_time());
    }

    void pick(double freq)
    {
        area.pick(freq - known.at(time())[1], heard_time());
        if (!signal->look().locked || !area.is_pointed_at(signal->course_at(time()).state[1])) {
            start_again();
        }
    }

    /// Of the next sample that the follower gets.
    double heard_time() const { return time() - d_delay; }
    /// Of the next sample.
    double time() const { return d_epoch + config.seconds(d_samples - d_epoch_sample); }

    /// Makes \p now the time of the next sample.
    void set_time(double now)
    {
        d_epoch = now;
        d_epoch_sample = d_samples;
    }

    carrier::setup config;
    carrier::prediction known;
    carrier::search_area area{config, known};
    carrier::retune_watch retunes;
    carrier::reporter reporter;
    std::unique_ptr<carrier::follower> signal;
    uint64_t skipped = 0;

private:
    static constexpr size_t piece = carrier::follower::piece;
    /// Seconds over which a receiver's spike is averaged.
    static constexpr double dc_memory = 2.0;

    void set_clocks()
    {
        d_until_row = config.row_period == 0 ? SIZE_MAX : config.row_period;
        d_dc.configure(config.shortest, dc_memory * config.params.samp_rate);
        const bool is_filtered = config.params.real_input && config.model.needs_analytic;
        d_delay = is_filtered ? config.seconds(analytic_filter::delay) : 0.0;
    }

    void start_follower()
    {
        retunes.forget(time());
        signal = carrier::make_follower({config, known, area, retunes}, heard_time());
    }

    void begin_segment()
    {
        const double now = time();
        const double samp_rate = config.params.samp_rate;
        d_length = std::min(signal->remaining(heard_time()), d_until_row);
        const carrier::follower::course path = signal->course_at(now);
        d_lag = two_pi * config.seconds(path.lag);
        d_output = sweep_of(known.plus(path.state, now), samp_rate);
        d_known = sweep_of(known.at(heard_time()), samp_rate);
    }

    void end_segment(bool flush)
    {
        const bool had_samples = d_filled > 0;
        d_until_row -= config.row_period == 0 ? 0 : d_filled;
        d_filled = 0;
        const bool row_is_due = d_until_row == 0;
        d_until_row = row_is_due ? config.row_period : d_until_row;
        carrier::follower::news told = signal->step(heard_time(), flush);
        told.updated = told.updated && had_samples;
        const double newest = d_epoch + config.seconds(d_samples - d_epoch_sample - 1.0);
        reporter.report(*signal, told, row_is_due, newest, d_samples - 1);
        if (area.is_picked()) {
            const carrier::follower::sighting seen = signal->look();
            if (seen.locked) {
                area.hold(signal->course_at(newest).state[1]);
            } else if (seen.heard) {
                area.wait(heard_time());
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
            d_analytic.apply(x, y, count);
            x = y;
        }
        if (!known.is_zero()) {
            derotate(x, y, count, d_known, d_filled);
            x = y;
        }
        return x;
    }

    void write(const sample* x,
               const float* jitter,
               size_t count,
               const carrier_outputs& outputs,
               size_t at) const
    {
        if (outputs.derotated != nullptr) {
            derotate(x, outputs.derotated + at, count, d_output, d_filled);
            if (jitter != nullptr) {
                derotate_each(outputs.derotated + at, jitter, count);
            }
        }
        const double to_hertz = config.params.samp_rate / two_pi;
        const auto first = static_cast<int>(d_filled);
        const sweep curve = d_output;
        const double step = curve.step + d_lag;
        if (outputs.freq != nullptr) {
            for (int i = 0; i < static_cast<int>(count); i++) {
                outputs.freq[at + i] = to_hertz * wrap(step + curve.bend * (first + i));
            }
        }
        if (outputs.phase != nullptr) {
            for (int i = 0; i < static_cast<int>(count); i++) {
                outputs.phase[at + i] =
                    wrap(curve.at(first + i) + (jitter == nullptr ? 0.0F : jitter[i]));
            }
        }
        if (outputs.rate != nullptr) {
            std::fill_n(outputs.rate + at, count, curve.bend * two_pi * square(to_hertz));
        }
        if (outputs.cn0 != nullptr) {
            std::fill_n(outputs.cn0 + at, count, reporter.row().cn0);
        }
    }

    alignas(32) std::array<sample, piece> d_clean;
    alignas(32) std::array<sample, piece> d_residual;
    dc_blocker d_dc;
    analytic_filter d_analytic;
    double d_delay = 0.0; ///< s, of that filter if it is in use
    sweep d_output, d_known;
    double d_lag = 0.0;  ///< rad a sample, that the frequency output makes up for
    size_t d_length = 1; ///< of the segment under way, in which nothing is due
    size_t d_filled = 0;
    size_t d_until_row = SIZE_MAX;
    uint64_t d_samples = 0;
    uint64_t d_epoch_sample = 0;
    double d_epoch = 0.0;
};

carrier_tracker::carrier_tracker(const carrier_params& params, carrier_listener& listener)
    : d_impl(std::make_unique<impl>(params, listener))
{
}

carrier_tracker::~carrier_tracker() = default;

void carrier_tracker::process(const sample* in, size_t count, carrier_outputs outputs)
{
    const flush_denormals guard;
    d_impl->process(in, count, outputs);
}

void carrier_tracker::configure(const carrier_params& params)
{
    d_impl->configure(carrier::setup(params));
}

void carrier_tracker::reset()
{
    d_impl->flush();
    d_impl->area.release();
    d_impl->start_again();
}

void carrier_tracker::retune(double change) { retune(change, 0.0); }

void carrier_tracker::retune(double change, double slack)
{
    check::finite("the change of frequency", change);
    check::not_negative("slack", slack);
    d_impl->flush();
    d_impl->known.step(-change, time());
    d_impl->retunes.add(change, time(), slack);
    d_impl->signal->retune(d_impl->heard_time());
}

void carrier_tracker::pick(std::optional<double> freq)
{
    const double edge = params().samp_rate / 2;
    check::within("the picked frequency, at baseband,", freq, params().real_input ? 0.0 : -edge,
                  edge);
    d_impl->flush();
    if (freq) {
        d_impl->pick(*freq);
    } else {
        d_impl->area.release();
    }
}

void carrier_tracker::skip(std::optional<double> seconds)
{
    check::within("the length of the gap", seconds, 0.0, 1e7);
    d_impl->flush();
    d_impl->set_time(time() + seconds.value_or(0.0));
    d_impl->signal->skip(seconds, d_impl->heard_time());
}

void carrier_tracker::seed(std::optional<double> phase, std::optional<double> freq)
{
    check::finite("phase_est", phase);
    check::within("freq_est", freq, -params().samp_rate / 2, params().samp_rate / 2);
    d_impl->flush();
    const vec<3> known = d_impl->known.at(time());
    d_impl->signal->seed(phase ? *phase - known[0] : phase, freq ? *freq - known[1] : freq,
                         d_impl->heard_time());
}

const carrier_params& carrier_tracker::params() const { return d_impl->config.params; }
const carrier_row& carrier_tracker::estimate() const { return d_impl->reporter.row(); }
double carrier_tracker::time() const { return d_impl->time(); }
uint64_t carrier_tracker::skipped() const { return d_impl->skipped; }
double carrier_tracker::pending_retune() const { return d_impl->retunes.pending(); }
size_t carrier_tracker::batch() const { return d_impl->signal->batch(); }
innovation carrier_tracker::last_innovation() const { return d_impl->signal->look().latest; }

} // namespace gr::kalmanfreq::kernel
