// SPDX-License-Identifier: GPL-3.0-or-later
#include "data_track.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// An estimator agrees with a band within signal_type::agreeing_share, and this many standard
/// deviations more.
constexpr double agreeing_sigmas = 2.0;
/// Between the band's measurements, it has gone astray beyond at least this share of the width, and
/// this many standard deviations more.
constexpr double astray_share = 0.055, astray_sigmas = 3.0;
/// A line that clipping may have made must be within this share, which is the band's own precision.
constexpr double clipped_share = 0.02;
/// The distance is averaged over this many of the band's measurements.
constexpr double agreement_memory = 8.0;
/// The estimator of FSK, which is the slowest, locks within the first number of periods of the
/// width. An attempt lasts for the second.
constexpr double locking_periods = 600.0, attempt_periods = 4000.0;
/// The pause after a failure starts as long as the attempt, and grows by this factor each time.
constexpr double pause_growth = 3.0;
/// Two estimates that differ by this many standard deviations do so by no accident.
constexpr double distinct = 6.0;

} // namespace

void data_track::start(std::unique_ptr<data_estimator> next, bool in_area, double now)
{
    const track_view::lock_status seen = next->status();
    if (d_is_locked && !seen.locked) {
        return;
    }
    if (d_is_locked) {
        const track_view::lock_status last = d_estimator->status();
        const innovation jump{next->trajectory_at(now).state[index::freq] - freq_at(now),
                              square(seen.freq_std) + square(last.freq_std)};
        if (jump.exceeds(distinct)) {
            result.jump = {last.last_seen, jump.value, std::sqrt(jump.variance)};
        }
    }
    d_estimator = std::move(next);
    d_is_locked = seen.locked;
    must_be_in_area = in_area;
    result.updated = d_has_changed = true;
}

void data_track::end()
{
    d_estimator.reset();
    d_is_locked = d_agrees = false;
}

void data_track::forget(double now)
{
    d_agrees = false;
    d_disagreement = {};
    d_failed_periods = d_pause = 0.0;
    sought = signal_kind::unknown;
    next_attempt = now;
    d_attempts = 0;
}

void data_track::update(double now, bool flush)
{
    result = d_estimator ? d_estimator->step(now, flush) : track_view::step_result{};
    d_is_locked = d_estimator && d_estimator->status().locked;
}

// A receiver that clips I and Q squares off any signal, whose fourth power then has a line at 0 Hz.
double data_track::agreeing_share(const context& shared, double now) const
{
    const signal_type& type = type_of(d_estimator->kind());
    const bool may_be_clipping =
        type.order >= 4 &&
        shared.area.is_at_zero(freq_at(now), d_estimator->status().freq_std, now);
    return may_be_clipping ? clipped_share : type.agreeing_share;
}

void data_track::compare(const context& shared, const band_track* band, double now)
{
    const double elapsed = now - std::exchange(d_last_compared, now);
    if (band == nullptr || !d_is_locked) {
        d_agrees = false;
        d_disagreement = {};
    }
    if (band == nullptr) {
        return;
    }
    const band_filter& filter = band->filter;
    const double width = filter.width();
    const double share = d_is_locked ? agreeing_share(shared, now) : 0.0;
    if (const carrier_measurement& seen = filter.measurement();
        d_is_locked && std::exchange(d_last_measured, seen.time) != seen.time) {
        const double freq = freq_at(seen.time);
        d_disagreement.add(shared.config.apart(freq, seen.freq) / width, agreement_memory);

        d_agrees =
            std::abs(d_disagreement.value()) <
            share + agreeing_sigmas * std::sqrt(seen.variance / d_disagreement.count()) / width;
    }
    d_agrees = d_agrees &&
               std::abs(shared.config.apart(freq_at(now), band->freq_at(now))) <
                   std::max(share, astray_share) * width + astray_sigmas * filter.freq_std(now);
    if (d_agrees) {
        // An estimator that agrees only now and then has not mended its ways.
        d_failed_periods = std::max(d_failed_periods - elapsed * width, 0.0);
        d_pause = 0.0;
    } else if (filter.is_on() && (sought != signal_kind::unknown || shared.is_for_data())) {
        d_failed_periods = std::min(d_failed_periods + elapsed * width, 2.0 * attempt_periods);
    }
}

// An echo makes QPSK look like 8PSK or QAM, so it gets every other attempt on those.
signal_kind data_track::kind_for(const context& shared, const band_track& band) const
{
    const bool may_be_qpsk = band.kind == signal_kind::band
                                 ? !is_gaussian(band.features)
                                 : band.kind == signal_kind::psk8 && d_attempts % 2 == 1;
    const signal_kind kind = shared.told != signal_kind::unknown ? shared.told
                             : may_be_qpsk                       ? signal_kind::qpsk
                                                                 : band.kind;
    const bool suits =
        type_of(kind).has_estimator() && (kind != signal_kind::fsk || has_two_tones(band.features));
    return suits ? kind : signal_kind::unknown;
}

void data_track::attempt(signal_kind kind)
{
    sought = kind;
    d_failed_periods = 0.0;
}

void data_track::give_up(double width, double now)
{
    sought = signal_kind::unknown;
    d_pause = std::max(pause_growth * d_pause, attempt_periods / width);
    next_attempt = now + (++d_attempts % 2 == 0 ? d_pause : 0.0);
}

bool data_track::has_agreed() const
{
    return d_agrees && d_disagreement.count() >= agreement_memory;
}
bool data_track::is_overdue() const { return d_failed_periods > locking_periods; }
bool data_track::has_failed() const { return d_failed_periods > attempt_periods; }

} // namespace gr::kalmanfreq::kernel::carrier
