// SPDX-License-Identifier: GPL-3.0-or-later
#include "psk_tracker.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// While a line is locked, each of the survey's windows gets one of so many turns. white_turns
/// applies where the samples look like symbols already, and coloured_turns where they do not.
constexpr unsigned white_turns = 32;
constexpr unsigned coloured_turns = 2;
/// The mixer follows a carrier that has moved by this share of the baud rate.
constexpr double off_centre = 0.01;
/// A band is the same signal's if it lies within same_centre baud rates of the mixer, or within
/// same_signal of a locked carrier.
constexpr double same_centre = 0.1;
constexpr double same_signal = 0.3;
/// A carrier more than this share of the baud rate from the mixer is left for the survey to centre
/// on.
constexpr double in_filter = 0.15;
/// BPSK with this signal-to-noise ratio in a sample loses little by being squared unfiltered. It
/// stays so if the carrier would wander by this many radians in the filter's delay.
constexpr double strong_sample = 1.0, costly_delay = 0.01;
/// Two baud rates are the same if they differ by less than this share.
constexpr double same_baud = 0.005;
/// A signal that has never locked is given up after trial_windows times the window that last showed
/// it. One that has locked is given up after memory_seconds.
constexpr double trial_windows = 3.0;
constexpr double memory_seconds = 10.0;

} // namespace

psk_tracker::psk_tracker(const context& shared, double now)
    : d_context(shared), d_samp_rate(shared.config.params.samp_rate),
      d_survey(shared.samples, survey_seconds * d_samp_rate)
{
    use_samples(now);
}

carrier_params psk_tracker::params_at(double baud) const
{
    carrier_params params = d_context.config.params;
    params.samp_rate = std::max(baud, 1e-6);
    params.freq = params.lookahead = 0.0;
    params.search_range.reset();
    params.rate = std::clamp(params.rate, -square(baud), square(baud));
    if (params.update_rate) {
        params.update_rate = std::min(*params.update_rate, params.samp_rate);
    }
    params.avoid_dc = params.real_input = false;
    return params;
}

// Returns the time of the line's next sample.
double psk_tracker::line_time(double now) const
{
    return d_symbols ? now + d_symbols->clock.position() / d_samp_rate : now;
}

sweep psk_tracker::mixer_at(double now) const
{
    return sweep_of(d_symbols->mixer.at(now), d_samp_rate);
}

size_t psk_tracker::batch() const
{
    return d_line->batch() * (d_symbols ? d_symbols->clock.period() : 1.0);
}

size_t psk_tracker::remaining(double now)
{
    d_wanted = d_line->remaining(line_time(now));
    return d_symbols ? std::max<ptrdiff_t>(d_symbols->clock.wait(d_wanted - 1), 1) : d_wanted;
}

const float* psk_tracker::add(const sample* x, size_t count)
{
    if (d_symbols) {
        return add_symbols(x, count);
    }
    d_whiteness.add(x, count);
    return d_line->add(x, count);
}

// Each sample gets the fast loop's phase at the newest symbol that the filter had given by then.
const float* psk_tracker::add_symbols(const sample* x, size_t count)
{
    symbol_clock& clock = d_symbols->clock;
    clock.push(x, count);
    const size_t taken = std::min({clock.ready(), d_wanted, piece});
    clock.take(d_taken.data(), taken);
    d_wanted -= taken;
    d_whiteness.add(d_taken.data(), taken);
    const float* fast_phases = taken > 0 ? d_line->add(d_taken.data(), taken) : nullptr;
    if (fast_phases == nullptr && d_fast_phase == 0.0F) {
        return nullptr;
    }
    float* filled = d_phases.data();
    for (size_t k = 0; k < taken; k++) {
        float* until = d_phases.data() + std::max<ptrdiff_t>(count - 1 + clock.wait(k - taken), 0);
        std::fill(std::exchange(filled, until), until, d_fast_phase);
        d_fast_phase = fast_phases == nullptr ? 0.0F : fast_phases[k];
    }
    std::fill(filled, d_phases.data() + count, d_fast_phase);
    return d_phases.data();
}

signal_tracker::step_result psk_tracker::step(double now, bool flush)
{
    d_now = now;
    d_line->lines().allow_fast_loops(d_whiteness.holds());
    // The fast loop's phase is held until the next symbol, while the trajectory moves on.
    const double ahead =
        d_fast_phase == 0.0F
            ? 0.0
            : d_line->trajectory_at(line_time(now)).state[index::phase] + d_fast_phase;
    const step_result result = d_line->step(line_time(now), flush);
    if (d_fast_phase != 0.0F) {
        d_fast_phase = wrap(ahead - d_line->trajectory_at(line_time(now)).state[index::phase]);
    }
    const lock_status seen = d_line->status();
    if (d_symbols) {
        d_symbols->clock.correct(seen.detected);
    }
    if (result.updated) {
        keep_centred(seen, now);
        look_for_symbols(seen, now);
    }
    return result;
}

