// SPDX-License-Identifier: GPL-3.0-or-later
#include "frequency_tracker.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A chirp rate is significant from this many standard deviations.
constexpr double trend_sigmas = 3.0;
/// A step is at least this many times the usual standard deviation, which a wander seldom is.
constexpr double step_sigmas = 10.0;
/// An estimate has settled if its variance is within this many times that of the last one that had.
constexpr double settled_ratio = 4.0;
/// In a fade a signal is locked only while its standard deviation is within this many times the
/// usual.
constexpr double faded_growth = 4.0;
/// A signal that was lost is locked again once its standard deviation is within this many times the
/// usual, or is this share of its width, or its longest window has had time to fill.
constexpr double pulled_in_growth = 16.0, pulled_in_widths = 0.25;
/// A short window's chirp rate can carry the estimate far off within a brief gap. So no signal is
/// locked while its standard deviation is that far above the usual, and this many times its width.
constexpr double adrift_widths = 4.0;
/// Outside fades, the noise beside a signal may be this many times too high, for its own skirts.
constexpr double skirt_margin = 2.25;
/// The usual variance is averaged over this many of the longest window that shows the signal whole.
constexpr double variance_memory = 8.0;

/// A gap of at most this many updates is not reported.
constexpr double brief_updates = 3.0;
/// A track coasts for at least this many seconds, or this many updates if that is longer.
constexpr double coast_seconds = 0.3, coast_updates = 100.0;
/// A signal that has come back from gaps is waited for this many times the longest, since a pause
/// between Morse words is over twice one between letters.
constexpr double gap_factor = 2.5;
/// No track coasts for more than this many times the least.
constexpr double longest_coast = 5.0;
/// A track coasts only while its standard deviation is within this many times the usual.
constexpr double coast_growth = 3.0;
/// It may reach this many times the usual if the signal has never strayed further from its mean.
constexpr double bounded_growth = 5.0;
/// A track coasts only while the chance that the signal has stepped meanwhile is below this.
constexpr double step_risk = 0.02;
/// The mean frequency, and the spread about it, are taken over this many coast times.
constexpr double spread_memory = 10.0;
/// A signal that drifts one way lies further from its mean, squared, than this many times the
/// spread.
constexpr double trending_ratio = 2.0;
/// That spread counts as twice as large if it was measured over only this many times the gap.
constexpr double spread_gaps = 2.0;

} // namespace

void frequency_tracker::start(const spectral_frame& frame, const spectral_peak& peak)
{
    d_past = {};
    d_past.stage = life_cycle::stage::tentative;
    d_past.born = d_past.counted_since = d_past.advanced = frame.time;
    d_past.here_since = frame.end();
    d_rungs.start(frame);
    d_rungs[frame.rung].add(frame, peak, peak.freq, d_setup->rate, frame.bin());
    d_rungs.select(frame.end());
}

void frequency_tracker::add(const spectral_frame& frame, const spectral_peak& peak)
{
    if (frame.time <= born()) {
        return;
    }
    d_past.is_sparse = frame.interval > frame.seconds;
    const rung_selector::summary earlier = whole();
    spectral_peak seen = peak;
    seen.snr = snr_of(frame, peak);
    const double expected = expected_freq(frame.time);
    d_rungs[frame.rung].add(frame, seen, expected + d_setup->apart(peak.freq, expected), trend(),
                            width());
    d_rungs.select(frame.end());

    const double gap = last_seen() - earlier.last_seen;
    if (gap > 0.0 && earlier.is_missing()) {
        d_past.reappeared = frame.time;
        if (gap > coast_time()) {
            d_past.here_since = d_past.returned = frame.time;
        }
        d_past.longest_gap = std::max(d_past.longest_gap, gap);
    }
    if (!is_proved() || note_step(frame) ||
        estimate().variance_at(frame.end()) <
            settled_ratio * d_past.settled.variance_at(frame.end())) {
        d_past.settled = estimate();
    }
}

