// SPDX-License-Identifier: GPL-3.0-or-later
#include "arbiter.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// Once they have conflicted, the two agree again within this many standard deviations.
constexpr double sigmas_to_return = 3.0;
/// The frequency tracker is better once the channel's standard deviation is this many times its
/// own, and until it is below the second number.
constexpr double vagueness_to_leave = 1.5, vagueness_to_return = 1.0;
/// A channel that coasts counts as this many times as vague, since it trusts its chirp rate too
/// far.
constexpr double coasting_vagueness = 2.5;
/// A channel that predicts the phase of a steady line cannot be off by 40 times the line's width.
constexpr double coherent_share = 0.025;
/// A channel whose line is narrower than this share of its standard deviation is limited by noise
/// and motion, with which it deals better than the ladder can.
constexpr double optimal_share = 0.3;

/// A channel that lags within its resolution still follows the phase if it gathers this share of
/// the power.
constexpr double lagging_share = 0.5;
/// A channel further away is on the signal if it gathers this share, which a sideband does not.
constexpr double distant_share = 0.75;
/// A channel that holds its line for this many updates after the frequency tracker has left it
/// shows that the signal has not stepped.
constexpr double parting_updates = 10.0;
/// The frequency tracker's prediction is set aside once the channel has seen the signal for this
/// many updates more.
constexpr double outdating_updates = 100.0;
/// A channel coasts by its own rules only within this many standard deviations of the frequency
/// tracker's prediction.
constexpr double coasting_sigmas = 2.0;
/// A channel with less than this share of the power of pulses is on one line of their comb.
constexpr double comb_share = 0.15;
/// A peak that is not proved is another signal if the channel's line has less than this share of
/// its power.
constexpr double foreign_share = 0.2;

} // namespace

void arbiter::compare(const setup& config,
                      const channel& line,
                      const frequency_tracker& peaks,
                      double clearance,
                      double now)
{
    // Two channels tell their lines apart where a window sees only one peak.
    const bool holds = line.lock().life().holds_lock();
    const bool is_unresolved = holds && clearance < resolved_bins * peaks.width();
    d_have_parted = is_unresolved || (!peaks.is_proved() && line.is(stage::locked) &&
                                      line.power().usual() < foreign_share * peaks.level());
    // Among several carriers a peak is easily another's, so it counts only where a channel cannot
    // cope.
    const bool is_left_to_channel = config.params.count && !peaks.outruns(line.separation());
    if (line.is(stage::ended) || !peaks.is_proved() || is_unresolved || is_left_to_channel) {
        d_uses_phase = !line.is(stage::ended);
        d_peaks_are_better = false;
        d_last_together = now;
        return;
    }

    // A prediction is out of date once the channel has seen the signal since.
    const bool peaks_hold =
        peaks.is(stage::locked) ||
        (peaks.holds_lock() && line.last_reliable() < peaks.last_seen() + peaks.window() +
                                                          config.updates(outdating_updates));
    const double peaks_std = peaks.freq_std(now);
    const double apart = std::abs(config.apart(line.state_at(now)[index::freq] + line.lag(),
                                               peaks.state_at(now)[index::freq]));
    // The lines of a comb lie so close together that a channel on one must agree more closely.
    const bool is_on_comb = peaks.is_pulsed() && line.power().usual() < comb_share * peaks.level();
    const bool agree =
        !innovation{apart,
                    square(line.freq_std()) + square(is_on_comb ? peaks.usual_std() : peaks_std)}
             .exceeds(uses_peaks() || is_on_comb ? sigmas_to_return : conflict_sigmas);
    const bool is_sure = line.is(stage::locked) && !line.lock().is_doubted();
    const bool is_clean = holds && line.lock().is_steady() && !peaks.is_pulsed();
    const bool is_coherent = is_clean && line.linewidth() < coherent_share * apart;
    const bool is_optimal =
        is_clean && line.linewidth() < optimal_share * std::min(line.freq_std(), peaks_std);
    const double vagueness = (line.is(stage::locked) ? 1.0 : coasting_vagueness) * line.freq_std() /
                             std::max(peaks.usual_std(), peaks_std);
    d_peaks_are_better = peaks_hold && !peaks.is_sparse() &&
                         ((!agree && !is_coherent) ||
                          (!is_optimal && vagueness > (d_peaks_are_better ? vagueness_to_return
                                                                          : vagueness_to_leave)));

    if (peaks_hold && line.is(stage::locked)) {
        compare_locked(config, line, peaks, apart, agree, now);
        return;
    }
    d_last_together = now;
    // A weak line is often doubted. Its peak says nothing of it, if that was an echo's and has
    // gone.
    d_last_sure = is_sure ? now : d_last_sure;
    const bool has_outlasted =
        holds && d_last_sure > peaks.last_seen() + config.updates(outdating_updates);
    if (peaks_hold) {
        d_uses_phase =
            holds && (agree || (is_clean && apart < line.resolution()) || line.is(stage::resuming));
    } else if (has_outlasted) {
        d_uses_phase = d_uses_phase || line.is(stage::locked);
    } else if (is_sure) {
        d_uses_phase = agree || line.power().present() > faint_share * peaks.power();
    } else {
        // A channel coasts by its own rules, unless the signal has stepped, or has gaps that the
        // channel predicts no better than the frequency tracker.
        const bool is_untried = peaks.steps() == 0 &&
                                apart < coasting_sigmas * std::hypot(line.freq_std(), peaks_std) &&
                                (!line.lock().expects_gaps() ||
                                 line.freq_std() < peaks.freq_std(now) / coasting_vagueness);
        d_uses_phase = d_uses_phase && (peaks.is_sparse() || !peaks.is_missing() || is_untried ||
                                        line.is(stage::resuming) ||
                                        peaks.may_coast(std::max(line.freq_std(), apart), now));
    }
}

void arbiter::compare_locked(const setup& config,
                             const channel& line,
                             const frequency_tracker& peaks,
                             double apart,
                             bool agree,
                             double now)
{
    const double share = line.power().present() / peaks.least_power();
    const bool is_near = apart < line.resolution();
    // A steady line is a signal of its own, unless it is one of a comb, or the signal has stepped.
    const bool is_line = line.lock().is_steady() && !peaks.is_pulsed() &&
                         (is_near || now > peaks.last_step() + config.strength_span());
    d_uses_phase = agree || (is_near && share > lagging_share) ||
                   (!line.lock().is_doubted() && share > distant_share) || is_line;
    const bool are_apart = d_uses_phase && !agree && !is_near;
    d_last_together = are_apart ? d_last_together : now;
    d_have_parted = line.last_reliable() > d_last_together + config.updates(parting_updates);
    d_peaks_are_better = d_peaks_are_better && !are_apart;
}

} // namespace gr::kalmanfreq::kernel::carrier
