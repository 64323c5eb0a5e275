// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "initiator.h"
#include "kernel/carrier/tracks/association/peak_assignment.h"
#include "kernel/carrier/tracks/detection/band_detector.h"
#include "kernel/carrier/tracks/detection/data_detector.h"
#include "kernel/carrier/tracks/detection/peak_detector.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Runs the loop that manages the tracks: detect, associate, update, delete, initiate and select.
/// See Blackman and Popoli (1999), "Design and Analysis of Modern Tracking Systems", chapter 1.
///
/// It takes samples that the prediction has been mixed out of. \c now is always the time of the
/// next sample.
///
/// Two filters on lines within about 125 Hz would pull at each other, unless both lines are steady.
/// So the stronger line's filter then averages over half a period of their beat, and the weaker
/// over a whole one, which gives fewer rows. The weaker line has a track only while it also shows
/// in the original samples.
class track_manager : public pooled_object
{
public:
    /// \p spectra must outlive the manager. It may be null if only carriers are wanted.
    track_manager(const context& shared, spectrum_ladder* spectra, double now);

    /// Returns the most samples that can be processed in a few milliseconds, whatever they hold.
    size_t batch() const;
    /// Returns the number of samples until step() has something to do. Call it before add(), and
    /// after each step().
    size_t remaining(double now);
    /// See data_estimator::add().
    const float* add(const sample* x, size_t count);
    /// Takes the samples that are about to be added as they were before any analytic filter, and so
    /// setup::analytic_delay() sooner.
    void add_unfiltered(const sample* x, size_t count);
    /// Takes the spectrum that the ladder has just taken on a \p rung, before the next step().
    void add_spectrum(size_t rung, double now);
    /// Ends the updates that are complete, or all of them with \p flush, and acts on their results.
    void step(double now, bool flush = false);

    const output_slot& output(size_t number = 0) const { return d_selector.slots()[number]; }
    /// See carrier_tracker::other_line(). The frequency includes the prediction, as it was when the
    /// signal was detected.
    std::optional<double> other_line() const { return d_other_freq; }
    const speech_detector& speech() const { return d_speech; }

    // Call the methods from here on only after a step() that flushes. They are in
    // track_manager_changes.cc.

    /// Adapts to a change of the setup. The modulation must be the same as before.
    void configure(double now);
    /// Drops every signal.
    void reset(double now);
    /// Adapts to a frequency step of the prediction, at which the phase may have jumped.
    void retune(double now);
    /// Adapts to a fall of the prediction's chirp rate by \p change.
    void change_rate(double change, double now);
    /// Adapts to a gap in the samples, whose length may be known.
    void skip(std::optional<double> seconds, double now);
    /// Takes the user's word for the carrier's \p phase or \p freq.
    void seed(std::optional<double> phase, std::optional<double> freq, double now);

private:
    /// These parts are needed for every modulation but cw.
    struct band_parts {
        band_parts(const context& shared, spectrum_ladder& spectra, const track_pool& pool)
            : detector(shared, spectra, pool), data(shared, pool)
        {
        }

        band_detector detector;
        data_detector data;
        feature_meter meter;
    };

    static setup line_setup(const setup& told);
    /// Returns the time of the lines' next sample. Carriers are tracked in real samples as they
    /// are, without the delay of the analytic filter.
    double line_time(double now) const { return now + d_lead; }
    double middle() const { return d_setup.model.order * d_context.area.centre(); }
    output_slot& first_slot() { return d_selector.slots()[0]; }

    void add_to_lines(const sample* x, size_t count);
    void step_bands(band_parts& parts, double now);
    void step_lines(double now, bool flush, bool ticks);
    void step_data(double now, bool flush);
    void place_lines(bool has_spectra, double now);
    void select(double now, bool ticks);
    void schedule(bool has_spectra, bool ticks, double now);

    void take_frame(const spectral_frame& frame);
    void update(track& each, double now, bool flush, bool ticks);
    void review(double now);
    void search(double now);
    size_t tick_length() const;
    bool shows_carrier() const;
    void note_other(double freq, double power, double now);
    void note_other_band(double now);
    void share_hypotheses();

    void wake_lines(bool wanted, double now);
    void restart_detectors(double now);
    void end_bands(double now);
    void start_given(const state_estimate& from, double now);
    bool keep_given_start(double now);
    void seed_line(std::optional<double> phase, std::optional<double> freq, double now);

    /// These are the settings that the user gave, and those for the lines.
    const setup& d_told;
    setup d_setup;
    context d_context;
    double d_lead;
    track_pool d_pool;
    std::optional<band_parts> d_bands;
    acquisition_scheduler d_search;
    peak_detector d_ladder;
    peak_assignment d_assignment;
    speech_detector d_speech;
    confirmation_test d_confirmation;
    selector d_selector;
    deleter d_deleter;
    initiator d_initiator;

    /// Lines are costly while there are none, and so sleep while none could get an output.
    bool d_lines_are_awake = false;
    double d_awake_until = 0.0;
    bool d_has_spectra = false, d_seeks_data = false;
    /// A step that no estimator calls for is due after this many samples.
    size_t d_until_tick = 0;
    double d_last_review, d_last_test = 0.0;
    double d_last_detected_freq = 0.0; ///< Hz
    std::optional<double> d_other_freq;
    double d_other_power = 0.0;
    alignas(32) std::array<sample, piece> d_line_samples;
};

} // namespace gr::kalmanfreq::kernel::carrier
