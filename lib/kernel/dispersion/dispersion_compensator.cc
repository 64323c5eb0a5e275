// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/check.h"
#include "kernel/math/processor.h"
#include "tracker.h"

namespace gr::kalmanfreq::kernel
{

using dispersion::slope_limit;

void dispersion_params::validate() const
{
    check::samp_rate(samp_rate);
    check::one_of("method", method, {"auto", "open_loop", "closed_loop"});
    const double limit = slope_limit(samp_rate);
    check::within("slope", slope, -limit, limit);
    check::within(slope_std ? "slope_std" : "slope_std by default",
                  slope_std.value_or(dispersion::search_range(*this) / 3.0), 0.0,
                  (limit - std::abs(slope)) / 3.0);
    check::within("walk", walk, 0.0, limit);
    check::within("damping", damping, 0.0, 1.0);
    check::within("alpha", alpha, 1e-3, 1e3);
    check::within("beta", beta, 0.0, 1e6);
    check::within("noise", noise, 0.0, 1e60);
}

class dispersion_compensator::impl
{
public:
    impl(const std::vector<sample>& reference,
         const dispersion_params& wanted,
         dispersion_listener& listener)
        : params(wanted),
          filter(params.samp_rate,
                 -params.slope,
                 std::min(1.25 * std::max(std::abs(params.slope) + dispersion::search_range(params),
                                          100.0),
                          slope_limit(params.samp_rate))),
          d_correlator(reference), d_listener(listener)
    {
        start(params);
    }

    void start(const dispersion_params& from)
    {
        tracker = (from.method == "auto" ? dispersion::make_auto_tracker
                                         : dispersion::make_paper_tracker)(from, d_correlator);
        // Frames stay on the grid of periods, which gives the paper's methods their timing and the
        // auto method its origin of delay.
        const size_t within = d_filled % d_correlator.size();
        std::copy_n(d_frame.begin() + (d_filled - within), d_filled > within ? within : 0,
                    d_frame.begin());
        d_filled = within;
        d_frame.resize(tracker->periods() * d_correlator.size());
        steer();
    }

    void process(const sample* in, size_t count, sample* out, float* slopes)
    {
        const size_t period = d_correlator.size();
        for (size_t done = 0; done < count;) {
            const size_t taken = std::min(count - done, period - d_filled % period);
            sample* room = d_frame.data() + d_filled;
            if (scrub(in + done, taken, room, skipped) != room) {
                std::copy_n(in + done, taken, room);
            }
            if (out != nullptr) {
                filter.process(room, out + done, taken,
                               slopes != nullptr ? slopes + done : nullptr);
            }
            done += taken;
            d_index += taken;
            d_filled = (d_filled + taken) % d_frame.size();
            if (d_filled == 0) {
                tracker->update(d_frame.data());
                steer();
            }
            if (d_filled % period == 0) {
                d_listener.on_period(d_index - 1, tracker->estimate);
            }
        }
        for (size_t k = 0; slopes != nullptr && out != nullptr && k < count; k++) {
            slopes[k] = -slopes[k];
        }
    }

    size_t batch() const { return std::max(d_frame.size(), least_batch); }

    dispersion_params params;
    dispersion_filter filter;
    std::unique_ptr<dispersion::tracker> tracker;
    uint64_t skipped = 0;

private:
    /// A batch has at least so many samples. With fewer, the scheduler would take more time than
    /// the work.
    static constexpr size_t least_batch = 4096;

    void steer()
    {
        filter.set_slope(
            -std::clamp(tracker->estimate.slope, -filter.max_slope(), filter.max_slope()));
    }

    dispersion::correlator d_correlator;
    dispersion_listener& d_listener;
    std::vector<sample> d_frame;
    size_t d_filled = 0;
    uint64_t d_index = 0;
};

dispersion_compensator::dispersion_compensator(const std::vector<sample>& reference,
                                               const dispersion_params& params,
                                               dispersion_listener& listener)
{
    params.validate();
    d_impl = std::make_unique<impl>(reference, params, listener);
}

dispersion_compensator::~dispersion_compensator() = default;

void dispersion_compensator::process(const sample* in, size_t count, sample* out, float* slopes)
{
    const flush_denormals guard;
    d_impl->process(in, count, out, slopes);
}

void dispersion_compensator::flush(sample* out)
{
    std::fill_n(out, latency(), sample());
    d_impl->filter.process(out, out, latency());
}

void dispersion_compensator::configure(const dispersion_params& params)
{
    params.validate();
    const dispersion_params& old = d_impl->params;
    check::within("samp_rate", params.samp_rate, old.samp_rate, old.samp_rate);
    check::within("slope", params.slope, -max_slope(), max_slope());
    dispersion_params from = params;
    if (params.slope != old.slope || params.slope_std != old.slope_std) {
        d_impl->start(from);
    } else if ((params.method == "auto") != (old.method == "auto")) {
        from.slope = estimate().slope;
        from.slope_std = estimate().slope_std;
        d_impl->start(from);
    }
    d_impl->tracker->params = d_impl->params = params;
}

void dispersion_compensator::reset() { d_impl->start(d_impl->params); }
const dispersion_params& dispersion_compensator::params() const { return d_impl->params; }
dispersion_estimate dispersion_compensator::estimate() const { return d_impl->tracker->estimate; }
innovation dispersion_compensator::last_innovation() const { return d_impl->tracker->latest; }
double dispersion_compensator::max_slope() const { return d_impl->filter.max_slope(); }
size_t dispersion_compensator::latency() const { return d_impl->filter.latency(); }
size_t dispersion_compensator::batch() const { return d_impl->batch(); }
uint64_t dispersion_compensator::skipped() const { return d_impl->skipped; }

} // namespace gr::kalmanfreq::kernel
