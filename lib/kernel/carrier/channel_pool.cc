// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// Beside those that are followed: a rival and two finds on trial, and where lines add, room for
/// neighbours and sidebands too.
constexpr size_t spare_channels = 3;
constexpr size_t spare_adding_channels = 6;

} // namespace

channel_pool::channel_pool(const briefing& told) : d_setup(told.config)
{
    const bool adds = d_setup.model.lines_add;
    const size_t count =
        d_setup.params.count.value_or(1) + (adds ? spare_adding_channels : spare_channels);
    for (size_t i = 0; i < count; i++) {
        d_channels.emplace_back(told.config, told.known);
    }
    d_taken.reserve(count);
    d_residual.resize(adds ? follower::piece : 0);
    d_scratch.resize(d_residual.size());
}

contender* channel_pool::take()
{
    sweep();
    for (contender& each : d_channels) {
        if (each.is(stage::ended)) {
            return d_taken.emplace_back(&each);
        }
    }
    return nullptr;
}

void channel_pool::sweep()
{
    const auto has_ended = [](const contender* each) { return each->is(stage::ended); };
    d_taken.erase(std::remove_if(d_taken.begin(), d_taken.end(), has_ended), d_taken.end());
}

void channel_pool::configure()
{
    for (contender& each : d_channels) {
        each.line.configure();
    }
}

size_t channel_pool::remaining(double now)
{
    sweep();
    const bool has_company = d_setup.model.lines_add && d_taken.size() > 1;
    size_t least = SIZE_MAX;
    d_cancels = false;
    for (contender* each : d_taken) {
        least = std::min(least, each->line.remaining(now, has_company));
        d_cancels = d_cancels || each->line.is_cancelled();
    }
    return least;
}

void channel_pool::add(const sample* x, size_t count)
{
    const bool dead = d_cancels && peak(x, count) < smallest_sample;
    const sample* raw = x;
    if (d_cancels) {
        std::copy_n(x, count, d_residual.begin());
        x = d_residual.data();
        for (const contender* each : d_taken) {
            if (each->line.is_cancelled()) {
                each->line.cancel(d_residual.data(), count, d_scratch.data());
            }
        }
    }
    for (contender* each : d_taken) {
        each->line.add(x, raw, count, dead);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
