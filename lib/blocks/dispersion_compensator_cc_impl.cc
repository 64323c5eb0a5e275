// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/dispersion_compensator_cc.h>

#include "tracker_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/kalmanfreq/kernel/dispersion_compensator.h>

namespace gr::kalmanfreq
{
namespace
{

using kernel::dispersion_params;
using optional = std::optional<double>;

class dispersion_compensator_cc_impl : public dispersion_compensator_cc,
                                       public tracker_block,
                                       private kernel::dispersion_listener
{
public:
    dispersion_compensator_cc_impl(const std::vector<gr_complex>& reference,
                                   const dispersion_params& params)
        : gr::sync_block("dispersion_compensator_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::makev(1, 2, {sizeof(gr_complex), sizeof(float)})),
          d_kernel(reference, params, *this)
    {
        set_tag_propagation_policy(TPP_DONT);
        on_word("method", [this](const auto& value) { set_method(value); });
        on_number("slope", [this](auto value) { set_slope(value); });
        on_optional("slope_std", [this](auto value) { set_slope_std(value); });
        on_number("walk", [this](auto value) { set_walk(value); });
        on_number("damping", [this](auto value) { set_damping(value); });
        on_number("alpha", [this](auto value) { set_alpha(value); });
        on_number("beta", [this](auto value) { set_beta(value); });
        on_optional("noise", [this](auto value) { set_noise(value); });
        on_reset([this] { reset(); });
    }

    void set_method(const std::string& value) override
    {
        set(d_kernel, &dispersion_params::method, value);
    }
    void set_slope(double value) override { set(d_kernel, &dispersion_params::slope, value); }
    void set_slope_std(optional value) override
    {
        set(d_kernel, &dispersion_params::slope_std, value);
    }
    void set_walk(double value) override { set(d_kernel, &dispersion_params::walk, value); }
    void set_damping(double value) override { set(d_kernel, &dispersion_params::damping, value); }
    void set_alpha(double value) override { set(d_kernel, &dispersion_params::alpha, value); }
    void set_beta(double value) override { set(d_kernel, &dispersion_params::beta, value); }
    void set_noise(optional value) override { set(d_kernel, &dispersion_params::noise, value); }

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

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.process(static_cast<const gr_complex*>(inputs[0]), count,
                         output<gr_complex>(outputs, 0), output<float>(outputs, 1));
        delay_tags(count, latency());
        warn_of_skipped(d_kernel.skipped());
        return count;
    }

private:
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
        if (status_is_due(time)) {
            publish_status(describe().count("skipped", d_kernel.skipped()));
        }
    }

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
