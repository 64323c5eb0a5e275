// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recruiter.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Updates the channels, merges those on the same line, and ends those that do not
/// matter.
///
/// Its calls are a follower's, but on the line's samples, and with the line's phases and
/// frequencies.
class manager
{
public:
    manager(const briefing& told, double now, admission::vetting vet = {});

    size_t batch() const;
    size_t remaining(double now);
    const float* add(const sample* x, size_t count);
    /// Leaves its news in the seats.
    void step(double now, bool flush = false);
    void configure(double now);
    void reset(double now);
    void retune(double now);
    void bend(double change, double now);
    void skip(std::optional<double> seconds, double now);
    void seed(std::optional<double> phase, std::optional<double> freq, double now);
    std::optional<double> other_line() const { return d_recruiter.other_line(); }

    // These act after a flush.

    /// Every line has moved up by \p change Hz, with a continuous phase.
    void shift(double change, double now);
    /// Takes over a line that another manager holds locked, at phase 0 and 0 Hz.
    void adopt(double rate, double now);
    /// Only where the noise is white may a loop chase the phase from sample to sample.
    void allow_jitter_loops(bool allowed);

    const std::vector<seat>& seats() const { return d_seating.seats(); }
    /// Whether the first seat shows a channel that has evidence of its own for a line.
    bool has_promise() const;

private:
    void update(contender& each, double now);
    void confirm(contender& found, double now);
    void weed(double now);
    void share_hypotheses();
    void look(double now);
    void
    start_given(const belief& from, double now, life_cycle::stage first = life_cycle::stage::lost);
    void keep_given_start(double now);
    double middle() const { return d_setup.model.order * d_told.area.centre(); }
    seat& first_seat() { return d_seating.seats()[0]; }

    briefing d_told;
    const setup& d_setup;
    admission d_admission;
    scout d_scout;
    channel_pool d_pool;
    seating d_seating;
    recruiter d_recruiter;
    size_t d_until_tick = 0; ///< samples until the next step that no channel calls for

    double d_last_heard_at = 0.0; ///< Hz
    double d_last_weeded;
};

} // namespace gr::kalmanfreq::kernel::carrier
