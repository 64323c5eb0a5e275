// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_selector.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Two measurements of one onset differ by less than this many samples.
constexpr uint64_t onset_error = 128;

/// An unkeyed line that is this many dB below a signal that has paused is a spur, and does not fill
/// the pause.
constexpr double spur_db = 13.0;

/// Returns whether a burst has more to show than the \p output's track.
bool outranks(const burst& own, const output_choice& output, uint64_t sample, double time)
{
    const track_report& track = *output.track;
    // A late retune moves a signal as a new burst would appear, and only a track can tell which.
    if (std::abs(track.pending) > own.width && !own.is_retrodiction) {
        return false;
    }
    if (sample >= own.last && track.row.phase_locked && own.agrees(track, time)) {
        return false;
    }
    const double excess = decibels_over(own.power, own.cn0, track.row);
    if (!output.is_held || own.is_retrodiction) {
        const bool is_spur = own.kind == signal_kind::cw && own.longest_pause == 0.0 &&
                             !own.is_retrodiction && track.row.power > 0.0 && excess < -spur_db;
        return !output.is_held && !is_spur;
    }
    if (own.is_tracked && !track.coasting && own.holds(track, time)) {
        return false;
    }
    // A track with no phase holds on through the gap between two senders' packets.
    if (own.has_risen && sample < own.last && !track.row.phase_locked && own.holds(track, time) &&
        own.width > part_share * track.row.bandwidth &&
        own.knot_at(time).freq_std < track.row.freq_std) {
        return true;
    }
    // What rises within a signal that has been held all along is one of its tones, or a fade's end.
    if (!track.coasting && track.locked_since < own.onset) {
        return excess > far_stronger_db && !own.agrees(track, time);
    }
    if (own.yields_to(track, time)) {
        // A demodulator must not have its phase from two filters in one packet.
        return sample < own.last && own.order > (track.row.phase_locked ? 1 : 0);
    }
    return own.holds(track, time) ? own.width > part_share * track.row.bandwidth || own.order > 0
                                  : excess > -far_stronger_db;
}

/// Returns whether \p own is to be shown rather than an \p other burst, which began no later.
bool replaces(const burst& own, const burst& other, uint64_t sample)
{
    if (own.is_retrodiction != other.is_retrodiction) {
        return other.is_retrodiction;
    }
    return 10.0 * std::log10(own.power / other.power) > far_stronger_db ||
           (sample >= other.last && sample < own.last);
}

/// Returns the output that a burst belongs on: that of its own track, or else one with none.
output_choice* output_for(const burst& own, double time, pooled_vector<output_choice>& outputs)
{
    if (outputs.size() == 1 || own.follower) {
        return &outputs[own.follower.value_or(0)];
    }
    const auto claim = [&](const output_choice& each) {
        const bool has_track = each.track->row.carrier >= 0;
        const bool is_same = each.chosen != nullptr
                                 ? own.holds(each.chosen->freq_at(time), 0.0, time)
                                 : has_track && own.agrees(*each.track, time);
        return std::tuple(each.last_onset == own.onset, is_same,
                          each.chosen == nullptr && !each.last_onset && !each.is_held, !has_track);
    };
    const auto best =
        std::max_element(outputs.begin(), outputs.end(),
                         [&](const auto& a, const auto& b) { return claim(a) < claim(b); });
    return claim(*best) > std::tuple(false, false, false, true) ? &*best : nullptr;
}

} // namespace

uint64_t choose_bursts(const burst_list& bursts,
                       uint64_t sample,
                       double time,
                       pooled_vector<output_choice>& outputs)
{
    uint64_t next = UINT64_MAX;
    for (const burst& each : bursts) {
        if (each.first > sample) {
            // A detection is the better measurement of an onset, and so is waited for.
            if (each.first >= sample + onset_error) {
                return std::min(next, each.first);
            }
            next = std::min(next, each.first);
            for (output_choice& output : outputs) {
                const bool waits = !each.is_retrodiction && output.chosen != nullptr &&
                                   output.chosen->is_retrodiction && !output.last_onset;
                output.chosen = waits ? nullptr : output.chosen;
            }
            continue;
        }
        if (each.until <= sample) {
            continue;
        }
        next = std::min(next, sample < each.last ? each.last : each.until);
        output_choice* output = output_for(each, time, outputs);
        if (output != nullptr && outranks(each, *output, sample, time) &&
            (output->chosen == nullptr || replaces(each, *output->chosen, sample))) {
            output->chosen = &each;
        }
    }
    return next;
}

} // namespace gr::kalmanfreq::kernel::carrier
