// SPDX-License-Identifier: GPL-3.0-or-later
#include "association.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// Two frequencies agree if they are within this many standard deviations.
constexpr double agreement = 3.5;
/// A window's peak may be this many bins from its line.
constexpr double window_bins = 2.0;
/// At a distance f, a line of width W puts W B / (4 pi f^2) of its power into a window that is B
/// wide to each side. A chance peak there is up to 20 times that mean, which gives this factor.
constexpr double skirt_factor = 20.0 / (4.0 * pi);
/// The skirts of a signal that just fits a bin are those of a line of this many bins.
constexpr double linewidth_bins = 0.5;
/// A neighbour with this share of a line's power pulls the peak of a window that holds both.
constexpr double pulling_power = 0.05;
/// A channel locks on a strong line within this many updates.
constexpr double locking_updates = 40.0;
/// Two lines that are one for more than this many updates have not just crossed.
constexpr double longest_crossing = 1000.0;

/// Time for which they are not seen as one counts against that by this share, since a keyed signal
/// cannot be seen in its gaps.
constexpr double parting_share = 0.25;

/// Returns whether a track has just stepped to where it is, and has no phase lock there yet.
bool has_arrived(const setup& config, const track& each, double now)
{
    return !each.line().lock().life().holds_lock() &&
           now < each.peaks().last_step() + config.updates(longest_crossing);
}

/// Returns whether one track follows only the phase, and the other only the peaks, of a like power.
bool are_halves(const track& a, const track& b, double now)
{
    const auto has_peaks = [&](const track& one) {
        return one.peaks().is_proved() && !one.peaks().is_overdue(now);
    };
    return a.has_channel() != b.has_channel() && has_peaks(a) != has_peaks(b) &&
           std::min(a.power(), b.power()) > faint_share * std::max(a.power(), b.power());
}

/// Returns whether \p each has nothing to offer if it is the same signal as \p other.
bool is_redundant(const setup& config, const track& each, const track& other, double now)
{
    const auto claim = [](const track& one) {
        return std::tuple(one.place != nullptr, one.was_locked, one.strength());
    };
    if (!other.was_locked || claim(other) <= claim(each)) {
        return false;
    }
    // A much stronger peak may only be too wide to tell from the line that a channel holds.
    if (!each.has_channel() && other.uses_phase() && other.power() < rival_power * each.power() &&
        (other.power() < faint_share * each.power() || !each.peaks().is_proved() ||
         distance(config, each, other, now) > other.resolution())) {
        return false;
    }
    if (!each.is(stage::tentative)) {
        return other.is(stage::locked) ||
               (each.is(stage::locked) && (!each.was_locked || has_arrived(config, other, now))) ||
               (each.holds_lock() && are_halves(each, other, now));
    }
    return each.has_channel()
               ? other.is_phase_locked()
               : each.peaks().is_confirmed() && other.power() > faint_share * each.power() &&
                     (!other.peaks().is_active() || other.peaks().is(stage::locked));
}

} // namespace

extent extent_of(const channel& line, double now)
{
    extent own{line.state_at(now)[index::freq], line.freq_std(), line.power().usual()};
    own.linewidth = line.is(stage::locked) ? line.linewidth() : 0.0;
    own.separation = line.separation();
    own.resolution = line.resolution();
    return own;
}

extent extent_of(const frequency_tracker& peaks, double now)
{
    const double width = peaks.width();
    // Just after a step only a short window has the signal, and it may be a bin of that one away.
    const double reach = std::max(width, std::min(2.0 * peaks.freq_std(now), 1.0 / peaks.window()));
    return {peaks.expected_freq(now),
            peaks.freq_std(now),
            peaks.level(),
            width,
            peaks.is_overdue(now) ? 0.0 : linewidth_bins * width,
            width,
            window_bins * reach};
}

extent extent_of(const track& each, double now)
{
    if (each.uses_peaks() || (each.peaks().is_proved() && each.peaks().is_pulsed())) {
        return extent_of(each.peaks(), now);
    }
    extent own = extent_of(each.line(), now);
    own.is_sharp = each.was_locked && each.is_steady();
    return own;
}

extent extent_of(const detection& found, double now)
{
    return {found.state.mean_at(now)[index::freq], 0.0, square(found.amplitude),
            window_bins / found.seconds};
}

extent extent_of(const spectral_frame& frame, const spectral_peak& peak)
{
    return {peak.freq, 0.0, peak.power, window_bins * frame.bin()};
}

