// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/tone_tracker_ff.h>

#include "tunable_block.h"
#include "wide_stream.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/kalmanfreq/kernel/tone_tracker.h>

namespace gr::kalmanfreq
{
namespace
{

using kernel::tone_params;
using optional = std::optional<double>;

class tone_tracker_ff_impl : public tone_tracker_ff,
                             public tunable_block<tone_params>,
                             private kernel::tone_listener
{
public:
    explicit tone_tracker_ff_impl(const tone_params& params)
        : gr::sync_block("tone_tracker_ff",
                         io_signature::make(1, 1, sizeof(float)),
                         io_signature::make(1, 3, sizeof(float))),
          d_kernel(params, *this)
    {
        on_key("samp_rate", &tone_params::samp_rate);
        on_key("freq", &tone_params::freq);
        on_key("method", &tone_params::method);
        on_key("q", &tone_params::q);
        on_key("q_slow", &tone_params::q_slow);
        on_key("r", &tone_params::r);
        on_key("p0", &tone_params::p0);
        on_key("search_range", &tone_params::search_range);
        on_reset([this] { reset(); });
    }

    void set_samp_rate(double value) override { set(&tone_params::samp_rate, value); }
    void set_freq(optional value) override { set(&tone_params::freq, value); }
    void set_method(const std::string& value) override { set(&tone_params::method, value); }
    void set_q(optional value) override { set(&tone_params::q, value); }
    void set_q_slow(optional value) override { set(&tone_params::q_slow, value); }
    void set_r(optional value) override { set(&tone_params::r, value); }
    void set_p0(optional value) override { set(&tone_params::p0, value); }
    void set_search_range(optional value) override { set(&tone_params::search_range, value); }

    double samp_rate() const override { return get(&tone_params::samp_rate); }
    optional freq() const override { return get(&tone_params::freq); }
    std::string method() const override { return get(&tone_params::method); }
    optional q() const override { return get(&tone_params::q); }
    optional q_slow() const override { return get(&tone_params::q_slow); }
    optional r() const override { return get(&tone_params::r); }
    optional p0() const override { return get(&tone_params::p0); }
    optional search_range() const override { return get(&tone_params::search_range); }

    void reset() override
    {
        locking([this] { d_kernel.reset(); });
    }
    double frequency() const override { return estimate().freq; }
    double weight() const override { return estimate().weight; }
    bool locked() const override { return estimate().locked; }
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
            d_kernel.process(
                d_stream.read(inputs, first, size), size,
                {d_stream.room(outputs, 0), d_stream.room(outputs, 1), d_stream.room(outputs, 2)});
            d_stream.write(outputs, first, size);
        };
        const auto status = [this](double time) {
            const kernel::tone_estimate now = d_kernel.estimate();
            publish_status(fields()
                               .number("time", time)
                               .number("freq", now.freq)
                               .number("amplitude", now.amplitude)
                               .number("weight", now.weight)
                               .flag("locked", now.locked)
                               .count("skipped", d_kernel.skipped()));
        };
        work_in_pieces(count, d_kernel.params().samp_rate, d_stream.piece, piece, status);
        warn_of_skipped(d_kernel.skipped());
    }

    tone_params settings() const override { return d_kernel.params(); }
    void configure(const tone_params& wanted) override { d_kernel.configure(wanted); }

    void fit(tone_params& draft, rate_change& change) const override
    {
        change.limit("freq", draft.freq, d_kernel.params().freq, draft.samp_rate / 2, optional());
    }

    kernel::tone_estimate estimate() const
    {
        return locking([this] { return d_kernel.estimate(); });
    }

    void on_event(const kernel::tone_event& event) override
    {
        fields details;
        details.number("time", time_of(event.sample)).number("began", time_of(event.began));
        details.number("freq", event.freq).flag("locked", event.locked);
        if (event.type == kernel::tone_event::kind::lock) {
            publish_event("lock", event.sample, details);
        } else {
            publish_event("freq_jump", event.sample,
                          details.number("size", event.size).number("size_std", event.size_std));
        }
    }

    kernel::tone_tracker d_kernel;
    wide_stream<3> d_stream;
};

} // namespace

tone_tracker_ff::sptr tone_tracker_ff::make(double samp_rate,
                                            optional freq,
                                            const std::string& method,
                                            optional q,
                                            optional r,
                                            optional p0,
                                            optional q_slow,
                                            optional search_range)
{
    return gnuradio::make_block_sptr<tone_tracker_ff_impl>(
        tone_params{samp_rate, freq, method, q, r, p0, q_slow, search_range});
}

} // namespace gr::kalmanfreq
