// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak_assignment.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A gate reaches this many standard deviations to each side.
constexpr double gate_sigmas = 4.0;
/// The gate for a peak of the usual power also spans this many times the signal's width, and this
/// many bins.
constexpr double gate_widths = 2.0;
constexpr double gate_bins = 0.5;
/// A track that has grown vague counts as having a standard deviation of this many times its width.
/// Beyond that it would gather other signals' peaks, so it must find its own as it does a step.
constexpr double widest_gate = 1.0;
/// A peak that is missing has stepped only if it is usually this many times the threshold.
constexpr double step_margin = 3.0;
/// A peak is higher than another, and not by chance, if it has this many times the power.
constexpr double higher_power = 1.4;
/// The peak that it has stepped to has at least this many times the threshold.
constexpr double stepped_margin = 2.0;
/// A faint peak counts only in windows whose bin is at most this many times the signal's width. In
/// shorter ones it is more likely noise or a spur.
constexpr double faint_widths = 16.0;
/// In such a short window, a signal is back from a gap only with this share of its level.
constexpr double returning_share = 0.25;
/// A signal that steps leaves a peak at both frequencies for about this many windows.
constexpr double step_windows = 2.0;

/// Returns the power that a track's peak usually has in a frame of this rung.
double level_in(const frequency_tracker& peaks, const spectral_frame& frame)
{
    const peak_tracker& rung = peaks.rung(frame.rung);
    return rung.has_begun() ? rung.level() : peaks.is_proved() ? peaks.level() : 0.0;
}

/// Returns whether a track's channel has held its line through a frame, in which a \p peak is
/// \p apart Hz from that line. A peak that outdoes the line's usual power is no sideband of it.
bool has_stayed(const track& each,
                const spectral_frame& frame,
                const spectral_peak& peak,
                double apart)
{
    const channel& line = each.line();
    return each.is_phase_locked() && apart > line.resolution() &&
           line.lock().last_seen() > frame.time && line.power().usual() > peak.power;
}

} // namespace

peak_assignment::peak_assignment(const context& shared, const track_pool& pool)
    : d_context(shared), d_pool(pool)
{
    d_matches.reserve(pool.budget());
}

peak_assignment::match* peak_assignment::holder_of(const spectral_peak& peak)
{
    const auto found = std::find_if(d_matches.begin(), d_matches.end(),
                                    [&](const match& each) { return each.peak == &peak; });
    return found == d_matches.end() ? nullptr : &*found;
}

double peak_assignment::offset(const match& each,
                               const spectral_frame& frame,
                               const spectral_peak& peak) const
{
    const frequency_tracker& peaks = each.owner->peaks();
    const double apart =
        std::abs(d_context.config.apart(peak.freq, peaks.expected_freq(frame.time)));
    // A long window that has held the signal until now may know better than a short one.
    const peak_tracker& rung = peaks.rung(frame.rung);
    if (frame.seconds < peaks.window() || !rung.is_confirmed() ||
        rung.last_seen() < frame.time - frame.seconds || apart * peaks.window() > 1.0) {
        return apart;
    }
    return std::min(
        apart, std::abs(d_context.config.apart(peak.freq, rung.estimate().freq_at(frame.time))));
}

// Beside the receiver's 0 Hz the ladder passes over peaks, so those that remain there are biased.
bool peak_assignment::is_blind(const spectral_frame& frame, double freq) const
{
    const setup& config = d_context.config;
    const double period = (config.has_image() ? 0.5 : 1.0) * config.params.samp_rate;
    return config.blocks_dc() && std::abs(wrap(freq - d_context.area.zero(frame.time), period)) <
                                     resolved_bins * frame.bin();
}

// A line that another track's channel holds is that track's, even if it has no frequency tracker.
bool peak_assignment::is_in_channel(const match& each,
                                    const spectral_frame& frame,
                                    const spectral_peak& peak,
                                    double born_before) const
{
    return std::any_of(d_pool.begin(), d_pool.end(), [&](const track* other) {
        if (other == each.owner || !other->uses_phase() || !other->holds_lock() ||
            other->born > born_before || !(each.owner->was_locked || other->peaks().is_active()) ||
            other->power() < rival_power * peak.power) {
            return false;
        }
        const double apart =
            std::abs(d_context.config.apart(peak.freq, other->freq_at(frame.time)));
        return apart < frame.bin() && apart < offset(each, frame, peak);
    });
}

