// SPDX-License-Identifier: GPL-3.0-or-later
#include "model_tracker.h"

#include "kernel/carrier/fsk/fsk_tracker.h"
#include "kernel/carrier/psk/psk_tracker.h"

namespace gr::kalmanfreq::kernel::carrier
{

model_tracker::model_tracker(const context& shared)
    : d_shared(shared), d_config(shared.config), d_area(d_config, shared.known)
{
}

setup model_tracker::setup_for(signal_kind kind) const
{
    carrier_params params = d_shared.config.params;
    params.modulation = name_of(kind);
    if (kind != signal_kind::cw) {
        params.count.reset();
    }
    return {params, d_shared.config.delay};
}

void model_tracker::start(signal_kind kind, double now)
{
    d_is_running = true;
    if (d_tracker && kind == this->kind()) {
        d_tracker->step(time_at(now), true);
        d_tracker->reset(time_at(now));
        return;
    }
    d_tracker.reset();
    d_config = setup_for(kind);
    const context own{d_config, d_shared.known, d_area, d_shared.retunes, d_shared.samples};
    if (kind == signal_kind::cw) {
        d_tracker = std::make_unique<line_tracker>(own, time_at(now));
    } else if (kind == signal_kind::fsk) {
        d_tracker = std::make_unique<fsk_tracker>(own, now);
    } else {
        d_tracker = std::make_unique<psk_tracker>(own, now);
    }
}

void model_tracker::configure(double now)
{
    if (d_tracker) {
        d_config = setup_for(kind());
        d_tracker->configure(time_at(now));
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
