// SPDX-License-Identifier: GPL-3.0-or-later
#include "data_tracker.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The bands of this many samples take a few milliseconds at worst.
constexpr size_t batch_samples = 8192;
/// Another signal is worth naming if it has this share of the followed one's power.
constexpr double notable_share = 0.01;

} // namespace

data_tracker::data_tracker(const context& shared, spectrum_ladder& spectra, double now)
    : d_context(shared), d_samp_rate(shared.config.params.samp_rate),
      d_bands(shared,
              spectra,
              shared.config.model.signal == signal_kind::band,
              shared.config.model.signal == signal_kind::fm),
      d_lines(shared, d_bands), d_selector(shared, d_bands, d_lines, d_slots),
      d_until_tick(shared.config.shortest)
{
    for (int output = 0; output < shared.config.params.count.value_or(1); output++) {
        d_slots.emplace_back(shared, d_bands, now);
    }
    d_lines.set_awake(takes_lines(), now);
}

// FM is a bare carrier while it is silent.
bool data_tracker::takes_lines() const
{
    const signal_kind told = d_context.config.model.signal;
    return told == signal_kind::unknown || told == signal_kind::fm;
}

size_t data_tracker::batch() const
{
    const model_tracker& lines = d_lines.tracker();
    size_t most = lines.is_running() ? std::min(lines->batch(), batch_samples) : batch_samples;
    for (const data_slot& slot : d_slots) {
        most = slot.model().is_running() ? std::min(most, slot.model()->batch()) : most;
    }
    return most;
}

size_t data_tracker::remaining(double now)
{
    const bool ticks = std::any_of(d_slots.begin(), d_slots.end(), [](const data_slot& slot) {
        return !slot.shows_model() && !slot.shows_line();
    });
    size_t least = ticks ? d_until_tick : band_manager::longest_step;
    for_each_model([&](model_tracker& model) {
        least = std::min(least, model->remaining(model.time_at(now)));
    });
    return least;
}

void data_tracker::add_unfiltered(const sample* x, size_t count)
{
    if (d_lines.tracker().is_running()) {
        d_lines.tracker()->add(x, count);
    }
}

// A tracker of carriers has no fast phase loop.
const float* data_tracker::add(const sample* x, size_t count)
{
    d_until_tick -= std::min(count, d_until_tick);
    if (d_context.config.analytic_delay() == 0.0) {
        add_unfiltered(x, count);
    }
    const float* fast_phases = nullptr;
    for (data_slot& slot : d_slots) {
        const float* own = slot.model().is_running() ? slot.model()->add(x, count) : nullptr;
        fast_phases = slot.shows_model() && d_slots.size() == 1 ? own : nullptr;
    }
    return fast_phases;
}

signal_tracker::step_result data_tracker::step(double now, bool flush)
{
    const bool ticks = d_until_tick == 0 || flush;
    d_until_tick = ticks ? d_context.config.shortest : d_until_tick;
    const bool has_spectra = d_bands.step(now);
    d_lines.step(now, flush);
    for (data_slot& slot : d_slots) {
        slot.step_model(now, flush);
    }
    if (has_spectra || d_lines.tracker().is_running()) {
        d_selector.select(now);
    }
    if (takes_lines()) {
        d_lines.set_awake(d_selector.wants_lines(now), now);
    }
    bool is_resting = true, has_switched = false;
    for (data_slot& slot : d_slots) {
        slot.choose(now, ticks);
        is_resting = is_resting && slot.is_locked();
        has_switched = has_switched || slot.has_switched();
    }
    // A band that an output has just switched to must not wait for its next sparse spectrum.
    if (has_spectra || has_switched || is_resting != d_bands.is_resting()) {
        double least = HUGE_VAL;
        for (const data_slot& slot : d_slots) {
            const line_monitor::line* line = slot.line();
            // A spike gives way to any band, and the power of a model without one is unknown.
            least = std::min(least, slot.band() != nullptr ? slot.band()->filter.power()
                                    : line != nullptr && !line->is_spike ? line->power
                                                                         : 0.0);
        }
        d_bands.pace(is_resting ? std::optional(least) : std::nullopt);
        note_other(now);
    }
    return result_of(0);
}

void data_tracker::note_other(double now)
{
    const band_track* held = d_slots[0].band();
    const line_monitor::line* line = d_slots[0].line();
    const double own = held ? held->filter.power() : line ? line->power : HUGE_VAL;
    for (const band_track& band : d_bands.tracks()) {
        const double power = band.filter.power();
        if (&band != held && band.is_signal() && band.is_locked(now) && !band.is_carrier() &&
            power > std::max(notable_share * own, d_other_power)) {
            d_other_power = power;
            d_other_freq = wrap(band.freq_at(now) + d_context.known.at(now)[index::freq],
                                d_context.config.params.samp_rate);
        }
    }
}

void data_tracker::configure(double now)
{
    if (std::exchange(d_samp_rate, d_context.config.params.samp_rate) != d_samp_rate) {
        d_bands.reset();
    }
    d_until_tick = d_context.config.shortest;
    d_lines.tracker().configure(now);
    for (data_slot& slot : d_slots) {
        slot.model().configure(now);
    }
}

void data_tracker::reset(double now)
{
    d_bands.reset();
    d_lines.set_awake(false, now);
    d_lines.set_awake(takes_lines(), now);
    for (data_slot& slot : d_slots) {
        slot.reset(now);
    }
}

void data_tracker::retune(double now)
{
    d_bands.retune(now);
    for_each_model([&](model_tracker& model) { model->retune(model.time_at(now)); });
}

void data_tracker::change_rate(double change, double now)
{
    d_bands.change_rate(change, now);
    for_each_model([&](model_tracker& model) { model->change_rate(change, model.time_at(now)); });
}

void data_tracker::skip(std::optional<double> seconds, double now)
{
    d_bands.interrupt();
    for_each_model([&](model_tracker& model) { model->skip(seconds, model.time_at(now)); });
}

void data_tracker::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    for_each_model([&](model_tracker& model) { model->seed(phase, freq, model.time_at(now)); });
}

} // namespace gr::kalmanfreq::kernel::carrier
