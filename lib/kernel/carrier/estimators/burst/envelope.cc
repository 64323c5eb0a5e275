// SPDX-License-Identifier: GPL-3.0-or-later
#include "envelope.h"

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A run begins or ends on this many nats, which chance gives about once in 1e6 periods.
constexpr double change_nats = 14.0;
/// With fewer than this many against it, a run reaches the excerpt's end.
constexpr double edge_nats = 3.0;
/// A change takes at least this many periods of the filter, over which the filter itself rings.
constexpr double shortest_change = 2.0;
/// A strong signal is off below this share of its power. Its clicks and the filter's ringing stand
/// far above the noise, but are lower.
constexpr double off_share = 0.125;
/// One output counts for the signal at most this many times as much as one can count against it, so
/// that a crash of static starts no run.
constexpr double most_support = 2.0;

} // namespace

// For Gaussian signal and noise the ratio is p snr / (1 + snr) - ln(1 + snr), with p in units of
// the noise. The walk below is that, in units of what an output of no power counts.
pooled_vector<run> runs_in(const excerpt& band, double power, double background)
{
    const double noise = std::max(background * band.bandwidth, 1e-12 * power);
    const double snr = power / noise;
    const double nats = std::max(std::log1p(snr), off_share * snr);
    const double threshold = nats * (1.0 + snr) / snr * noise * square(band.gain);
    const double change = std::max(change_nats / nats, shortest_change) * band.oversampling;
    const double edge = change * edge_nats / change_nats;

    pooled_vector<run> runs;
    bool is_on = false;
    double walk = 0.0, extreme = 0.0;
    size_t turn = 0;
    for (size_t n = 0; n < band.y.size(); n++) {
        walk += std::min(power_of(band.y[n]) / threshold - 1.0, most_support);
        if (is_on ? walk >= extreme : walk <= extreme) {
            extreme = walk;
            turn = n + 1;
        } else if (std::abs(walk - extreme) > change) {
            if (is_on) {
                runs.back().end = turn;
            } else {
                runs.push_back({runs.empty() && -extreme < edge ? 0 : turn, band.y.size()});
            }
            is_on = !is_on;
            extreme = walk;
            turn = n + 1;
        }
    }
    if (is_on && extreme - walk > edge) {
        runs.back().end = turn;
    }
    return runs;
}

void level(sample* y, size_t count, size_t reach)
{
    pooled_vector<double> energies(count + 1);
    for (size_t n = 0; n < count; n++) {
        energies[n + 1] = energies[n] + power_of(y[n]);
    }
    const double mean = energies[count] / count;
    for (size_t n = 0; n < count; n++) {
        const size_t first = n - std::min(n, reach), end = std::min(n + reach + 1, count);
        const double near = (energies[end] - energies[first]) / (end - first);
        y[n] *= static_cast<float>(std::sqrt(mean / (near + 1e-12 * mean + 1e-300)));
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
