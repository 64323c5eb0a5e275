// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/jump_filter_ff.h>

#include "kernel/math/check.h"
#include "tracker_block.h"
#include "wide_stream.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/kalmanfreq/kernel/jump_filter.h>

namespace gr::kalmanfreq
{
namespace
{

using kernel::jump_params;
using optional = std::optional<double>;

class jump_filter_ff_impl : public jump_filter_ff,
                            public tracker_block,
                            private kernel::jump_listener
{
public:
    jump_filter_ff_impl(const jump_params& params, double samp_rate)
        : gr::sync_block("jump_filter_ff",
                         io_signature::make(1, 1, sizeof(float)),
                         io_signature::make(1, 2, sizeof(float))),
          d_kernel(params, *this)
    {
        jump_filter_ff_impl::set_samp_rate(samp_rate);
        on_word("mode", [this](const auto& value) { set_mode(value); });
        on_optional("q0", [this](auto value) { set_q0(value); });
        on_optional("r", [this](auto value) { set_r(value); });
        on_optional("threshold", [this](auto value) { set_threshold(value); });
        on_optional("q1", [this](auto value) { set_q1(value); });
        on_optional("q_step", [this](auto value) { set_q_step(value); });
        on_number("samp_rate", [this](auto value) { set_samp_rate(value); });
        on_reset([this] { reset(); });
    }

    void set_mode(const std::string& value) override { set(d_kernel, &jump_params::mode, value); }
    void set_q0(optional value) override { set(d_kernel, &jump_params::q0, value); }
    void set_r(optional value) override { set(d_kernel, &jump_params::r, value); }
    void set_threshold(optional value) override { set(d_kernel, &jump_params::threshold, value); }
    void set_q1(optional value) override { set(d_kernel, &jump_params::q1, value); }
    void set_q_step(optional value) override { set(d_kernel, &jump_params::q_step, value); }

    void set_samp_rate(double value) override
    {
        kernel::check::samp_rate(value);
        locking([&] { d_samp_rate = value; });
    }

    void reset() override
    {
        locking([this] { d_kernel.reset(); });
    }
    double estimate() const override
    {
        return locking([this] { return d_kernel.estimate(); });
    }
    uint64_t skipped() const override
    {
        return locking([this] { return d_kernel.skipped(); });
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        const auto process = [&](size_t first, size_t size) {
            d_kernel.process(d_stream.read(inputs, first, size), nullptr, size,
                             d_stream.room(outputs, 0), d_stream.room(outputs, 1));
            d_stream.write(outputs, first, size);
        };
        const auto status = [this] {
            return fields()
                .number("estimate", d_kernel.estimate())
                .number("noise", d_kernel.noise())
                .count("outliers", d_outliers)
                .count("skipped", d_kernel.skipped());
        };
        work_in_pieces(count, d_samp_rate, d_stream.piece, process, status);
        warn_of_skipped(d_kernel.skipped());
        return count;
    }

private:
    void on_event(const kernel::jump_event& event) override
    {
        if (event.type == kernel::jump_event::kind::outlier) {
            d_outliers++;
            return;
        }
        publish_event("freq_jump", event.detected,
                      fields()
                          .count("index", event.index)
                          .count("detected", event.detected)
                          .number("began", event.index / d_samp_rate)
                          .number("time", event.detected / d_samp_rate)
                          .number("size", event.size)
                          .number("size_std", event.size_std));
    }

    kernel::jump_filter d_kernel;
    double d_samp_rate = 1.0;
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
                                          double samp_rate)
{
    return gnuradio::make_block_sptr<jump_filter_ff_impl>(
        jump_params{mode, q0, r, threshold, q1, q_step, x0, p0, false}, samp_rate);
}

} // namespace gr::kalmanfreq