void psk_tracker::keep_centred(const lock_status& seen, double now)
{
    const int order = d_context.config.model.order;
    const double time = line_time(now);
    const auto shift_lines = [&](double change) {
        d_line->step(time, true);
        d_line->lines().shift(change, time);
    };
    if (!d_symbols) {
        // Strong samples that are white are symbols after all, and what came before was a preamble.
        if (d_alias != 0.0 && seen.locked && seen.detected && d_whiteness.is_certain() &&
            seen.cn0 > 10.0 * std::log10(d_samp_rate)) {
            shift_lines(-std::exchange(d_alias, 0.0));
        }
        return;
    }
    const double baud = d_symbols->config.params.samp_rate;
    const double offset = d_line->trajectory_at(time).state[index::freq];
    if (seen.detected && std::abs(offset) > (seen.locked ? off_centre : 0.5 / order) * baud) {
        shift_lines(-order * offset);
        d_symbols->mixer.step(offset, time);
        d_symbols->clock.mix_along(mixer_at(now));
    }
}

void psk_tracker::look_for_symbols(const lock_status& seen, double now)
{
    const size_t size = d_survey.due(!seen.locked          ? 1
                                     : d_whiteness.holds() ? white_turns
                                                           : coloured_turns);
    if (d_symbols && seen.locked) {
        d_symbols->give_up = std::max(d_symbols->give_up, now + memory_seconds);
        if (d_symbols->has_timing) {
            return;
        }
    }
    if (d_symbols && now > d_symbols->give_up && !d_line->lines().has_evidence()) {
        use_samples(now);
    }
    if (size == 0) {
        return;
    }
    const search_area& area = d_context.area;
    const double carrier = trajectory_at(now).state[index::freq];
    const double freq = seen.locked ? carrier : area.centre();
    const double half_width = seen.locked ? 0.0 : area.half_width(now);
    const auto found = symbol_clock::find(
        d_survey, d_survey.look(size, freq / d_samp_rate, half_width / d_samp_rate), size,
        !seen.locked && d_context.config.model.order == 2);
    if (!found) {
        return;
    }
    const auto bauds_from = [&](double other) {
        return std::abs(wrap(found->centre - other / d_samp_rate, 1.0)) * found->period;
    };
    const bool is_known = d_symbols &&
                          bauds_from(d_symbols->mixer.at(now)[index::freq]) < same_centre &&
                          (!found->is_of_symbols ||
                           std::abs(found->period / d_symbols->clock.period() - 1.0) < same_baud);
    const bool is_busy = (d_symbols || d_has_passed) && d_line->lines().has_evidence();
    const double delay = (band_sampler::reach + 1.0) * found->period / d_samp_rate;
    const bool is_better_unfiltered = !d_symbols && d_context.config.model.order == 2 &&
                                      seen.cn0 > 10.0 * std::log10(strong_sample * d_samp_rate) &&
                                      two_pi * seen.freq_std * delay > costly_delay;
    if (seen.locked ? bauds_from(carrier) < same_signal && !is_better_unfiltered
                    : !is_known && !is_busy) {
        use_symbols(*found, now);
    }
    if (d_symbols) {
        d_symbols->give_up = std::max(d_symbols->give_up, now + trial_windows * size / d_samp_rate);
    }
}

void psk_tracker::use_samples(double now)
{
    const trajectory before = d_line ? trajectory_at(now) : trajectory{};
    d_line =
        std::make_unique<line_tracker>(d_context, now, [this](auto line) { return test(line); });
    d_symbols.reset();
    carry_phase(before, now);
}

void psk_tracker::use_symbols(const symbol_clock::timing& found, double now)
{
    const trajectory before = trajectory_at(now);
    const bool is_locked = d_line->status().locked;
    const double centre = d_context.area.centre();
    const double freq = is_locked
                            ? before.state[index::freq]
                            : centre + d_context.config.apart(found.centre * d_samp_rate, centre);
    d_line.reset();
    d_symbols = std::make_unique<symbol_stream>(params_at(d_samp_rate / found.period));
    symbol_stream& stream = *d_symbols;
    stream.has_timing = found.is_of_symbols;
    stream.mixer = prediction(wrap(before.state[index::phase]), freq, now);
    stream.clock.start(found, mixer_at(now), d_survey);
    d_line = std::make_unique<line_tracker>(
        context{stream.config, stream.nothing, stream.area, d_context.retunes, d_context.samples},
        line_time(now), [this](auto line) { return test(line); });
    if (is_locked) {
        d_line->lines().adopt(stream.config.model.order * before.state[index::rate],
                              line_time(now));
    }
    carry_phase(before, now);
}

