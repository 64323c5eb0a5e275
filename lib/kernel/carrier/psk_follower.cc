// SPDX-License-Identifier: GPL-3.0-or-later
#include "psk_follower.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Beside a locked line, each of the survey's windows gets one of so many turns: where the samples
/// look like symbols already, and where they do not.
constexpr unsigned white_turns = 32;
constexpr unsigned coloured_turns = 2;
/// Shares of the baud rate. The mixer follows a carrier that has moved by the first. A band within
/// the second of the mixer, or the third of a locked carrier, is the same signal's.
constexpr double off_centre = 0.01;
constexpr double same_centre = 0.1;
constexpr double same_signal = 0.3;
/// A carrier that is further from the mixer is left for the survey to centre on.
constexpr double in_filter = 0.15;
constexpr double same_baud = 0.005; ///< share
/// A signal that has never locked is given up after so many times the window that last showed it,
/// and one that has after so many seconds.
constexpr double trial_windows = 3.0;
constexpr double memory_seconds = 10.0;

} // namespace

psk_follower::psk_follower(const briefing& told, double now)
    : d_told(told), d_samp_rate(told.config.params.samp_rate),
      d_survey(survey_seconds * d_samp_rate)
{
    use_samples(now);
}

carrier_params psk_follower::params_at(double baud) const
{
    carrier_params params = d_told.config.params;
    params.samp_rate = std::max(baud, 1e-6);
    params.freq = 0.0;
    params.search_range.reset();
    params.rate = std::clamp(params.rate, -square(baud), square(baud));
    if (params.update_rate) {
        params.update_rate = std::min(*params.update_rate, params.samp_rate);
    }
    params.avoid_dc = params.real_input = false;
    return params;
}

// Of the next sample of the line.
double psk_follower::line_time(double now) const
{
    return d_symbols ? now + d_symbols->clock.position() / d_samp_rate : now;
}

sweep psk_follower::mixer_at(double now) const
{
    return sweep_of(d_symbols->mixer.at(now), d_samp_rate);
}

size_t psk_follower::batch() const
{
    return d_line->batch() * (d_symbols ? d_symbols->clock.period() : 1.0);
}

size_t psk_follower::remaining(double now)
{
    d_wanted = d_line->remaining(line_time(now));
    return d_symbols ? std::max<ptrdiff_t>(d_symbols->clock.wait(d_wanted - 1), 1) : d_wanted;
}

const float* psk_follower::add(const sample* x, size_t count)
{
    d_survey.push(x, count);
    if (d_symbols) {
        return add_symbols(x, count);
    }
    d_whiteness.add(x, count);
    return d_line->add(x, count);
}

// Each sample gets the jitter of the newest symbol that the filter had given by then.
const float* psk_follower::add_symbols(const sample* x, size_t count)
{
    symbol_clock& clock = d_symbols->clock;
    clock.push(x, count);
    const size_t taken = std::min({clock.ready(), d_wanted, piece});
    clock.take(d_taken.data(), taken);
    d_wanted -= taken;
    d_whiteness.add(d_taken.data(), taken);
    const float* jitter = taken > 0 ? d_line->add(d_taken.data(), taken) : nullptr;
    if (jitter == nullptr && d_jitter == 0.0F) {
        return nullptr;
    }
    float* filled = d_phases.data();
    for (size_t k = 0; k < taken; k++) {
        float* until = d_phases.data() + std::max<ptrdiff_t>(count - 1 + clock.wait(k - taken), 0);
        std::fill(std::exchange(filled, until), until, d_jitter);
        d_jitter = jitter == nullptr ? 0.0F : jitter[k];
    }
    std::fill(filled, d_phases.data() + count, d_jitter);
    return d_phases.data();
}

follower::news psk_follower::step(double now, bool flush)
{
    d_now = now;
    d_line->lines().allow_jitter_loops(d_whiteness.holds());
    // The jitter is held until the next symbol, while the course moves on.
    const double ahead =
        d_jitter == 0.0F ? 0.0 : d_line->course_at(line_time(now)).state[0] + d_jitter;
    const news result = d_line->step(line_time(now), flush);
    if (d_jitter != 0.0F) {
        d_jitter = wrap(ahead - d_line->course_at(line_time(now)).state[0]);
    }
    const sighting seen = d_line->look();
    if (d_symbols) {
        d_symbols->clock.correct(seen.heard);
    }
    if (result.updated) {
        keep_centred(seen, now);
        look_for_symbols(seen, now);
    }
    return result;
}

