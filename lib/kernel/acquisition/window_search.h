// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "kernel/signal/history.h"
#include "kernel/signal/spectrum.h"
#include "line_fit.h"
#include "prescreener.h"

namespace gr::kalmanfreq::kernel
{

/// Describes a line that a search has detected, with what a filter needs to start on it.
struct detection {
    state_estimate state;
    double amplitude;
    /// A sample would have this noise power if the noise were white.
    double noise;
    double excess; ///< nats above the threshold
    /// The window that showed the line lasted so long.
    double seconds;
};

/// Searches for lines in windows of one length, a step at a time. A window that is long enough to
/// smear a drifting carrier is also tried at other chirp rates, a few in each dwell. The test at
/// one rate is called a trial.
class window_search
{
public:
    struct plan {
        size_t size;
        size_t hop; ///< samples from one dwell to the next
        /// This is the sample rate of the history.
        double samp_rate;
        double max_rate; ///< Hz/s to each side
        /// At most so many chirp rates are tried to each side of the centre.
        int most_rates;
        /// Each dwell tries so many chirp rates beside the centre. With 0, those rates take every
        /// other dwell.
        int rates_per_dwell;
        /// If set, the spectrum of each window at the central rate is recorded here.
        short_time_spectra* records = nullptr;
        /// If set, the FFT of any other trial is skipped where these show that it would find
        /// nothing.
        const short_time_spectra* screens = nullptr;
    };

    /// A target says what to search for. It may change during a dwell.
    struct target {
        spectrum::band band;
        double rate = 0.0;
        double least_amplitude = 0.0;
    };

    explicit window_search(const plan& wanted);

    const plan& layout() const { return d_plan; }
    /// Drops the dwell under way, and starts the rotation of rates again.
    void restart();
    /// Starts a dwell on the window that ends before sample \p end of the history, at \p time.
    void begin(uint64_t end, double time);
    bool is_busy() const { return d_stage != stage::idle; }
    /// Takes a step of the dwell. Returns its cost, in samples put through a short FFT.
    double step(const sample_store& samples, const target& wanted, std::optional<detection>& found);
    /// Returns the cost of the steps for each sample of the stream, while nothing is detected and
    /// no FFT is skipped.
    double work_a_sample() const;

private:
    enum class stage { idle, screening, scaling, loading, analysing, recording, fitting };
    struct chirped_line : spectrum::line {
        double rate;
    };

    bool is_recorded() const { return d_plan.records != nullptr && d_trial == 0; }
    double cost_of(stage which) const;
    void enter(stage next);
    void enter_trial();
    void choose_rate(const target& wanted);
    void screen(const target& wanted);
    void find_scale(const sample_store& samples);
    void load(const sample_store& samples);
    void analyse(const target& wanted);
    void record();
    void end_trial();
    void keep(const chirped_line& found, size_t most);
    std::optional<detection> fit(const sample_store& samples, const target& wanted);
    sweep chirp(double freq, double rate) const;

    plan d_plan;
    size_t d_slice;     ///< samples in a step
    double d_rate_step; ///< Hz/s between trials
    /// So many chirp rates lie to each side of the centre.
    int d_rates;
    spectrum d_spectrum;
    std::unique_ptr<prescreener> d_prescreener;
    int d_turn = 0;
    unsigned d_dwells = 0;

    stage d_stage = stage::idle;
    size_t d_step = 0;
    uint64_t d_first = 0;
    double d_time = 0.0;
    /// The peak is 0 until the window has been scaled.
    float d_peak = 0.0F, d_gain = 1.0F;
    int d_trial = 0, d_last_trial = 0;
    double d_threshold = 0.0;
    double d_rate = 0.0;
    bool d_has_rate = false;
    /// These lines are yet to be fitted, and the strongest comes first.
    pooled_vector<chirped_line> d_lines;
    line_fit d_fit;
};

} // namespace gr::kalmanfreq::kernel
