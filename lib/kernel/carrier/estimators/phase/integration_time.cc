// SPDX-License-Identifier: GPL-3.0-or-later
#include "integration_time.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// With weak_signal this takes the place of least_snr. Many hypotheses take time, so they get
/// longer sums.
constexpr double least_weak_snr = 0.5;
/// Updates may be merged while the filter's bandwidth is below this share of the widest.
constexpr double calm_width = 0.15;
/// Merged updates are split again once the filter's bandwidth is above this share of the widest.
constexpr double lively_width = 0.4;
/// The filter must stay narrow for this many updates before each doubling of the integration time.
constexpr int calm_updates = 32;
/// The length that a neighbour calls for is changed only when it is off by this share, because the
/// noise is measured on sums of one length.
constexpr double length_slack = 0.12;
/// A line is still predicted well if the power of its innovation is this share of its usual power.
/// Smaller misses lengthen the updates, and larger ones shorten them.
constexpr double fair_miss = 0.1;
/// A miss counts as no more than this, which limits what one outlier can do.
constexpr double largest_miss = 2.0;
/// A miss of 1 shortens the updates by about this many nepers.
constexpr double miss_gain = 0.1;
/// The coherence time is kept to about this many times the length that the neighbour calls for.
constexpr double headroom = 1.5;

} // namespace

void integration_time::restart(size_t shortest)
{
    d_shortest = shortest;
    shorten();
    d_apart = d_calm_updates = 0;
    d_coherent = HUGE_VAL;
}

void integration_time::adapt(double snr, double width, bool is_sure, size_t most)
{
    const double least = d_setup.params.weak_signal ? least_weak_snr : least_snr;
    const bool calm = is_sure && width < lively_width;
    most = std::min(d_setup.model.calm_factor * d_shortest, most);
    const size_t merged = calm ? std::max(most, d_shortest) : d_shortest;
    d_calm_updates = calm && width < calm_width ? d_calm_updates + 1 : 0;
    const bool merges = d_calm_updates >= calm_updates && 2 * d_own <= merged;
    if ((snr * d_own < least || merges) && 2 * d_own <= d_setup.longest) {
        d_own *= 2;
        d_calm_updates = 0;
    }
    while (d_own > merged && snr * d_own > 4.0 * least) {
        d_own = std::max(d_own / 2, d_shortest);
    }
}

void integration_time::keep_apart(double samples, bool leads)
{
    d_leads = leads;
    if (std::abs(samples - d_apart) > length_slack * samples) {
        d_apart = std::lround(samples);
    }
}

void integration_time::note_miss(double missed)
{
    if (d_leads && d_apart > d_own) {
        d_coherent = std::clamp<double>(d_coherent, d_own, headroom * d_apart) *
                     std::exp(miss_gain * (fair_miss - std::min(missed, largest_miss)));
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
