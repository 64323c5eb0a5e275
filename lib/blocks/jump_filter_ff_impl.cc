// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/jump_filter_ff.h>

#include "kernel/math/check.h"
#include "tunable_block.h"
#include "wide_stream.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/kalmanfreq/kernel/jump_filter.h>

#include <chrono>

namespace gr::kalmanfreq
{
namespace
{

using kernel::jump_params;
using optional = std::optional<double>;

struct jump_settings : jump_params {
    double samp_rate;
};

/// This is the default samp_rate, which also stands for a rate that is not known.
constexpr double unstated_rate = 1.0;
/// Where the rate is not known, status messages are at least this far apart by the wall clock.
constexpr std::chrono::milliseconds status_spacing{100};

class jump_filter_ff_impl : public jump_filter_ff,
                            public tunable_block<jump_settings>,
                            private kernel::jump_listener
{
public:
    jump_filter_ff_impl(const jump_params& params, double samp_rate)
        : gr::sync_block("jump_filter_ff",
                         io_signature::make(1, 1, sizeof(float)),
                         io_signature::make(1, 2, sizeof(float))),
          d_kernel(params, *this), d_samp_rate(samp_rate)
    {
        kernel::check::samp_rate(samp_rate);
        on_key("mode", &jump_settings::mode);
        on_key("q0", &jump_settings::q0);
        on_key("r", &jump_settings::r);
        on_key("threshold", &jump_settings::threshold);
        on_key("q1", &jump_settings::q1);
        on_key("q_step", &jump_settings::q_step);
        on_key("samp_rate", &jump_settings::samp_rate);
        on_reset([this] { reset(); });
    }

    void set_mode(const std::string& value) override { set(&jump_params::mode, value); }
    void set_q0(optional value) override { set(&jump_params::q0, value); }
    void set_r(optional value) override { set(&jump_params::r, value); }
    void set_threshold(optional value) override { set(&jump_params::threshold, value); }
    void set_q1(optional value) override { set(&jump_params::q1, value); }
    void set_q_step(optional value) override { set(&jump_params::q_step, value); }
    void set_samp_rate(double value) override { set(&jump_settings::samp_rate, value); }

    std::string mode() const override { return get(&jump_settings::mode); }
    optional q0() const override { return get(&jump_settings::q0); }
    optional r() const override { return get(&jump_settings::r); }
    optional threshold() const override { return get(&jump_settings::threshold); }
    optional q1() const override { return get(&jump_settings::q1); }
    optional q_step() const override { return get(&jump_settings::q_step); }
    optional x0() const override { return get(&jump_settings::x0); }
    optional p0() const override { return get(&jump_settings::p0); }
    double samp_rate() const override { return get(&jump_settings::samp_rate); }

    std::string kind() const override { return get(&jump_settings::phase) ? "phase" : "frequency"; }

    void reset() override
    {
        locking([this] { d_kernel.reset(); });
    }
    double estimate() const override
    {
        return locking([this] { return per_second() * d_kernel.estimate(); });
    }
    uint64_t skipped() const override
    {
        return locking([this] { return d_kernel.skipped(); });
    }

private:
    void process(size_t count,
                 const gr_vector_const_void_star& inputs,
                 gr_vector_void_star& outputs,
                 const std::vector<tag_t>&) override
    {
        const auto piece = [&](size_t first, size_t size) {
            double* estimates = d_stream.room(outputs, 0);
            d_kernel.process(d_stream.read(inputs, first, size), nullptr, size, estimates,
                             d_stream.room(outputs, 1));
            for (size_t k = 0; k < size && per_second() != 1.0; k++) {
                estimates[k] *= d_samp_rate;
            }
            d_stream.write(outputs, first, size);
        };
        const auto status = [this](double time) {
            if (may_send_status()) {
                publish_status(fields()
                                   .number("time", time)
                                   .number("estimate", per_second() * d_kernel.estimate())
                                   .number("noise", d_kernel.noise())
                                   .count("outliers", d_outliers)
                                   .count("skipped", d_kernel.skipped()));
            }
        };
        work_in_pieces(count, d_samp_rate, d_stream.piece, piece, status);
        warn_of_skipped(d_kernel.skipped());
    }

    jump_settings settings() const override { return {d_kernel.params(), d_samp_rate}; }

    void configure(const jump_settings& wanted) override
    {
        kernel::check::samp_rate(wanted.samp_rate);
        d_kernel.configure(wanted);
        d_samp_rate = wanted.samp_rate;
    }

    /// Returns the factor to the block's frequencies from the kernel's, which for readings of phase
    /// are for one interval.
    double per_second() const { return d_kernel.params().phase ? d_samp_rate : 1.0; }

    // Readings of unknown rate may come by the million, so for them the wall clock paces the status
    // messages.
    bool may_send_status()
    {
        if (d_samp_rate != unstated_rate) {
            return true;
        }
        const auto now = std::chrono::steady_clock::now();
        const bool is_due = now >= d_next_status;
        d_next_status = is_due ? now + status_spacing : d_next_status;
        return is_due;
    }

    void on_event(const kernel::jump_event& event) override
    {
        if (event.type == kernel::jump_event::kind::outlier) {
            d_outliers++;
            return;
        }
        const bool is_step = event.type == kernel::jump_event::kind::phase_step;
        const double scale = is_step ? 1.0 : per_second();
        publish_event(is_step ? "phase_step" : "freq_jump", event.detected,
                      fields()
                          .count("index", event.index)
                          .count("detected", event.detected)
                          .number("began", time_of(event.index))
                          .number("time", time_of(event.detected))
                          .number("size", scale * event.size)
                          .number("size_std", scale * event.size_std));
    }

    kernel::jump_filter d_kernel;
    double d_samp_rate;
    std::chrono::steady_clock::time_point d_next_status;
    uint64_t d_outliers = 0;
    wide_stream<2> d_stream;
};

} // namespace

jump_filter_ff::sptr jump_filter_ff::make(const std::string& mode,
                                          optional q0,
                                          optional r,
                                          optional threshold,
                                          optional q1,
                                          optional q_step,
                                          optional x0,
                                          optional p0,
                                          double samp_rate,
                                          const std::string& kind)
{
    const bool phase = kernel::check::one_of("kind", kind, {"frequency", "phase"}) == 1;
    return gnuradio::make_block_sptr<jump_filter_ff_impl>(
        jump_params{mode, q0, r, threshold, q1, q_step, x0, p0, phase}, samp_rate);
}

} // namespace gr::kalmanfreq