void psk_follower::keep_centred(const sighting& seen, double now)
{
    const int order = d_told.config.model.order;
    const double time = line_time(now);
    const auto shift_lines = [&](double change) {
        d_line->step(time, true);
        d_line->lines().shift(change, time);
    };
    if (!d_symbols) {
        // Strong samples that are white are symbols after all, and what came before was a preamble.
        if (d_alias != 0.0 && seen.locked && seen.heard && d_whiteness.is_certain() &&
            seen.cn0 > 10.0 * std::log10(d_samp_rate)) {
            shift_lines(-std::exchange(d_alias, 0.0));
        }
        return;
    }
    const double baud = d_symbols->config.params.samp_rate;
    const double offset = d_line->course_at(time).state[1];
    if (seen.heard && std::abs(offset) > (seen.locked ? off_centre : 0.5 / order) * baud) {
        shift_lines(-order * offset);
        d_symbols->mixer.step(offset, time);
        d_symbols->clock.mix_along(mixer_at(now));
    }
}

void psk_follower::look_for_symbols(const sighting& seen, double now)
{
    const size_t size = d_survey.due(!seen.locked          ? 1
                                     : d_whiteness.holds() ? white_turns
                                                           : coloured_turns);
    if (d_symbols && seen.locked) {
        d_symbols->give_up = std::max(d_symbols->give_up, now + memory_seconds);
        return;
    }
    if (d_symbols && now > d_symbols->give_up && !d_line->lines().has_promise()) {
        use_samples(now);
    }
    if (size == 0) {
        return;
    }
    const search_area& area = d_told.area;
    const double carrier = course_at(now).state[1];
    const double freq = seen.locked ? carrier : area.centre();
    const double half_width = seen.locked ? 0.0 : area.half_width(now);
    const auto found = symbol_clock::find(
        d_survey, d_survey.look(size, freq / d_samp_rate, half_width / d_samp_rate), size);
    if (!found) {
        return;
    }
    const auto bauds_from = [&](double other) {
        return std::abs(wrap(found->centre - other / d_samp_rate, 1.0)) * found->period;
    };
    const bool is_known = d_symbols && bauds_from(d_symbols->mixer.at(now)[1]) < same_centre &&
                          std::abs(found->period / d_symbols->clock.period() - 1.0) < same_baud;
    const bool is_busy = (d_symbols || d_has_passed) && d_line->lines().has_promise();
    if (seen.locked ? bauds_from(carrier) < same_signal : !is_known && !is_busy) {
        use_symbols(*found, now);
    }
    if (d_symbols) {
        d_symbols->give_up = std::max(d_symbols->give_up, now + trial_windows * size / d_samp_rate);
    }
}

void psk_follower::use_samples(double now)
{
    const course before = d_line ? course_at(now) : course{};
    d_line = std::make_unique<line_follower>(d_told, now, [this](auto line) { return vet(line); });
    d_symbols.reset();
    carry_phase(before, now);
}

void psk_follower::use_symbols(const symbol_clock::timing& found, double now)
{
    const course before = course_at(now);
    const bool is_locked = d_line->look().locked;
    const double centre = d_told.area.centre();
    const double freq = is_locked
                            ? before.state[1]
                            : centre + d_told.config.apart(found.centre * d_samp_rate, centre);
    d_line.reset();
    d_symbols = std::make_unique<symbol_stream>(params_at(d_samp_rate / found.period));
    symbol_stream& stream = *d_symbols;
    stream.mixer = prediction(wrap(before.state[0]), freq, now);
    stream.clock.start(found, mixer_at(now), d_survey);
    d_line = std::make_unique<line_follower>(
        briefing{stream.config, stream.nothing, stream.area, d_told.retunes}, line_time(now),
        [this](auto line) { return vet(line); });
    if (is_locked) {
        d_line->lines().adopt(stream.config.model.order * before.state[2], line_time(now));
    }
    carry_phase(before, now);
}

