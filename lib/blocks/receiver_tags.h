// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>
#include <gnuradio/tags.h>

#include <optional>

namespace gr::kalmanfreq
{

/// Turns the tags of an SDR source, and those of a burst detector, into calls on a tracker.
class receiver_tags
{
public:
    /// Whole seconds and a fraction, as in rx_time: one double cannot tell the samples apart.
    struct timestamp {
        uint64_t seconds;
        double fraction;
    };

    /// Notes a tag of the next sample. Throws std::invalid_argument if it is a known one with a bad
    /// value.
    void read(const gr::tag_t& tag, double samp_rate);
    /// Acts on the tags that were read, all together: which of them came decides what they mean.
    void apply(kernel::carrier_tracker& tracker);

    /// The frequency that the receiver is tuned to, in Hz.
    std::optional<double> centre() const { return d_centre; }
    /// The receiver's clock at \p time of the tracker's.
    std::optional<timestamp> absolute(double time) const;

private:
    struct batch {
        std::optional<timestamp> time;
        std::optional<double> centre, samp_rate, phase, freq;
    };

    batch d_batch;
    std::optional<double> d_centre;
    std::optional<timestamp> d_clock;
    double d_clock_read_at = 0.0;
};

} // namespace gr::kalmanfreq
