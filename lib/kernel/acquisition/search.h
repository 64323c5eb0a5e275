// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "window_search.h"

namespace gr::kalmanfreq::kernel
{

/// Searches for a line with FFTs of a ladder of lengths, all running at once on the newest samples.
/// The short windows detect a strong carrier soon, and the long ones a weak carrier later. The
/// examination of one window is called a dwell.
///
/// In noise most FFTs of the long windows are skipped, because a prescreener shows from the spectra
/// of shorter windows that they would find nothing.
///
/// Each sample earns a fixed amount of work, which goes to the window that is due first. So a long
/// FFT is spread over many polls, and no poll takes long.
class search : public pooled_object
{
public:
    struct settings {
        double samp_rate = 1.0;
        double half_width = 0.5; ///< Hz
        double max_rate = 0.0;   ///< Hz/s to each side
        /// As a rule, so many samples come between polls.
        size_t interval = 1;
        /// A thorough search uses longer windows and more chirp rates.
        bool thorough = false;
        /// If set, only positive frequencies are searched.
        bool positive = false;
        bool avoid_dc = false;
        /// One dwell gives at most so many lines.
        size_t most_lines = 1;
    };

    explicit search(const settings& wanted);

    /// Forgets all samples, and centres the search on this frequency and rate. It may be narrowed
    /// to \p half_width.
    void restart(double freq, double rate, double half_width = HUGE_VAL);
    /// Moves or resizes the band, and keeps the samples. \p zero is where the receiver's 0 Hz now
    /// lies. Returns false, and does nothing, if the samples do not hold the new band.
    bool aim(double freq, double half_width, double zero);
    /// Until the next restart, uses only the windows from \p shortest to \p longest seconds, for
    /// one dwell each. At least one window is always used.
    void dwell_once(double shortest, double longest);
    /// Returns whether all the dwells that dwell_once() asked for are over.
    bool is_finished() const;

    /// Until the next restart, passes over lines that are weaker than this.
    void ignore_below(double amplitude) { d_target.least_amplitude = amplitude; }
    /// Passes over the line that is at \p freq now, until the next restart or heed_all().
    void ignore_near(double freq, double half_width, double rate = 0.0);
    void heed_all() { d_target.band.notches.resize(d_settings.avoid_dc ? 1 : 0); }

    void push(const sample* x, size_t count);
    /// Does the work that has been earned, up to the first detection. \p now is the time of the
    /// newest sample.
    std::optional<detection> poll(double now);
    /// Returns the most samples whose work takes a few milliseconds.
    size_t batch() const;
    /// Returns all the work since the search was made, in samples put through a short FFT.
    double work_done() const { return d_work_done; }

private:
    struct rung {
        window_search window;
        /// The next dwell begins when the history has this length.
        uint64_t due;
    };

    void plan_spectra();
    short_time_spectra* spectra_between(size_t least, size_t most);
    void begin_dwells(double now);
    std::optional<spectrum::notch> notch_at(double freq, double half_width) const;

    settings d_settings;
    size_t d_decimation;
    double d_kept_rate;
    size_t d_largest;
    history d_history;
    /// Every other window length records its spectra here, for the two that are 4 and 8 times as
    /// long.
    pooled_deque<short_time_spectra> d_spectra;
    /// The longest window comes first.
    pooled_vector<rung> d_ladder;
    window_search::target d_target;
    /// This is the middle of the band that the history keeps, in Hz.
    double d_tuned = 0.0;
    bool d_once = false;
    double d_work_a_sample = 0.0;
    double d_credit = 0.0;
    uint64_t d_unpaid = 0; ///< samples since the last poll
    double d_work_done = 0.0;
};

} // namespace gr::kalmanfreq::kernel
