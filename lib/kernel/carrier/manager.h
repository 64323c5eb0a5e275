// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rivalry.h"
#include "scout.h"

#include <deque>

namespace gr::kalmanfreq::kernel::carrier
{

/// Starts a channel for each find, merges those on the same line, ends those that do not matter,
/// and chooses the one to follow.
///
/// \c now is always the time of the next sample.
class manager
{
public:
    /// What a step brought about, in the followed line's terms.
    struct news {
        bool updated = false; ///< the shown channel has a new estimate
        std::optional<step_detector::step> jump;
    };

    /// \p config must outlive the manager.
    explicit manager(const setup& config);

    /// The most samples that take a few milliseconds, whatever they hold.
    size_t batch() const { return std::min(d_setup.batch, d_scout.batch()); }
    /// Samples until step() has something to do.
    size_t remaining(double now);
    void add(const sample* x, size_t count);
    /// Ends the updates that are complete, or with \p flush all, and acts on them.
    news step(double now, bool flush = false);

    // These act after a flush.

    /// After the setup has changed.
    void configure(double now);
    /// Ends all channels.
    void reset(double now);
    /// Every line has moved up by \p change Hz.
    void retune(double change, double now);
    void skip(std::optional<double> seconds, double now);
    void seed(std::optional<double> phase, std::optional<double> freq, double now);

    /// The channel that lock and events are about. May be null.
    const channel* followed() const { return d_followed == nullptr ? nullptr : &d_followed->line; }
    /// That, or where it has nothing to show, a find that is being checked. May be null.
    const channel* shown() const { return d_shown == nullptr ? nullptr : &d_shown->line; }
    /// Phase, frequency and rate of the shown channel, or with none, of where the last was left.
    /// The phase is less turns().
    vec<3> state_at(double time) const;
    /// Hz to add to that frequency for the best estimate of it.
    double lag() const { return d_shown == nullptr ? 0.0 : d_shown->line.lag(); }
    double turns() const { return d_shown == nullptr ? d_rest_turns : d_shown->line.turns(); }

private:
    void update(contender& each, double now, news& result);
    void confirm(contender& found, double now, news& result);
    void keep_to_range(contender& found, double now);
    void choose(double now, news& result);
    void follow(contender& next, double now, news& result);
    void choose_shown(double now);
    void share_hypotheses();
    void rest(double now);
    void end(contender& each, double now);
    void look(double now);
    void admit(const candidate& found, double now);
    contender* make_room(double priority, double power, double now);
    void start_given(const belief& from, double now);
    void keep_given_start(double now);

    const setup& d_setup;
    prediction d_prediction;
    scout d_scout;
    std::deque<contender> d_channels;
    contender* d_followed = nullptr;
    contender* d_shown = nullptr;
    size_t d_until_tick = 0; ///< samples until the next step that no channel calls for

    belief d_rest; ///< where the last shown channel was left
    double d_rest_turns = 0.0;
    double d_broad_finds = 0.0; ///< lately
    double d_last_step = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
