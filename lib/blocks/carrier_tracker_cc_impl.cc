// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/carrier_tracker_cc.h>

#include "carrier_shell.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanfreq
{
namespace
{

class carrier_tracker_cc_impl : public carrier_block_impl<carrier_tracker_cc>
{
public:
    explicit carrier_tracker_cc_impl(const carrier_settings& wanted)
        : gr::sync_block("carrier_tracker_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::makev(1, 5, {sizeof(gr_complex), sizeof(float)})),
          carrier_block_impl(wanted)
    {
        on_pick([this](std::optional<double> freq) { pick(freq); });
    }

    void set_modulation(const std::string& value) override
    {
        set(&carrier_settings::modulation, value);
    }
    std::string modulation() const override { return get(&carrier_settings::modulation); }
    void pick(std::optional<double> freq) override
    {
        locking([&] { d_kernel.pick(freq ? d_receiver.to_baseband(*freq) : freq); });
    }

    double frequency() const override { return estimate(0).freq; }
    std::optional<double> rf_freq() const override { return rf_estimate(0); }
    double cn0() const override { return estimate(0).cn0; }
    bool locked() const override { return estimate(0).locked; }

private:
    void wire(gr_vector_void_star& outputs,
              size_t first,
              std::vector<kernel::carrier_outputs>& to) const override
    {
        to.assign(1, {output<gr_complex>(outputs, 0, first), output<float>(outputs, 1, first),
                      output<float>(outputs, 2, first), output<float>(outputs, 3, first),
                      output<float>(outputs, 4, first)});
    }
};

} // namespace

carrier_tracker_cc::sptr
carrier_tracker_cc::make(double samp_rate,
                         double freq,
                         std::optional<double> search_range,
                         double rate,
                         std::optional<double> max_accel,
                         const std::string& modulation,
                         std::optional<double> update_rate,
                         bool weak_signal,
                         bool avoid_dc,
                         double rf_offset,
                         bool obey_rx_rate,
                         const std::optional<kernel::doppler_table>& predicted,
                         std::optional<double> center_freq,
                         int chan,
                         double lookahead,
                         const std::vector<double>& ignore)
{
    return gnuradio::make_block_sptr<carrier_tracker_cc_impl>(
        carrier_settings{{samp_rate, freq, search_range, rate, max_accel, modulation, update_rate,
                          weak_signal, avoid_dc, false, std::nullopt, lookahead, shared(ignore)},
                         {rf_offset, obey_rx_rate, center_freq, chan},
                         shared(predicted)});
}

} // namespace gr::kalmanfreq
