// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_filter.h"

#include <numeric>
#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A sum is judged after each this many spectra.
constexpr int spectra_in_step = 4;
/// A sum that does not show both edges is dropped after this many periods of the band's width, in
/// which FSK with any usual index has sent all its tones.
constexpr double most_periods = 400.0;
/// A sum that is too noisy to show a signal is dropped after this many spectra.
constexpr int most_spectra = 256;

/// The edges are sought within this many widths of the middle, and the noise is measured between
/// these many. Each distance has some bins added, for the blur of the window.
constexpr double edge_reach = 0.62, side_from = 0.72, side_to = 1.25;
constexpr double blur_bins = 1.5;
/// With the skirts, which the centroid needs, all those distances are this many times as long.
constexpr double skirt_spread = 1.4;
/// A side has at least this many bins.
constexpr ptrdiff_t least_side = 4;
/// The band is sought within this many standard deviations of the prediction.
constexpr double gate_sigmas = 4.0;
/// The signal is there if its contrast to the floor is this many standard deviations.
constexpr double presence_sigmas = 4.0;
/// With less than this share of its usual signal-to-noise ratio, it is in a gap.
constexpr double faint_share = 0.1;
/// The same holds below this share of its usual power, whatever the noise is there.
constexpr double faintest_power = 0.05;
/// The absence of a signal with this share of the usual ratio is waited for before a gap is taken.
constexpr double faded_share = 0.35;
/// A signal has left if its bins, with their noise, hold less than this share of its power. At
/// clear_snr they hold about 0.45. The noise in a passband loses its contrast, but never its power.
constexpr double left_share = 0.7;
/// The usual ratio counts as no more than this.
constexpr double largest_snr = 150.0;
/// Above this ratio the noise beside a signal is mostly its own skirts.
constexpr double skirt_snr = 30.0;
/// A sum shows both edges if it has this share of the usual width. Three tones of four have less.
constexpr double whole_share = 0.86;
/// A steady line may be a spur if it has less than the first share of the band's power, and is
/// beyond this share of the width from the middle. It matters if it has the second share.
constexpr double spur_power = 0.15, least_spur = 0.001, carrier_offset = 0.1;
/// More than this many lines in a band are the signal's own comb.
constexpr ptrdiff_t most_spurs = 4;
/// Its power lies within this many bins, and this share of it is always left.
constexpr ptrdiff_t hann_reach = 2;
constexpr double spur_residue = 0.1;

/// The filters count in widths of the band, and in periods of that width. These are their least and
/// most process noise, which average over about 20000 and 200 periods.
constexpr double least_dynamics = 1e-19, most_dynamics = 8e-12;
/// The dynamics change with this probability in a period, and with at most this one in a gap.
constexpr double change_a_period = 1e-5, most_change = 0.1;
/// These are the standard deviations of a detection, of the first chirp rate, and of the frequency
/// after the longest gap.
constexpr double detection_error = 0.06, first_rate = 4e-4, vaguest_freq = 2.0;
/// This many outliers in a row, all to one side, are a step of the frequency.
constexpr int step_outliers = 3;
/// A measurement's standard deviation is taken as this share of the width at first, and that guess
/// is worth first_weight measurements. It is never taken for less than least_error.
constexpr double first_error = 0.025, first_weight = 3.0, least_error = 0.002;
/// A squared error of more than this many variances is an outlier.
constexpr double largest_surprise = 7.0;
/// The width, the power and the scatter are averaged over this many measurements.
constexpr double memory = 32.0;
/// A tilt that moves the centroid moves the middle by up to this share as far.
constexpr double tilt_share = 0.3;
/// A chirp rate counts as a trend at this many standard deviations.
constexpr double trend_sigmas = 2.0;

/// The frequency is precise after this many measurements, while its standard deviation is below
/// this share of the width.
constexpr int fewest_measurements = 3;
constexpr double precise_share = 0.02;
/// It then stays so until this share.
constexpr double imprecise_share = 0.035;
/// In a gap, the share is this, and the filter coasts over at most this many sums.
constexpr double coasting_share = 0.012;
constexpr int most_misses = 8;
/// A gap has at least this many sums without a measurement.
constexpr int gap_misses = 3;

