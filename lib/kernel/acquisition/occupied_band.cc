// SPDX-License-Identifier: GPL-3.0-or-later
#include "occupied_band.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// A bin belongs to a band if it is this many standard deviations above the noise, and has this
/// share of the highest bin's power, which leaves out the skirts of a strong signal.
constexpr double floor_sigmas = 1.5, skirt_share = 0.03;
/// Each edge is measured where this share of the band's amplitude lies beyond it. Amplitudes, and
/// not powers, keep a line or a tilt from pulling the edge.
constexpr double edge_share = 0.1;
/// A Hann window makes this many neighbouring bins as noisy as one.
constexpr double correlated_bins = 2.0;

/// The boxes that are tried start at this many bins, and each is this many times the last.
constexpr double first_box = 11.0, box_ratio = 1.42;
/// These shares of a box give the slope at each edge, the side beyond that slope, and the step
/// between trials.
constexpr double slope_share = 0.2, side_share = 0.5, step_share = 0.125;
/// A box must stand this many standard deviations above its higher side, and by this factor.
constexpr double box_sigmas = 4.0, least_contrast = 1.4;
/// Without its strongest line, it must keep this share of that contrast, in decibels.
constexpr double lineless_share = 0.8;
/// A band has between these shares of its box's width. Others are found in another box.
constexpr double least_fill = 0.65, most_fill = 1.35;
/// The widest box takes this share of the spectrum, so that some is left for its sides.
constexpr double widest_share = 0.72;
/// A spectrum gives at most this many bands, which are the strongest.
constexpr size_t most_bands = 256;

} // namespace

double contrast_std(double inner, double outer, double spectra)
{
    return std::sqrt(correlated_bins / spectra * (1.0 / inner + 1.0 / outer));
}

std::optional<occupied_band>
measure_band(const double* power, ptrdiff_t first, ptrdiff_t last, double floor, double spectra)
{
    const double top = *std::max_element(power + first, power + last + 1);
    const double noise = floor * (1.0 + floor_sigmas / std::sqrt(spectra));
    const double threshold = std::max(noise, floor + skirt_share * (top - floor));
    if (top <= threshold) {
        return std::nullopt;
    }
    const auto amplitude = [&](ptrdiff_t k) {
        return std::sqrt(std::max(power[k] - threshold, 0.0));
    };
    double total = 0.0, excess = 0.0, mass = 0.0, moment = 0.0;
    for (ptrdiff_t k = first; k <= last; k++) {
        total += amplitude(k);
        excess += power[k] - floor;
        mass += std::max(power[k] - noise, 0.0);
        moment += std::max(power[k] - noise, 0.0) * k;
    }
    const auto edge = [&](ptrdiff_t k, ptrdiff_t direction) {
        double wanted = edge_share * total;
        for (; amplitude(k) < wanted; k += direction) {
            wanted -= amplitude(k);
        }
        return k + direction * (wanted / amplitude(k) - 0.5);
    };
    const double low = edge(first, 1), high = edge(last, -1);
    return occupied_band{0.5 * (low + high), moment / mass, (high - low) / (1.0 - 2.0 * edge_share),
                         std::max(excess, mass), floor};
}

band_finder::band_finder(size_t size, double widest)
    : d_size(static_cast<ptrdiff_t>(size)), d_widest(std::min(widest, widest_share * size)),
      d_margin(std::lround(2.0 * d_widest)), d_power(size + 2 * d_margin),
      d_sums(d_power.size() + 1)
{
    d_bands.reserve(most_bands);
}

const pooled_vector<occupied_band>& band_finder::find(const pooled_vector<double>& power,
                                                      double spectra)
{
    double sum = 0.0;
    for (size_t k = 0, mask = d_size - 1, first = -d_margin; k < d_power.size(); k++) {
        sum += d_power[k] = power[(first + k) & mask];
        d_sums[k + 1] = sum;
    }
    d_bands.clear();
    double width = first_box;
    while (width <= d_widest) {
        find_width(std::lround(width), spectra);
        width *= box_ratio;
    }
    return d_bands;
}

void band_finder::find_width(ptrdiff_t width, double spectra)
{
    const ptrdiff_t slope = std::min<ptrdiff_t>(slope_share * width, (d_size - width) / 3);
    const ptrdiff_t side = std::min<ptrdiff_t>(side_share * width, d_size - width - 2 * slope);
    const ptrdiff_t step = std::ceil(step_share * width);
    const double contrast =
        std::max(std::exp(box_sigmas * contrast_std(width, side, spectra)), least_contrast);
    const auto sum = [&](ptrdiff_t first, ptrdiff_t count) {
        return d_sums[first + count] - d_sums[first];
    };
    const double per_bin = 1.0 / width, per_side_bin = 1.0 / side;

    // Of each run of boxes that stand out, the one with the most power above its floor counts.
    ptrdiff_t best = 0;
    double best_excess = 0.0, best_floor = 0.0;
    const ptrdiff_t end = d_margin + d_size;
    for (ptrdiff_t first = d_margin - width; first < end; first += step) {
        const double level = per_bin * sum(first, width);
        const double floor = per_side_bin * std::max(sum(first - slope - side, side),
                                                     sum(first + width + slope, side));
        if (level > contrast * floor && first + step < end) {
            if (level - floor > best_excess) {
                best = first;
                best_excess = level - floor;
                best_floor = floor;
            }
        } else if (best_excess > 0.0) {
            best_excess = 0.0;
            // One line in noise is no band.
            const double* box = d_power.data() + best;
            const ptrdiff_t top = std::max_element(box + 1, box + width - 1) - d_power.data();
            if (sum(best, width) - sum(top - 1, 3) <
                std::pow(contrast, lineless_share) * best_floor * (width - 3)) {
                continue;
            }
            std::optional<occupied_band> band = measure_band(
                d_power.data(), best - slope, best + width + slope - 1, best_floor, spectra);
            if (!band || band->width < std::max(least_fill * width, narrowest) ||
                band->width > most_fill * width) {
                continue;
            }
            band->middle -= d_margin;
            band->centroid -= d_margin;
            const auto is_weaker = [](const auto& a, const auto& b) { return a.power < b.power; };
            if (d_bands.size() < most_bands) {
                d_bands.push_back(*band);
            } else {
                occupied_band& weakest =
                    *std::min_element(d_bands.begin(), d_bands.end(), is_weaker);
                weakest = std::max(weakest, *band, is_weaker);
            }
        }
    }
}

} // namespace gr::kalmanfreq::kernel
