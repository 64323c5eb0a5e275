// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "belief.h"
#include "history.h"

#include <vector>

namespace gr::kalmanfreq::kernel::carrier
{

/// A line that the search has found, as the loop needs it to start.
struct candidate {
    belief state;
    double amplitude;
    double noise;   ///< the power of an input sample, were the noise white
    double excess;  ///< nats above the threshold
    double seconds; ///< of the window that showed it
};

/// Looks for a line with FFTs of a ladder of lengths, all running at once on the newest samples:
/// the short ones catch a strong carrier soon, the long ones a weak one later. A window that is
/// long enough to smear a drifting carrier is also tried at other rates, a few at each turn.
class search
{
public:
    struct settings {
        double samp_rate = 1.0;
        double half_width = 0.5; ///< Hz
        double max_rate = 0.0;   ///< Hz/s to each side
        size_t interval = 1;     ///< samples between polls
        bool thorough = false;   ///< longer windows and more rates
        bool positive = false;   ///< positive frequencies only
        bool avoid_dc = false;
    };

    explicit search(const settings& wanted);

    /// Forgets all samples, and centres the search on this frequency and rate. It may be narrowed
    /// to \p half_width.
    void restart(double freq, double rate, double half_width = HUGE_VAL);
    void push(const sample* x, size_t count) { d_history.push(x, count); }
    /// Runs the windows that are due and no shorter than \p min_seconds, and gives the find of the
    /// longest, unless it is weaker than \p min_amplitude. \p now is the time of the newest sample.
    std::optional<candidate> poll(double now, double min_seconds = 0.0, double min_amplitude = 0.0);

private:
    struct rung {
        size_t size;
        size_t hop;
        int rates; ///< to each side of the centre
        uint64_t due = 0;
        int turn = 0;
        unsigned looks = 0;
    };

    std::optional<candidate> look(rung& window, double now, double min_amplitude);
    std::optional<candidate> fit(size_t size, const spectrum::line& line, double rate);
    sweep chirp(size_t size, double freq, double rate) const;

    settings d_settings;
    size_t d_decimation;
    double d_kept_rate;
    size_t d_largest;
    int d_rates_a_turn;
    std::vector<rung> d_ladder;
    history d_history;
    spectrum d_spectrum;
    fft_buffer<sample> d_window;
    spectrum::band d_band;
    double d_rate = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