/// The mean spectrum is over this many spectra, and a detection is worth this many.
constexpr double shape_memory = 256.0, first_spectra = 8.0;
/// The width keeps this share of the detected one. A signal with less than the second share is
/// another, unless it is FM that has filled the band in this many sums.
constexpr double least_width = 0.8, shrunk_share = 0.6;
constexpr int enough_sums = 12;
/// The width grows by at most this factor, and to at most this many bins.
constexpr double most_growth = 1.9, most_bins = 92.0;
/// A bin is empty below this share of the mean of the band, which is 7 dB down.
constexpr double empty_level = 0.2;
/// A hump of noise stands less than this many times above the noise beside it.
constexpr double clear_snr = 3.0;
/// A receiver's filter stands this many times above its stop band, or has a floor that falls by
/// this factor across the side.
constexpr double stop_band = 3000.0, steepest_floor = 2.0;

double median_of(const double* first, ptrdiff_t count)
{
    std::array<double, 64> values{};
    count = std::min<ptrdiff_t>(count, values.size());
    std::copy_n(first, count, values.begin());
    std::nth_element(values.begin(), values.begin() + count / 2, values.begin() + count);
    return values[count / 2];
}

} // namespace

void band_filter::start(
    const occupied_band& band, size_t size, double bin, double time, double freq, double rate)
{
    d_size = static_cast<ptrdiff_t>(size);
    d_bin = bin;
    d_first_width = d_shape_width = d_width = band.width;
    d_shape.fill(0.0);
    d_shape_floor = d_shape_spectra = d_skew = 0.0;
    d_power.reset(band.power, 0.0);
    // The floor of a noiseless input can round to zero, and a mean cannot start from infinity.
    d_snr.reset(std::min(band.power / (band.floor * band.width), stop_band), 0.0);
    d_floor_slope = d_sweep_rate = {};
    d_scatter.reset(square(first_error * band.width), first_weight);
    restart(time, freq, rate, detection_error * width());
    d_spectra = d_measurements = d_misses = d_whole_sums = 0;
    d_last_offset = 0.0;
    d_last_seen = time;
    d_uses_skirts = d_uses_centroid = d_has_left = d_has_returned = d_is_muted = false;
    d_is_on = true;
    d_totals = {};
    d_measurement = {};
    d_measurement.has_phase = false;
}

void band_filter::restart(double time, double freq, double rate, double freq_std)
{
    const double hertz = width();
    const double unit = std::pow(hertz, 5);
    d_bank.start({{freq, rate},
                  diagonal<2>({square(vaguest_freq * hertz), square(first_rate * hertz * hertz)})},
                 time, least_dynamics * unit, most_dynamics * unit);
    d_bank.update(time, freq, square(freq_std));
    d_estimate = d_bank.estimate();
    d_spectra = d_outliers = 0;
    d_was_precise = false;
}

void band_filter::mute(bool wanted)
{
    d_is_muted = wanted;
    if (wanted) {
        d_misses = std::max<int64_t>(d_misses, most_misses + 1);
        d_is_on = false;
    }
}

void band_filter::use_spectra(size_t size)
{
    const double scale = 1.0 * size / std::exchange(d_size, static_cast<ptrdiff_t>(size));
    d_bin /= scale;
    d_first_width = d_shape_width = d_width *= scale;
    d_scatter.reset(square(scale) * d_scatter.value(), first_weight);
    d_shape_spectra = d_skew = d_last_offset = 0.0;
    d_spectra = 0;
}

void band_filter::change_rate(double change, double now)
{
    d_bank.change_rate(change, now);
    d_estimate.change_rate(change, now);
}

ptrdiff_t band_filter::side_end() const
{
    return std::min<ptrdiff_t>(side_to * d_spread * d_width + 2.0 * blur_bins, d_size / 2);
}

ptrdiff_t band_filter::side_bins() const
{
    return std::max<ptrdiff_t>(
        side_end() + 1 - std::lround(side_from * d_spread * d_width + blur_bins), least_side);
}

