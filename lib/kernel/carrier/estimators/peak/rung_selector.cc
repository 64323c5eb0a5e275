// SPDX-License-Identifier: GPL-3.0-or-later
#include "rung_selector.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A longer window that gathers less than this share of the best one's power has smeared or split
/// the signal.
constexpr double whole_share = 0.55;
/// A narrow line that is not pulsed needs only this share, since the short windows may hold its
/// neighbours too.
constexpr double line_share = 0.35;
/// A window that gathers more than this many times the power of any that has proved the carrier
/// holds something else as well, such as the noise in a receiver's filter.
constexpr double foreign_ratio = 2.0;
/// So does a short window that has not proved it, if its peak jitters with more than this many
/// times the variance that white noise would give.
constexpr double largest_misfit = 4.0;
/// The signal has faded out of a rung once a longer one has shown it for this many windows more.
constexpr double faded_windows = 6.0;

/// A window that is twice as long must have a variance this many times smaller to be preferred. It
/// has had fewer frames from which to learn how the signal moves.
constexpr double longer_margin = 1.3;
/// A rung that has not proved the carrier cannot overrule one with a level this many times lower,
/// since its peak is partly noise or a neighbour.
constexpr double inflated_level = 1.7;
/// A rung that has overruled another goes on doing so down to this many standard deviations.
constexpr double lasting_sigmas = 3.0;

/// A peak is steady if its mean power is this share of its level.
constexpr double steady_share = 0.97;
/// A line has neighbours if it has less than this share of the power in a shorter window.
constexpr double alone_share = 0.85;
/// Their main lobes still overlap in windows up to this many rungs longer than that one.
constexpr size_t overlapping_rungs = 2;
/// A peak whose signal-to-noise ratio is below this has noise of its own to add to its power.
constexpr double noiseless_snr = 100.0;
/// Pulses are on for at most this share of the time. The beat of two lines is on for more.
constexpr double largest_duty = 0.6;

} // namespace

rung_selector::rung_selector(const setup& config)
    : d_setup(&config), d_rungs(config.model.lines_add ? peak_ladder::rungs : 0)
{
}

void rung_selector::start(const spectral_frame& frame)
{
    for (peak_tracker& each : d_rungs) {
        each.start(*d_setup);
    }
    d_chosen = frame.rung;
    d_overruling = SIZE_MAX;
    d_whole = {};
    d_whole.last_seen = frame.time;
}

void rung_selector::select(double now)
{
    // A signal that has faded out of the short windows is left to the long ones.
    double faded_before = -HUGE_VAL;
    for (size_t k = 0; k < size(); k++) {
        if (d_rungs[k].is_proved()) {
            faded_before =
                std::max(faded_before, d_rungs[k].last_seen() - faded_windows * seconds_of(k));
        }
    }
    find_valid(faded_before);
    find_least_variance(now);
    overrule(now);
    summarise(faded_before);
}

