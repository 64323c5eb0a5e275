// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/dispersion_compensator_cc.h>

#include "tunable_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/kalmanfreq/kernel/dispersion_compensator.h>

namespace gr::kalmanfreq
{
namespace
{

using kernel::dispersion_params;
using optional = std::optional<double>;

class dispersion_compensator_cc_impl : public dispersion_compensator_cc,
                                       public tunable_block<dispersion_params>,
                                       private kernel::dispersion_listener
{
public:
    dispersion_compensator_cc_impl(const std::vector<gr_complex>& reference,
                                   const dispersion_params& params)
        : gr::sync_block("dispersion_compensator_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::makev(1, 2, {sizeof(gr_complex), sizeof(float)})),
          d_reference(reference), d_kernel(reference, params, *this)
    {
        set_tag_propagation_policy(TPP_DONT);
        on_key("method", &dispersion_params::method);
        on_key("slope", &dispersion_params::slope);
        on_key("slope_std", &dispersion_params::slope_std);
        on_key("walk", &dispersion_params::walk);
        on_key("damping", &dispersion_params::damping);
        on_key("alpha", &dispersion_params::alpha);
        on_key("beta", &dispersion_params::beta);
        on_key("noise", &dispersion_params::noise);
        on_reset([this] { reset(); });
    }

    void set_method(const std::string& value) override { set(&dispersion_params::method, value); }
    void set_slope(double value) override { set(&dispersion_params::slope, value); }
    void set_slope_std(optional value) override { set(&dispersion_params::slope_std, value); }
    void set_walk(double value) override { set(&dispersion_params::walk, value); }
    void set_damping(double value) override { set(&dispersion_params::damping, value); }
    void set_alpha(double value) override { set(&dispersion_params::alpha, value); }
    void set_beta(double value) override { set(&dispersion_params::beta, value); }
    void set_noise(optional value) override { set(&dispersion_params::noise, value); }

    std::vector<gr_complex> reference() const override { return d_reference; }
    double starting_slope() const override { return get(&dispersion_params::slope); }
    double samp_rate() const override { return get(&dispersion_params::samp_rate); }
    std::string method() const override { return get(&dispersion_params::method); }
    optional slope_std() const override { return get(&dispersion_params::slope_std); }
    double walk() const override { return get(&dispersion_params::walk); }
    double damping() const override { return get(&dispersion_params::damping); }
    double alpha() const override { return get(&dispersion_params::alpha); }
    double beta() const override { return get(&dispersion_params::beta); }
    optional noise() const override { return get(&dispersion_params::noise); }

    void reset() override
    {
        locking([this] { d_kernel.reset(); });
    }
    double slope() const override
    {
        return locking([this] { return d_kernel.estimate().slope; });
    }
    bool locked() const override
    {
        return locking([this] { return d_kernel.estimate().locked; });
    }
    size_t latency() const override { return d_kernel.latency(); }
    uint64_t skipped() const override
    {
        return locking([this] { return d_kernel.skipped(); });
    }

private:
    size_t batch() const override { return d_kernel.batch(); }

    void process(size_t count,
                 const gr_vector_const_void_star& inputs,
                 gr_vector_void_star& outputs,
                 const std::vector<tag_t>& tags) override
    {
        d_kernel.process(static_cast<const gr_complex*>(inputs[0]), count,
                         output<gr_complex>(outputs, 0), output<float>(outputs, 1));
        delay_tags(tags, latency());
        warn_of_skipped(d_kernel.skipped());
    }

    dispersion_params settings() const override { return d_kernel.params(); }
    void configure(const dispersion_params& wanted) override { d_kernel.configure(wanted); }

    void on_period(uint64_t sample, const kernel::dispersion_estimate& now) override
    {
        const double time = sample / d_kernel.params().samp_rate;
        const auto describe = [&] {
            return fields()
                .number("time", time)
                .number("slope", now.slope)
                .number("slope_std", now.slope_std)
                .number("delay", now.delay)
                .number("freq", now.offset)
                .flag("locked", now.locked);
        };
        if (now.locked != d_locked) {
            d_locked = now.locked;
            publish_event("lock", sample + latency(), describe());
        }
        if (d_status.is_due(time) && is_status_wanted()) {
            publish_status(describe().count("skipped", d_kernel.skipped()));
        }
    }

    const std::vector<gr_complex> d_reference;
    status_clock d_status;
    kernel::dispersion_compensator d_kernel;
    bool d_locked = false;
};

} // namespace

dispersion_compensator_cc::sptr
dispersion_compensator_cc::make(const std::vector<gr_complex>& reference,
                                double samp_rate,
                                const std::string& method,
                                double slope,
                                optional slope_std,
                                double walk,
                                double damping,
                                double alpha,
                                double beta,
                                optional noise)
{
    return gnuradio::make_block_sptr<dispersion_compensator_cc_impl>(
        reference,
        dispersion_params{samp_rate, method, slope, slope_std, walk, damping, alpha, beta, noise});
}

} // namespace gr::kalmanfreq
