// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_manager.h"

#include "kernel/acquisition/peak_finder.h"

#include <numeric>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

constexpr auto sizes = spectrum_ladder::sizes;
/// A band of more than about this many bins is left to the next shorter window.
constexpr double widest_box = 32.0;
/// A track moves there once it has grown to this many.
constexpr double widest_band = 42.0;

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

/// While a named model searches too, one run in this many is enough.
constexpr double aided_stride = 3.0;

/// A young track keeps its spectra coming if it has this share of a followed signal's power.
constexpr double rival_share = 0.3;

/// There are this many tracks for each output, and this many more.
constexpr size_t tracks_an_output = 3, spare_tracks = 7;
/// A detection is a track's if its width is within this factor of the track's, and its middle
/// within this share of the width.
constexpr double like_width = 1.25, like_middle = 0.2;
/// Two tracks are the same if their edges are within this share of the width.
constexpr double same_share = 0.1;
/// A track that is missing may have moved by this many standard deviations more.
constexpr double gate_sigmas = 4.0;
/// In real samples, a band's middle is this many widths from each end of the spectrum.
constexpr double clear_of_edge = 0.58;
/// The hump at 0 Hz stands less than this many times above the noise beside it.
constexpr double hump_snr = 10.0;
/// A band has moved once it is this share of its width from where it was.
constexpr double moved_share = 0.25;
/// A track with no more than this many measurements may be a false alarm.
constexpr int first_measurements = 2;
/// When places are short, a track that has had its chance counts with this share of its power.
constexpr double spent_share = 0.1;
/// A band's skirts reach this many widths from its middle.
constexpr double skirt_reach = 0.65;
/// Two bands overlap if they share this much of the narrower one.
constexpr double overlap_share = 0.3;
/// A band is the core of another if it has this share of the power in this share of the width. It
/// then counts as having this many times the merit.
constexpr double core_share = 0.85, core_width = 0.75, core_merit = 2.0;
/// A band that is a signal of its own within another has at least this share of the power.
constexpr double least_share = 0.02;
/// A rival needs half as many blocks of features as a known signal, but at most this many.
constexpr double convincing_blocks = 24.0;
/// A band keeps its place against one with up to this many times its merit.
constexpr double merit_margin = 1.05;

/// Once a track is no longer young, only one batch of features in this many is measured.
constexpr double mature_stride = 8.0;
/// A first batch has this many blocks.
constexpr double first_blocks = 2.0;
/// A band that is on was last seen no more than this many windows ago.
constexpr double seen_windows = 3.0;
/// The filter takes this share of a block to fill.
constexpr double filter_margin = 0.1;
/// A signal is forgotten after this many seconds without a measurement, which outlasts the pause
/// between most packets. Any other track ends after this many of its windows.
constexpr double memory_seconds = 30.0, trial_windows = 1000.0;

} // namespace

band_manager::band_manager(const context& shared,
                           spectrum_ladder& spectra,
                           bool takes_noise,
                           bool is_fm)
    : d_context(shared), d_takes_noise(takes_noise), d_is_fm(is_fm), d_samples(shared.samples),
      d_spectra(spectra),
      d_tracks(spare_tracks + tracks_an_output * shared.config.params.count.value_or(1))
{
    for (const size_t size : sizes) {
        d_rungs.emplace_back(size, size == sizes[0] ? size : widest_box);
    }
    interrupt();
}

void band_manager::interrupt()
{
    for (rung& each : d_rungs) {
        each.runs = 0;
        each.lines.clear();
        each.spurs.clear();
        each.strongest_line = 0.0;
    }
    for (band_track& each : d_tracks) {
        each.examined = d_samples.count();
    }
}

void band_manager::reset()
{
    for (band_track& each : d_tracks) {
        each.id = 0;
    }
    interrupt();
}

void band_manager::retune(double now)
{
    for (band_track& each : d_tracks) {
        each.id = d_context.area.is_in_band(each.freq_at(now), now) ? each.id : 0;
    }
}

