// SPDX-License-Identifier: GPL-3.0-or-later
#include "data_detector.h"

#include "kernel/acquisition/spectrum_ladder.h"
#include "kernel/carrier/estimators/fsk/fsk_estimator.h"
#include "psk_detector.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Windows have between these numbers of samples. The longest takes some milliseconds.
constexpr size_t shortest_window = 256, longest_window = 131072;
/// A window is of use for a band if it lasts between these numbers of periods of its width.
constexpr double fewest_periods = 38.0, most_periods = 32768.0;
/// A band that has not shown in a run of spectra, nor in this many windows before that, is too
/// weak for such a window to show its symbols.
constexpr double recent_windows = 4.0;
/// PSK has this share of its power within this share of the width from its middle. Two carriers
/// have not, although their beat is a ripple and their square has a line between them.
constexpr double least_middle = 0.2, middle_reach = 1.0 / 3.0;
/// FSK is tried behind filters of these shares of its band's width.
constexpr std::array<double, 3> fsk_widths{0.71, 1.0, 1.41};

/// Returns the one of the \p bands on \p target that has the flattest envelope, if any is flat.
std::optional<fsk_trial> find_fsk(const context& shared,
                                  const pooled_vector<data_band>& bands,
                                  const data_target& target,
                                  size_t size)
{
    const setup& config = shared.config;
    const double samp_rate = config.params.samp_rate;
    fsk_trial best;
    for (const data_band& band : bands) {
        for (const double share : fsk_widths) {
            const fsk_trial each = try_band(shared, band.centre * samp_rate,
                                            std::min(share * band.width, 1.0) * samp_rate, size);
            const double slack = (target.is_vague ? 0.5 : trial_freq_std) * each.width;
            if (each.ripple < best.ripple &&
                std::abs(config.apart(each.freq, target.freq)) < target.half_width + slack) {
                best = each;
            }
        }
    }
    return best.ripple < HUGE_VAL ? std::optional(best) : std::nullopt;
}

} // namespace

data_detector::data_detector(const context& shared, const track_pool& pool)
    : d_context(shared), d_pool(pool), d_ticks(2 * shared.samples.count() / shortest_window)
{
}

// The windows are scheduled like the marks on a ruler. Each tick belongs to one length of window,
// which falls due once in that length.
size_t data_detector::due(unsigned turns)
{
    const sample_store& samples = d_context.samples;
    size_t longest = 0;
    while (d_ticks < 2 * samples.count() / shortest_window) {
        const int doublings = __builtin_ctzll(++d_ticks);
        const uint64_t size = uint64_t{shortest_window} << doublings;
        if (size <= std::min(samples.held(), longest_window) &&
            (d_ticks >> (doublings + 1)) % turns == 0) {
            longest = std::max<size_t>(longest, size);
        }
    }
    return longest;
}

void data_detector::list_bands(const data_target& target, size_t size, double now)
{
    const setup& config = d_context.config;
    d_bands.clear();
    for (const band_track& each : d_pool.bands) {
        const band_filter& filter = each.filter;
        const double periods = config.seconds(size) * filter.width();
        const double recent = config.seconds(
            recent_windows * size + spectrum_ladder::sizes[each.rung] * spectrogram::run / 2.0);
        if (each.id == 0 || !filter.is_on() || filter.last_seen() < now - recent ||
            periods < fewest_periods || periods > most_periods) {
            continue;
        }
        const double apart = -each.offset_of(config, target.freq, now) * filter.width();
        const double reach = middle_reach * filter.width();
        if (std::abs(apart) < target.half_width + 0.5 * filter.width() &&
            (!type_of(target.kind).is_psk() ||
             filter.share_between(-reach, reach) > least_middle)) {
            d_bands.push_back({config.seconds(target.freq + apart), config.seconds(filter.width()),
                               filter.snr(),
                               filter.trend() == 0.0 ? config.params.rate : filter.trend()});
        }
    }
}

std::unique_ptr<data_estimator> data_detector::find(const data_target& target,
                                                    size_t size,
                                                    const data_estimator* present,
                                                    double now)
{
    const setup& config = d_context.config;
    list_bands(target, size, now);
    if (type_of(target.kind).is_psk()) {
        const auto found = find_psk(d_context, d_bands, target, size, now);
        return found ? std::make_unique<psk_estimator>(d_context, *found, now) : nullptr;
    }
    const auto found = find_fsk(d_context, d_bands, target, size);
    if (!found || (present != nullptr &&
                   present->has_seen(found->freq, found->width, now - config.seconds(size)))) {
        return nullptr;
    }
    // The signal may have begun before the window. A replay from before its onset is soon lost.
    fsk_trial earlier = *found;
    earlier.size =
        std::min<size_t>(trial_periods / config.seconds(found->width), d_context.samples.held());
    for (; earlier.size > size; earlier.size /= 2) {
        if (auto replayed = std::make_unique<fsk_estimator>(d_context, earlier, now);
            !replayed->has_lost()) {
            return replayed;
        }
    }
    return std::make_unique<fsk_estimator>(d_context, *found, now);
}

} // namespace gr::kalmanfreq::kernel::carrier
