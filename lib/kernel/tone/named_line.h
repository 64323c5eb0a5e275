// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "finder.h"
#include "kernel/math/statistics.h"
#include "repetition.h"

namespace gr::kalmanfreq::kernel::tone
{

/// The line that the user has asked for: where it was, what it was like, and a search near it.
class named_line
{
public:
    explicit named_line(double omega) : d_omega(omega) {}

    void restart(const band& allowed)
    {
        d_band = allowed.around(d_omega, reach * d_omega);
        d_finder.restart(d_band);
        d_power.reset();
    }

    /// Takes every sample.
    void hear(double y) { d_repetition.add(y); }

    /// Takes a sample of a search, and returns the line if it is found.
    std::optional<found_tone> seek(double y, double least)
    {
        d_power.add(y * y, 1e9);
        const auto tone = d_finder.add(y, least);
        if (!tone || periods_in(*tone) < (rules(*tone) ? fewest_periods : periods_among_others)) {
            return std::nullopt;
        }
        // A voice that passes through is of another size.
        d_amplitude = is_overdue(1.0) ? 0.0 : d_amplitude;
        return d_amplitude == 0.0 || is_alike(*tone) ? tone : std::nullopt;
    }

    /// It is held, with no doubt.
    void confirm(double omega, double amplitude, double noise)
    {
        // What suddenly outgrows it is rather something else, which has captured the loop.
        if (d_amplitude == 0.0 || amplitude < 2.0 * d_amplitude) {
            d_omega = omega;
            d_noise = noise;
        }
        d_amplitude +=
            d_amplitude == 0.0
                ? amplitude
                : std::clamp(amplitude - d_amplitude, -d_amplitude, d_amplitude) / level_memory;
    }
    void move_to(double omega) { d_omega = omega; }

    /// Whether \p tone could be the line after a step: of its size, and not there before.
    bool may_have_become(const found_tone& tone) const { return is_major() && is_alike(tone); }
    /// Whether it has stood out of the rest of the signal, so that single samples show its steps.
    bool is_major() const { return square(d_amplitude) > 4.0 * d_noise; }
    /// Whether it has been absent for so long that \p other should be followed meanwhile.
    bool gives_way_to(const found_tone& other) const
    {
        return periods_in(other) > fewest_periods && is_overdue(rules(other) ? 1.0 : long_patience);
    }

    double omega() const { return d_omega; }
    bool is_near(double omega) const { return d_band.has(omega); }
    int repeats_after(double period) const { return d_repetition.periods(period); }

private:
    /// It is sought within this share of its frequency.
    static constexpr double reach = 0.1;
    /// That a window must hold to show a line alone, and to part it from those of mains hum.
    static constexpr double fewest_periods = 4.0, periods_among_others = 8.0;
    /// Where it is absent, a tone with this share of the power soon takes its place. Any other
    /// waits so many times as long.
    static constexpr double ruling_share = 0.7, long_patience = 16.0;

    static constexpr double level_memory = 64.0; ///< blocks

    static double periods_in(const found_tone& tone) { return tone.window * tone.omega() / two_pi; }

    bool rules(const found_tone& tone) const
    {
        return 0.5 * square(tone.amplitude) > ruling_share * d_power.value();
    }
    bool is_alike(const found_tone& tone) const
    {
        return tone.amplitude < 2.0 * d_amplitude && tone.amplitude > 0.5 * d_amplitude;
    }
    bool is_overdue(double patience) const
    {
        return d_finder.age() > patience * (2048.0 + 256.0 * two_pi / std::max(d_omega, 1e-2));
    }

    finder d_finder;
    repetition d_repetition;
    band d_band;
    running_mean d_power; ///< since the search began
    double d_omega, d_amplitude = 0.0, d_noise = 0.0;
};

} // namespace gr::kalmanfreq::kernel::tone
