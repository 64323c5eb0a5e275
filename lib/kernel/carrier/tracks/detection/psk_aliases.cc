// SPDX-License-Identifier: GPL-3.0-or-later
#include "psk_aliases.h"

#include "kernel/signal/mth_power.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A test takes between these numbers of samples. The most take some milliseconds.
constexpr size_t fewest_samples = 32, most_samples = 131072;
/// White samples show so many nats of correlation at the first two lags once in 300 tries.
constexpr double white_limit = 8.0;
/// A line with no images has so many times the power of any other that is more than skirt bins from
/// it.
constexpr double dominance = 4.0;
constexpr size_t skirt = 2;
/// In the samples, an alias is the carrier if it has clear_ratio times the power of every other.
/// The nearest alias is not taken for granted if another has unclear_ratio times its power.
constexpr double clear_ratio = 4.0;
constexpr double unclear_ratio = 2.0;
/// Neighbouring samples have this correlation at 1.3 samples a symbol. Symbols seldom have as much.
constexpr double least_colour = 0.25;
/// At one sample a symbol, an alternating preamble looks like a carrier half the band away. Few
/// preambles last so many symbols.
constexpr size_t longest_preamble = 2048;

/// A line's source is tested behind a filter of at least this period, over at least this many.
constexpr double narrow_period = 4.0, fewest_periods = 48.0;
/// The test waits for enough samples to use a filter of this period.
constexpr double awaited_period = 32.0;
/// A true line keeps this much of its share of the power there.
constexpr double kept_share = 0.7;

/// In the symbols, the carrier's line has this many times the power of both of its neighbours.
constexpr double symbol_ratio = 1.2;
constexpr double most_symbols = 512.0;
/// The carrier is sought at most so many baud rates from the first guess.
constexpr int most_steps = 3;
/// A sum over this share of the search's window has not lost the line to phase noise.
constexpr double coherent_share = 0.5;

/// The square of MSK has a line for each tone, whose amplitudes are as the counts of its ones and
/// zeros. An echo gives BPSK such a second line too, of up to about half of the first. So the share
/// that is taken for a tone grows with the root of the bits, from the least to the most. Random
/// bits fall below it once in 6000 runs of 25, and more seldom in longer ones.
constexpr double least_tone_share = 1.0 / 6.0, most_tone_share = 0.5;
/// It reaches the most at this many bits.
constexpr double even_bits = 512.0;
/// The second line lies a baud rate from the first, and is sought as far as this many times the
/// clock's rate, which may be only a filter's width.
constexpr double furthest_tone = 1.4;

/// Returns the power of a line in \p bin or just above it. One between two bins shows in their
/// difference.
double height(const transform& window, size_t bin)
{
    const sample* value = window.bins() + bin % window.size();
    return std::max(power_of(value[0]), 0.5 * power_of(value[0] - value[1]));
}

/// Returns the height of the strongest line within the skirt of \p bin.
double height_near(const transform& window, size_t bin)
{
    double top = 0.0;
    for (size_t k = 0; k <= 2 * skirt + 1; k++) {
        top = std::max(top, height(window, window.size() + bin + k - skirt - 1));
    }
    return top;
}

/// Returns whether the spectrum of a square, whose line is in bin 0, has another within \p reach
/// bins on one side alone. BPSK is real about its carrier, so all in its square is symmetric.
bool has_second_tone(const transform& window, size_t reach)
{
    const size_t size = window.size();
    const double first = std::sqrt(height_near(window, 0));
    // The tones of MSK are as many bins apart as the window has bits.
    for (size_t bits = skirt + 2; bits <= std::min(reach, size / 2); bits++) {
        const double least = first * std::clamp(most_tone_share * std::sqrt(bits / even_bits),
                                                least_tone_share, most_tone_share);
        for (const size_t bin : {bits, size - bits}) {
            if (const double own = height(window, bin);
                own > square(least) &&
                std::sqrt(own) - std::sqrt(height_near(window, size - bin)) > least) {
                return true;
            }
        }
    }
    return false;
}

} // namespace

