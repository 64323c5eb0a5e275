// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "confirmation_test.h"
#include "deleter.h"
#include "kernel/carrier/tracks/association/band_association.h"
#include "kernel/carrier/tracks/detection/acquisition_scheduler.h"
#include "kernel/carrier/tracks/detection/data_target.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Starts tracks: a frequency tracker on a new peak of the ladder, and a channel on a line that the
/// search has detected, that a frequency tracker holds, or that the user has given. It also
/// starts bands, and says where each output needs an estimator of data.
class initiator
{
public:
    /// All must outlive the initiator.
    initiator(const context& shared,
              const acquisition_scheduler& search,
              const confirmation_test& confirmation,
              track_pool& pool,
              const selector& outputs,
              deleter& ender)
        : d_context(shared), d_setup(shared.config), d_area(shared.area), d_search(search),
          d_confirmation(confirmation), d_pool(pool), d_selector(outputs), d_deleter(ender)
    {
    }

    void start_on(const spectral_frame& frame, const spectral_peak& peak);
    /// Returns whether a line that the search has \p found needs no channel, because one has it.
    bool is_known(const detection& found, double now);
    /// Returns whether that line matters enough for a channel, and if so starts one.
    bool start_on(const detection& found, double now);
    /// Starts a channel on each signal that matters and whose phase is not followed, from time to
    /// time.
    void seek_phase(double now);
    /// Starts a channel of unknown level at a \p given state.
    track& start_at(const state_estimate& given, double now);
    void start_on(const band_detection& found, double now);
    /// Returns the data signal to be sought for a \p slot, if any. This may begin an attempt.
    std::optional<data_target> seek_data(output_slot& slot, double now) const;

    /// Notes that a detection has turned out to be narrowband noise.
    void note_false_alarm(double now);
    void forget_false_alarms() { d_false_alarms = 0.0; }

private:
    double false_alarms(double now) const;
    bool is_worth_a_channel(const track& each, double now) const;
    size_t update_length(const frequency_tracker& peaks) const;
    track* start_channel(const detection& found, size_t shortest, double now);

    context d_context;
    const setup& d_setup;
    const search_area& d_area;
    const acquisition_scheduler& d_search;
    const confirmation_test& d_confirmation;
    track_pool& d_pool;
    const selector& d_selector;
    deleter& d_deleter;
    uint64_t d_last_band = 0;
    /// This is the number of recent false alarms, as it was at the last one.
    double d_false_alarms = 0.0, d_last_false_alarm = 0.0;
};

/// A detection brings at most this many nats with it.
inline constexpr double most_credit = 10.0;

} // namespace gr::kalmanfreq::kernel::carrier
