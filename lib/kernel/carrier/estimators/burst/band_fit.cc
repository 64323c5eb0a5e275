// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_fit.h"

#include "kernel/acquisition/occupied_band.h"
#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"

#include <numeric>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The periodogram's bins are summed into this many groups over the frequencies of interest.
constexpr ptrdiff_t groups = 48;
/// A band that spans less than this share of them is measured again, in finer groups.
constexpr double least_fill = 0.3;
/// The power is levelled over this many outputs to each side, which are some symbols.
constexpr size_t level_reach = 16;
/// Each quarter of a filled band has this share of its power. One of MSK has about 0.1.
constexpr double least_quarter = 0.04;
/// Each half of a balanced band has this share. FSK that idles for half of the time has 0.25.
constexpr double least_half = 0.15;
} // namespace

std::optional<band_fit>
fit_band(const excerpt& band, run span, double reach, double density, bool is_levelled)
{
    transform window(size_t{2} << std::ilogb(span.size()));
    const auto size = static_cast<ptrdiff_t>(window.size());
    std::fill(std::copy_n(band.y.data() + span.first, span.size(), window.input()),
              window.input() + size, sample());
    if (is_levelled) {
        level(window.input(), span.size(), level_reach);
    }
    window.run();
    const double noise = density * square(band.gain) / band.spacing * span.size();

    double middle = 0.0;
    for (auto step = static_cast<ptrdiff_t>(std::ceil(2.0 * reach * size / groups));;) {
        const ptrdiff_t count = std::min<ptrdiff_t>(std::ceil(2.0 * reach * size / step), groups);
        const ptrdiff_t first = std::lround(middle * size - 0.5 * (count * step - 1));
        std::array<double, groups> power{};
        for (ptrdiff_t k = 0; k < count * step; k++) {
            power[k / step] += power_of(window.bins()[(first + k) & (size - 1)]) / step;
        }
        const auto found = measure_band(power.data(), 0, count - 1, noise,
                                        std::max(1.0 * step * span.size() / size, 1.0));
        if (!found) {
            return std::nullopt;
        }
        middle = (first + (found->middle + 0.5) * step - 0.5) / size;
        if (found->width > least_fill * count || step == 1) {
            std::array<double, 4> quarters{};
            for (ptrdiff_t k = 0; k < count; k++) {
                const double place = 2.0 + 4.0 * (k - found->middle) / found->width;
                quarters[std::clamp(place, 0.0, 3.0)] += power[k] - noise;
            }
            return band_fit{middle,
                            found->width * step / size,
                            (found->centroid - found->middle) * step / size,
                            found->power * step / (size * span.size() * square(band.gain)),
                            *std::min_element(quarters.begin(), quarters.end()) >
                                least_quarter * found->power,
                            std::min(quarters[0] + quarters[1], quarters[2] + quarters[3]) >
                                least_half * found->power};
        }
        reach = found->width * step / size;
        step = std::ceil(2.0 * reach * size / groups);
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
