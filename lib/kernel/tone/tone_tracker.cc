// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/check.h"
#include "kernel/math/processor.h"
#include "method.h"
#include "watchdog.h"

namespace gr::kalmanfreq::kernel
{

void tone_params::validate() const
{
    check::samp_rate(samp_rate);
    check::within("freq", freq, 0.0, samp_rate / 2);
    check::one_of("method", method, {"auto", "ekf", "ukf", "dual"});
    check::within("q", q, 0.0, 1e60);
    check::within("r", r, 0.0, 1e60);
    check::within("p0", p0, 0.0, 1e60);
    check::within("the slow q", q_slow, 0.0, 1e60);
    check::positive("search_range", search_range);
}

class tone_tracker::impl
{
public:
    impl(const tone_params& wanted, tone_listener& receiver) : params(wanted), listener(receiver)
    {
        params.validate();
        pool.reserve(spare_bytes);
        start(params);
    }

    void start(const tone_params& from, memory_pool::use purpose = memory_pool::use::building)
    {
        const memory_pool::scope drawing(pool, purpose);
        auto fresh = (from.method == "auto" ? tone::make_auto_method
                                            : tone::make_paper_method)(from, listener);
        if (method) {
            fresh->succeed(*method);
        }
        method = std::move(fresh);
    }

    void process(const double* in, size_t count, const tone_outputs& outputs)
    {
        const memory_pool::scope drawing(pool);
        for (size_t done = 0; done < count;) {
            const size_t size = std::min(count - done, watchdogs[0].room());
            const auto from = [done](double* column) {
                return column == nullptr ? column : column + done;
            };
            method->process(in + done, size,
                            {from(outputs.freq), from(outputs.denoised), from(outputs.amplitude),
                             from(outputs.weight)});
            for (tone::watchdog& each : watchdogs) {
                each.add(in + done, size);
                if (each.room() == 0 && each.barks(method->raw_estimate(), method->wanted_band())) {
                    start(params, memory_pool::use::running);
                }
            }
            done += size;
        }
    }

    /// A method that starts again while running needs this much, until the old one has ended.
    static constexpr size_t spare_bytes = size_t{20} << 20;
    memory_pool pool;
    tone_params params;
    tone_listener& listener;
    std::unique_ptr<tone::method> method;
    /// Together these watch the tones from 1 / 2000 of the sample rate up.
    std::array<tone::watchdog, 2> watchdogs{tone::watchdog(1), tone::watchdog(16)};
};

tone_tracker::tone_tracker(const tone_params& params, tone_listener& listener)
    : d_impl(std::make_unique<impl>(params, listener))
{
}

tone_tracker::~tone_tracker() = default;

void tone_tracker::process(const double* in, size_t count, tone_outputs outputs)
{
    const flush_denormals guard;
    d_impl->process(in, count, outputs);
}

void tone_tracker::configure(const tone_params& params)
{
    params.validate();
    const tone_params& old = d_impl->params;
    if (params.freq && params.freq != old.freq) {
        d_impl->start(params);
    } else if ((params.method == "auto") != (old.method == "auto")) {
        tone_params from = params;
        if (estimate().locked) {
            from.freq = estimate().freq * params.samp_rate / old.samp_rate;
        }
        d_impl->start(from);
    }
    d_impl->method->configure(params);
    d_impl->params = params;
}

void tone_tracker::reset() { d_impl->start(d_impl->params); }
const tone_params& tone_tracker::params() const { return d_impl->params; }
tone_estimate tone_tracker::estimate() const { return d_impl->method->estimate(); }
innovation tone_tracker::last_innovation() const { return d_impl->method->latest; }
uint64_t tone_tracker::skipped() const { return d_impl->method->skipped; }

} // namespace gr::kalmanfreq::kernel