bool is_same_signal(const setup& config, const extent& known, const extent& other)
{
    const bool adds = config.model.lines_add;
    const double separation = adds && known.is_sharp && other.is_sharp
                                  ? 0.0
                                  : std::min(known.separation, other.separation);
    const double gate =
        std::min(std::max(agreement * std::hypot(known.freq_std, other.freq_std), separation),
                 std::min(known.resolution, other.resolution));
    const double width = std::max(known.width, other.width);
    const double skirts =
        adds ? std::sqrt(skirt_factor * known.linewidth * width * known.power / other.power) : 0.0;
    return std::abs(config.apart(known.freq, other.freq)) < std::max({gate, width, skirts});
}

track*
find_original(const setup& config, track& each, const track_pool& pool, double elapsed, double now)
{
    const auto found = std::find_if(pool.begin(), pool.end(), [&](const track* other) {
        return other != &each && is_redundant(config, each, *other, now) &&
               is_same_signal(config, extent_of(*other, now), extent_of(each, now));
    });
    if (found == pool.end()) {
        each.merged_for = std::max(each.merged_for - parting_share * elapsed, 0.0);
        return nullptr;
    }
    each.merged_for += elapsed;
    const bool may_cross = each.was_locked && config.model.lines_add &&
                           (config.params.count || !are_halves(each, **found, now)) &&
                           !has_arrived(config, each, now) && !has_arrived(config, **found, now);
    return may_cross && each.merged_for <= config.updates(longest_crossing) ? nullptr : *found;
}

void measure_clearance(const setup& config, track& each, const track_pool& pool, double now)
{
    each.clearance = each.channel_clearance = HUGE_VAL;
    if (!each.peaks().is_active()) {
        return;
    }
    for (const track* other : pool) {
        const bool holds = other->uses_phase() ? other->holds_lock() : other->peaks().holds_lock();
        if (other == &each || !holds || other->power() < pulling_power * each.power()) {
            continue;
        }
        const double apart = distance(config, each, *other, now);
        const bool are_two = !is_same_signal(config, extent_of(each, now), extent_of(*other, now));
        const bool have_phase = each.was_locked && each.uses_phase() && other->uses_phase();
        if (have_phase && (are_two || !each.peaks().is_pulsed() || other->place != nullptr)) {
            each.channel_clearance = std::min(each.channel_clearance, apart);
        }
        each.clearance =
            std::min({each.clearance, each.channel_clearance, are_two ? apart : HUGE_VAL});
    }
}

bool is_blend(const setup& config, const track& each, const track_pool& pool, double now)
{
    if (each.uses_phase() || each.peaks().is_pulsed()) {
        return false;
    }
    double held = 0.0;
    for (const track* other : pool) {
        if (other->uses_phase() && other->holds_lock() &&
            distance(config, each, *other, now) <
                window_bins * std::max(each.peaks().width(), 1.0 / each.peaks().window())) {
            held += other->power();
        }
    }
    return held > rival_power * std::min(each.power(), each.peaks().narrow_level());
}

bool awaits_channel(const setup& config, const track& each, const track_pool& pool, double now)
{
    return !each.was_locked && !each.has_channel() &&
           now < each.born + config.updates(locking_updates) &&
           std::any_of(
               pool.begin(), pool.end(),
               [&](const track* other) {
                   return other->line().is(stage::tentative) &&
                          other->line().lock().is_detected() &&
                          other->power() > faint_share * each.power() &&
                          is_same_signal(config, extent_of(each, now), extent_of(*other, now));
               });
}

bool has_strayed(const setup& config, const track& each, const track_pool& pool, double now)
{
    return each.line().is(stage::lost) &&
           std::any_of(pool.begin(), pool.end(), [&](const track* other) {
               return other != &each && other->is_phase_locked() &&
                      distance(config, each, *other, now) <
                          std::min(each.resolution(), other->resolution()) &&
                      std::abs(jump_from(config, each, *other, now).value) > other->resolution();
           });
}

innovation jump_from(const setup& config, const track& earlier, const track& found, double now)
{
    const state_estimate expected = earlier.expected_at(now);
    return {config.apart(found.freq_at(now), expected.x[index::freq]),
            std::min(expected.P[index::freq][index::freq], square(earlier.freq_std(now))) +
                square(found.freq_std(now))};
}

double distance(const setup& config, const track& a, const track& b, double now)
{
    return std::abs(config.apart(a.freq_at(now), b.freq_at(now)));
}

} // namespace gr::kalmanfreq::kernel::carrier