// A signal has not stepped if it is where it was, and only the prediction has run away.
bool frequency_tracker::note_step(const spectral_frame& frame)
{
    const frequency_estimate& before = d_past.settled;
    const double now = frame.end();
    const innovation jump = estimate().apart_from(before, now);
    const double moved =
        std::min(std::abs(jump.value), std::abs(estimate().freq_at(now) - before.freq));
    const double least = std::max(width(), step_sigmas * usual_std());
    if (!jump.exceeds(conflict_sigmas) || moved < least) {
        return false;
    }
    // A step that is taken back at once was a false peak.
    const bool returns = frame.time < last_step() + stale_windows / width() &&
                         std::abs(estimate().apart_from(before_step(), now).value) < 2.0 * least;
    d_past.steps += returns ? -1 : 1;
    d_past.last_step = returns ? -HUGE_VAL : frame.time;
    d_past.here_since = frame.time;
    d_past.before_step = before;
    return true;
}

void frequency_tracker::inherit_steps(const frequency_tracker& earlier, double now)
{
    if (!is_active() || !earlier.is_proved() || earlier.born() > born()) {
        return;
    }
    const bool has_stepped =
        std::abs(d_setup->apart(expected_freq(now), earlier.expected_freq(now))) >
        std::max(earlier.width(),
                 conflict_sigmas * std::hypot(freq_std(now), earlier.freq_std(now)));
    d_past.steps = std::max(steps(), earlier.steps() + has_stepped);
    d_past.counted_since = earlier.d_past.counted_since;
}

void frequency_tracker::miss(const spectral_frame& frame)
{
    if (frame.time > born()) {
        d_rungs[frame.rung].miss(frame);
    }
}

bool frequency_tracker::repeats(const spectral_frame& frame, const spectral_peak& peak)
{
    const candidate last = std::exchange(d_past.candidates[frame.rung], {frame.time, peak.freq});
    return frame.time - last.time < 1.5 * frame.interval &&
           std::abs(d_setup->apart(peak.freq, last.freq)) < frame.bin();
}

void frequency_tracker::advance(double now)
{
    d_rungs.select(now);
    // The rung with the least variance is often one that has underrated the signal's motion. So in
    // a gap the variance grows at least as it does in the median rung.
    d_past.extra_variance = whole().is_missing()
                                ? std::max(d_rungs.median_growth(last_seen(), now) -
                                               estimate().growth(last_seen(), now),
                                           0.0)
                                : 0.0;
    d_past.stage = stage_at(now);
    const double elapsed = now - std::exchange(d_past.advanced, now);
    if (is(life_cycle::stage::locked) && elapsed > 0.0) {
        const double freq = estimate().freq_at(now);
        const double memory = spread_memory * coast_time();
        d_past.log_variance.add(std::log(estimate().variance_at(now)), variance_memory / width(),
                                elapsed);
        d_past.mean_freq.add(freq, memory, elapsed);
        d_past.spread.add(square(freq - d_past.mean_freq.value()), memory, elapsed);
    }
}

void frequency_tracker::change_rate(double change, double now)
{
    d_past.settled.change_rate(change, now);
    for (size_t k = 0; k < d_rungs.size(); k++) {
        d_rungs[k].change_rate(change, now);
    }
}

double frequency_tracker::snr_of(const spectral_frame& frame, const spectral_peak& peak) const
{
    if (!is_proved()) {
        return peak.snr;
    }
    const double margin = peak.power > faded_share * level() ? skirt_margin : 1.0;
    const double noise = whole().noise_density * hann_bandwidth * frame.bin();
    return std::min(peak.snr, margin * peak.power / noise);
}

double frequency_tracker::last_seen_within(double hertz) const
{
    double newest = -HUGE_VAL;
    for (size_t k = 0; k < d_rungs.size(); k++) {
        if (d_rungs[k].is_confirmed() && hertz * d_rungs.seconds_of(k) >= 1.0) {
            newest = std::max(newest, d_rungs[k].last_seen());
        }
    }
    return std::min(newest, last_seen());
}

