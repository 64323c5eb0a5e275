// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_search.h"

#include "kernel/signal/correlator.h"

#include <utility>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// Noise may be detected so many times a second. The lock monitor then refutes it.
constexpr double false_alarm_rate = 0.01;
/// The threshold is at least so many nats, so that however seldom the dwells come, only one in a
/// thousand detects noise.
constexpr double least_threshold = 7.0;
/// Between bins and rates a line loses up to this factor of its power, 2.3 dB.
constexpr double straddle_loss = 1.7;
/// Windows that peak between these need no scaling for their squared sums to fit a float.
constexpr float least_plain_peak = 1e-6F;
constexpr float most_plain_peak = 1e6F;

// A step costs this much for each sample, where a short FFT with its scan costs 1. The costs come
// from a profile.
constexpr double pass_cost = 0.1;
constexpr double screen_cost = 0.1;
constexpr double chirp_cost = 0.25;
/// Loading or analysing a long window costs this much for each sample.
constexpr double long_step_cost = 0.55;
constexpr double step_overhead = 48.0; ///< samples

} // namespace

window_search::window_search(const plan& wanted)
    : d_plan(wanted), d_slice(std::min(wanted.size, transform::slice)),
      // Rates this far apart leave a phase error that costs 0.25 dB at most.
      d_rate_step(2.0 * square(wanted.samp_rate / wanted.size)),
      d_rates(std::min<double>(wanted.max_rate / d_rate_step + 0.5, wanted.most_rates)),
      d_spectrum(wanted.size, transform::feed::slices)
{
    d_fit.length = wanted.size / line_fit::pieces;
    d_fit.samp_rate = wanted.samp_rate;
    if (wanted.screens != nullptr) {
        d_prescreener = std::make_unique<prescreener>(wanted.size, *wanted.screens);
    }

    const int others = std::min(d_plan.rates_per_dwell, 2 * d_rates);
    const double trials_a_second = (others + 1) * d_plan.samp_rate / d_plan.hop;
    d_threshold = std::max(std::log(trials_a_second / false_alarm_rate),
                           least_threshold + std::log(others + 1.0));
}

void window_search::restart()
{
    d_stage = stage::idle;
    d_turn = d_dwells = 0;
    if (d_plan.records != nullptr) {
        d_plan.records->restart();
    }
}

void window_search::begin(uint64_t end, double time)
{
    d_first = end - d_plan.size;
    d_time = time;
    d_peak = 0.0F;
    d_lines.clear();
    // Trial 0 is at the central chirp rate, and the others take the next rates in rotation.
    const bool takes_turns = d_plan.rates_per_dwell == 0 && d_rates > 0;
    d_trial = takes_turns ? d_dwells++ % 2 : 0;
    d_last_trial = takes_turns ? d_trial : std::min(d_plan.rates_per_dwell, 2 * d_rates);
    enter_trial();
}

void window_search::enter_trial()
{
    d_has_rate = false;
    enter(d_prescreener && !is_recorded() ? stage::screening
          : d_peak == 0.0F                ? stage::scaling
                                          : stage::loading);
}

void window_search::enter(stage next)
{
    d_stage = next;
    d_step = 0;
}

double window_search::step(const sample_store& samples,
                           const target& wanted,
                           std::optional<detection>& found)
{
    const double cost = cost_of(d_stage);
    if (!std::exchange(d_has_rate, true)) {
        choose_rate(wanted);
    }
    if (!samples.holds(d_first)) {
        d_stage = stage::idle;
    } else if (d_stage == stage::screening) {
        screen(wanted);
    } else if (d_stage == stage::scaling) {
        find_scale(samples);
    } else if (d_stage == stage::loading) {
        load(samples);
    } else if (d_stage == stage::analysing) {
        analyse(wanted);
    } else if (d_stage == stage::recording) {
        record();
    } else {
        found = fit(samples, wanted);
    }
    return cost;
}