void band_filter::begin_sum(double time)
{
    d_spread = d_uses_centroid || d_uses_skirts ? skirt_spread : 1.0;
    const double uncertain = gate_sigmas * std::sqrt(estimate().variance_at(time)) / d_bin;
    d_gate =
        std::lround(std::min<double>(uncertain, std::min(most_reach - side_end(), d_size / 2)));
    d_reach = side_end() + d_gate;
    std::fill_n(d_sum.begin() + (most_reach - d_reach), 2 * d_reach + 1, 0.0);
    d_weight = d_time = 0.0;
}

void band_filter::add(const pooled_vector<double>& power,
                      double time,
                      const pooled_vector<steady_line>& lines)
{
    if (time <= estimate().time) {
        return;
    }
    if (d_spectra == 0) {
        begin_sum(time);
    }
    const double place = wrap<double>(estimate().freq_at(time) / d_bin, d_size);
    const auto below = static_cast<ptrdiff_t>(std::floor(place));
    const double between = place - below;
    double total = 0.0;
    for (ptrdiff_t k = -d_reach; k <= d_reach; k++) {
        const double value = (1.0 - between) * power[(below + k) & (d_size - 1)] +
                             between * power[(below + k + 1) & (d_size - 1)];
        d_sum[most_reach + k] += value;
        total += value;
    }
    const auto is_near = [&](const steady_line& each) {
        return std::abs(wrap<double>(each.freq * d_size - place, d_size)) < d_width;
    };
    if (std::count_if(lines.begin(), lines.end(), is_near) <= most_spurs) {
        for (const steady_line& each : lines) {
            subtract(each, place);
        }
    }
    d_weight += total;
    d_time += total * (time - estimate().time);
    if (++d_spectra % spectra_in_step == 0) {
        judge_sum();
    }
}

// A spur at an edge would move that edge. The middle is at \p place in the newest spectrum.
void band_filter::subtract(const steady_line& line, double place)
{
    const double offset = wrap<double>(line.freq * d_size - place, d_size);
    if (line.power > spur_power * power() || line.power < least_spur * power() ||
        std::abs(offset) > d_reach + hann_reach || std::abs(offset) < carrier_offset * d_width) {
        return;
    }
    const double between = place - std::floor(place);
    const ptrdiff_t nearest = std::lround(offset);
    for (ptrdiff_t k = std::max(nearest - hann_reach, -d_reach);
         k <= std::min(nearest + hann_reach, d_reach); k++) {
        const double part = line.power * ((1.0 - between) * hann_share(k - between - offset) +
                                          between * hann_share(k + 1.0 - between - offset));
        d_sum[most_reach + k] = std::max(d_sum[most_reach + k] - part, spur_residue * part);
    }
}

// Returns the offset within the gate at which a box of the band's width holds the most power.
ptrdiff_t band_filter::find_offset() const
{
    const ptrdiff_t half = std::min<ptrdiff_t>(std::lround(0.5 * d_width), side_end());
    double inside = std::accumulate(sum() - d_gate - half, sum() - d_gate + half + 1, 0.0);
    double most = inside;
    ptrdiff_t best = -d_gate;
    for (ptrdiff_t offset = 1 - d_gate; offset <= d_gate; offset++) {
        inside += sum()[offset + half] - sum()[offset - half - 1];
        best = inside > most ? offset : best;
        most = std::max(most, inside);
    }
    return best;
}

// The higher side counts, since the lower may lie outside the receiver's passband.
band_filter::noise_floor band_filter::floor_beside(ptrdiff_t offset) const
{
    const ptrdiff_t end = side_end(), count = side_bins();
    const double* below = sum() + offset - end;
    const double* above = sum() + offset + end + 1 - count;
    const ptrdiff_t half = count / 2;
    const double near = median_of(below + count - half, half) + median_of(above, half);
    const double far = median_of(below, half) + median_of(above + count - half, half);
    return {std::max(median_of(below, count), median_of(above, count)), near / far};
}

