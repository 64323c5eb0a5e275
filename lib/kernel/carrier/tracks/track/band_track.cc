// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_track.h"

#include "kernel/acquisition/spectrum_ladder.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A track is young for this many blocks of features. One that stands out but looks like noise is
/// for the second number, in which a cyclic prefix shows.
constexpr double young_blocks = 48.0, gaussian_blocks = 144.0;
/// A band is established once it has shown both edges this many times. No carrier swings as fast as
/// the second number of times a second, and a band that is as fast needs proportionally fewer.
constexpr double established_sweeps = 24.0, slow_sweep_rate = 3.0;
/// It needs at least this many.
constexpr int fewest_sweeps = 3;
/// A wide line has this share of its power within this share of the width from its middle. MSK has
/// less, and PSK less still.
constexpr double peak_share = 0.5, peak_width = 0.15;
/// It has no edges, so the measurements of its middle scatter by over this share of the width.
constexpr double edgeless_scatter = 0.06;
/// A band with a carrier has at least this share of its power in one line.
constexpr double carrier_line = 0.24;
/// With this share in a line at the middle, it is a residual carrier and its sidebands.
constexpr double residual_line = 0.28;

/// A band that stands this far above the noise beside it may be a passband, above its stop band.
constexpr double passband_snr = 1000.0;
/// A band with this much of its width empty is several signals. Its envelope shows whether they are
/// on at once from this signal-to-noise ratio.
constexpr double crowd_share = 0.22, crowd_snr = 10.0;
/// The shares of a flat band's power in its middle half and its upper half err by this much in all.
/// Beyond that, its middle errs by about the second number times as many widths, on fading_band.
constexpr double flat_share = 0.08, hidden_share = 1.0;

/// Once a track is no longer young, only one batch of features in this many is measured.
constexpr double mature_stride = 8.0;
/// A first batch has this many blocks.
constexpr double first_blocks = 2.0;
/// A band that is on was last seen no more than this many windows ago.
constexpr double seen_windows = 3.0;
/// The filter takes this share of a block to fill.
constexpr double filter_margin = 0.1;
/// The hump at 0 Hz stands less than this many times above the noise beside it.
constexpr double hump_snr = 10.0;
/// A band has moved once it is this share of its width from where it was.
constexpr double moved_share = 0.25;
/// A track moves to the next shorter window once it has grown to this many bins.
constexpr double widest_band = 42.0;
constexpr auto sizes = spectrum_ladder::sizes;

} // namespace

bool band_track::examine(const context& shared, feature_meter& meter, bool sparse, double now)
{
    if (filter.measurements() == 0) {
        return false;
    }
    const double samp_rate = shared.config.params.samp_rate;
    // In a receiver's passband, noise can take the place of a signal and look just like it.
    const bool is_watched = is_confirmed &&
                            (filter.is_muted() || (is_shown && !sparse) || is_needed) &&
                            !filter.has_clear_floor();
    const double width = filter.width() / samp_rate;
    const double span =
        feature_meter::block_span(features.blocks > 0.0 ? std::min(width, features.width) : width);
    const double blocks = is_watched ? 1.0
                                     : std::clamp(0.5 * features.blocks, first_blocks,
                                                  1.0 * feature_meter::most_blocks);
    const double batch = std::min<double>((blocks + filter_margin) * span, kept_samples);
    const double waited = shared.samples.count() - examined;
    const double stride = sparse ? square(mature_stride) : mature_stride;
    const bool is_on =
        !filter.is_missing() &&
        filter.last_seen() >
            shared.time_of(shared.samples.count() - 0.5 * batch - seen_windows * sizes[rung], now);
    if (waited < batch * (is_young() || is_watched ? 1.0 : stride) ||
        !(is_on || filter.is_muted())) {
        return false;
    }
    const double time = filter.is_muted() ? now : filter.estimate().time;
    const double rate = filter.is_muted() ? 0.0 : filter.trend();
    const double freq = filter.estimate().freq + rate * (now - time);
    band_features measured = features;
    meter.measure(shared.samples, std::min({waited, 2.0 * batch, 1.0 * kept_samples}),
                  sweep_of({0.0, freq, rate}, samp_rate), width, measured);
    examined = shared.samples.count();
    filter.mute(is_confirmed && !filter.has_clear_floor() &&
                has_turned_to_noise(features, measured));
    if (filter.is_muted()) {
        features.recent_kurtosis = measured.recent_kurtosis;
        features.recent_squared = measured.recent_squared;
    } else {
        features = measured;
        kind = classify(features, filter.snr());
        kind = kind == signal_kind::fsk && is_wideband_fm() ? signal_kind::fm : kind;
    }
    return true;
}