void peak_assignment::seek_in_gate(match& each, const spectral_frame& frame, bool faint)
{
    const frequency_tracker& peaks = each.owner->peaks();
    if (each.owner->clearance < resolved_bins * frame.bin()) {
        return;
    }
    const peak_tracker& rung = peaks.rung(frame.rung);
    const double level = level_in(peaks, frame);
    const double most =
        peaks.is_confirmed() ? std::max(level, peaks.level()) / faint_share : HUGE_VAL;
    const search_area& area = d_context.area;
    const double outside = std::max(area.beyond(peaks.expected_freq(frame.time), frame.time), 0.0);
    const double smear = std::abs(peaks.trend()) * frame.hop();
    const double variance =
        std::min(peaks.estimate().variance_at(frame.time), square(widest_gate * peaks.width()));
    for (const spectral_peak* peak = frame.peaks; peak != frame.peaks + frame.count; peak++) {
        if (peaks.snr_of(frame, *peak) < frame.threshold) {
            continue;
        }
        // In a window much shorter than the signal needs, or long after it has gone, a peak that is
        // not plainly the signal is more likely noise.
        const bool is_short = frame.bin() > faint_widths * peaks.width();
        if (peaks.is_proved() && rung.has_begun() &&
            ((is_short && peaks.is_missing() && peak->power < returning_share * level) ||
             (peaks.is_overdue(frame.time) &&
              !(is_significant(frame, *peak) && peak->power > faint_share * level)))) {
            continue;
        }
        const double spread = variance + variance_of(frame, *peak) + (faint ? rung.scatter() : 0.0);
        // Outside the search area there may be a stronger signal with no track to claim its peaks,
        // so the gate has no slack there.
        const bool is_out = area.beyond(peak->freq, frame.time) > outside + gate_bins * frame.bin();
        const double slack =
            faint || is_out ? 0.0 : gate_widths * peaks.width() + gate_bins * frame.bin() + smear;
        const double apart = offset(each, frame, *peak);
        const bool is_inside =
            apart < slack || square(apart - slack) < square(gate_sigmas) * spread;
        // A carrier that has faded keeps its peak from a track that may be nothing but its copy.
        match* holder = holder_of(*peak);
        const bool is_held = holder != nullptr &&
                             !(faint && peaks.is_proved() && !holder->owner->peaks().is_proved());
        const bool is_taken = peak->power > most || is_held ||
                              (is_inside && is_in_channel(each, frame, *peak, HUGE_VAL));
        each.is_hidden = each.is_hidden || (is_taken && apart < resolved_bins * frame.bin());
        if (is_inside && !is_taken &&
            peak->power >
                faint_share * (faint ? std::max(rung.power(), faint_share * level) : level) &&
            (rung.has_begun() || (!faint && is_significant(frame, *peak)))) {
            each.peak = peak;
            if (holder != nullptr) {
                holder->peak = nullptr;
            }
            return;
        }
    }
}