void band_filter::judge_sum()
{
    const double bins = d_width;
    const ptrdiff_t offset = find_offset();
    const noise_floor floor = floor_beside(offset);
    const ptrdiff_t reach =
        std::min<ptrdiff_t>(edge_reach * d_spread * bins + blur_bins, side_end());
    const double total = std::accumulate(sum() + offset - reach, sum() + offset + reach + 1, 0.0);
    const double snr = (total / floor.level - (2 * reach + 1)) / bins;
    // A band that nearly fills the spectrum leaves few bins in which to measure the noise.
    const double beside = std::min((side_to - side_from) * bins, 2.0 * side_bins());
    const double visible = std::expm1(presence_sigmas * contrast_std(bins, beside, d_spectra));
    const double usual = std::min(d_snr.value(), largest_snr);
    const bool is_there =
        !d_is_muted && std::isfinite(snr) && snr > std::max(visible, faint_share * usual);
    const std::optional<occupied_band> band =
        is_there ? measure_band(sum(), offset - reach, offset + reach, floor.level, d_spectra)
                 : std::nullopt;
    if (!band || band->power < faintest_power * d_power.value() * d_spectra) {
        if (faded_share * usual > visible || d_spectra >= most_spectra) {
            d_misses++;
            d_has_left = d_has_left || total < left_share * d_power.value() * d_spectra;
            d_spectra = 0;
            d_is_on = false;
        }
        return;
    }

    d_is_on = true;
    const double time = d_last_seen = estimate().time + d_time / d_weight;
    const double predicted = estimate().freq_at(time);
    const bool is_whole = band->width > whole_share * bins;
    if (is_whole || d_uses_centroid) {
        d_power.add(band->power / d_spectra, memory);
        d_snr.add(snr, memory);
        d_floor_slope.add(std::min(floor.slope, square(steepest_floor)), memory);
        const int spectra = d_spectra;
        update(d_uses_centroid ? band->centroid : band->middle, snr);
        d_spectra = spectra;
    } else if (0.5 * d_spectra * bins > most_periods) {
        d_misses++;
    } else {
        return;
    }
    const double seconds = 0.5 * d_spectra / d_bin;
    d_sweep_rate.add(is_whole ? 1.0 / seconds : 0.0, shape_memory, d_spectra);
    d_whole_sums += is_whole ? 1 : 0;
    learn_shape((estimate().freq_at(time) - predicted) / d_bin, band->power, floor.level);
    d_spectra = 0;
}

// Adds the sum to the mean spectrum, and measures the width in that. The middle is at \p offset.
void band_filter::learn_shape(double offset, double power, double floor)
{
    d_shape_spectra = std::min(d_shape_spectra + d_spectra, shape_memory);
    const double gain = std::min(d_spectra / d_shape_spectra, 1.0);
    const auto below = static_cast<ptrdiff_t>(std::floor(offset));
    const double between = offset - below;
    const auto bin = [&](ptrdiff_t k) { return std::abs(k) <= d_reach ? sum()[k] : floor; };
    const ptrdiff_t end = shape_reach;
    double* shape = d_shape.data() + shape_reach;
    for (ptrdiff_t k = -end; k <= end; k++) {
        const double value = (1.0 - between) * bin(below + k) + between * bin(below + k + 1);
        shape[k] += gain * (value / power - shape[k]);
    }
    d_shape_floor += gain * (floor / power - d_shape_floor);
    const ptrdiff_t reach = std::min<ptrdiff_t>(edge_reach * d_spread * d_width + blur_bins, end);
    if (const auto band = measure_band(shape, -reach, reach, d_shape_floor, 2 * spectra_in_step)) {
        // The detection counts as one more run of spectra.
        d_shape_width = (band->width * d_shape_spectra + d_first_width * first_spectra) /
                        (d_shape_spectra + first_spectra);
        d_width = std::clamp(d_shape_width, d_first_width * least_width,
                             std::clamp(most_growth * d_first_width, d_first_width,
                                        std::max(d_first_width, most_bins)));
        d_skew = band->centroid - band->middle;
    }
}

