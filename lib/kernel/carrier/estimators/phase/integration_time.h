// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/setup.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Chooses a channel's integration time, as the number of samples in an update. There are enough
/// for the line's level and for its neighbours, and more while nothing happens, to save time.
class integration_time
{
public:
    /// \p config must outlive this object.
    explicit integration_time(const setup& config) : d_setup(config) {}
    /// Adapts to a change of the setup.
    void configure()
    {
        d_shortest = d_setup.shortest;
        d_own = std::clamp(d_own, d_shortest, d_setup.longest);
    }
    /// Starts again for a new line, whose updates have at least \p shortest samples.
    void restart(size_t shortest);
    void shorten() { d_own = d_shortest; }

    /// Adapts the length after each update. \p snr is that of a sample, and \p width is the
    /// filter's bandwidth over the widest. Updates are not merged beyond \p most samples, nor at
    /// all unless the line \p is_sure.
    void adapt(double snr, double width, bool is_sure, size_t most);
    /// Notes that a neighbour calls for updates of so many \p samples. A line that \p leads, being
    /// the stronger, gets no more samples than its phase can be predicted over.
    void keep_apart(double samples, bool leads);
    /// Notes how far a sum was from its prediction. \p missed is the power of the difference over
    /// the line's usual power.
    void note_miss(double missed);

    /// Returns whether a stronger neighbour is close.
    bool trails() const { return !d_leads && d_apart > d_own; }
    /// Returns whether the updates may be shorter than the setup's shortest, as for a wide line.
    bool is_fast() const { return d_shortest < d_setup.shortest; }
    /// Returns the length that the line itself calls for, without its neighbours.
    size_t own() const { return d_own; }
    size_t wanted() const
    {
        return std::max<size_t>(d_own, std::min<double>(d_apart, d_leads ? d_coherent : HUGE_VAL));
    }

private:
    const setup& d_setup;
    size_t d_shortest = 1, d_own = 1, d_apart = 0;
    double d_coherent = HUGE_VAL;
    bool d_leads = false;
    int64_t d_calm_updates = 0;
};

/// A sum should have a signal-to-noise ratio from this to four times this. Longer ones blur
/// manoeuvres that the filter could still follow, and shorter ones gain nothing.
inline constexpr double least_snr = 0.25;

} // namespace gr::kalmanfreq::kernel::carrier
