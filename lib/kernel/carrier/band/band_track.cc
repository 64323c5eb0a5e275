// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_track.h"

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

} // namespace

void band_track::forget_features(uint64_t first, double time)
{
    features = {};
    examined = first;
    examined_since = time;
    is_confirmed = has_changed = false;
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
