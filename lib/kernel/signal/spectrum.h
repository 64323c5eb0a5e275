// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "transform.h"

#include <algorithm>
#include <optional>

namespace gr::kalmanfreq::kernel
{

/// Finds the strongest lines in a window of samples, against the noise to either side of it. The
/// work comes in steps of bounded size.
class spectrum
{
public:
    /// Windows are powers of two, from this size up.
    static constexpr size_t smallest = 32;
    /// So many bins on each side of a line give its noise floor.
    static constexpr ptrdiff_t flank = 48;

    /// A notch excludes lines within \c half_width, or two bins, of \c freq. It also excludes the
    /// bins over which a line that drifts to \c freq would be smeared in the window.
    struct notch {
        double freq;
        double half_width = 0.0;
        double drift = 0.0; ///< cycles a sample squared
    };

    /// A band says where to search. Its frequencies are in cycles a sample, and may lie outside
    /// -0.5 .. 0.5.
    struct band {
        double low = -0.5;
        double high = 0.5;
        pooled_vector<notch> notches;
        size_t most_lines = 1;

        /// Returns whether a notch covers \p bin, in a window of \p size samples that has been
        /// derotated by a chirp of this \p drift. Each notch reaches at least \p least_reach bins.
        bool excludes(double bin, double least_reach, double size, double drift) const;
    };

    struct line {
        double freq;
        /// The power is the amplitude squared.
        double power;
        /// A sample would have this noise power if the noise were white at the level beside the
        /// line.
        double noise;
        double excess; ///< nats above the threshold
    };

    /// Returns the ratio to its floor that the highest of so many \p bins of noise reaches about
    /// once in exp(\p rarity) windows of this \p size.
    static float threshold(size_t size, size_t bins, double rarity);

    explicit spectrum(size_t size, transform::feed fed = transform::feed::whole);

    /// Returns the buffer for the window, which must be scaled so that squares of its sums fit a
    /// float.
    sample* input() { return d_fft.input(); }

    size_t steps() const { return d_fft.steps() + (d_slices == 1 ? 0 : 2 * d_slices); }
    /// Takes step \p index. All steps must be taken, in order. Noise passes for a line about once
    /// in exp(\p rarity) windows, and lines of less than \p least_power are passed over. The window
    /// has been derotated by a chirp of this \p drift.
    void
    step(size_t index, const band& where, double rarity, double least_power, double drift = 0.0);
    /// Returns the bins of the FFT, as transform::bins() does.
    const sample* bins() const { return d_fft.bins(); }
    /// Returns the lines, the strongest first. They are valid after the last step.
    const pooled_vector<line>& lines() const { return d_lines; }
    std::optional<line> strongest() const
    {
        return d_lines.empty() ? std::nullopt : std::optional(d_lines.front());
    }

private:
    void measure(size_t slice);
    void scan(size_t slice, const band& where, double rarity, double least_power);
    float rough_floor(size_t block) const;
    float power(ptrdiff_t bin) const;
    float height(ptrdiff_t bin) const;
    std::optional<ptrdiff_t> highest_peak(ptrdiff_t first, ptrdiff_t last, const band& where) const;
    double floor_beside(ptrdiff_t bin, ptrdiff_t direction, float highest) const;

    transform d_fft;
    size_t d_slices;
    fft_buffer<float> d_block_sum, d_block_top;
    pooled_vector<line> d_lines;
    double d_drift = 0.0;
};

/// Puts \p found among \p lines, which are in order of power, and keeps \p most of them.
template <typename Line>
void keep_strongest(pooled_vector<Line>& lines, const Line& found, size_t most)
{
    const auto is_weaker = [&](const Line& each) { return each.power < found.power; };
    lines.insert(std::find_if(lines.begin(), lines.end(), is_weaker), found);
    lines.resize(std::min(lines.size(), most));
}

} // namespace gr::kalmanfreq::kernel
