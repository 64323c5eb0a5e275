// SPDX-License-Identifier: GPL-3.0-or-later
#include "search.h"

#include "integrator.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

constexpr size_t longest_window = size_t{1} << 20;
/// Above this rate the ladder has fewer rungs and its windows do not overlap, to save time.
constexpr double busy_rate = 300e3;
/// How often a second each rung may offer noise. The loop then refutes it.
constexpr double false_alarm_rate = 0.01;

size_t power_of_two_above(double size)
{
    size_t result = 2 * spectrum::smallest;
    while (result < size && result < longest_window) {
        result *= 2;
    }
    return result;
}

/// Rates this far apart leave a phase error that costs 0.25 dB at most.
double rate_step(double seconds) { return 2.0 / square(seconds); }

} // namespace

search::search(const settings& wanted)
    : d_settings(wanted),
      d_decimation(std::min(history::decimation_for(wanted.half_width / wanted.samp_rate),
                            std::max<size_t>(wanted.interval / 4, 1))),
      d_kept_rate(wanted.samp_rate / d_decimation),
      d_largest(power_of_two_above(std::max(2.5 * d_kept_rate, 512.0) * (wanted.thorough ? 4 : 1))),
      d_rates_a_turn(
          std::min(wanted.thorough ? 24.0 : 6.0, (wanted.thorough ? 5e5 : 2e5) / d_kept_rate)),
      d_history(d_largest, d_decimation), d_spectrum(d_largest), d_window(d_largest)
{
    const bool busy = d_kept_rate > busy_rate;
    const size_t shortest = power_of_two_above(0.5 * wanted.interval / d_decimation);
    for (size_t size = d_largest; size >= shortest; size /= busy ? 4 : 2) {
        const double steps = wanted.max_rate / rate_step(size / d_kept_rate);
        const int rates = std::min(steps + 0.5, wanted.thorough ? 96.0 : 16.0);
        // A long FFT costs more for each sample, so at a busy rate it skips some.
        const size_t pause = wanted.thorough || size < 16384 ? 1 : size < 262144 ? 2 : 4;
        d_ladder.push_back({size, busy ? pause * size : size / 2, rates});
    }
    d_rates_a_turn = std::max(d_rates_a_turn, busy && !wanted.thorough ? 0 : 1);
}

void search::restart(double freq, double rate, double half_width)
{
    d_rate = rate;
    d_history.restart(freq / d_settings.samp_rate);
    for (rung& window : d_ladder) {
        window.due =
            window.size < longest_window ? window.size : std::max(window.size, window.hop / 2);
        window.turn = window.looks = 0;
    }

    half_width = std::min(half_width, d_settings.half_width);
    double low = freq - half_width;
    double high = freq + half_width;
    if (d_settings.positive) {
        const bool whole = half_width >= 0.5 * d_settings.samp_rate;
        low = whole ? 0.0 : std::max(low, 0.0);
        high = whole ? 0.5 * d_settings.samp_rate
                     : std::clamp(high, low, std::max(low, 0.5 * d_settings.samp_rate));
    }
    d_band = {low / d_kept_rate, high / d_kept_rate, std::nullopt, 0.0};
    const double dc = d_settings.samp_rate * nearest(freq / d_settings.samp_rate);
    if (d_settings.avoid_dc && std::abs(freq - dc) < 0.5 * d_kept_rate) {
        d_band.gap = dc / d_kept_rate;
        d_band.gap_width = d_settings.positive ? 0.0 : std::min(5.0 / d_kept_rate, 0.005);
    }
}

std::optional<candidate> search::poll(double now, double min_seconds, double min_amplitude)
{
    std::optional<candidate> found;
    for (rung& window : d_ladder) {
        if (d_history.count() >= window.due) {
            window.due = d_history.count() + window.hop;
            if (!found && window.size >= min_seconds * d_kept_rate) {
                found = look(window, now, min_amplitude);
            }
        }
    }
    return found;
}

// \p freq, in cycles a sample, is that at the middle of the window, where the phase is 0.
sweep search::chirp(size_t size, double freq, double rate) const
{
    return sweep{0.0, two_pi * freq, two_pi * rate / square(d_kept_rate)}.from(-0.5 * (size - 1.0));
}