transform psk_aliases::newest(size_t size) const
{
    transform window(size);
    const uint64_t first = d_samples.count() - size;
    const float gain = d_samples.unit_gain(first, size);
    d_samples.visit(first, size, [&](const sample* x, size_t n, size_t before) {
        std::transform(x, x + n, window.input() + before,
                       [gain](sample each) { return gain * each; });
    });
    return window;
}

std::array<std::complex<double>, 2> psk_aliases::correlations(size_t size)
{
    transform window = newest(size);
    const sample* x = window.input();
    std::array<std::complex<double>, 3> lags{1e-30};
    for (size_t n = lags.size(); n < size; n++) {
        for (size_t lag = 0; lag < lags.size(); lag++) {
            lags[lag] += x[n] * std::conj(x[n - lag]);
        }
    }
    return {lags[1] / lags[0].real(), lags[2] / lags[0].real()};
}

bool psk_aliases::stands_alone(const vec<3>& line, size_t size)
{
    transform window = newest(size);
    strip_modulation(window.input(), window.input(), size, d_order);
    derotate(window.input(), window.input(), size, sweep_of(line, d_samp_rate).from(-1.0 * size));
    window.run();
    double other = 0.0;
    for (size_t bin = skirt + 1; bin < size - skirt - 1; bin++) {
        other = std::max(other, height(window, bin));
    }
    return height_near(window, 0) > dominance * other &&
           !(d_order == 2 && has_second_tone(window, size / 2));
}

pooled_vector<sample>
psk_aliases::stripped(const vec<3>& line, double shift, const probe& how) const
{
    const vec<3> carrier{0.0, (line[index::freq] + shift) / d_order, line[index::rate] / d_order};
    const double earliest = band_sampler::reach * how.period - how.count;
    const double first =
        how.position + how.period * std::ceil((earliest - how.position) / how.period);
    band_sampler sampler;
    sampler.start(sweep_of(carrier, d_samp_rate).from(-1.0 * how.count), how.period, how.outputs,
                  first + how.count);
    pooled_vector<sample> y;
    sampler.replay(d_samples, how.count, y);
    strip_modulation(y.data(), y.data(), y.size(), d_order);
    return y;
}

// At the ends of its bits, MSK is BPSK on either of its tones. So the symbols cannot tell the two
// apart, and the samples between them must.
bool psk_aliases::is_msk(const vec<3>& line, double shift, const probe& symbols) const
{
    const probe wide{std::max(0.5 * symbols.period, 1.0), 2, 0.0, symbols.count, 0.0};
    const pooled_vector<sample> y = stripped(line, shift, wide);
    if (y.size() < fewest_samples) {
        return false;
    }
    const size_t size = size_t{1} << std::ilogb(y.size());
    const sample* last = y.data() + (y.size() - size);
    const float gain = 1.0F / std::max(peak(last, size), smallest_sample);
    transform window(size);
    std::transform(last, last + size, window.input(), [=](sample x) { return gain * x; });
    window.run();
    const double bits = size * wide.period / (wide.outputs * symbols.period);
    return has_second_tone(window, furthest_tone * bits);
}

psk_aliases::probed psk_aliases::measure(const vec<3>& line, double shift, const probe& how) const
{
    const pooled_vector<sample> y = stripped(line, shift, how);
    const size_t length = std::max(how.coherent / how.period * how.outputs, 1.0);
    probed power{0.0, 1e-300};
    for (size_t begin = 0; begin < y.size(); begin += length) {
        std::complex<double> sum;
        double energy = 0.0;
        const size_t end = std::min(begin + length, y.size());
        for (size_t k = begin; k < end; k++) {
            sum += y[k];
            energy += power_of(y[k]);
        }
        power.line += power_of(sum);
        power.whole += energy * (end - begin);
    }
    return power;
}

