// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/tracking/search.h"

namespace gr::kalmanfreq::kernel::tone
{

/// A real tone, in units of one sample.
struct found_tone {
    belief state; ///< of the cosine at the newest sample; frequency in cycles
    double amplitude;
    double noise; ///< the variance of a sample, were the noise white at the level beside the tone
    double window;

    double omega() const { return two_pi * state.x[1]; }
    double omega_variance() const { return square(two_pi) * state.P[1][1]; }
};

/// The line search, fed a real sample at a time.
class finder
{
public:
    /// Looks everywhere, or only within a tenth of \p near radians a sample.
    void restart(std::optional<double> near = std::nullopt)
    {
        const double freq = near.value_or(0.0) / two_pi * nominal_rate;
        d_search.restart(freq, 0.0, near ? 0.1 * freq : HUGE_VAL);
        d_count = 0;
    }

    std::optional<found_tone> add(double y, double min_amplitude = 0.0)
    {
        d_waiting[d_count++ % d_waiting.size()] = static_cast<float>(y);
        return d_count % d_waiting.size() == 0 ? poll(min_amplitude) : std::nullopt;
    }

    /// Samples since the restart.
    uint64_t age() const { return d_count; }

private:
    /// The search sizes itself by the sample rate. A fixed one makes a tone's track the same at
    /// all.
    static constexpr double nominal_rate = 20e3;

    [[gnu::noinline]] std::optional<found_tone> poll(double min_amplitude)
    {
        d_search.push(d_waiting.data(), d_waiting.size());
        d_search.ignore_below(0.5 * min_amplitude);
        const double now = d_count / nominal_rate;
        const auto line = d_search.poll(now);
        if (!line) {
            return std::nullopt;
        }
        found_tone tone{line->state.at(now), 2.0 * line->amplitude, line->noise,
                        line->seconds * nominal_rate};
        tone.state.predict(diagonal<3>({1.0, 1.0 / nominal_rate, 0.0}), {});
        // Within two bins of half the sample rate, a tone cannot be told from its own image.
        const bool clear = tone.state.x[1] > 0.0 && tone.state.x[1] < 0.5 - 1.0 / tone.window;
        return clear ? std::optional(tone) : std::nullopt;
    }

    search d_search{{nominal_rate, nominal_rate / 2, 0.0, 16, true, true, true}};
    std::array<sample, 16> d_waiting;
    uint64_t d_count = 0;
};

} // namespace gr::kalmanfreq::kernel::tone