void peak_assignment::seek_step(match& each, const spectral_frame& frame)
{
    frequency_tracker& peaks = each.owner->peaks();
    const peak_tracker& rung = peaks.rung(frame.rung);
    const search_area& area = d_context.area;
    if (each.owner->clearance < resolved_bins * frame.bin() || !rung.is_confirmed() ||
        rung.usual_snr() < step_margin * frame.threshold || area.is_picked()) {
        return;
    }
    // A signal that steps takes its sidebands along, and its track may have gone to one of those.
    const bool is_unsure = each.owner->place != nullptr && !d_context.config.params.count &&
                           frame.time - frame.hop() > peaks.last_step() &&
                           frame.time < peaks.last_step() + d_context.config.strength_span();
    if (each.peak != nullptr && !is_unsure) {
        return;
    }
    const double outside = std::max(area.beyond(peaks.estimate().freq, frame.time), 0.0);
    for (const spectral_peak* peak = frame.peaks; peak != frame.peaks + frame.count; peak++) {
        if (each.peak != nullptr && peak->power < higher_power * each.peak->power) {
            return;
        }
        // A window or a channel that resolves the two places may show that the signal has stayed.
        const double size = offset(each, frame, *peak);
        const double last_seen = peaks.last_seen_within(size / 2.0);
        if (each.peak == nullptr &&
            (last_seen >= frame.time || has_stayed(*each.owner, frame, *peak, size))) {
            continue;
        }
        // A late retune is left to the channels, whose rows are precise enough to date it.
        if (each.owner->uses_phase() && (d_context.retunes.explains(size, frame.bin()) ||
                                         d_context.retunes.explains(-size, frame.bin()))) {
            continue;
        }
        match* holder = holder_of(*peak);
        const bool is_older = holder != nullptr && each.peak == nullptr &&
                              holder->owner->peaks().is_confirmed() &&
                              (holder->has_stepped || holder->owner->peaks().here_since() <
                                                          last_seen - step_windows * frame.seconds);
        if (is_older || is_blind(frame, peak->freq) ||
            is_in_channel(each, frame, *peak, last_seen) || !rung.may_be_step(frame, *peak) ||
            peaks.snr_of(frame, *peak) <
                std::max(faint_share * rung.usual_snr(), stepped_margin * frame.threshold) ||
            area.beyond(peak->freq, frame.time) > outside) {
            continue;
        }
        if (peaks.repeats(frame, *peak)) {
            each.peak = peak;
            each.has_stepped = true;
            if (holder != nullptr) {
                holder->peak = nullptr;
            }
        }
        return;
    }
}

const pooled_vector<peak_assignment::match>& peak_assignment::assign(const spectral_frame& frame)
{
    d_matches.clear();
    for (track* each : d_pool) {
        if (each->peaks().is_active() &&
            !is_blind(frame, each->peaks().expected_freq(frame.time))) {
            d_matches.push_back({each, nullptr, each->clearance < resolved_bins * frame.bin()});
        }
    }
    if (frame.count == 0) {
        return d_matches;
    }
    const auto rank = [](const match& each) {
        const frequency_tracker& peaks = each.owner->peaks();
        return std::tuple(peaks.is_proved(), peaks.is_confirmed(),
                          peaks.is_proved() ? peaks.level() : peaks.strength());
    };
    std::sort(d_matches.begin(), d_matches.end(),
              [&](const match& a, const match& b) { return rank(a) > rank(b); });
    for (match& each : d_matches) {
        seek_in_gate(each, frame, false);
    }
    for (match& each : d_matches) {
        seek_step(each, frame);
    }
    for (match& each : d_matches) {
        const frequency_tracker& peaks = each.owner->peaks();
        if (each.peak == nullptr && frame.bin() <= faint_widths * peaks.width() &&
            peaks.freq_std(frame.time) < widest_gate * std::max(peaks.width(), frame.bin())) {
            seek_in_gate(each, frame, true);
        }
    }
    return d_matches;
}

bool peak_assignment::is_new(const spectral_frame& frame, const spectral_peak& peak) const
{
    return d_context.area.beyond(peak.freq, frame.time) < resolved_bins * frame.bin() &&
           !is_blind(frame, peak.freq) &&
           std::none_of(
               d_matches.begin(), d_matches.end(),
               [&](const match& each) {
                   const frequency_tracker& peaks = each.owner->peaks();
                   if (each.peak == &peak || !peaks.is_active() || peaks.is_overdue(frame.time) ||
                       (peaks.level() < faint_share * peak.power && !each.is_hidden)) {
                       return each.peak == &peak;
                   }
                   // A long window shows a signal wherever it has been meanwhile.
                   extent path = extent_of(peaks, frame.time);
                   path.width += std::abs(peaks.trend()) * frame.hop();
                   return peaks.last_step() > frame.time - frame.hop() ||
                          is_same_signal(d_context.config, path, extent_of(frame, peak));
               });
}

} // namespace gr::kalmanfreq::kernel::carrier
