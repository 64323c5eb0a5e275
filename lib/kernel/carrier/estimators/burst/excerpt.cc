// SPDX-License-Identifier: GPL-3.0-or-later
#include "excerpt.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A filter that is wider than this share of the stream would take out next to nothing.
constexpr double widest_filter = 0.8;

} // namespace

excerpt::excerpt(const sample_store& samples,
                 uint64_t from,
                 uint64_t to,
                 const sweep& curve,
                 double noise_bandwidth)
    : first(from), course(curve), bandwidth(noise_bandwidth > widest_filter ? 1.0 : noise_bandwidth)
{
    if (bandwidth == 1.0) {
        y.resize(to - from);
        samples.visit(from, y.size(), [&](const sample* x, size_t count, size_t before) {
            derotate(x, y.data() + before, count, curve, before);
        });
    } else {
        oversampling = 2.0;
        spacing = 1.0 / (oversampling * bandwidth);
        const auto reach = static_cast<uint64_t>((band_sampler::reach + 1.0) / bandwidth) + 2;
        const uint64_t early = std::min(reach, from - samples.first());
        band_sampler sampler;
        sampler.start(curve.from(-1.0 * early), 1.0 / bandwidth, 2, early);
        sampler.replay(samples, from - early,
                       std::min(to + reach, samples.count()) - (from - early), y);
        y.resize(std::min<size_t>(y.size(), std::ceil((to - from) / spacing)));
    }
    gain = std::ldexp(1.0, -std::ilogb(std::max(peak(y.data(), y.size()), smallest_sample)));
    for (sample& each : y) {
        each *= static_cast<float>(gain);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
