// SPDX-License-Identifier: GPL-3.0-or-later
#include "track_pool.h"

#include <functional>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Beside the channels of the outputs there is room for a rival and two tentative tracks.
constexpr size_t spare_channels = 3;
/// Where lines add, there is room for neighbours and sidebands too.
constexpr size_t spare_adding_channels = 6;
/// There are this many tracks of bands for each output, and this many more.
constexpr size_t bands_an_output = 3, spare_bands = 7;

} // namespace

track_pool::track_pool(const context& shared)
    : d_setup(shared.config),
      d_budget(d_setup.params.count.value_or(1) +
               (d_setup.model.lines_add ? spare_adding_channels : spare_channels))
{
    const bool adds = d_setup.model.lines_add;
    for (size_t i = 0; i < (adds ? 2 : 1) * d_budget; i++) {
        d_tracks.emplace_back(shared.config, shared.known);
    }
    if (shared.told != signal_kind::cw) {
        bands.resize(spare_bands + bands_an_output * d_setup.params.count.value_or(1));
    }
    d_taken.reserve(d_tracks.size());
    d_running.reserve(d_budget);
    d_residual.resize(adds ? piece : 0);
    d_scratch.resize(d_residual.size());
}

size_t track_pool::channels() const
{
    return std::count_if(begin(), end(), [](const track* each) { return each->has_channel(); });
}

size_t track_pool::frequency_trackers() const
{
    return std::count_if(begin(), end(),
                         [](const track* each) { return each->peaks().is_active(); });
}

track& track_pool::take(double now)
{
    sweep();
    track& vacant = *std::find_if(d_tracks.begin(), d_tracks.end(), std::mem_fn(&track::has_ended));
    vacant.begin(now);
    return *d_taken.emplace_back(&vacant);
}

void track_pool::sweep()
{
    d_taken.erase(std::remove_if(d_taken.begin(), d_taken.end(), std::mem_fn(&track::has_ended)),
                  d_taken.end());
}

void track_pool::configure()
{
    for (track& each : d_tracks) {
        each.line().configure();
        each.birdie.configure();
    }
}

size_t track_pool::remaining(double now)
{
    sweep();
    d_running.clear();
    for (track* each : d_taken) {
        if (each->has_channel()) {
            d_running.push_back(&each->line());
        }
    }
    const bool has_company = d_setup.model.lines_add && d_running.size() > 1;
    size_t least = SIZE_MAX;
    d_cancels = false;
    for (channel* each : d_running) {
        least = std::min(least, each->remaining(now, has_company));
        d_cancels = d_cancels || each->is_cancelled();
    }
    return least;
}

void track_pool::add(const sample* x, size_t count)
{
    const bool dead = d_cancels && peak(x, count) < smallest_sample;
    const sample* raw = x;
    if (d_cancels) {
        std::copy_n(x, count, d_residual.begin());
        x = d_residual.data();
        for (const channel* each : d_running) {
            if (each->is_cancelled()) {
                each->cancel(d_residual.data(), count, d_scratch.data());
            }
        }
    }
    for (channel* each : d_running) {
        each->add(x, raw, count, dead);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