// BPSK stays BPSK behind any filter that is centred on it, and loses no more signal than noise.
verdict psk_aliases::test_source(const claim& line, double half_width)
{
    const auto count =
        std::min<size_t>(line.age * d_samp_rate, std::min(d_samples.held(), most_samples));
    const double wanted = 0.5 * d_samp_rate / half_width;
    const double period = std::min(wanted, count / fewest_periods);
    if (d_order != 2 || wanted < narrow_period) {
        return verdict::present;
    }
    if (period < std::min(wanted, awaited_period)) {
        return verdict::undecided;
    }
    const double coherent = std::max(line.window * d_samp_rate, 0.5 * fewest_periods * period);
    const probed inside = measure(line.state, 0.0, {period, 2, 0.0, count, coherent});
    const probed all = measure(line.state, 0.0, {1.0, 1, 0.0, count, coherent});
    return inside.line / inside.whole > kept_share * all.line / all.whole ? verdict::present
                                                                          : verdict::absent;
}

psk_aliases::decision
psk_aliases::in_samples(const claim& line, bool has_aliases, bool is_oversampled)
{
    const double most =
        std::min<double>(line.age * d_samp_rate, std::min(d_samples.held(), most_samples));
    if (most < fewest_samples) {
        return {};
    }
    const size_t size = size_t{1} << std::ilogb(most);
    const auto [next, second] = correlations(size);
    if (size * (power_of(next) + power_of(second)) < white_limit) {
        // A signal whose line needed a longer window than this may not show its correlation here
        // either.
        const bool would_show = 2.0 * size > line.window * d_samp_rate;
        return {would_show || !has_aliases ? verdict::present : verdict::undecided};
    }
    if (!stands_alone(line.state, size)) {
        return {};
    }

    const probe how{1.0 * d_order, 2, 0.0, size, line.window * d_samp_rate};
    const double own = strength(line.state, 0.0, how);
    double best = own, second_best = 0.0, shift = 0.0;
    const auto alias = [&](double count) {
        return wrap(line.state[index::freq] + count * d_samp_rate, d_order * d_samp_rate) -
               line.state[index::freq];
    };
    for (int k = 1; k < d_order; k++) {
        const double power = strength(line.state, alias(k), how);
        second_best = std::max(second_best, std::min(power, best));
        shift = power > best ? alias(k) : shift;
        best = std::max(best, power);
    }
    if (best < clear_ratio * second_best) {
        // The signal is wider than the probing filters. If it leaves any of the band free, the
        // correlation at the first lag shows its middle.
        const double middle =
            std::arg(next) / two_pi * d_order - line.state[index::freq] / d_samp_rate;
        const double count = nearest(wrap<double>(middle, d_order));
        if (std::abs(next) < least_colour && best > unclear_ratio * own) {
            return {};
        }
        shift = std::abs(next) < least_colour || count == 0.0 ? 0.0 : alias(count);
    }
    const bool is_sure = shift == 0.0 || is_oversampled || size >= longest_preamble;
    return {is_sure ? verdict::present : verdict::undecided, shift};
}

psk_aliases::decision psk_aliases::in_symbols(const claim& line, const symbol_clock::timing& clock)
{
    const double period = clock.period;
    const double baud = d_samp_rate / period;
    const double symbols = std::min(line.age * baud, most_symbols) + 2.0 * band_sampler::reach;
    const probe how{period, 1, clock.position, std::min<size_t>(symbols * period, d_samples.held()),
                    coherent_share * line.window * d_samp_rate};
    double shift = 0.0;
    double own = strength(line.state, 0.0, how);
    for (int step = 0; step < most_steps; step++) {
        const double below = strength(line.state, shift - baud, how);
        const double above = strength(line.state, shift + baud, how);
        if (own >= std::max(below, above)) {
            const bool is_clear = own > symbol_ratio * std::max(below, above) &&
                                  !(d_order == 2 && is_msk(line.state, shift, how));
            return {is_clear ? verdict::present : verdict::undecided, shift};
        }
        shift += above > below ? baud : -baud;
        own = std::max(below, above);
    }
    return {verdict::absent};
}

} // namespace gr::kalmanfreq::kernel::carrier