double window_search::cost_of(stage which) const
{
    if (which == stage::fitting) {
        return chirp_cost * d_fit.length + step_overhead;
    }
    if (which == stage::screening) {
        return screen_cost * d_plan.size / d_prescreener->steps() + step_overhead;
    }
    if (which == stage::scaling || which == stage::recording) {
        return pass_cost * d_slice + step_overhead;
    }
    const double short_step_cost = which == stage::loading ? chirp_cost : 1.0;
    return (d_slice < d_plan.size ? long_step_cost : short_step_cost) * d_slice + step_overhead;
}

double window_search::work_a_sample() const
{
    const double slices = 1.0 * d_plan.size / d_slice;
    const double trial = slices * cost_of(stage::loading) +
                         d_spectrum.steps() * cost_of(stage::analysing) +
                         (d_prescreener ? d_prescreener->steps() * cost_of(stage::screening) : 0.0);
    const double dwell = slices * (cost_of(stage::scaling) +
                                   (d_plan.records != nullptr ? cost_of(stage::recording) : 0.0));
    const int trials = 1 + std::min(d_plan.rates_per_dwell, 2 * d_rates);
    return (dwell + trials * trial) / d_plan.hop;
}

void window_search::screen(const target& wanted)
{
    if (d_step++ == 0) {
        d_prescreener->begin(d_first + d_plan.size, d_rate / square(d_plan.samp_rate), wanted.band);
    }
    const prescreener::verdict verdict = d_prescreener->step(wanted.band);
    if (verdict == prescreener::verdict::suspect) {
        enter(d_peak == 0.0F ? stage::scaling : stage::loading);
    } else if (verdict == prescreener::verdict::noise) {
        end_trial();
    }
}

void window_search::find_scale(const sample_store& samples)
{
    samples.visit(d_first + d_step * d_slice, d_slice, [this](const sample* x, size_t n, size_t) {
        d_peak = std::max(d_peak, peak(x, n));
    });
    if (++d_step * d_slice < d_plan.size) {
        return;
    }
    if (d_peak < smallest_sample) {
        enter(stage::idle);
        return;
    }
    const bool plain = d_peak > least_plain_peak && d_peak < most_plain_peak;
    d_gain = plain ? 1.0F : std::ldexp(1.0F, -std::ilogb(d_peak));
    enter(stage::loading);
}

void window_search::choose_rate(const target& wanted)
{
    d_rate = wanted.rate;
    if (d_trial > 0) {
        const int steps = d_turn / 2 + 1;
        d_rate += (d_turn % 2 == 0 ? -steps : steps) * d_rate_step;
        d_turn = (d_turn + 1) % (2 * d_rates);
    }
    if (std::abs(d_rate) < 0.1 * d_rate_step) {
        // So small a rate makes no difference, and 0 saves a pass.
        d_rate = 0.0;
    }
}

// Returns the sweep of a chirp that has \p freq, in cycles a sample, and phase 0 at the middle of
// the window.
sweep window_search::chirp(double freq, double rate) const
{
    const sweep centred{0.0, two_pi * freq, two_pi * rate / square(d_plan.samp_rate)};
    return centred.from(-0.5 * (d_plan.size - 1.0));
}

void window_search::load(const sample_store& samples)
{
    const size_t first = d_step * d_slice;
    sample* slice = d_spectrum.input();
    samples.visit(d_first + first, d_slice, [&](const sample* x, size_t n, size_t before) {
        if (d_rate == 0.0) {
            std::copy_n(x, n, slice + before);
        } else {
            derotate(x, slice + before, n, chirp(0.0, d_rate), first + before);
        }
    });
    if (d_gain != 1.0F) {
        std::transform(slice, slice + d_slice, slice, [this](sample x) { return x * d_gain; });
    }
    d_stage = stage::analysing;
}

