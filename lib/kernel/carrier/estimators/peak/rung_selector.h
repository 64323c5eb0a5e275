// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "peak_tracker.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds one signal's peak_tracker for each rung of the ladder, and chooses which to believe.
///
/// A rung that gathers much less power than the best has smeared or split the signal, and is left
/// out. Of the rest, the one with the least variance gives the estimate. A shorter one, being more
/// recent, overrules it where the two conflict, as after a step. That is the intersection of
/// confidence intervals of Katkovnik and Stankovic (1998), "Instantaneous frequency estimation
/// using the Wigner distribution with varying and data-driven window length".
class rung_selector
{
public:
    /// Tells what the valid rungs say together.
    struct summary {
        /// This is the bin, in Hz, of the longest window that shows the signal whole.
        double width = 0.0;
        /// That window finds this noise power a Hz beside the signal.
        double noise_density = 0.0;
        /// It finds this level.
        double narrow_level = 0.0;
        /// These are the highest of the rungs' own. See peak_tracker.
        double level = 0.0, strength = 0.0, gathered = 0.0;
        double last_seen = -HUGE_VAL, last_missed = -HUGE_VAL;
        /// A rung that has proved the signal a carrier has reported it up to this time.
        double proved_until = -HUGE_VAL;
        /// Such a rung last showed it at this time.
        double last_proved = -HUGE_VAL;
        bool is_confirmed = false;
        /// The spectrum of a train of pulses has lines beside its middle.
        /// This is the level without what noise alone may have added to the peaks.
        double least_level = 0.0;
        bool is_pulsed = false;

        bool is_missing() const { return last_missed > last_seen; }
    };

    /// \p config must outlive the selector.
    explicit rung_selector(const setup& config);

    /// Starts on a signal that \p frame is the first to show.
    void start(const spectral_frame& frame);
    /// Chooses again, for an estimate at \p now.
    void select(double now);

    peak_tracker& operator[](size_t rung) { return d_rungs[rung]; }
    const peak_tracker& operator[](size_t rung) const { return d_rungs[rung]; }
    size_t size() const { return d_rungs.size(); }
    double seconds_of(size_t rung) const { return d_setup->seconds(peak_ladder::shortest << rung); }

    const summary& whole() const { return d_whole; }
    const peak_tracker& chosen() const { return d_rungs[d_chosen]; }
    /// Returns the length in seconds of the window that gives the estimate.
    double window() const { return seconds_of(d_chosen); }
    /// Returns the median over the proved rungs of how much the variance grows between two times.
    double median_growth(double from, double to) const;

private:
    void find_valid(double faded_before);
    void find_least_variance(double now);
    size_t first_resolving() const;
    void overrule(double now);
    void summarise(double faded_before);

    const setup* d_setup;
    pooled_vector<peak_tracker> d_rungs;
    std::array<bool, peak_ladder::rungs> d_valid{};
    size_t d_chosen = 0;
    /// The rungs before this one do not resolve the signal from its neighbours.
    size_t d_first_resolving = 0;
    /// This rung is overruling a longer one. It is SIZE_MAX if none is.
    size_t d_overruling = SIZE_MAX;
    summary d_whole;
};

/// Two estimates conflict if they differ by this many standard deviations.
inline constexpr double conflict_sigmas = 6.0;
/// An estimate is out of date once another has had a peak this many of its windows later.
inline constexpr double stale_windows = 3.0;

} // namespace gr::kalmanfreq::kernel::carrier
