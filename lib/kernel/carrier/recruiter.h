// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "admission.h"
#include "scout.h"
#include "seating.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Puts the scout's finds on trial, if they are new and matter.
class recruiter
{
public:
    /// Nats that a find may bring with it.
    static constexpr double most_credit = 10.0;

    /// All must outlive the recruiter.
    recruiter(const briefing& told,
              scout& finds,
              const admission& checks,
              channel_pool& pool,
              seating& seats,
              double now)
        : d_told(told), d_setup(told.config), d_scout(finds), d_admission(checks), d_pool(pool),
          d_seating(seats), d_last_look(now)
    {
    }

    /// Polls the scout. Returns whether it had a find that was wanted.
    bool look(double now);
    /// See matters().
    bool is_wanted(const vec<3>& state, double power, bool has_channel, double now);
    /// A channel to start, or null if all matter more than a find of this \p priority and \p power.
    contender* make_room(double priority, double power, double now);

    /// A find has turned out to be narrow noise.
    void note_broad_find() { d_broad_finds += 1.0; }
    void forget_broad_finds() { d_broad_finds = 0.0; }
    /// A line has been seen that is not followed.
    void note_other(double freq, double power, double now);
    /// See follower::other_line().
    std::optional<double> other_line() const { return d_other_freq; }

private:
    bool is_new(const candidate& found, double now);
    void admit(const candidate& found, double now);

    briefing d_told;
    const setup& d_setup;
    scout& d_scout;
    const admission& d_admission;
    channel_pool& d_pool;
    seating& d_seating;
    double d_broad_finds = 0.0; ///< lately
    double d_last_look;
    std::optional<double> d_other_freq;
    double d_other_power = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