// Keeps the count of whole turns after a new line tracker has taken over.
void psk_tracker::carry_phase(const trajectory& before, double now)
{
    d_turns = d_alias = d_fast_phase = 0.0F;
    d_whiteness = {};
    const trajectory after = trajectory_at(now);
    d_turns = two_pi * nearest((before.turns + before.state[index::phase] - after.turns -
                                after.state[index::phase]) /
                               two_pi);
}

confirmation_test::decision psk_tracker::test(confirmation_test::claim line)
{
    const search_area& area = d_context.area;
    const int order = d_context.config.model.order;
    d_has_passed = false;
    psk_aliases aliases(d_survey, d_samp_rate, order);
    confirmation_test::decision found;
    if (d_symbols) {
        line.state[index::freq] += order * d_symbols->mixer.at(d_now)[index::freq];
        found = aliases.in_symbols(line, d_symbols->clock);
    } else {
        found = aliases.in_samples(line, order * area.half_width(d_now) > 0.5 * d_samp_rate,
                                   d_context.config.params.real_input);
    }
    if (found.carrier != verdict::present) {
        return found;
    }
    if (!d_symbols && !d_whiteness.is_certain() && !area.is_vague()) {
        if (const verdict source = aliases.test_source(line, area.half_width(d_now));
            source != verdict::present) {
            return {source};
        }
    }
    if (d_symbols && std::abs((line.state[index::freq] + found.shift) / order -
                              d_symbols->mixer.at(d_now)[index::freq]) >
                         in_filter * d_symbols->config.params.samp_rate) {
        return {verdict::absent};
    }
    // The track manager has held the nearest alias to the search area, but knows neither the other
    // aliases nor the mixer.
    const double beyond = area.beyond((line.state[index::freq] + found.shift) / order, d_now);
    const bool is_vague = d_symbols && area.is_vague();
    if ((d_symbols || found.shift != 0.0) &&
        beyond > (is_vague ? 0.5 * d_symbols->config.params.samp_rate : 0.0)) {
        return {verdict::absent};
    }
    d_alias = found.shift;
    d_has_passed = true;
    return found;
}

void psk_tracker::configure(double now)
{
    const double samp_rate = d_context.config.params.samp_rate;
    if (samp_rate != d_samp_rate) {
        d_samp_rate = samp_rate;
        d_survey = band_survey(d_context.samples, survey_seconds * samp_rate);
        if (d_symbols) {
            use_samples(now);
        }
    }
    if (d_symbols) {
        d_symbols->config = setup(params_at(d_symbols->config.params.samp_rate));
    }
    d_line->configure(line_time(now));
}

void psk_tracker::reset(double now)
{
    d_survey.restart();
    use_samples(now);
}

void psk_tracker::retune(double now)
{
    if (d_symbols && !d_context.area.is_in_band(trajectory_at(now).state[index::freq], now)) {
        use_samples(now);
    }
    d_line->retune(line_time(now));
}

void psk_tracker::change_rate(double change, double now) { d_line->change_rate(change, now); }

void psk_tracker::skip(std::optional<double> seconds, double now)
{
    d_survey.restart();
    if (d_symbols) {
        d_symbols->clock.mix_along(mixer_at(now));
        d_symbols->give_up += seconds.value_or(0.0);
    }
    d_line->skip(seconds, line_time(now));
}

void psk_tracker::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    if (d_symbols && freq) {
        d_symbols->mixer.step(*freq - d_symbols->mixer.at(now)[index::freq], now);
        d_symbols->clock.mix_along(mixer_at(now));
    }
    const vec<3> mixed = d_symbols ? d_symbols->mixer.at(now) : vec<3>{};
    d_fast_phase = 0.0F;
    d_alias = 0.0;
    d_line->seed(phase ? *phase - mixed[index::phase] : phase,
                 freq ? *freq - mixed[index::freq] : freq, line_time(now));
}

signal_tracker::trajectory psk_tracker::trajectory_at(double time) const
{
    trajectory result = d_line->trajectory_at(time);
    result.turns += d_turns;
    if (d_symbols) {
        result.state = d_symbols->mixer.plus(result.state, time);
    }
    return result;
}

signal_tracker::lock_status psk_tracker::status() const
{
    lock_status seen = d_line->status();
    vec<3> mixed = d_symbols ? d_symbols->mixer.at(seen.measurement.time) : vec<3>{};
    mixed[index::phase] += d_turns;
    add_to(seen.measurement, mixed, d_samp_rate);
    return seen;
}

} // namespace gr::kalmanfreq::kernel::carrier