void band_filter::update(double offset, double snr)
{
    const double time = d_last_seen;
    const double freq = estimate().freq_at(time) + offset * d_bin;
    const double fade = (1.0 + skirt_snr / snr) / (1.0 + skirt_snr / d_snr.value());
    // The change from the last innovation is not raised by a lag of the filter.
    if (d_misses == 0 && d_measurements > 1) {
        d_scatter.add(std::min(0.5 * square(offset - d_last_offset) / fade,
                               largest_surprise * d_scatter.value()),
                      memory);
    }
    const double noise =
        fade * std::max(d_scatter.value() * square(d_bin), square(least_error * width()));
    d_innovation = {offset * d_bin, estimate().variance_at(time) + noise};

    // An outlier counts for less, as in Huber's estimator. Several in a row are a step.
    const double surprise = square(d_innovation.value) / (largest_surprise * d_innovation.variance);
    const int sign = offset > 0.0 ? 1 : -1;
    d_outliers = surprise < 1.0 ? 0 : sign * d_outliers > 0 ? d_outliers + sign : sign;
    const double variance = noise + std::max(surprise - 1.0, 0.0) * d_innovation.variance;
    if (std::abs(d_outliers) >= step_outliers || (d_outliers != 0 && is_in_gap())) {
        restart(time, freq, trend(), std::sqrt(noise));
    } else {
        d_bank.mix(std::min(change_a_period * (time - estimate().time) * width(), most_change));
        d_bank.update(time, freq, variance);
        d_estimate = d_bank.estimate();
    }
    d_last_offset = (freq - estimate().freq) / d_bin;
    d_measurements++;
    d_has_returned = d_has_returned || (is_in_gap() && d_has_left && snr > clear_snr);
    d_has_left = false;
    d_misses = 0;
    d_was_precise = is_precise(time);

    d_measurement.time = time;
    d_measurement.freq = freq;
    d_measurement.variance = variance;
    d_measurement.weight = 1.0;
    d_measurement.dynamics = d_bank.dynamics();
    d_totals = {d_totals.count + 1.0, d_totals.time + time, d_totals.freq + freq,
                d_totals.variance + variance};
}

double band_filter::trend() const
{
    const frequency_estimate& best = estimate();
    return square(best.rate) > square(trend_sigmas) * best.rate_variance ? best.rate : 0.0;
}

double band_filter::freq_std(double now) const
{
    const double bias = d_uses_centroid ? 0.0 : tilt_share * d_skew * d_bin;
    return std::sqrt(estimate().variance_at(now) + square(bias));
}

bool band_filter::is_precise(double now) const
{
    const double share = is_missing()    ? coasting_share
                         : d_was_precise ? imprecise_share
                                         : precise_share;
    const bool may_have_stepped = std::abs(d_outliers) >= step_outliers - 1 &&
                                  std::abs(d_innovation.value) > imprecise_share * width();
    return d_measurements >= fewest_measurements && d_misses <= most_misses && !may_have_stepped &&
           estimate().variance_at(now) < square(share * width());
}

bool band_filter::is_in_gap() const { return d_misses >= gap_misses; }

bool band_filter::has_shrunk() const
{
    return (!d_uses_centroid || d_whole_sums < enough_sums) &&
           d_shape_width < shrunk_share * d_first_width;
}

double band_filter::share_between(double low, double high) const
{
    double inside = 0.0, all = 1e-30;
    const ptrdiff_t reach = std::min<ptrdiff_t>(edge_reach * d_width + blur_bins, shape_reach);
    for (ptrdiff_t k = -reach; k <= reach; k++) {
        const double power = std::max(d_shape[shape_reach + k] - d_shape_floor, 0.0);
        all += power;
        inside += power * std::clamp(std::min(high / d_bin - k, k - low / d_bin) + 0.5, 0.0, 1.0);
    }
    return inside / all;
}

double band_filter::empty_share() const
{
    const ptrdiff_t reach = std::min<ptrdiff_t>(0.5 * d_width - 1.0, shape_reach);
    const double* middle = d_shape.data() + shape_reach;
    const double least = d_shape_floor + empty_level / d_width;
    return std::count_if(middle - reach, middle + reach + 1,
                         [least](double each) { return each < least; }) /
           (2.0 * reach + 1.0);
}

bool band_filter::stands_out() const
{
    return d_snr.count() >= fewest_measurements && snr() > clear_snr && snr() < stop_band;
}

bool band_filter::has_clear_floor() const
{
    return d_floor_slope.value() < steepest_floor && snr() < stop_band;
}

} // namespace gr::kalmanfreq::kernel::carrier
