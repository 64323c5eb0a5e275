// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>
#include <gnuradio/tags.h>

#include <optional>

namespace gr::kalmanfreq
{

/// Turns the tags of an SDR source, of a burst detector and of a predictor, into calls on a
/// tracker.
class receiver_tags
{
public:
    /// Whole seconds and a fraction, as in rx_time: one double cannot tell the samples apart.
    struct timestamp {
        uint64_t seconds;
        double fraction;
    };

    /// What the user says of the blocks between the source and the tracker.
    struct options {
        double rf_offset = 0.0;
        bool obey_rx_rate = false;

        void validate() const;
    };

    /// \p tracker must outlive this.
    receiver_tags(const options& wanted, kernel::carrier_tracker& tracker);
    /// \p wanted must be valid.
    void configure(const options& wanted);
    const options& chosen() const { return d_options; }

    /// Notes a tag of the next sample. Throws std::invalid_argument if it is a known one with a bad
    /// value.
    void read(const gr::tag_t& tag);
    /// Acts on the tags that were read, all together: which of them came decides what they mean.
    /// Returns what the user should be told, if anything.
    std::optional<std::string> apply();

    /// The RF frequency of the stream's 0 Hz, as of the estimate of the tracker's \p output.
    std::optional<double> centre(int output = 0) const;
    /// \p freq less that centre if it is nearer to that than to 0 Hz, and otherwise \p freq.
    double to_baseband(double freq) const;
    /// The receiver's clock at \p time of the tracker's.
    std::optional<timestamp> absolute(double time) const;

private:
    struct batch {
        std::optional<timestamp> time;
        std::optional<double> centre, samp_rate, phase, freq;
        shared_table predicted; ///< from the tag's own sample
    };

    void retune(double change);
    void follow_clock(const batch& tags);
    std::optional<std::string> follow_rate(double hardware_rate);

    options d_options;
    kernel::carrier_tracker& d_tracker;
    batch d_batch;
    std::optional<double> d_centre; ///< the hardware's
    std::optional<double> d_hardware_rate;
    double d_decimation = 1.0; ///< that over the stream's, at the last tag
    std::optional<timestamp> d_clock;
    double d_clock_read_at = 0.0;
};

} // namespace gr::kalmanfreq