void band_manager::change_rate(double change, double now)
{
    for (band_track& each : d_tracks) {
        each.filter.change_rate(change, now);
    }
}

double band_manager::time_of(double index, double now) const
{
    return now - (d_samples.count() - index) / samp_rate();
}

double band_manager::offset_in(const band_track& band, double freq, double now) const
{
    // A band that has long been missing is more likely where it was than where it was heading.
    const double time = band.filter.is_precise(now) ? now : band.filter.last_seen();
    return d_context.config.apart(freq, band.freq_at(time)) / band.filter.width();
}

bool band_manager::covers(const band_track& band, double freq, double now) const
{
    return std::abs(offset_in(band, freq, now)) < skirt_reach;
}

void band_manager::pace(std::optional<double> followed_power)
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
    const signal_kind told = d_context.config.model.signal;
    const bool is_aided = told <= signal_kind::fsk && !d_context.config.params.count;
    const size_t stride = is_resting ? std::max(least_stride, samp_rate() / rate_a_stride)
                          : is_aided ? aided_stride
                                     : 1.0;
    d_is_resting = is_resting;
    for (size_t number = 0; number < sizes.size(); number++) {
        d_spectra.set_stride(number, is_busy[number] ? 1 : stride);
    }
}

bool band_manager::step(double now)
{
    if (!std::exchange(d_has_spectra, false)) {
        return false;
    }
    examine(now);
    for (band_track& each : d_tracks) {
        if (each.id != 0) {
            judge(each, now);
        }
    }
    delete_tracks(now);
    compare(now);
    return true;
}

void band_manager::add_spectrum(size_t number, double now)
{
    const spectrogram& spectra = d_spectra[number];
    d_has_spectra = true;
    const double time = time_of(spectra.middle(), now);
    const pooled_vector<steady_line>& lines =
        d_rungs[number + finer_rungs < sizes.size() ? number + finer_rungs : 0].spurs;
    for (band_track& each : d_tracks) {
        if (each.id != 0 && each.rung == number) {
            each.filter.add(spectra.power(), time, lines);
        }
    }
    if (spectra.ends_run()) {
        detect(number, time, now);
    }
}