// A band that looks like noise is a signal if it changes, as a receiver's own noise does not.
void band_track::judge(const context& shared, double now)
{
    // The hump of noise at a receiver's centre has no edges, and so seems to wander.
    const bool may_be_hump = filter.snr() < hump_snr &&
                             std::abs(offset_of(shared.config, shared.area.zero(now), now)) < 1.0;
    if (features.blocks > 0.0 && filter.is_precise(now) && !may_be_hump) {
        birdie.add(shared, freq_at(now), filter.freq_std(now), now);
        const double tuned = freq_at(now) - shared.area.zero(now);
        first_freq = first_freq.value_or(tuned);
        has_changed = has_changed || filter.has_returned() ||
                      std::abs(tuned - *first_freq) > moved_share * filter.width();
    }
    const bool is_vouched_for =
        !may_be_hump &&
        (has_changed || (shared.told == signal_kind::band && filter.has_clear_floor()));
    // A fast AGC makes the noise of a passband steadier, and more so with a tone in it.
    const bool is_passband = is_unsteady(features) && !features.has_prefix &&
                             kind != signal_kind::bpsk && !filter.has_clear_floor() &&
                             (has_line(features) || filter.snr() > passband_snr);
    // The tones of FSK have gaps between them too, but only one is on at a time.
    is_crowd =
        is_unsteady(features) && (is_crowd || (features.blocks > 0.0 && filter.snr() > crowd_snr &&
                                               filter.empty_share() > crowd_share));
    // A band that has proved itself stays a signal if the noise beside it falls.
    const bool goes_on = is_confirmed && has_changed && is_gaussian(features) &&
                         is_noise_like(features) && filter.snr() > passband_snr;
    is_confirmed = !is_crowd && !birdie.is_still() && (goes_on || !is_passband) &&
                   (goes_on || is_modulated(features) ||
                    (is_vouched_for && filter.stands_out() && is_noise_like(features)));
    // Speech fills its band only now and then, and not alike on both sides.
    const bool is_analogue = (kind == signal_kind::fm || kind == signal_kind::cw) &&
                             (!is_keyed(features) || is_wideband_fm());
    filter.use_skirts(is_confirmed && kind == signal_kind::fm);
    filter.use_centroid(shared.told == signal_kind::fm || (is_confirmed && is_analogue));
    if (filter.width() * sizes[rung] > widest_band * shared.config.params.samp_rate && rung > 0) {
        filter.use_spectra(sizes[--rung]);
    }
}

// FSK that stays on a tone for as long has gaps between its tones, unless noise fills them.
bool band_track::is_wideband_fm() const
{
    return swings_slowly(features) && filter.snr() > crowd_snr && filter.empty_share() == 0.0;
}

// OFDM is flat as it is sent. So a shape is an echo's, whose notches may hide a part of the band.
double band_track::freq_std(double now) const
{
    const double reach = 0.25 * filter.width();
    const double bulge = std::abs(filter.share_between(-reach, reach) - 0.5);
    const double tilt = std::abs(filter.share_between(0.0, 4.0 * reach) - 0.5);
    const bool is_ofdm = kind == signal_kind::band && is_gaussian(features);
    const double shape = is_ofdm ? std::max(bulge + tilt - flat_share, 0.0) : 0.0;
    return std::hypot(filter.freq_std(now), hidden_share * shape * filter.width());
}

double band_track::offset_of(const setup& config, double freq, double now) const
{
    // A band that has long been missing is more likely where it was than where it was heading.
    const double time = filter.is_precise(now) ? now : filter.last_seen();
    return config.apart(freq, freq_at(time)) / filter.width();
}

void band_track::forget_features(uint64_t first, double time)
{
    features = {};
    examined = first;
    examined_since = time;
    is_confirmed = is_crowd = has_changed = false;
    first_freq.reset();
    filter.mute(false);
    kind = signal_kind::band;
}

bool band_track::is_young() const
{
    const bool is_hopeful = !is_confirmed && filter.stands_out() && is_noise_like(features);
    return features.blocks < (is_hopeful ? gaussian_blocks : young_blocks);
}

bool band_track::is_established() const
{
    const double pace = std::max(filter.sweep_rate() / slow_sweep_rate, 1.0);
    return filter.sweeps() >= fewest_sweeps &&
           (pace * filter.sweeps() >= established_sweeps || kind == signal_kind::bpsk);
}

bool band_track::is_like_wide_line() const
{
    const double reach = peak_width * filter.width();
    return filter.share_between(-reach, reach) > peak_share || filter.scatter() > edgeless_scatter;
}

bool band_track::is_carrier() const
{
    if (kind == signal_kind::bpsk && is_established()) {
        return false; // An idle pattern makes lines of its own.
    }
    // The features count the noise in the band too.
    const double share = filter.snr() / (filter.snr() + feature_meter::widening);
    return (has_rival && !is_established()) || line_test.is_moving() ||
           (line_test.is_dominant() && features.line.value() > carrier_line * share) ||
           (line_test.is_central() && features.carrier.value() > residual_line * share) ||
           ((kind == signal_kind::cw || kind == signal_kind::psk8 || kind == signal_kind::band) &&
            line_test.is_whole() && is_like_wide_line() &&
            (!filter.was_precise() ||
             (is_white_fm(features) && filter.scatter() > edgeless_scatter &&
              line_test.is_at_middle())));
}

bool band_track::may_be_carrier() const
{
    return kind == signal_kind::cw || kind == signal_kind::fm || has_line(features) ||
           is_like_wide_line() || !is_established();
}

} // namespace gr::kalmanfreq::kernel::carrier
