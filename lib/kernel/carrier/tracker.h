// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/output/output_bank.h"
#include "kernel/carrier/output/retrodictor.h"
#include "kernel/carrier/tracks/track_manager.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Joins the parts that work on the residual from the prediction: the store and its spectra, the
/// tracks, the bursts, and the outputs. \c now is always the time of the store's next sample.
class tracker : public pooled_object
{
public:
    /// All must outlive the tracker.
    tracker(const setup& config,
            const prediction& known,
            const search_area& area,
            carrier_listener& listener)
        : outputs(config, known, listener), d_setup(config), d_known(known), d_area(area),
          d_store(kept_samples + config.delay)
    {
    }

    /// Starts from cold, on the kind of signal that the setup names.
    void start(double now);
    /// Returns the number of samples until step() has something to do.
    size_t remaining(double now)
    {
        return std::min(tracks->remaining(now), d_bursts ? d_bursts->remaining() : SIZE_MAX);
    }
    /// Sets the outputs' trajectories from the next input sample on, whose time is \p input_time.
    void steer(double input_time);
    /// See track_manager::add().
    const float* add(const sample* residual, size_t count);
    /// Acts on the samples so far. \p newest is the time of the last input sample. With
    /// \p has_samples unset there have been none since the last step, and with \p row_is_due the
    /// user's next row has come.
    void step(double now, double newest, bool flush, bool has_samples, bool row_is_due);

    /// Measures the bursts that are under way, since the input has ended.
    void end_bursts(double now);
    /// Does the same, since the next sample does not follow on from the last.
    void cut(double now);
    /// Notes that the receiver was tuned up by \p change Hz, as retune_monitor::add() does.
    void announce_retune(double change, double input_time, double slack);
    /// Adapts to a step of the prediction that makes up for such a \p change.
    void retune(double change, double now);
    /// See track_manager::seed().
    void seed(std::optional<double> phase, std::optional<double> freq, double now);

    output_bank outputs;
    /// This is valid after start().
    std::unique_ptr<track_manager> tracks;

private:
    void detect(double now);
    void
    log(size_t output, track_view::step_result result, double now, double newest, bool row_is_due);
    void note_edges();

    const setup& d_setup;
    const prediction& d_known;
    const search_area& d_area;
    sample_store d_store;
    /// A carrier that is tracked with no look-ahead needs neither of these.
    std::optional<spectrum_ladder> d_spectra;
    std::optional<burst_manager> d_bursts;
    /// There is one only with a look-ahead.
    std::optional<retrodictor> d_past;
    pooled_vector<const track_report*> d_reports;
    /// With several carriers, one track cannot tell that a retune has reached the others. So the
    /// track manager gets this monitor, which sees no locked rows and keeps each retune until its
    /// deadline.
    retune_monitor d_any_retunes;
    /// The logs need no new segment before this sample.
    uint64_t d_steered_until = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