// \p time is that of the run's last spectrum.
void band_manager::detect(size_t number, double time, double now)
{
    rung& own = d_rungs[number];
    const spectrogram& spectra = d_spectra[number];
    const pooled_vector<double>& mean = spectra.mean();
    const double hop = 0.5 * mean.size() / samp_rate();
    const auto search = [&](const pooled_vector<double>& power, double count, double middle) {
        for (const occupied_band& band : own.finder.find(power, count)) {
            associate(band, number, middle, now);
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
}

// A line that has moved since the last run is a signal's own, and is no longer where it was seen.
void band_manager::find_spurs(rung& own, const spectrogram& spectra)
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

double band_manager::strongest_line_in(const pooled_vector<double>& power, double now) const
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

double band_manager::strongest_line() const
{
    return std::max(d_rungs[0].strongest_line, d_rungs[line_rung].strongest_line);
}

// Returns whether a band at \p time has the edges of \p track, to within \p share of its width.
bool band_manager::is_like(
    const band_track& track, double freq, double width, double time, double share) const
{
    const double apart = std::abs(d_context.config.apart(freq, track.freq_at(time)));
    return apart + 0.5 * std::abs(width - track.filter.width()) < share * width;
}

void band_manager::associate(const occupied_band& band, size_t number, double time, double now)
{
    const setup& config = d_context.config;
    const search_area& area = d_context.area;
    const double bin = samp_rate() / sizes[number];
    const double freq = area.centre() + config.apart(band.middle * bin, area.centre());
    const double width = band.width * bin;
    band_track* returned = nullptr;
    for (band_track& each : d_tracks) {
        band_filter& filter = each.filter;
        if (each.id == 0 || width > like_width * filter.width() ||
            filter.width() > like_width * width) {
            continue;
        }
        const double apart = std::abs(config.apart(freq, each.freq_at(time)));
        if (apart < like_middle * width) {
            return;
        }
        const double gate = width + gate_sigmas * std::sqrt(filter.estimate().variance_at(time));
        if (each.is_signal() && filter.is_missing() && apart < gate &&
            filter.last_seen() < time - 0.25 * spectrogram::run / bin &&
            like_width * band.power > square(like_middle) * filter.power()) {
            returned = &each;
        }
    }
    if (returned != nullptr) {
        const double expected = returned->freq_at(time);
        returned->filter.reacquire(time, expected + config.apart(freq, expected));
        return;
    }
    band_track* track = is_wanted(band, freq, width, now) ? free_track(band.power) : nullptr;
    if (track != nullptr) {
        track->id = ++d_last_id;
        track->rung = number;
        track->filter.start(band, sizes[number], bin, time, freq, config.params.rate);
        track->line_test = {};
        track->is_shown = track->is_needed = track->has_rival = false;
        track->better = nullptr;
        const uint64_t run = spectrogram::run * sizes[number] / 2;
        const uint64_t first =
            d_samples.count() - std::min(d_samples.count() - d_samples.first(), run);
        track->forget_features(first, time_of(first, now));
    }
}

// The noise of real samples ends at 0 Hz and at half the sample rate, as a band would.
bool band_manager::is_at_edge(double freq, double width, double now) const
{
    const double from_zero = d_context.config.apart(freq, d_context.area.zero(now));
    return d_context.config.params.real_input &&
           std::min(from_zero, 0.5 * samp_rate() - from_zero) < clear_of_edge * width;
}

bool band_manager::is_wanted(const occupied_band& band, double freq, double width, double now) const
{
    const search_area& area = d_context.area;
    const auto holds_it = [&](const band_track& each) {
        return each.is_signal() && is_one_signal(each.features) && each.filter.is_on() &&
               each.filter.power() > band.power && each.filter.width() > width &&
               covers(each, freq, now);
    };
    return !is_at_edge(freq, width, now) &&
           area.beyond(freq, now) < (area.is_vague() ? 0.5 : like_middle) * width &&
           std::none_of(d_tracks.begin(), d_tracks.end(), holds_it);
}

// Returns a place for a new band of this \p power. If none is free, it is that of the track of
// least use, unless the new one is of less.
band_track* band_manager::free_track(double power)
{
    const auto use = [&](const band_track& each) {
        const bool is_proving = each.filter.measurements() > first_measurements && each.is_young();
        const bool is_kept = each.is_shown || (!each.better && (each.is_confirmed || is_proving));
        return std::tuple(each.id != 0, each.id != 0 && is_kept, each.is_shown,
                          each.filter.power() *
                              (each.better || !each.is_young() ? spent_share : 1.0));
    };
    band_track& least = *std::min_element(d_tracks.begin(), d_tracks.end(),
                                          [&](auto& a, auto& b) { return use(a) < use(b); });
    const bool is_far_stronger = spent_share * power > least.filter.power();
    return use(least) < std::tuple(true, is_far_stronger, false, power / like_width) ? &least
                                                                                     : nullptr;
}

// Measures the features of at most one track, to bound the time that a step takes.
void band_manager::examine(double now)
{
    for (band_track& each : d_tracks) {
        band_filter& filter = each.filter;
        if (each.id == 0 || filter.measurements() == 0) {
            continue;
        }
        // In a receiver's passband, noise can take the place of a signal and look just like it.
        const bool is_watched =
            each.is_confirmed &&
            (filter.is_muted() || (each.is_shown && !d_is_resting) || each.is_needed) &&
            !filter.has_clear_floor();
        const double width = filter.width() / samp_rate();
        const double span = feature_meter::block_span(
            each.features.blocks > 0.0 ? std::min(width, each.features.width) : width);
        const double blocks = is_watched ? 1.0
                                         : std::clamp(0.5 * each.features.blocks, first_blocks,
                                                      1.0 * feature_meter::most_blocks);
        const double batch = std::min<double>((blocks + filter_margin) * span, kept_samples);
        const double waited = d_samples.count() - each.examined;
        const double stride = d_is_resting ? square(mature_stride) : mature_stride;
        const bool is_on =
            !filter.is_missing() &&
            filter.last_seen() >
                time_of(d_samples.count() - 0.5 * batch - seen_windows * sizes[each.rung], now);
        if (waited < batch * (each.is_young() || is_watched ? 1.0 : stride) ||
            !(is_on || filter.is_muted())) {
            continue;
        }
        const double time = filter.is_muted() ? now : filter.estimate().time;
        const double rate = filter.is_muted() ? 0.0 : filter.trend();
        const double freq = filter.estimate().freq + rate * (now - time);
        band_features features = each.features;
        d_meter.measure(d_samples, std::min({waited, 2.0 * batch, 1.0 * kept_samples}),
                        sweep_of({0.0, freq, rate}, samp_rate()), width, features);
        each.examined = d_samples.count();
        filter.mute(each.is_confirmed && !filter.has_clear_floor() &&
                    has_turned_to_noise(each.features, features));
        if (filter.is_muted()) {
            each.features.recent_kurtosis = features.recent_kurtosis;
            each.features.recent_squared = features.recent_squared;
        } else {
            each.features = features;
            each.kind = classify(features, filter.snr());
        }
        return;
    }
}

// A band that looks like noise is a signal if it changes, as a receiver's own noise does not.
void band_manager::judge(band_track& track, double now) const
{
    band_filter& filter = track.filter;
    // The hump of noise at a receiver's centre has no edges, and so seems to wander.
    const bool may_be_hump =
        filter.snr() < hump_snr && std::abs(offset_in(track, d_context.area.zero(now), now)) < 1.0;
    if (track.features.blocks > 0.0 && filter.is_precise(now) && !may_be_hump) {
        const double tuned = track.freq_at(now) - d_context.area.zero(now);
        track.first_freq = track.first_freq.value_or(tuned);
        track.has_changed = track.has_changed || filter.has_returned() ||
                            std::abs(tuned - *track.first_freq) > moved_share * filter.width();
    }
    const bool is_vouched_for =
        !may_be_hump && (track.has_changed || (d_takes_noise && filter.has_clear_floor()));
    track.is_confirmed = is_modulated(track.features) ||
                         (is_vouched_for && filter.stands_out() && is_noise_like(track.features));
    // Speech fills its band only now and then, and not alike on both sides.
    const bool is_analogue = (track.kind == signal_kind::fm || track.kind == signal_kind::cw) &&
                             !is_keyed(track.features);
    filter.use_skirts(track.is_confirmed && track.kind == signal_kind::fm);
    filter.use_centroid(d_is_fm || (track.is_confirmed && is_analogue));
    if (filter.width() * sizes[track.rung] > widest_band * samp_rate() && track.rung > 0) {
        filter.use_spectra(sizes[--track.rung]);
    }
}

void band_manager::delete_tracks(double now)
{
    for (band_track& each : d_tracks) {
        if (each.id == 0) {
            continue;
        }
        const double trial = trial_windows * sizes[each.rung] / samp_rate();
        const double memory = each.is_signal() ? std::max(trial, memory_seconds) : trial;
        const bool has_rested = d_is_resting && !each.filter.is_missing();
        if ((now > each.filter.estimate().time + memory && !has_rested) ||
            each.filter.has_shrunk() ||
            is_at_edge(each.freq_at(each.filter.last_seen()), each.filter.width(), now) ||
            (each.filter.is_in_gap() && each.filter.measurements() <= first_measurements)) {
            each.id = 0;
        }
        // Of two tracks that have come to be the same, the one that has done more stays.
        for (band_track& other : d_tracks) {
            const auto standing = [](const band_track& track) {
                return std::tuple(track.is_shown, track.is_confirmed, track.features.blocks,
                                  track.id);
            };
            const double time = std::max(each.filter.estimate().time, other.filter.estimate().time);
            if (each.id != 0 && other.id != 0 && standing(other) > standing(each) &&
                !other.filter.is_missing() && each.filter.measurements() > first_measurements &&
                is_like(other, each.freq_at(time), each.filter.width(), time, same_share)) {
                each.id = 0;
            }
        }
    }
}

bool band_manager::overlap(const band_track& a, const band_track& b) const
{
    const double time = std::min(a.filter.last_seen(), b.filter.last_seen());
    const auto [narrow, wide] = std::minmax({a.filter.width(), b.filter.width()});
    const double apart = std::abs(d_context.config.apart(a.freq_at(time), b.freq_at(time)));
    return 0.5 * (narrow + wide) - apart > overlap_share * narrow;
}

// Returns the share of the \p wide band's power that the \p narrow one holds.
double band_manager::share_in(const band_track& narrow, const band_track& wide) const
{
    const double time = std::min(narrow.filter.last_seen(), wide.filter.last_seen());
    const double offset = d_context.config.apart(narrow.freq_at(time), wide.freq_at(time));
    const double reach = skirt_reach * narrow.filter.width();
    return wide.filter.share_between(offset - reach, offset + reach);
}

// Returns whether the \p wide band is only the \p narrow one with room around it, or with a
// neighbour.
bool band_manager::is_core_of(const band_track& narrow, const band_track& wide) const
{
    return narrow.features.blocks > 0.0 && narrow.is_established() &&
           narrow.filter.width() < core_width * wide.filter.width() &&
           ((narrow.filter.power() > core_share * core_share * wide.filter.power() &&
             share_in(narrow, wide) > core_share) ||
            (narrow.is_confirmed && wide.kind != signal_kind::bpsk &&
             share_in(narrow, wide) > least_share && is_steadier(narrow.features, wide.features)));
}

// A signal that is well known gives way only to a band that has been measured about as well.
bool band_manager::may_replace(const band_track& rival, const band_track& known) const
{
    return !known.is_confirmed || !known.is_established() ||
           (rival.is_established() &&
            (rival.features.blocks >= std::min(0.5 * known.features.blocks, convincing_blocks) ||
             known.filter.is_in_gap() || is_core_of(rival, known)));
}

// Of the confirmed bands that overlap, the one with the most merit is the signal. While that one is
// missing, another must prove that it holds a signal of its own, and not only the noise around it.
void band_manager::compare(double now)
{
    const auto merit = [&](const band_track& own, const band_track& rival) {
        const double width = own.filter.width();
        const double share = width < rival.filter.width() ? share_in(own, rival) : 1.0;
        return (own.is_shown ? merit_margin : 1.0) * merit_of(own.features, share, width);
    };
    const auto is_outdated = [](const band_track& a, const band_track& b) {
        return b.is_confirmed && a.filter.is_missing() &&
               a.filter.estimate().time < b.examined_since;
    };
    for (band_track& each : d_tracks) {
        each.better = nullptr;
        if (each.id == 0 || each.features.blocks == 0.0) {
            continue;
        }
        double most = 1.0;
        for (band_track& other : d_tracks) {
            if (other.id == 0 || &other == &each || !overlap(each, other) ||
                !(other.is_confirmed || is_core_of(other, each)) ||
                (other.better != nullptr && other.better != &each) || !may_replace(other, each)) {
                continue;
            }
            const double ratio = is_outdated(each, other)                              ? HUGE_VAL
                                 : is_outdated(other, each) || is_core_of(each, other) ? 0.0
                                 : is_core_of(other, each)
                                     ? core_merit
                                     : merit(other, each) / merit(each, other);
            if (ratio > most) {
                most = ratio;
                each.better = &other;
            }
        }
    }
    for (band_track& each : d_tracks) {
        const band_filter* better = each.better == nullptr ? nullptr : &each.better->filter;
        if (better != nullptr && better->is_in_gap() &&
            each.filter.last_seen() >
                better->last_seen() + 0.5 * spectrogram::run * sizes[each.rung] / samp_rate() &&
            each.examined_since < better->estimate().time && !each.is_shown) {
            each.forget_features(d_samples.count(), now);
        }
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
