// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup.h"

#include "kernel/check.h"

#include <stdexcept>

namespace gr::kalmanfreq::kernel
{
namespace
{

int order_of(const std::string& modulation)
{
    return 1 << check::one_of("modulation", modulation, {"cw", "bpsk", "qpsk", "8psk"});
}

} // namespace

void carrier_params::validate() const
{
    check::samp_rate(samp_rate);
    check::within("freq", freq, real_input ? 0.0 : -samp_rate / 2, samp_rate / 2);
    check::not_negative("search_range", search_range);
    check::within("rate", rate, -square(samp_rate), square(samp_rate));
    check::within("max_accel", max_accel, 0.0, 1e30);
    check::within("update_rate", update_rate, samp_rate / 1e7, samp_rate);
    if (order_of(modulation) > 1 && real_input) {
        throw std::invalid_argument("modulation is '" + modulation +
                                    "', but must be 'cw' for real samples: PSK needs I and Q");
    }
}

carrier::setup::setup(const carrier_params& wanted) : params(wanted)
{
    params.validate();
    order = order_of(params.modulation);
    const double fs = params.samp_rate;

    // 2 ms allows a loop of some 50 Hz, which few carriers outrun. Fast streams get shorter
    // updates, since they can afford them and hold shorter bursts.
    double base =
        order == 1 ? std::clamp(2e-3 * fs, 1.0, 4096.0) : std::clamp(2e-3 * fs, 2.0, 64.0);
    double most = std::max((params.weak_signal ? 0.5 : 0.125) * fs, 16.0 * base);
    if (const double accel = params.max_accel.value_or(0.0); accel > 0.0) {
        // The acceleration must bend the phase by far less than a radian within an update.
        const double limit =
            std::max((params.weak_signal ? 0.075 : 0.05) * fs / std::cbrt(order * accel), 1.0);
        base = std::min(base, limit);
        most = std::min(most, limit);
    }
    if (params.update_rate) {
        base = most = fs / *params.update_rate;
    }
    shortest = std::lround(base);
    longest = std::max<size_t>(std::lround(most), shortest);

    // With no range to search, a lost carrier is still sought as far as the loop could have seen.
    const double range =
        starts_without_search() ? fs / shortest : order * params.search_range.value_or(fs);
    search_settings = {fs,
                       std::min(range, 0.5 * fs),
                       std::max(2500.0 * order, 1e-3 / square(seconds(shortest))),
                       shortest,
                       params.weak_signal,
                       params.real_input,
                       blocks_dc() && order == 1};
}

} // namespace gr::kalmanfreq::kernel
