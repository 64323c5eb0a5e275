// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

#include "dc_blocker.h"
#include "integrator.h"
#include "kernel/check.h"
#include "kernel/processor.h"
#include "psk.h"
#include "supervisor.h"

namespace gr::kalmanfreq::kernel
{

/// The per-sample side: cuts the stream into updates, sums each, and writes the outputs.
class carrier_tracker::impl
{
public:
    impl(const carrier_params& params, carrier_listener& listener)
        : supervisor(carrier::setup(params), listener)
    {
    }

    void process(const sample* in, size_t count, const carrier_outputs& outputs)
    {
        for (size_t done = 0; done < count;) {
            if (d_filled == 0) {
                begin_update();
            }
            const size_t taken = std::min({count - done, d_length - d_filled, piece});
            const sample* x = scrub(in + done, taken, d_clean.data(), skipped);
            const sample* line = as_line(x, taken);
            d_integrator.add(line, taken);
            supervisor.observe(line, taken);
            write(x, taken, outputs, done);
            done += taken;
            d_filled += taken;
            d_samples += taken;
            if (d_filled == d_length) {
                end_update();
            }
        }
    }

    /// Ends the update early if one is under way.
    void end_update()
    {
        if (d_filled == 0) {
            return;
        }
        const carrier::setup& config = supervisor.config();
        const auto count = static_cast<double>(d_filled);
        d_dc.finish(d_filled, config.params.samp_rate);
        d_filled = 0;
        supervisor.update({d_integrator.finish(config.params.real_input), count,
                           d_integrator.curve().at(0.5 * (count - 1.0)), time(-0.5 * (count + 1.0)),
                           time(-1.0), d_samples - 1});
    }

    /// Of the sample \p ahead of the next.
    double time(double ahead = 0.0) const
    {
        return d_epoch + supervisor.config().seconds((d_samples - d_epoch_sample) + ahead);
    }

    /// Makes \p now the time of the next sample.
    void set_time(double now)
    {
        d_epoch = now;
        d_epoch_sample = d_samples;
    }

    carrier::supervisor supervisor;
    uint64_t skipped = 0;

private:
    /// Samples handled at a time: few enough to stay in the fastest cache between passes.
    static constexpr size_t piece = 1024;

    void begin_update()
    {
        const double samp_rate = supervisor.config().params.samp_rate;
        d_length = supervisor.interval();
        d_integrator.start(supervisor.steering().as_sweep(time(), samp_rate), d_length);
        const sweep line = supervisor.shown().as_sweep(time(), samp_rate);
        const double scale = 1.0 / supervisor.config().order;
        d_output = {line.phase * scale, line.step * scale, line.bend * scale};
    }

    const sample* as_line(const sample* x, size_t count)
    {
        if (supervisor.config().blocks_dc()) {
            d_dc.apply(x, d_line.data(), count);
            x = d_line.data();
        }
        if (supervisor.config().order > 1) {
            carrier::strip_modulation(x, d_line.data(), count, supervisor.config().order);
            x = d_line.data();
        }
        return x;
    }

    void write(const sample* x, size_t count, const carrier_outputs& outputs, size_t at) const
    {
        if (outputs.derotated != nullptr) {
            derotate(x, outputs.derotated + at, count, d_output, d_filled);
        }
        const double to_hertz = supervisor.config().params.samp_rate / two_pi;
        const auto first = static_cast<int>(d_filled);
        const sweep curve = d_output;
        if (outputs.freq != nullptr) {
            for (int i = 0; i < static_cast<int>(count); i++) {
                outputs.freq[at + i] = to_hertz * wrap(curve.step + curve.bend * (first + i));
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
            std::fill_n(outputs.cn0 + at, count, supervisor.row().cn0);
        }
    }

    alignas(32) std::array<sample, piece> d_clean;
    alignas(32) std::array<sample, piece> d_line;
    carrier::dc_blocker d_dc;
    carrier::integrator d_integrator;
    sweep d_output;
    size_t d_length = 1;
    size_t d_filled = 0;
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
    const carrier::setup config(params);
    d_impl->end_update();
    d_impl->set_time(time());
    d_impl->supervisor.configure(config, time());
}

void carrier_tracker::reset()
{
    d_impl->end_update();
    d_impl->supervisor.reset(time());
}

void carrier_tracker::retune(double change)
{
    check::finite("the change of frequency", change);
    d_impl->end_update();
    d_impl->supervisor.retune(change, time());
}

void carrier_tracker::skip(std::optional<double> seconds)
{
    check::within("the length of the gap", seconds, 0.0, 1e7);
    d_impl->end_update();
    d_impl->set_time(time() + seconds.value_or(0.0));
    d_impl->supervisor.skip(seconds, time());
}

void carrier_tracker::seed(std::optional<double> phase, std::optional<double> freq)
{
    check::finite("phase_est", phase);
    check::within("freq_est", freq, -params().samp_rate / 2, params().samp_rate / 2);
    d_impl->end_update();
    d_impl->supervisor.seed(phase, freq, time());
}

const carrier_params& carrier_tracker::params() const { return d_impl->supervisor.config().params; }
const carrier_row& carrier_tracker::estimate() const { return d_impl->supervisor.row(); }
innovation carrier_tracker::last_innovation() const { return d_impl->supervisor.last_innovation(); }
double carrier_tracker::time() const { return d_impl->time(); }
uint64_t carrier_tracker::skipped() const { return d_impl->skipped; }

} // namespace gr::kalmanfreq::kernel