std::optional<candidate> search::look(rung& window, double now, double min_amplitude)
{
    const size_t size = window.size;
    const double scale = d_history.read(d_window.get(), size);
    if (scale == 0.0) {
        return std::nullopt;
    }
    // The centre is tried at each turn and the others in rotation. Where there is no time for
    // both, the centre takes every other turn.
    const int others = std::min(std::max(d_rates_a_turn, 1), 2 * window.rates);
    const bool alternate = d_rates_a_turn == 0 && others > 0;
    const bool odd = (window.looks++ % 2 == 1);
    const int first = alternate && odd ? 1 : 0;
    const int last = alternate && !odd ? 0 : others;
    const double looks = (last - first + 1) * d_kept_rate / window.hop;
    const double rarity =
        std::max(std::log(looks / false_alarm_rate), 7.0 + std::log(others + 1.0));

    std::optional<spectrum::line> best;
    double best_rate = 0.0;
    for (int trial = first; trial <= last; trial++) {
        double rate = d_rate;
        if (trial > 0) {
            const int steps = window.turn / 2 + 1;
            rate += (window.turn % 2 == 0 ? -steps : steps) * rate_step(size / d_kept_rate);
            window.turn = (window.turn + 1) % (2 * window.rates);
        }
        if (std::abs(rate) < 0.1 * rate_step(size / d_kept_rate)) {
            std::copy_n(d_window.get(), size, d_spectrum.input());
        } else {
            derotate(d_window.get(), d_spectrum.input(), size, chirp(size, 0.0, rate));
        }
        const auto line = d_spectrum.strongest(size, d_band, rarity);
        if (line && (!best || line->power > best->power)) {
            best = line;
            best_rate = rate;
        }
    }
    // Between bins and rates a line loses up to 2 dB.
    if (!best || 1.3 * scale * std::sqrt(best->power) < min_amplitude) {
        return std::nullopt;
    }
    std::optional<candidate> found = fit(size, *best, best_rate);
    if (found) {
        found->state.time = now - d_history.age() / d_settings.samp_rate;
        found->amplitude *= scale;
        found->noise *= scale * scale * d_decimation;
    }
    return found && found->amplitude >= min_amplitude ? found : std::nullopt;
}

// Refines a line by least squares on the sums of 16 pieces of the window, for its state at the end.
std::optional<candidate> search::fit(size_t size, const spectrum::line& line, double rate)
{
    constexpr size_t pieces = 16;
    const size_t length = size / pieces;
    const double seconds = size / d_kept_rate;
    const sweep curve = chirp(size, line.freq, rate);
    std::array<std::complex<double>, pieces> sums;
    std::array<vec<3>, pieces> H;
    std::complex<double> whole;
    integrator mixer;
    for (size_t k = 0; k < pieces; k++) {
        mixer.start(curve.from(k * length), length);
        mixer.add(d_window.get() + k * length, length);
        whole += sums[k] = mixer.finish(false);
        const double middle = k * length + 0.5 * (length - 1.0);
        H[k] = motion::phase_transition<3>((middle - (size - 1.0)) / d_kept_rate)[0];
    }

    const double rate_std = std::min(0.5 * rate_step(seconds), 0.5 * d_settings.max_rate);
    double amplitude = std::abs(whole) / pieces;
    gaussian<3> error{{std::arg(whole), 0.0, 0.0}, {}};
    std::array<double, 4> quarters{};
    for (int pass = 0; pass < 4; pass++) {
        const vec<3> guess = error.x;
        error = {{guess[0], guess[1], 0.0},
                 diagonal<3>({10.0, square(2.0 / seconds), square(rate_std)})};
        const double variance = std::max(line.noise / (2.0 * length * square(amplitude)), 1e-8);
        quarters = {};
        for (size_t k = 0; k < pieces; k++) {
            const std::complex<double> turned = sums[k] * phasor(-dot(H[k], guess));
            const double phase = dot(H[k], guess) + turned.imag() / amplitude;
            error.update(H[k], phase - dot(H[k], error.x), variance);
            quarters[k / 4] += turned.real() / 4;
        }
        amplitude = 0.25 * (quarters[0] + quarters[1] + quarters[2] + quarters[3]);
        if (!(square(amplitude) > 0.5 * line.power && amplitude > 0.0)) {
            return std::nullopt;
        }
    }
    // A steady line is there from the beginning of the window to its end.
    if (*std::min_element(quarters.begin(), quarters.end()) < 0.25 * amplitude) {
        return std::nullopt;
    }

    const sweep end = curve.from(size - 1.0);
    candidate found{{error}, amplitude, line.noise, line.excess, seconds};
    found.state.x[0] = wrap(error.x[0] + end.phase);
    found.state.x[1] += end.step / two_pi * d_kept_rate;
    found.state.x[2] += rate;

    // A wide bin may reach over the edge of the range, and the line lie beyond it.
    const double middle = found.state.x[1] - 0.5 * seconds * found.state.x[2];
    const double slack = std::sqrt(found.state.P[1][1]) / d_kept_rate;
    const bool limited = d_band.high - d_band.low < 0.999;
    if (limited &&
        (middle / d_kept_rate < d_band.low - slack || middle / d_kept_rate > d_band.high + slack)) {
        return std::nullopt;
    }
    return found;
}

} // namespace gr::kalmanfreq::kernel::carrier
