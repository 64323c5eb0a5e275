// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/multi_carrier_tracker_cc.h>

#include "carrier_shell.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanfreq
{
namespace
{

class multi_carrier_tracker_cc_impl : public carrier_block_impl<multi_carrier_tracker_cc>
{
public:
    multi_carrier_tracker_cc_impl(const carrier_settings& wanted, int count)
        : gr::sync_block("multi_carrier_tracker_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(0, count, sizeof(gr_complex))),
          carrier_block_impl(wanted), d_count(count)
    {
    }

    void set_modulation(const std::string& value) override
    {
        set(&carrier_settings::modulation, value);
    }
    std::string modulation() const override { return get(&carrier_settings::modulation); }

    int count() const override { return d_count; }
    std::optional<int> carrier(int output) const override
    {
        const int number = estimate(output).carrier;
        return number < 0 ? std::nullopt : std::optional(number);
    }
    double frequency(int output) const override { return estimate(output).freq; }
    std::optional<double> rf_freq(int output) const override { return rf_estimate(output); }
    double cn0(int output) const override { return estimate(output).cn0; }
    bool locked(int output) const override { return estimate(output).locked; }

private:
    void wire(gr_vector_void_star& outputs,
              size_t first,
              std::vector<kernel::carrier_outputs>& to) const override
    {
        to.resize(outputs.size());
        for (size_t port = 0; port < to.size(); port++) {
            to[port].derotated = output<gr_complex>(outputs, port, first);
        }
    }

    int d_count;
};

} // namespace

multi_carrier_tracker_cc::sptr
multi_carrier_tracker_cc::make(double samp_rate,
                               int count,
                               double freq,
                               std::optional<double> search_range,
                               double rate,
                               std::optional<double> max_accel,
                               std::optional<double> update_rate,
                               bool weak_signal,
                               bool avoid_dc,
                               double rf_offset,
                               bool obey_rx_rate,
                               const std::optional<kernel::doppler_table>& predicted,
                               const std::string& modulation,
                               std::optional<double> center_freq,
                               int chan,
                               double lookahead,
                               const std::vector<double>& ignore)
{
    const carrier_settings wanted{{samp_rate, freq, search_range, rate, max_accel, modulation,
                                   update_rate, weak_signal, avoid_dc, false, count, lookahead,
                                   shared(ignore)},
                                  {rf_offset, obey_rx_rate, center_freq, chan},
                                  shared(predicted)};
    // The count must be checked before it becomes a number of ports.
    wanted.carrier_params::validate();
    return gnuradio::make_block_sptr<multi_carrier_tracker_cc_impl>(wanted, count);
}

} // namespace gr::kalmanfreq
