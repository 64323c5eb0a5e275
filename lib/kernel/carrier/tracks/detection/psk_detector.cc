// SPDX-License-Identifier: GPL-3.0-or-later
#include "psk_detector.h"

#include "psk_aliases.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The line is sought in at most this many symbols, and at this many chirp rates to each side,
/// which takes a few milliseconds.
constexpr double most_symbols = 16384.0;
constexpr int most_rates = 8;
/// A line with this many nats over the threshold, in this many symbols, is all that a channel needs
/// to lock in its replay.
constexpr double ample_excess = 20.0;
constexpr size_t ample_symbols = 1024;
/// A longer window holds the line whole if it keeps this share of the amplitude.
constexpr double whole_share = 0.9;
/// The matched filter suits a carrier within this share of the baud rate from its middle.
constexpr double in_filter = 0.15;

/// Returns the line in the longest run of the newest \p symbols that holds it whole. The last of
/// them is at \p time.
std::optional<detection>
find_line(const setup& config, const pooled_vector<sample>& symbols, double rate, double time)
{
    sample_store store(std::max(symbols.size(), spectrum::smallest));
    store.push(symbols.data(), symbols.size());
    window_search::target anywhere;
    anywhere.rate = config.model.order * rate;
    std::optional<detection> best;
    for (size_t size = spectrum::smallest; size <= symbols.size(); size *= 2) {
        window_search window({size, size, config.params.samp_rate, config.search_settings.max_rate,
                              most_rates, 2 * most_rates});
        std::optional<detection> found;
        for (window.begin(store.count(), time); window.is_busy();) {
            window.step(store, anywhere, found);
        }
        if (found && (!best || found->excess > best->excess ||
                      found->amplitude > whole_share * best->amplitude)) {
            best = found;
        }
        if (best && best->excess > ample_excess && size >= ample_symbols) {
            break;
        }
    }
    return best;
}

} // namespace

std::optional<psk_detection> find_psk(const context& shared,
                                      const pooled_vector<data_band>& bands,
                                      const data_target& target,
                                      size_t size,
                                      double now)
{
    const setup& config = shared.config;
    const double samp_rate = config.params.samp_rate;
    const auto timing = find_timing(shared.samples, bands, size,
                                    !target.is_locked && target.kind == signal_kind::bpsk);
    if (!timing ||
        config.seconds((band_sampler::reach + 1.0) * timing->period) > target.longest_delay) {
        return std::nullopt;
    }
    const double period = timing->period, baud = samp_rate / period;
    const double freq = target.freq + config.apart(timing->centre * samp_rate, target.freq);
    const setup own = symbol_setup(config, target.kind, baud);
    const int order = own.model.order;

    const auto count = std::min<size_t>(std::min<double>(size, most_symbols * period) +
                                            (2.0 * band_sampler::reach + 2.0) * period,
                                        shared.samples.held());
    band_sampler sampler;
    sampler.start(sweep_of({0.0, freq, 0.0}, samp_rate).from(-1.0 * count), period, 1,
                  timing->first_after(band_sampler::reach * period - count) + count);
    pooled_vector<sample> symbols;
    sampler.replay(shared.samples, count, symbols);
    own.model.to_line(symbols.data(), symbols.size(), symbols.data());
    const auto is_nearer = [&](const data_band& a, const data_band& b) {
        return std::abs(a.centre - timing->centre) < std::abs(b.centre - timing->centre);
    };
    const data_band& band = *std::min_element(bands.begin(), bands.end(), is_nearer);
    std::optional<detection> line =
        find_line(own, symbols, band.rate, now + config.seconds(sampler.position() - period));
    if (!line) {
        return std::nullopt;
    }

    vec<3> state = line->state.mean_at(now);
    state[index::freq] += order * freq;
    const psk_aliases::decision alias =
        psk_aliases(shared.samples, samp_rate, order)
            .in_symbols({state, line->seconds, config.seconds(count)}, *timing);
    line->state.x[index::freq] += alias.shift;
    const double carrier = (state[index::freq] + alias.shift) / order;
    if (alias.carrier != verdict::present || std::abs(carrier - freq) > in_filter * baud ||
        !target.holds(config, carrier, 0.5 * baud)) {
        return std::nullopt;
    }
    return psk_detection{target.kind, *timing, freq, *line, target.is_locked};
}

} // namespace gr::kalmanfreq::kernel::carrier
