// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "kernel/signal/band_sampler.h"

#include <optional>

namespace gr::kalmanfreq::kernel
{

/// Finds the bands that data signals occupy in the newest samples: stretches of the
/// spectrum that stand above both of their sides.
///
/// Windows of every length take turns, so a wide signal shows soon and a narrow one later.
/// Frequencies are in cycles a sample.
class band_survey
{
public:
    struct band {
        double centre, width;
        /// The floor is the log of the power beside the band, and the height is how far that
        /// in the band is above it.
        double floor, height;
        /// A filled band is not made of a few lines.
        bool is_filled;
    };

    /// Windows last at most \p longest samples, rounded to a power of two within set limits.
    /// \p samples must outlive the survey, and hold the longest window.
    band_survey(const sample_store& samples, double longest);

    /// Passes over the samples so far.
    void restart();
    /// Returns the number of samples that are held.
    size_t held() const { return std::min<uint64_t>(d_samples->count() - d_first, d_largest); }
    size_t largest() const { return d_largest; }

    /// Returns the length of the longest window that has fallen due since the last call, or 0. Each
    /// length skips all but one of so many \p turns.
    size_t due(unsigned turns = 1);
    /// Returns the best band of each width in the newest \p size samples, among those that reach to
    /// within \p half_width of \p freq.
    const pooled_vector<band>& look(size_t size, double freq, double half_width);

    /// Returns whether a band's own power reaches to \p offset on both sides of its centre, in the
    /// spectrum of the last call of look().
    bool reaches(const band& which, double offset) const;

    /// Copies the newest \p count samples, scaled so that squares of their sums fit a float.
    void copy(size_t count, sample* into) const;
    /// Feeds the newest \p count samples, unscaled, to \p sampler, and appends all that it can then
    /// give to \p outputs.
    void replay(size_t count, band_sampler& sampler, pooled_vector<sample>& outputs) const;
    /// Returns a scratch FFT whose \p size is a power of two from 32 to largest().
    transform& fft(size_t size);

private:
    void measure(size_t size);
    double mean_level(ptrdiff_t first, ptrdiff_t count) const;
    std::optional<band> best_band(ptrdiff_t width, double freq, double half_width) const;
    bool is_filled(ptrdiff_t middle, ptrdiff_t width) const;

    size_t d_largest;
    const sample_store* d_samples;
    uint64_t d_first;
    /// The shortest FFT comes first.
    pooled_deque<transform> d_ffts;
    uint64_t d_ticks = 0;
    ptrdiff_t d_groups = 0;
    /// This is the power of each group of bins.
    pooled_vector<float> d_power;
    /// These are the cumulative sums of the logs of d_power, over two turns of the spectrum.
    pooled_vector<double> d_levels;
    pooled_vector<band> d_bands;
};

} // namespace gr::kalmanfreq::kernel
