// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frequency_step.h"
#include "kernel/filters/state_estimate.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel::carrier
{

/// Adds the \p state that was mixed out of a stream of this \p samp_rate back to the measurement
/// \p seen, which was made after the mixing.
inline void add_to(carrier_measurement& seen, const vec<3>& state, double samp_rate)
{
    seen.phase += state[index::phase];
    seen.estimate += state[index::phase];
    seen.freq += state[index::freq];
    seen.samp_rate = samp_rate;
}

/// Gives what one output shows of a signal. Phases and frequencies are the carrier's, less the
/// prediction.
class track_view
{
public:
    /// Tells what one step brought about.
    struct step_result {
        bool updated = false; ///< There is a new estimate.
        std::optional<frequency_step> jump;
    };

    /// Tells whether the signal is locked, and how well it is measured.
    struct lock_status {
        bool locked = false;
        /// The newest updates show the signal, whether it is locked or not. If it is neither locked
        /// nor detected, freq_std and cn0 mean nothing.
        bool detected = false;
        bool coasting = false;
        double freq_std = 0.0, cn0 = 0.0;
        /// The signal was last present beyond doubt at this time, in seconds.
        double last_seen = 0.0;
        carrier_measurement measurement;
        innovation latest;
        int carrier = 0; ///< See carrier_row::carrier.
        /// The signal usually has this power while it is on.
        double power = 0.0;
        /// These are for carrier_row::modulation, carrier_row::bandwidth and carrier_row::baud.
        signal_kind kind = signal_kind::unknown;
        double bandwidth = 0.0, baud = 0.0;
    };

    /// Describes the carrier's motion at one instant.
    struct trajectory {
        vec<3> state; ///< rad, Hz, Hz/s
        /// These radians are to be added to the phase in \c state. They are whole turns, which are
        /// kept apart so that the phase keeps its precision.
        double turns = 0.0;
        /// Adding this many Hz to the frequency in \c state gives the best estimate of the
        /// frequency.
        double lag = 0.0;
        /// Adding this many Hz/s does the same for the chirp rate.
        double rate_lag = 0.0;

        /// Returns the motion of a line at \p scale times the frequency.
        trajectory scaled(double scale) const
        {
            const auto [phase, freq, rate] = state;
            return {{scale * phase, scale * freq, scale * rate},
                    scale * turns,
                    scale * lag,
                    scale * rate_lag};
        }
    };

    virtual ~track_view() = default;

    /// Returns the carrier's motion at \p time. With no signal, the trajectory runs on from where
    /// the last signal left it.
    virtual trajectory trajectory_at(double time) const = 0;
    virtual lock_status status() const = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
