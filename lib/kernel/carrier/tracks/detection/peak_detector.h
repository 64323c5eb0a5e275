// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/tracks/track/track_pool.h"
#include "kernel/math/memory_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Decides where and how often the ladder takes its spectra. It takes them all only while a signal
/// depends on it. While it searches it takes a few, and beside a steady phase lock very few.
class peak_detector
{
public:
    /// \p pool must outlive this object.
    peak_detector(const context& shared, const track_pool& pool);

    /// Adapts to a change of the setup.
    void configure();
    /// Forgets the samples so far.
    void restart();
    /// Notes that an output's frequency has stepped.
    void note_step(double now);
    /// Plans the next spectra. New signals are measured against the \p benchmark, which may be
    /// null.
    void schedule(const track* benchmark, double now);

    /// Returns the number of samples after which frames() must be called.
    size_t remaining() const { return d_ladder ? d_ladder->room() : SIZE_MAX; }
    void add(const sample* x, size_t count)
    {
        if (d_ladder) {
            d_ladder->push(x, count);
        }
    }
    /// See peak_ladder::collect().
    const pooled_vector<spectral_frame>& frames(double now)
    {
        return d_ladder ? d_ladder->collect(now) : d_none;
    }
    /// Returns whether every spectrum is taken.
    bool is_awake() const { return d_is_awake; }

private:
    bool needs_ladder(const track& each, const track* benchmark, double now) const;

    context d_context;
    const track_pool& d_pool;
    /// There is none for a data signal, or where the user has ruled out a search.
    std::optional<peak_ladder> d_ladder;
    pooled_vector<spectral_frame> d_none;
    bool d_is_awake = false;
    double d_awake_until = -HUGE_VAL;
};

} // namespace gr::kalmanfreq::kernel::carrier