// After a new line follower has taken over.
void psk_follower::carry_phase(const course& before, double now)
{
    d_turns = d_alias = d_jitter = 0.0F;
    d_whiteness = {};
    const course after = course_at(now);
    d_turns =
        two_pi * nearest((before.turns + before.state[0] - after.turns - after.state[0]) / two_pi);
}

admission::ruling psk_follower::vet(admission::claim line)
{
    const search_area& area = d_told.area;
    const int order = d_told.config.model.order;
    d_has_passed = false;
    psk_aliases aliases(d_survey, d_samp_rate, order);
    admission::ruling told;
    if (d_symbols) {
        line.state[1] += order * d_symbols->mixer.at(d_now)[1];
        told = aliases.in_symbols(line, d_symbols->clock);
    } else {
        told = aliases.in_samples(line, order * area.half_width(d_now) > 0.5 * d_samp_rate,
                                  d_told.config.params.real_input);
    }
    if (told.carrier != verdict::present) {
        return told;
    }
    if (d_symbols &&
        std::abs((line.state[1] + told.shift) / order - d_symbols->mixer.at(d_now)[1]) >
            in_filter * d_symbols->config.params.samp_rate) {
        return {verdict::absent};
    }
    // The manager has held the nearest repeat to the area, but knows neither the others nor the
    // mixer.
    const double beyond = area.beyond((line.state[1] + told.shift) / order, d_now);
    const bool is_vague = d_symbols && area.is_vague();
    if ((d_symbols || told.shift != 0.0) &&
        beyond > (is_vague ? 0.5 * d_symbols->config.params.samp_rate : 0.0)) {
        return {verdict::absent};
    }
    d_alias = told.shift;
    d_has_passed = true;
    return told;
}

void psk_follower::configure(double now)
{
    const double samp_rate = d_told.config.params.samp_rate;
    if (samp_rate != d_samp_rate) {
        d_samp_rate = samp_rate;
        d_survey = band_survey(survey_seconds * samp_rate);
        if (d_symbols) {
            use_samples(now);
        }
    }
    if (d_symbols) {
        d_symbols->config = setup(params_at(d_symbols->config.params.samp_rate));
    }
    d_line->configure(line_time(now));
}

void psk_follower::reset(double now)
{
    d_survey.restart();
    use_samples(now);
}

void psk_follower::retune(double now)
{
    if (d_symbols && !d_told.area.is_in_band(course_at(now).state[1], now)) {
        use_samples(now);
    }
    d_line->retune(line_time(now));
}

void psk_follower::bend(double change, double now) { d_line->bend(change, now); }

void psk_follower::skip(std::optional<double> seconds, double now)
{
    d_survey.restart();
    if (d_symbols) {
        d_symbols->clock.mix_along(mixer_at(now));
        d_symbols->give_up += seconds.value_or(0.0);
    }
    d_line->skip(seconds, line_time(now));
}

void psk_follower::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    if (d_symbols && freq) {
        d_symbols->mixer.step(*freq - d_symbols->mixer.at(now)[1], now);
        d_symbols->clock.mix_along(mixer_at(now));
    }
    const vec<3> mixed = d_symbols ? d_symbols->mixer.at(now) : vec<3>{};
    d_jitter = 0.0F;
    d_alias = 0.0;
    d_line->seed(phase ? *phase - mixed[0] : phase, freq ? *freq - mixed[1] : freq, line_time(now));
}

follower::course psk_follower::course_at(double time) const
{
    course result = d_line->course_at(time);
    result.turns += d_turns;
    if (d_symbols) {
        result.state = d_symbols->mixer.plus(result.state, time);
    }
    return result;
}

follower::sighting psk_follower::look() const
{
    sighting seen = d_line->look();
    vec<3> mixed = d_symbols ? d_symbols->mixer.at(seen.measurement.time) : vec<3>{};
    mixed[0] += d_turns;
    add_to(seen.measurement, mixed, d_samp_rate);
    return seen;
}

} // namespace gr::kalmanfreq::kernel::carrier
