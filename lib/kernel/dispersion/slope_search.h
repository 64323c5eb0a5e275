// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "discriminator.h"

#include <volk/volk.h>

#include <optional>

namespace gr::kalmanfreq::kernel::dispersion
{

/// Finds a sounding from cold: an inverse FFT gives the correlation at every delay, for each spread
/// on a grid.
class slope_search
{
public:
    struct find {
        double spread, delay;
        double power; ///< of the correlation, in the correlator's scale
    };

    explicit slope_search(size_t size) : d_fft(padded(size)), d_power(padded(size))
    {
        std::fill_n(d_fft.get_inbuf(), d_power.size(), sample());
    }

    /// The grid's step, which loses 0.7 dB at the most.
    static double step(const discriminator& units) { return 0.8 * units.spread_unit(); }

    /// Looks from \p centre to \p steps each way.
    std::optional<find> run(correlator& frame, const discriminator& units, double centre, int steps)
    {
        find best{0.0, 0.0, 0.0};
        for (int i = -steps; i <= steps; i++) {
            const double spread = centre + i * step(units);
            std::copy_n(frame.undone(spread, 0.0), frame.size(), d_fft.get_inbuf());
            d_fft.execute();
            volk_32fc_magnitude_squared_32f(d_power.data(), d_fft.get_outbuf(), d_power.size());
            uint32_t top = 0;
            volk_32f_index_max_32u(&top, d_power.data(), d_power.size());
            if (d_power[top] > best.power) {
                best = {spread, 1.0 * top * frame.size() / d_power.size(), d_power[top]};
            }
        }
        const double needed = 7.0 + std::log((2.0 * steps + 1.0) * d_power.size());
        return frame.significance(std::sqrt(best.power)) > needed ? std::optional(best)
                                                                  : std::nullopt;
    }

private:
    static size_t padded(size_t size)
    {
        size_t result = 16;
        while (result < 2 * size) {
            result *= 2;
        }
        return result;
    }

    gr::fft::fft_complex_rev d_fft;
    volk::vector<float> d_power;
};

} // namespace gr::kalmanfreq::kernel::dispersion
