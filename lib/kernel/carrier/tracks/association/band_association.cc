// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_association.h"

#include "kernel/acquisition/spectrum_ladder.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Two tracks are the same if their edges are within this share of the width.
constexpr double same_share = 0.1;
/// In real samples, a band's middle is this many widths from each end of the spectrum.
constexpr double clear_of_edge = 0.58;
/// Two bands overlap if they share this much of the narrower one.
constexpr double overlap_share = 0.3;
/// A band is the core of another if it has this share of the power in this share of the width. It
/// then counts as having this many times the merit.
constexpr double core_share = 0.85, core_width = 0.75, core_merit = 2.0;
/// A band that is a signal of its own within another has at least this share of the power.
constexpr double least_share = 0.02;
/// A rival needs half as many blocks of features as a known signal, but at most this many.
constexpr double convincing_blocks = 24.0;
/// A band keeps its place against one with up to this many times its merit.
constexpr double merit_margin = 1.05;

bool has_like_width(const band_track& each, const band_detection& found)
{
    return each.id != 0 && found.width() <= like_width * each.filter.width() &&
           each.filter.width() <= like_width * found.width();
}

bool overlap(const setup& config, const band_track& a, const band_track& b)
{
    const double time = std::min(a.filter.last_seen(), b.filter.last_seen());
    const auto [narrow, wide] = std::minmax({a.filter.width(), b.filter.width()});
    const double apart = std::abs(config.apart(a.freq_at(time), b.freq_at(time)));
    return 0.5 * (narrow + wide) - apart > overlap_share * narrow;
}

// Returns the share of the \p wide band's power that the \p narrow one holds.
double share_in(const setup& config, const band_track& narrow, const band_track& wide)
{
    const double time = std::min(narrow.filter.last_seen(), wide.filter.last_seen());
    const double offset = config.apart(narrow.freq_at(time), wide.freq_at(time));
    const double reach = skirt_reach * narrow.filter.width();
    return wide.filter.share_between(offset - reach, offset + reach);
}

// Returns whether the \p wide band is only the \p narrow one with room around it, or with a
// neighbour.
bool is_core_of(const setup& config, const band_track& narrow, const band_track& wide)
{
    return narrow.features.blocks > 0.0 && narrow.is_established() &&
           narrow.filter.width() < core_width * wide.filter.width() &&
           ((narrow.filter.power() > core_share * core_share * wide.filter.power() &&
             share_in(config, narrow, wide) > core_share) ||
            (narrow.is_confirmed && wide.kind != signal_kind::bpsk &&
             share_in(config, narrow, wide) > least_share &&
             is_steadier(narrow.features, wide.features)));
}

// A signal that is well known gives way only to a band that has been measured about as well.
bool may_replace(const setup& config, const band_track& rival, const band_track& known)
{
    return !known.is_confirmed || !known.is_established() ||
           (rival.is_established() &&
            (rival.features.blocks >= std::min(0.5 * known.features.blocks, convincing_blocks) ||
             known.filter.is_in_gap() || is_core_of(config, rival, known)));
}

} // namespace

bool is_followed(const setup& config,
                 const pooled_vector<band_track>& bands,
                 const band_detection& found)
{
    return std::any_of(bands.begin(), bands.end(), [&](const band_track& each) {
        return has_like_width(each, found) &&
               std::abs(config.apart(found.freq, each.freq_at(found.time))) <
                   like_middle * found.width();
    });
}

bool is_repeat(const setup& config, const band_track& each, const pooled_vector<band_track>& bands)
{
    const auto standing = [](const band_track& one) {
        return std::tuple(one.is_shown, one.is_confirmed, one.features.blocks, one.id);
    };
    return each.filter.measurements() > first_measurements &&
           std::any_of(bands.begin(), bands.end(), [&](const band_track& other) {
               const double time =
                   std::max(each.filter.estimate().time, other.filter.estimate().time);
               const double width = each.filter.width();
               return other.id != 0 && standing(other) > standing(each) &&
                      !other.filter.is_missing() &&
                      std::abs(config.apart(each.freq_at(time), other.freq_at(time))) +
                              0.5 * std::abs(width - other.filter.width()) <
                          same_share * width;
           });
}

bool is_at_edge(const context& shared, double freq, double width, double now)
{
    const setup& config = shared.config;
    const double from_zero = config.apart(freq, shared.area.zero(now));
    return config.params.real_input &&
           std::min(from_zero, 0.5 * config.params.samp_rate - from_zero) < clear_of_edge * width;
}

// Of the confirmed bands that overlap, the one with the most merit is the signal. While that one is
// missing, another must prove that it holds a signal of its own, and not only the noise around it.
void rank_overlapping(const context& shared, pooled_vector<band_track>& bands, double now)
{
    const setup& config = shared.config;
    const auto merit = [&](const band_track& own, const band_track& rival) {
        const double width = own.filter.width();
        const double share = width < rival.filter.width() ? share_in(config, own, rival) : 1.0;
        return (own.is_shown ? merit_margin : 1.0) * merit_of(own.features, share, width);
    };
    for (band_track& each : bands) {
        each.better = nullptr;
        if (each.id == 0 || each.features.blocks == 0.0) {
            continue;
        }
        double most = 1.0;
        for (band_track& other : bands) {
            if (other.id == 0 || &other == &each || !overlap(config, each, other) ||
                !(other.is_confirmed || is_core_of(config, other, each)) ||
                (other.better != nullptr && other.better != &each) ||
                !may_replace(config, other, each)) {
                continue;
            }
            const double ratio = is_core_of(config, each, other) ? 0.0
                                 : is_core_of(config, other, each)
                                     ? core_merit
                                     : merit(other, each) / merit(each, other);
            if (ratio > most) {
                most = ratio;
                each.better = &other;
            }
        }
    }
    for (band_track& each : bands) {
        const band_filter* better = each.better == nullptr ? nullptr : &each.better->filter;
        if (better != nullptr && better->is_in_gap() &&
            each.filter.last_seen() > better->last_seen() + 0.5 * spectrogram::run *
                                                                spectrum_ladder::sizes[each.rung] /
                                                                config.params.samp_rate &&
            each.examined_since < better->estimate().time && !each.is_shown) {
            each.forget_features(shared.samples.count(), now);
        }
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
