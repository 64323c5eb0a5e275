// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_detector.h"

#include "kernel/acquisition/peak_finder.h"

#include <numeric>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

constexpr auto sizes = spectrum_ladder::sizes;
/// A band of more than about this many bins is left to the next shorter window.
constexpr double widest_box = 32.0;

/// The slow mean is over this many runs of spectra.
constexpr size_t slow_runs = 8;
/// Spurs are found this many rungs above a band's, in which they stand far out of it.
constexpr size_t finer_rungs = 2;
/// Lines are noted in the shortest rung, which is soon, and in this one, which tells them from a
/// neighbour. They must be this many bins from 0 Hz and from any band on an output.
constexpr size_t line_rung = 2;
constexpr double lobe_bins = 2.5;
/// Noise can give a bin this many times the mean power.
constexpr double noise_peak = 2.0;
/// At rest, one run in this many is taken, and in a fast stream one for each this many samples a
/// second.
constexpr double least_stride = 20.0, rate_a_stride = 10e3;

/// The spectra cover at most so many samples a second. That is all of a dongle's, and still a run
/// of the longest every tenth of a second.
constexpr double fastest_rate = 3.4e6;

/// A crowd has at least so many signals.
constexpr ptrdiff_t crowd = 3;

/// A young track keeps its spectra coming if it has this share of a followed signal's power.
constexpr double rival_share = 0.3;

} // namespace

band_detector::band_detector(const context& shared,
                             spectrum_ladder& spectra,
                             const track_pool& pool)
    : d_context(shared), d_spectra(spectra), d_tracks(pool.bands)
{
    for (const size_t size : sizes) {
        d_rungs.emplace_back(size, size == sizes[0] ? size : widest_box);
        d_spectra.set_stride(d_rungs.size() - 1, 1);
    }
}

void band_detector::restart()
{
    for (rung& each : d_rungs) {
        each.runs = 0;
        each.lines.clear();
        each.spurs.clear();
        each.strongest_line = 0.0;
    }
}

void band_detector::schedule(std::optional<double> followed_power)
{
    const bool is_resting = followed_power.has_value();
    std::array<bool, sizes.size()> is_busy{};
    for (const band_track& each : d_tracks) {
        is_busy[each.rung] =
            is_busy[each.rung] ||
            (each.id != 0 &&
             (each.is_needed || (each.is_young() && !each.better &&
                                 each.filter.power() > rival_share * followed_power.value_or(0.0) &&
                                 !each.filter.is_missing())));
    }
    const size_t stride = is_resting ? std::max(least_stride, samp_rate() / rate_a_stride) : 1.0;
    ptrdiff_t signals = 0;
    for (const band_track& each : d_tracks) {
        signals += each.is_signal() ? 1 : each.id != 0 && each.is_crowd ? crowd : 0;
    }
    const size_t least = std::ceil(samp_rate() / (signals >= crowd ? crowded_rate : fastest_rate));
    d_is_resting = is_resting;
    for (size_t number = 0; number < sizes.size(); number++) {
        d_spectra.set_stride(number, std::max(is_busy[number] ? 1 : stride, least));
    }
}

const pooled_vector<steady_line>& band_detector::spurs_for(size_t number) const
{
    return d_rungs[number + finer_rungs < sizes.size() ? number + finer_rungs : 0].spurs;
}

const pooled_vector<band_detection>& band_detector::detect(size_t number, double now)
{
    rung& own = d_rungs[number];
    const spectrogram& spectra = d_spectra[number];
    const pooled_vector<double>& mean = spectra.mean();
    const double time = d_context.time_of(spectra.middle(), now), bin = samp_rate() / mean.size();
    const double centre = d_context.area.centre();
    d_found.clear();
    const double hop = 0.5 * mean.size() / samp_rate();
    const auto search = [&](const pooled_vector<double>& power, double count, double middle) {
        for (const occupied_band& band : own.finder.find(power, count)) {
            d_found.push_back({band, number, middle,
                               centre + d_context.config.apart(band.middle * bin, centre), bin});
        }
    };
    const double middle = time - 0.5 * (spectrogram::run - 1.0) * hop;
    search(mean, square(spectra.total()) / spectra.squares(), middle);
    if (own.runs == 0) {
        std::fill(own.slow_mean.begin(), own.slow_mean.end(), 0.0);
        own.times = own.total = own.squares = 0.0;
    }
    for (size_t k = 0; k < mean.size(); k++) {
        own.slow_mean[k] += mean[k] / slow_runs;
    }
    own.times += middle;
    own.total += spectra.total();
    own.squares += spectra.squares();
    own.runs = (own.runs + 1) % slow_runs;
    if (own.runs == 0) {
        search(own.slow_mean, square(own.total) / own.squares, own.times / slow_runs);
    }
    if (number >= finer_rungs) {
        find_spurs(own, spectra);
    }
    if (number == 0 || number == line_rung) {
        own.strongest_line = strongest_line_in(mean, now);
    }
    return d_found;
}

// A line that has moved since the last run is a signal's own, and is no longer where it was seen.
void band_detector::find_spurs(rung& own, const spectrogram& spectra)
{
    own.earlier.swap(own.lines);
    find_steady_lines(spectra.mean(), own.lines);
    own.spurs.clear();
    for (const steady_line& each : own.lines) {
        const auto is_same = [&](const steady_line& before) {
            return std::abs(wrap(each.freq - before.freq, 1.0)) * spectra.size() < 1.0;
        };
        if (std::any_of(own.earlier.begin(), own.earlier.end(), is_same)) {
            own.spurs.push_back(each);
        }
    }
}

double band_detector::strongest_line_in(const pooled_vector<double>& power, double now) const
{
    const double bin = samp_rate() / power.size();
    const auto is_near = [&](double freq, double other, double width) {
        return std::abs(d_context.config.apart(freq, other)) < lobe_bins * bin + width;
    };
    const double noise = noise_peak * std::reduce(power.begin(), power.end()) / power.size();
    double top = noise;
    for (size_t k = 0; k < power.size(); k++) {
        const auto is_in = [&](const band_track& each) {
            return each.id != 0 && each.is_shown &&
                   is_near(k * bin, each.freq_at(each.filter.last_seen()),
                           0.5 * each.filter.width());
        };
        if (power[k] > top && !is_near(k * bin, d_context.area.zero(now), 0.0) &&
            d_context.area.beyond(k * bin, now) < bin &&
            std::none_of(d_tracks.begin(), d_tracks.end(), is_in)) {
            top = power[k];
        }
    }
    return hann_bandwidth * (top - noise);
}

double band_detector::strongest_line() const
{
    return std::max(d_rungs[0].strongest_line, d_rungs[line_rung].strongest_line);
}

} // namespace gr::kalmanfreq::kernel::carrier