void window_search::analyse(const target& wanted)
{
    const double least_power = square(d_gain * wanted.least_amplitude) / straddle_loss;
    const bool is_full = d_lines.size() >= wanted.band.most_lines;
    d_spectrum.step(d_step, wanted.band, d_threshold, is_full ? d_lines.back().power : least_power,
                    d_rate / square(d_plan.samp_rate));
    if (++d_step < d_spectrum.steps()) {
        // Each of the first steps takes a slice of the window.
        d_stage = d_step * d_slice < d_plan.size ? stage::loading : stage::analysing;
        return;
    }
    for (const spectrum::line& each : d_spectrum.lines()) {
        keep({each, d_rate}, wanted.band.most_lines);
    }
    if (is_recorded()) {
        enter(stage::recording);
    } else {
        end_trial();
    }
}

void window_search::record()
{
    d_plan.records->record(d_first + d_plan.size, d_gain, d_spectrum.bins(), d_step * d_slice,
                           d_slice);
    if (++d_step * d_slice == d_plan.size) {
        end_trial();
    }
}

void window_search::end_trial()
{
    if (d_trial++ < d_last_trial) {
        enter_trial();
    } else {
        enter(d_lines.empty() ? stage::idle : stage::fitting);
    }
}

// A line shows at several rates, smeared over a bin for each step that they are from its own.
void window_search::keep(const chirped_line& found, size_t most)
{
    const auto same = std::find_if(d_lines.begin(), d_lines.end(), [&](const chirped_line& each) {
        return std::abs(wrap(each.freq - found.freq, 1.0)) * d_plan.size <
               2.0 + std::abs(each.rate - found.rate) / d_rate_step;
    });
    if (same != d_lines.end()) {
        if (same->power >= found.power) {
            return;
        }
        d_lines.erase(same);
    }
    keep_strongest(d_lines, found, most);
}

std::optional<detection> window_search::fit(const sample_store& samples, const target& wanted)
{
    const chirped_line line = d_lines.front();
    const sweep curve = chirp(line.freq, line.rate);
    const size_t first = d_step * d_fit.length;
    correlator piece;
    piece.start(curve.from(first), d_fit.length);
    samples.visit(d_first + first, d_fit.length,
                  [&](const sample* x, size_t n, size_t) { piece.add(x, n); });
    d_fit.sums[d_step] = piece.finish().mean;
    if (++d_step < line_fit::pieces) {
        return std::nullopt;
    }

    d_lines.erase(d_lines.begin());
    enter(d_lines.empty() ? stage::idle : stage::fitting);
    const double noise = line.noise / square(d_gain);
    const auto fitted = d_fit.solve(line.power / square(d_gain), noise,
                                    0.5 * std::min(d_rate_step, d_plan.max_rate));
    if (!fitted || fitted->amplitude < wanted.least_amplitude) {
        return std::nullopt;
    }
    const double seconds = d_plan.size / d_plan.samp_rate;
    const sweep end = curve.from(d_plan.size - 1.0);
    detection found{{fitted->error, d_time}, fitted->amplitude, noise, line.excess, seconds};
    found.state.x[index::phase] = wrap(found.state.x[index::phase] + end.phase);
    found.state.x[index::freq] += end.step / two_pi * d_plan.samp_rate;
    found.state.x[index::rate] += line.rate;

    // A wide bin may reach over the edge of the band, and the line lie beyond it.
    const spectrum::band& band = wanted.band;
    const double middle =
        (found.state.x[index::freq] - 0.5 * seconds * found.state.x[index::rate]) /
        d_plan.samp_rate;
    const double slack = std::sqrt(found.state.P[index::freq][index::freq]) / d_plan.samp_rate;
    const bool limited = band.high - band.low < 0.999;
    if (limited && (middle < band.low - slack || middle > band.high + slack)) {
        return std::nullopt;
    }
    return found;
}

} // namespace gr::kalmanfreq::kernel
