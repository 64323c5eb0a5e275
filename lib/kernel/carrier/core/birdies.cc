// SPDX-License-Identifier: GPL-3.0-or-later
#include "birdies.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A named frequency reaches this share of the sample rate to each side, which is a pixel of a
/// plot.
constexpr double named_share = 1e-3;
/// The verdict needs the prediction to move by this many standard deviations of the line's move.
/// Each hypothesis is then four of them from the boundary.
constexpr double deciding_sigmas = 8.0;
/// A line is still if it has made less than this share of the prediction's move.
constexpr double still_share = 0.5;
/// A verdict is waited for if it may come within this many seconds, in which a new line's standard
/// deviation falls by up to this factor.
constexpr double longest_wait = 3.0, settling = 10.0;
/// The mark is renewed after so many times that move, so that a change of the line shows.
constexpr double renewing_moves = 10.0;

} // namespace

bool is_ignored(const setup& config, double freq)
{
    const auto& named = config.params.ignore;
    return named && std::any_of(named->begin(), named->end(), [&](double each) {
               return std::abs(config.apart(freq, each)) < named_share * config.params.samp_rate;
           });
}

void birdie_test::add(const context& shared, double residual, double freq_std, double time)
{
    const setup& config = shared.config;
    const vec<3> known = shared.known.at(time);
    d_first_time = std::min(d_first_time, time);
    const mark now{residual + known[index::freq], freq_std, known[index::freq]};
    d_is_named = d_is_named.value_or(true) && is_ignored(config, now.freq);
    // A new line's first estimates are rough, and a better one decides sooner.
    if (!d_mark || (!d_is_still && freq_std < 0.5 * d_mark->freq_std)) {
        d_mark = now;
    }
    const double needed = deciding_sigmas * std::hypot(freq_std, d_mark->freq_std);
    const double moved = std::abs(now.known - d_mark->known);
    d_is_due = time < d_first_time + longest_wait &&
               settling * std::abs(known[index::rate]) * longest_wait > needed;
    if (moved > needed) {
        d_is_still = std::abs(config.apart(now.freq, d_mark->freq)) < still_share * moved;
        d_mark = moved > renewing_moves * needed ? now : d_mark;
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