double frequency_tracker::trend() const
{
    const frequency_estimate& best = estimate();
    return square(best.rate) > square(trend_sigmas) * best.rate_variance ? best.rate : 0.0;
}

double frequency_tracker::spread_at(double time) const
{
    const double youth = spread_gaps * (time - last_seen()) / (last_seen() - born() + window());
    return (d_past.spread.value() + square(usual_std())) * (1.0 + square(youth));
}

// A signal that keeps returning to one frequency is expected nearer to it as a gap goes on. This is
// the weight of that mean against the prediction.
double frequency_tracker::reversion(double time) const
{
    if (!whole().is_missing()) {
        return 0.0;
    }
    const double grown =
        std::max(estimate().growth(last_seen(), time) + d_past.extra_variance, 0.0);
    const double strayed =
        square(estimate().freq - d_past.mean_freq.value()) / spread_at(last_seen());
    return strayed > trending_ratio ? 0.0 : grown / (grown + spread_at(time));
}

vec<3> frequency_tracker::state_at(double time) const
{
    const double share = reversion(time);
    const double freq = estimate().freq_at(time);
    return {0.0, freq + share * (d_past.mean_freq.value() - freq), (1.0 - share) * estimate().rate};
}

double frequency_tracker::freq_std(double time) const
{
    const double variance = estimate().variance_at(time) + d_past.extra_variance;
    return std::sqrt(variance - reversion(time) * (variance - estimate().variance_at(last_seen())));
}

bool frequency_tracker::may_coast(double freq_std, double now) const
{
    const bool is_bounded = spread_at(now) < square(bounded_growth * usual_std());
    return freq_std < (is_bounded ? bounded_growth : coast_growth) * usual_std() &&
           steps() * (now - last_seen()) <= step_risk * (now - d_past.counted_since);
}

double frequency_tracker::coast_time() const
{
    const double least = std::max(coast_seconds, d_setup->updates(coast_updates));
    return std::clamp(gap_factor * d_past.longest_gap, least, longest_coast * least);
}

bool frequency_tracker::is_overdue(double now) const
{
    return now > last_seen() + coast_time() + (whole().is_missing() ? 0.0 : window());
}

bool frequency_tracker::is_refuted() const
{
    for (size_t k = 0; k < d_rungs.size(); k++) {
        if (!d_rungs[k].is_refuted()) {
            return false;
        }
    }
    return true;
}

life_cycle::stage frequency_tracker::stage_at(double now) const
{
    if (whole().proved_until == -HUGE_VAL) {
        return life_cycle::stage::tentative;
    }
    if (is_overdue(now) || now > whole().proved_until + coast_time() ||
        whole().last_proved < d_past.returned) {
        return life_cycle::stage::lost;
    }
    // The next frame of the chosen rung is due one window after the middle of its last.
    const double away = now - last_seen();
    if ((!whole().is_missing() && away < 2.0 * window()) ||
        away < d_setup->updates(brief_updates)) {
        const double growth = freq_std(now) / usual_std();
        const bool is_faded = power() < faded_share * level() && growth > faded_growth;
        const bool is_pulling_in = is(life_cycle::stage::lost) && growth > pulled_in_growth &&
                                   freq_std(now) > pulled_in_widths * width() &&
                                   (now - d_past.reappeared) * width() < 1.0;
        const bool is_adrift = growth > pulled_in_growth && freq_std(now) > adrift_widths * width();
        return is_faded || is_pulling_in || is_adrift ? life_cycle::stage::lost
                                                      : life_cycle::stage::locked;
    }
    return may_coast(freq_std(now), now) ? life_cycle::stage::coasting : life_cycle::stage::lost;
}

} // namespace gr::kalmanfreq::kernel::carrier
