// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker.h"

namespace gr::kalmanfreq::kernel::carrier
{

void tracker::step(double now, double newest, bool flush, bool has_samples, bool row_is_due)
{
    detect(now);
    tracks->step(now, flush);
    for (size_t output = 0; output < outputs.stages.size(); output++) {
        track_view::step_result result = tracks->output(output).result;
        result.updated = result.updated && has_samples;
        log(output, result, now, newest, row_is_due);
        d_steered_until = flush || result.updated ? 0 : d_steered_until;
    }
    if (d_bursts) {
        d_bursts->step(now);
        note_edges();
    }
    if (d_past) {
        d_past->step(now, false);
    }
    outputs.revise();
    if (d_setup.params.count) {
        d_any_retunes.observe({newest}, newest);
    }
}

void tracker::detect(double now)
{
    if (!d_spectra) {
        return;
    }
    d_spectra->take_due([&](size_t rung) {
        tracks->add_spectrum(rung, now);
        if (d_bursts) {
            d_bursts->add_spectrum(rung, now);
        }
    });
}

void tracker::log(
    size_t output, track_view::step_result result, double now, double newest, bool row_is_due)
{
    track_log& own = outputs.stages[output].log;
    const track_log::change change =
        own.report(tracks->output(output), result, row_is_due, newest, d_store.count() - 1);
    if (d_past && change == track_log::change::found) {
        d_past->look_back(output);
    } else if (d_past && change == track_log::change::lost) {
        own.end_at(d_past->end_of(own.last_sighting(), now));
    }
}

void tracker::note_edges()
{
    if (!d_bursts) {
        return;
    }
    for (const signal_edge& edge : d_bursts->edges()) {
        for (output_stage& each : outputs.stages) {
            each.log.note(edge);
        }
    }
}

void tracker::start(double now)
{
    const bool is_carrier = d_setup.model.signal == signal_kind::cw,
               has_count = d_setup.params.count.has_value();
    const context shared{d_setup, d_known, d_area,
                         has_count ? d_any_retunes : outputs.stages[0].log.retunes, d_store};
    d_bursts.reset();
    tracks.reset();
    d_spectra.reset();
    d_reports.clear();
    for (const output_stage& each : outputs.stages) {
        d_reports.push_back(&each.log.newest());
    }
    if (!is_carrier || d_setup.delay > 0) {
        d_spectra.emplace(d_store);
    }
    tracks = std::make_unique<track_manager>(shared, d_spectra ? &*d_spectra : nullptr, now);
    // A number is never taken back, so with no look-ahead only a track gets one.
    if (d_spectra && (d_setup.delay > 0 || !has_count)) {
        d_bursts.emplace(shared, *d_spectra, tracks->speech(), d_reports, outputs.bursts);
    }
    if (d_setup.delay > 0) {
        d_past.emplace(shared, d_reports, outputs.bursts);
    }
}

// A trajectory changes little between reports, and a look-ahead must keep every segment.
void tracker::steer(double input_time)
{
    if (d_store.count() < d_steered_until) {
        return;
    }
    d_steered_until = d_setup.delay > 0 ? d_store.count() + d_setup.shortest : 0;
    size_t output = 0;
    for (output_stage& each : outputs.stages) {
        each.log.steer(tracks->output(output++), d_store.count(), input_time);
    }
}

const float* tracker::add(const sample* residual, size_t count)
{
    d_spectra ? d_store.push(residual, count) : d_store.cut(count);
    return tracks->add(residual, count);
}

void tracker::end_bursts(double now)
{
    if (d_bursts) {
        d_bursts->interrupt(now);
    }
    if (d_past) {
        d_past->step(now, true);
    }
    note_edges();
}

void tracker::cut(double now)
{
    end_bursts(now);
    d_store.cut();
    if (d_spectra) {
        d_spectra->restart();
    }
}

void tracker::announce_retune(double change, double input_time, double slack)
{
    d_any_retunes.add(change, input_time, slack);
    for (output_stage& each : outputs.stages) {
        each.log.retunes.add(change, input_time, slack);
    }
}

void tracker::retune(double change, double now)
{
    if (d_bursts) {
        d_bursts->retune(change);
    }
    tracks->retune(now);
}

void tracker::seed(std::optional<double> phase, std::optional<double> freq, double now)
{
    if (phase && d_bursts) {
        d_bursts->leave_psk();
    }
    tracks->seed(phase, freq, now);
}

} // namespace gr::kalmanfreq::kernel::carrier
