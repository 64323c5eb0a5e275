// SPDX-License-Identifier: GPL-3.0-or-later
#include "fsk_follower.h"
#include "psk_follower.h"

namespace gr::kalmanfreq::kernel::carrier
{

std::unique_ptr<follower> make_follower(const briefing& told, double now)
{
    switch (told.config.model.kind) {
    case signal_model::family::psk:
        return std::make_unique<psk_follower>(told, now);
    case signal_model::family::fsk:
        return std::make_unique<fsk_follower>(told, now);
    default:
        return std::make_unique<line_follower>(told, now);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