void rung_selector::find_valid(double faded_before)
{
    const auto is_current = [&](const peak_tracker& each) {
        return each.is_proved() && each.last_seen() > faded_before;
    };
    const auto rank = [&](const peak_tracker& each) {
        return std::pair(each.has_begun() + each.is_confirmed() + is_current(each),
                         each.gathered());
    };
    const auto best =
        std::max_element(d_rungs.begin(), d_rungs.end(),
                         [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
    const double most = best->gathered();
    for (auto each = d_rungs.begin(); each != d_rungs.end(); ++each) {
        const bool is_line = each->noise_test().is_narrow() && !d_whole.is_pulsed;
        const bool fits =
            each<best ? each->is_proved() || !is_current(*best) || each->misfit() < largest_misfit
                      : each->gathered()>(is_line ? line_share : whole_share) *
            most;
        d_valid[each - d_rungs.begin()] = each == best || (each->is_confirmed() && fits &&
                                                           each->gathered() < foreign_ratio * most);
    }
}

void rung_selector::find_least_variance(double now)
{
    double newest = -HUGE_VAL;
    for (size_t k = 0; k < size(); k++) {
        newest = d_valid[k] ? std::max(newest, d_rungs[k].last_seen()) : newest;
    }
    double least = HUGE_VAL;
    for (size_t k = 0; k < size(); k++) {
        least /= longer_margin;
        if (!d_valid[k] || d_rungs[k].last_seen() < newest - stale_windows * seconds_of(k)) {
            continue;
        }
        const double variance = d_rungs[k].estimate().variance_at(now);
        if (variance < least) {
            least = variance;
            d_chosen = k;
        }
    }
}

// A steady line that holds only a part of the power, where the whole beats, has neighbours.
size_t rung_selector::first_resolving() const
{
    const double own = chosen().gathered();
    if (d_whole.is_pulsed || own < steady_share * chosen().level()) {
        return 0;
    }
    for (size_t k = d_chosen; k-- > 0;) {
        const peak_tracker& each = d_rungs[k];
        if (d_valid[k] && own < alone_share * each.gathered() && each.usual_snr() > noiseless_snr &&
            each.gathered() < steady_share * each.level()) {
            return std::min(k + overlapping_rungs + 1, d_chosen);
        }
    }
    return 0;
}

// Neighbours pull the peak of a window that does not resolve them by up to a bin.
void rung_selector::overrule(double now)
{
    const size_t least_variance = d_chosen;
    d_first_resolving = first_resolving();
    for (size_t k = d_chosen; k-- > 0;) {
        const frequency_estimate& longer = chosen().estimate();
        const bool holds_more =
            !d_rungs[k].is_proved() && d_rungs[k].level() > inflated_level * chosen().level();
        if (!d_valid[k] || holds_more || d_rungs[k].last_seen() <= longer.time) {
            continue;
        }
        // The shorter rung may differ only because its filter lags behind a manoeuvre.
        innovation apart = d_rungs[k].estimate().apart_from(longer, now);
        apart.value *= std::clamp(1.0 + d_rungs[k].lag() / apart.value, 0.0, 1.0);
        if (apart.exceeds(k == d_overruling ? lasting_sigmas : conflict_sigmas) &&
            (k >= d_first_resolving || std::abs(apart.value) * seconds_of(k) > 1.0)) {
            d_chosen = k;
        }
    }
    d_overruling = d_chosen == least_variance ? SIZE_MAX : d_chosen;
}

void rung_selector::summarise(double faded_before)
{
    summary& all = d_whole;
    all.level = all.least_level = all.strength = all.gathered = 0.0;
    bool has_pulses = false;
    for (size_t k = 0; k < size(); k++) {
        const peak_tracker& each = d_rungs[k];
        if (!d_valid[k]) {
            continue;
        }
        all.width = 1.0 / seconds_of(k);
        all.narrow_level = each.level();
        all.noise_density = each.noise_density();
        if (each.last_seen() > faded_before || k == d_chosen) {
            all.level = std::max(all.level, each.level());
            all.least_level = std::max(all.least_level, each.least_level());
        }
        all.strength = std::max(all.strength, each.strength());
        all.last_seen = std::max(all.last_seen, each.last_seen());
        all.is_confirmed = all.is_confirmed || each.is_confirmed();
        all.gathered = std::max(all.gathered, each.gathered());
        if (each.last_seen() > faded_before && k >= d_first_resolving) {
            all.last_missed = std::max(all.last_missed, each.last_missed());
        }
        if (each.is_proved()) {
            has_pulses = has_pulses || each.noise_test().is_pulsed();
            all.last_proved = std::max(all.last_proved, each.last_seen());
            all.proved_until = std::max(all.proved_until, each.last_seen() + seconds_of(k));
        }
    }
    all.is_pulsed = has_pulses && all.gathered < largest_duty * all.level;
}

double rung_selector::median_growth(double from, double to) const
{
    std::array<double, peak_ladder::rungs> growths{};
    size_t count = 0;
    for (size_t k = 0; k < size(); k++) {
        if (d_valid[k] && d_rungs[k].is_proved()) {
            growths[count++] = d_rungs[k].estimate().growth(from, to);
        }
    }
    double* middle = growths.data() + (std::max<size_t>(count, 1) - 1) / 2;
    std::nth_element(growths.data(), middle, growths.data() + count);
    return *middle;
}

} // namespace gr::kalmanfreq::kernel::carrier
