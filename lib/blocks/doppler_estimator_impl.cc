// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/doppler_ekf_cf.h>
#include <gnuradio/kalmanfreq/phase_kf_ff.h>

#include "tunable_block.h"
#include "wide_stream.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/kalmanfreq/kernel/doppler_filter.h>

namespace gr::kalmanfreq
{
namespace
{

using kernel::doppler_params;
using optional = std::optional<double>;

template <typename Block, typename Sample>
class estimator_impl : public Block,
                       public tunable_block<doppler_params>,
                       private kernel::doppler_listener
{
public:
    explicit estimator_impl(const doppler_params& params) : d_kernel(params, *this)
    {
        on_key("samp_rate", &doppler_params::samp_rate);
        on_key("freq", &doppler_params::freq);
        on_key("rate", &doppler_params::rate);
        on_key("max_accel", &doppler_params::max_accel);
        on_key("noise", &doppler_params::noise);
        on_reset([this] { reset(); });
    }

    void set_samp_rate(double value) override { set(&doppler_params::samp_rate, value); }
    void set_freq(double value) override { set(&doppler_params::freq, value); }
    void set_rate(double value) override { set(&doppler_params::rate, value); }
    void set_max_accel(optional value) override { set(&doppler_params::max_accel, value); }
    void set_noise(optional value) override { set(&doppler_params::noise, value); }

    double samp_rate() const override { return get(&doppler_params::samp_rate); }
    double freq() const override { return get(&doppler_params::freq); }
    double rate() const override { return get(&doppler_params::rate); }
    optional max_accel() const override { return get(&doppler_params::max_accel); }
    optional noise() const override { return get(&doppler_params::noise); }

    void reset() override
    {
        locking([this] { d_kernel.reset(); });
    }
    double frequency() const override
    {
        return locking([this] { return d_kernel.estimate().freq; });
    }
    bool locked() const override
    {
        return locking([this] { return d_kernel.estimate().locked; });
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
            kernel::doppler_outputs rooms;
            for (size_t port = 0; port < rooms.size(); port++) {
                rooms[port] = d_stream.room(outputs, port);
            }
            d_kernel.process(static_cast<const Sample*>(inputs[0]) + first, size, rooms);
            d_stream.write(outputs, first, size);
        };
        const auto status = [this](double time) {
            publish_status(describe(d_kernel.estimate())
                               .count("skipped", d_kernel.skipped())
                               .number("time", time));
        };
        work_in_pieces(count, d_kernel.params().samp_rate, d_stream.piece, piece, status);
        warn_of_skipped(d_kernel.skipped());
    }

    doppler_params settings() const override { return d_kernel.params(); }
    void configure(const doppler_params& wanted) override { d_kernel.configure(wanted); }

    // A new starting value replaces the estimate, so the estimate itself is the best one.
    void fit(doppler_params& draft, rate_change& change) const override
    {
        const doppler_params& old = d_kernel.params();
        const kernel::doppler_estimate now = d_kernel.estimate();
        const double edge = draft.samp_rate / 2;
        change.limit("freq", draft.freq, old.freq, edge,
                     std::abs(now.freq) < edge ? now.freq : 0.0);
        change.limit("rate", draft.rate, old.rate, draft.samp_rate * draft.samp_rate, 0.0);
    }

    static fields describe(const kernel::doppler_estimate& now)
    {
        return fields()
            .number("freq", now.freq)
            .number("rate", now.rate)
            .number("accel", now.accel)
            .number("freq_std", now.freq_std)
            .flag("locked", now.locked);
    }

    void on_lock(uint64_t sample, const kernel::doppler_estimate& now) override
    {
        publish_event("lock", sample, describe(now).number("time", time_of(sample)));
    }

    kernel::doppler_filter<Sample> d_kernel;
    wide_stream<5> d_stream;
};

class doppler_ekf_cf_impl : public estimator_impl<doppler_ekf_cf, gr_complex>
{
public:
    explicit doppler_ekf_cf_impl(const doppler_params& params)
        : gr::sync_block("doppler_ekf_cf",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(1, 5, sizeof(float))),
          estimator_impl(params)
    {
        on_key("amplitude", &doppler_params::amplitude);
        on_key("in_phase_only", &doppler_params::in_phase_only);
    }

    void set_amplitude(optional value) override { set(&doppler_params::amplitude, value); }
    void set_in_phase_only(bool value) override { set(&doppler_params::in_phase_only, value); }
    optional amplitude() const override { return get(&doppler_params::amplitude); }
    bool in_phase_only() const override { return get(&doppler_params::in_phase_only); }
};

class phase_kf_ff_impl : public estimator_impl<phase_kf_ff, float>
{
public:
    explicit phase_kf_ff_impl(const doppler_params& params)
        : gr::sync_block("phase_kf_ff",
                         io_signature::make(1, 1, sizeof(float)),
                         io_signature::make(1, 4, sizeof(float))),
          estimator_impl(params)
    {
        on_key("period", &doppler_params::period);
        on_key("wrap", &doppler_params::wrap);
    }

    void set_period(double value) override { set(&doppler_params::period, value); }
    void set_wrap(bool value) override { set(&doppler_params::wrap, value); }
    double period() const override { return get(&doppler_params::period); }
    bool wrap() const override { return get(&doppler_params::wrap); }
};

} // namespace

doppler_ekf_cf::sptr doppler_ekf_cf::make(double samp_rate,
                                          double freq,
                                          double rate,
                                          optional max_accel,
                                          optional noise,
                                          optional amplitude,
                                          bool in_phase_only)
{
    return gnuradio::make_block_sptr<doppler_ekf_cf_impl>(
        doppler_params{samp_rate, freq, rate, max_accel, noise, amplitude, in_phase_only});
}

phase_kf_ff::sptr phase_kf_ff::make(double samp_rate,
                                    double freq,
                                    double rate,
                                    optional max_accel,
                                    optional noise,
                                    double period,
                                    bool wrap)
{
    return gnuradio::make_block_sptr<phase_kf_ff_impl>(
        doppler_params{samp_rate, freq, rate, max_accel, noise, std::nullopt, false, period, wrap});
}

} // namespace gr::kalmanfreq
