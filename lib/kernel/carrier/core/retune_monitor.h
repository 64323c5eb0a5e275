// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "retune_hypotheses.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel::carrier
{

/// Tells when a retune has reached the samples, which may be long after it was announced.
///
/// A signal does not jump at RF when the receiver is retuned. So the monitor takes as many of the
/// recent retunes to be in effect as keep the locked rows on a smooth path at RF.
///
/// Its limits:
/// - At 35 dB-Hz and below, or with steps of 10 Hz and less, the samples may not show when a retune
///   arrives. rf_freq can then be off by the Doppler rate times the radio's delay.
/// - If every retune is later than the time between retunes, rf_freq can be off by a whole step.
/// - A retune may come up to 200000 samples late. A line that is first found in that span is not
///   locked until it is clear which tuning it belongs to.
class retune_monitor
{
public:
    /// Notes that the receiver was tuned up by \p change Hz, between \p now and \p slack seconds
    /// later.
    void add(double change, double now, double slack);
    /// Takes each row, and the time at which its signal was last detected.
    void observe(const carrier_row& row, double last_seen);
    /// Forgets the path, because the next signal has nothing to do with the last.
    void forget(double now);

    /// Returns the Hz by which the newest row lies above its place in the announced tuning. That
    /// is the sum of the retunes that it does not show yet.
    double pending() const { return d_pending; }
    /// Returns the sum of all the retunes, in Hz.
    double total() const { return d_total; }
    /// Returns false while the rows fit two tunings that put the signal far apart at RF.
    bool is_sure() const { return d_is_sure; }
    /// Returns whether the signal is locked, and has shown that this receiver's retunes come late.
    bool comes_late() const { return d_was_locked && d_trust_in_delay > 0; }
    /// Returns whether a signal that has moved by \p size Hz, give or take \p spread, may be the
    /// same signal with more or fewer retunes in effect.
    bool explains(double size, double spread) const;
    /// Returns whether a retune moved the rows just before \p time.
    bool has_moved_lately(double time) const;

private:
    using hypothesis = retune_hypotheses::hypothesis;

    void accept_those_before(const carrier_row& row);
    void weigh(const carrier_row& row, bool is_seen);
    double pending_under(const hypothesis& which, const carrier_row& row) const;
    void judge(const carrier_row& row);

    retune_hypotheses d_hypotheses;
    double d_total = 0.0; ///< Hz, over all retunes
    double d_pending = 0.0;
    bool d_is_sure = true;
    bool d_was_locked = false, d_had_signal = false, d_is_coasting = false;
    /// The newest retune must arrive by this time, in seconds. d_is_unseen is set until the signal
    /// has been seen after that.
    double d_last_deadline = -HUGE_VAL;
    bool d_is_unseen = false;
    double d_in_doubt_until = 0.0; ///< s
    /// This is the size, in Hz, of the newest retune.
    double d_last_size = 0.0;
    /// The receiver counts as late for this many more retunes.
    int d_trust_in_delay = 0;
    /// These are the times, in seconds, at which a row was last weighed, last locked, and last
    /// moved by a retune, and at which a retune was last announced.
    double d_last_weighed = 0.0, d_last_locked = 0.0, d_last_moved = -HUGE_VAL,
           d_last_announced = -HUGE_VAL;
};

} // namespace gr::kalmanfreq::kernel::carrier
