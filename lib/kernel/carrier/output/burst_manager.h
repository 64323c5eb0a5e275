// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/acquisition/power_watch.h"
#include "kernel/acquisition/speech_detector.h"
#include "kernel/carrier/estimators/burst/burst_meter.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Tells that a signal has come or gone in a band, in Hz less the prediction.
struct signal_edge {
    double freq, width;
    /// A signal that has gone was last on before this input sample. A track may go on seeing it
    /// until \c lingers, in windows that reach back to it.
    std::optional<uint64_t> end;
    uint64_t lingers = 0;
};

/// Finds where signals begin and end, and measures each from its onset until a track has locked on
/// it. A measurement is made again as the signal goes on, each time it has grown by a quarter, so
/// the work for each sample is bounded.
///
/// Its limits:
/// - Two packets in one channel are taken for one if the gap is under about 8 symbols, or 40 for a
///   keyed carrier.
/// - After a phase_est tag, PSK is left to the tracks, which keep the rotation that the tag gives.
/// - Once a lone output has held a signal for 0.2 s, it looks only for bursts that are stronger.
class burst_manager
{
public:
    /// \p tracks points to the newest report of each output. The results go to \p bursts. All must
    /// outlive the manager.
    burst_manager(const context& shared,
                  spectrum_ladder& spectra,
                  const speech_detector& speech,
                  const pooled_vector<const track_report*>& tracks,
                  burst_list& bursts);

    /// Returns the number of samples until step() has something to do.
    size_t remaining() const;
    /// Takes the ladder's newest spectrum on a \p rung.
    void add_spectrum(size_t rung, double now);
    /// \p now is always the time of the store's next sample.
    void step(double now);
    /// Measures all that is under way, since no sample will follow on from the last.
    void interrupt(double now);
    void retune(double change) { d_detector.retune(d_setup.seconds(change)); }
    /// Leaves PSK to the tracks from now on, since only they know the rotation that a seed gives.
    void leave_psk() { d_leaves_psk = true; }

    /// Returns the edges that the last step() or interrupt() has seen.
    const pooled_vector<signal_edge>& edges() const { return d_edges; }

private:
    /// Tells how an output's track has fared.
    struct standing {
        double line_seconds = 0.0;
        /// It has lately been locked for this share of the time, on a signal of this many dB.
        double locked_share = 0.0;
        running_mean level;
    };

    /// A trial follows one of the detector's patches.
    struct trial {
        /// The stretch that is being measured begins at \c first, and is next measured at \c due.
        /// The signal was there by \c detected.
        uint64_t first = 0, detected = 0, due = 0;
        /// This is the burst that is predicted onwards. It is of this stretch if \c is_provisional.
        uint64_t burst_id = 0;
        bool is_provisional = false, was_paused = false;
        /// So many stretches of the same signal came before this one.
        int stretches = 0;
        /// This is the last measurement of the signal.
        std::optional<burst> earlier;
        /// The trial began at this time, when the outputs stood so.
        double began = 0.0;
        pooled_vector<standing> outputs;
    };

    void note_standings();
    bool has_settled(const pooled_vector<standing>& outputs) const;
    void wake();
    void review(double now, bool is_last);
    bool is_wanted(const trial& own,
                   const burst_detection& found,
                   const burst_meter& meter,
                   double now) const;
    bool is_wanted(const burst& own, double now) const;
    bool is_birdie(const burst& own) const;
    bool is_tracked_line(const trial& own, const burst& measured, bool is_full, double now) const;
    bool measure(trial& own, burst_detection found, const burst_meter& meter, double now);
    void extend(const trial& own, const burst_detection& found, bool goes_on);
    std::optional<size_t> follower_of(const burst& own, double now) const;

    bool is_handed_over(const burst& own, double now) const;

    context d_context;
    const setup& d_setup;
    const sample_store& d_samples;
    spectrum_ladder& d_spectra;
    const speech_detector& d_speech;
    const pooled_vector<const track_report*>& d_tracks;
    burst_list& d_bursts;
    burst_detector d_detector;
    /// There is one for each patch, in the same order.
    pooled_vector<trial> d_trials;
    pooled_vector<signal_edge> d_edges;
    bool d_leaves_psk = false;
    power_watch d_watch;
    pooled_vector<standing> d_outputs;
    uint64_t d_last_step = 0, d_awake_until = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
