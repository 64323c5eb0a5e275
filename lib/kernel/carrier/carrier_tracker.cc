// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

#include "kernel/math/check.h"
#include "kernel/math/processor.h"
#include "kernel/signal/dc_blocker.h"
#include "reporter.h"

namespace gr::kalmanfreq::kernel
{

/// The per-sample side: cuts the stream wherever the manager or a row is due, feeds the manager the
/// line, and writes the outputs.
class carrier_tracker::impl
{
public:
    impl(const carrier_params& params, carrier_listener& listener)
        : config(params), lines(config), reporter(config, listener)
    {
        set_clocks();
    }

    void process(const sample* in, size_t count, const carrier_outputs& outputs)
    {
        for (size_t done = 0; done < count;) {
            if (d_filled == 0) {
                begin_segment();
            }
            const size_t taken = std::min({count - done, d_length - d_filled, piece});
            const sample* x = scrub(in + done, taken, d_clean.data(), skipped);
            lines.add(as_line(x, taken), taken);
            write(x, taken, outputs, done);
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
        const double now = time();
        const carrier_params old = config.params;
        const carrier_params& params = wanted.params;
        const bool moved = params.freq != old.freq || params.rate != old.rate;
        const bool other_line = wanted.model.order != config.model.order;
        const bool starts_again = other_line || (moved && !reporter.row().locked);
        const bool keeps_rows = wanted.row_period == config.row_period;
        const size_t until_row = d_until_row;

        set_time(now);
        config = wanted;
        set_clocks();
        d_until_row = keeps_rows ? until_row : d_until_row;
        lines.configure(now);
        if (starts_again) {
            lines.reset(now);
        } else if (params.samp_rate != old.samp_rate) {
            lines.skip(std::nullopt, now);
        }
    }

    /// Of the next sample.
    double time() const { return d_epoch + config.seconds(d_samples - d_epoch_sample); }

    /// Makes \p now the time of the next sample.
    void set_time(double now)
    {
        d_epoch = now;
        d_epoch_sample = d_samples;
    }

    carrier::setup config;
    carrier::manager lines;
    carrier::reporter reporter;
    uint64_t skipped = 0;

private:
    /// Samples handled at a time: few enough to stay in the fastest cache between passes.
    static constexpr size_t piece = 1024;
    /// Seconds over which a receiver's spike is averaged.
    static constexpr double dc_memory = 2.0;

    void set_clocks()
    {
        d_until_row = config.row_period == 0 ? SIZE_MAX : config.row_period;
        d_dc.configure(config.shortest, dc_memory * config.params.samp_rate);
    }

    void begin_segment()
    {
        const double now = time();
        d_length = std::min(lines.remaining(now), d_until_row);
        const sweep line = sweep_of(lines.state_at(now), config.params.samp_rate);
        const double scale = 1.0 / config.model.order;
        d_lag = two_pi * config.seconds(lines.lag()) * scale;
        d_output = {line.phase * scale, line.step * scale, line.bend * scale};
    }

    void end_segment(bool flush)
    {
        const bool had_samples = d_filled > 0;
        d_until_row -= config.row_period == 0 ? 0 : d_filled;
        d_filled = 0;
        const bool row_is_due = d_until_row == 0;
        d_until_row = row_is_due ? config.row_period : d_until_row;
        carrier::manager::news told = lines.step(time(), flush);
        told.updated = told.updated && had_samples;
        const double newest = d_epoch + config.seconds(d_samples - d_epoch_sample - 1.0);
        reporter.report(lines, told, row_is_due, newest, d_samples - 1);
    }

    const sample* as_line(const sample* x, size_t count)
    {
        if (config.blocks_dc()) {
            d_dc.apply(x, d_line.data(), count);
            x = d_line.data();
        }
        return config.model.to_line(x, count, d_line.data());
    }

    void write(const sample* x, size_t count, const carrier_outputs& outputs, size_t at) const
    {
        if (outputs.derotated != nullptr) {
            derotate(x, outputs.derotated + at, count, d_output, d_filled);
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
                outputs.phase[at + i] = wrap(curve.at(first + i));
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
    alignas(32) std::array<sample, piece> d_line;
    dc_blocker d_dc;
    sweep d_output;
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
    d_impl->lines.reset(time());
}

void carrier_tracker::retune(double change)
{
    check::finite("the change of frequency", change);
    d_impl->flush();
    d_impl->lines.retune(-d_impl->config.model.order * change, time());
}

void carrier_tracker::skip(std::optional<double> seconds)
{
    check::within("the length of the gap", seconds, 0.0, 1e7);
    d_impl->flush();
    d_impl->set_time(time() + seconds.value_or(0.0));
    d_impl->lines.skip(seconds, time());
}

void carrier_tracker::seed(std::optional<double> phase, std::optional<double> freq)
{
    check::finite("phase_est", phase);
    check::within("freq_est", freq, -params().samp_rate / 2, params().samp_rate / 2);
    d_impl->flush();
    d_impl->lines.seed(phase, freq, time());
}

const carrier_params& carrier_tracker::params() const { return d_impl->config.params; }
const carrier_row& carrier_tracker::estimate() const { return d_impl->reporter.row(); }
double carrier_tracker::time() const { return d_impl->time(); }
uint64_t carrier_tracker::skipped() const { return d_impl->skipped; }

size_t carrier_tracker::batch() const { return d_impl->lines.batch(); }

innovation carrier_tracker::last_innovation() const
{
    const carrier::channel* shown = d_impl->lines.shown();
    return shown == nullptr ? innovation{} : shown->last_innovation();
}

} // namespace gr::kalmanfreq::kernel
