// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/dispersion_channel_cc.h>

#include "kernel/dispersion/channel.h"
#include "tunable_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/kalmanfreq/kernel/dispersion_filter.h>

namespace gr::kalmanfreq
{
namespace
{

struct channel_params {
    double slope;
};

class dispersion_channel_cc_impl : public dispersion_channel_cc,
                                   public tunable_block<channel_params>
{
public:
    dispersion_channel_cc_impl(double samp_rate, double slope, double max_slope)
        : gr::sync_block("dispersion_channel_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          tunable_block(false), d_samp_rate(samp_rate), d_kernel(samp_rate, slope, max_slope)
    {
        set_tag_propagation_policy(TPP_DONT);
        on_key("slope", &channel_params::slope);
    }

    void set_slope(double value) override { set(&channel_params::slope, value); }
    double slope() const override { return get(&channel_params::slope); }
    double samp_rate() const override { return d_samp_rate; }
    double max_slope() const override { return d_kernel.max_slope(); }
    size_t latency() const override { return d_kernel.latency(); }
    uint64_t skipped() const override
    {
        return locking([this] { return d_kernel.skipped(); });
    }

private:
    void process(size_t count,
                 const gr_vector_const_void_star& inputs,
                 gr_vector_void_star& outputs,
                 const std::vector<tag_t>& tags) override
    {
        d_kernel.process(static_cast<const gr_complex*>(inputs[0]), output<gr_complex>(outputs, 0),
                         count);
        delay_tags(tags, latency());
        warn_of_skipped(d_kernel.skipped());
    }

    channel_params settings() const override { return {d_kernel.slope()}; }
    void configure(const channel_params& wanted) override { d_kernel.set_slope(wanted.slope); }

    const double d_samp_rate;
    kernel::dispersion_filter d_kernel;
};

} // namespace

dispersion_channel_cc::sptr
dispersion_channel_cc::make(double samp_rate, double slope, std::optional<double> max_slope)
{
    const double usual = std::min(125.0, kernel::dispersion::slope_limit(samp_rate));
    return gnuradio::make_block_sptr<dispersion_channel_cc_impl>(
        samp_rate, slope, max_slope.value_or(std::max(usual, std::abs(slope))));
}

} // namespace gr::kalmanfreq
