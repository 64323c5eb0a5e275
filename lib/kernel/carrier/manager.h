// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "admission.h"
#include "scout.h"

#include <deque>

namespace gr::kalmanfreq::kernel::carrier
{

/// Starts a channel for each find, merges those on the same line, ends those that do not matter,
/// and chooses the one to follow.
///
/// Its calls are a follower's, but on the line's samples, and with the line's phases and
/// frequencies.
class manager
{
public:
    /// In the followed line's terms.
    using news = follower::news;

    manager(const briefing& told, double now, admission::vetting vet = {});

    size_t batch() const { return std::min(d_setup.batch, d_scout.batch()); }
    size_t remaining(double now);
    const float* add(const sample* x, size_t count);
    news step(double now, bool flush = false);
    void configure(double now);
    void reset(double now);
    void retune(double now);
    void skip(std::optional<double> seconds, double now);
    void seed(std::optional<double> phase, std::optional<double> freq, double now);

    // These act after a flush.

    /// Every line has moved up by \p change Hz, with a continuous phase.
    void shift(double change, double now);
    /// Takes over a line that another manager holds locked, at phase 0 and 0 Hz.
    void adopt(double rate, double now);
    /// Only where the noise is white may a loop chase the phase from sample to sample.
    void allow_jitter_loops(bool allowed);

    /// The channel that lock and events are about. May be null.
    const channel* followed() const { return d_followed == nullptr ? nullptr : &d_followed->line; }
    /// That, or where it has nothing to show, a find that is being checked. May be null.
    const channel* shown() const { return d_shown == nullptr ? nullptr : &d_shown->line; }
    /// Phase, frequency and rate of the shown channel, or with none, of where the last was left.
    /// The phase is less turns().
    vec<3> state_at(double time) const;
    /// Whether the shown channel has evidence of its own for a line.
    bool has_promise() const;
    /// Hz to add to that frequency for the best estimate of it.
    double lag() const { return d_shown == nullptr ? 0.0 : d_shown->line.lag(); }
    double turns() const { return d_shown == nullptr ? d_rest_turns : d_shown->line.turns(); }

private:
    void update(contender& each, double now, news& result);
    void confirm(contender& found, double now, news& result);
    void choose(double now, news& result);
    void follow(contender& next, double now, news& result);
    void choose_shown(double now);
    void share_hypotheses();
    void rest(double now);
    void end(contender& each, double now);
    void look(double now);
    void admit(const candidate& found, double now);
    contender* make_room(double priority, double power, double now);
    void
    start_given(const belief& from, double now, life_cycle::stage first = life_cycle::stage::lost);
    double middle(double now) const { return d_setup.model.order * d_told.area.centre(now); }
    void keep_given_start(double now);

    briefing d_told;
    const setup& d_setup;
    admission d_admission;
    scout d_scout;
    std::deque<contender> d_channels;
    contender* d_followed = nullptr;
    contender* d_shown = nullptr;
    size_t d_until_tick = 0; ///< samples until the next step that no channel calls for

    belief d_rest; ///< where the last shown channel was left
    double d_rest_turns = 0.0;
    double d_last_heard_at = 0.0; ///< Hz
    double d_broad_finds = 0.0;   ///< lately
    double d_last_step = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
