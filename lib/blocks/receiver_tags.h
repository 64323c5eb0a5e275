// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>
#include <gnuradio/tags.h>

#include <deque>
#include <optional>

namespace gr::kalmanfreq
{

/// Turns the tags of an SDR source, of a burst detector and of a predictor, into calls on a
/// tracker.
///
/// The tracker takes dropped samples for a gap of unknown length. An rx_freq or rx_rate tag that
/// waited at the input of one of our blocks moves to its next sample. One that waited before
/// another block is lost, unless the source sends it again, as the Recording Source does.
class receiver_tags
{
public:
    /// A time is whole seconds and a fraction, as in rx_time, since one double cannot tell the
    /// samples apart.
    struct timestamp {
        uint64_t seconds;
        double fraction;
    };

    /// With these options the user describes the blocks between the source and the tracker.
    struct options {
        double rf_offset = 0.0;
        bool obey_rx_rate = false;
        /// The receiver is tuned to this frequency, in Hz, whatever its rx_freq tags say.
        std::optional<double> center_freq = std::nullopt;
        /// The stream comes from this channel of the source.
        int chan = 0;

        void validate() const;
    };

    /// A remark is something that the user should be told.
    struct remark {
        std::string text;
        bool is_warning = true;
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
    /// Returns what the user should be told.
    std::vector<remark> apply();

    /// Makes \p table the tracker's prediction, in place of one that was set or that came by tag.
    void predict(shared_table table);
    const shared_table& predicted() const { return d_predicted; }

    /// Returns the receiver's own centre frequency, as of the estimate on the tracker's \p output.
    std::optional<double> tuning(int output = 0) const;
    /// Returns the RF frequency of the stream's 0 Hz, as of the estimate on the tracker's
    /// \p output.
    std::optional<double> centre(int output = 0) const;
    /// Returns \p freq less centre() if it is nearer to centre() than to 0 Hz, and otherwise
    /// \p freq itself.
    double to_baseband(double freq) const;
    /// Returns what the receiver's clock reads at the tracker's \p time.
    std::optional<timestamp> absolute(double time) const;

private:
    /// The receiver's clock read this at the tracker's \c time.
    struct clock_reading : timestamp {
        double time;
    };
    struct batch {
        std::optional<timestamp> time;
        std::optional<double> centre, samp_rate, phase, freq;
        /// The times in this table count from the tag's own sample. A null one ends the prediction.
        std::optional<shared_table> predicted;
    };

    void retune(double change);
    void follow_clock(const batch& tags);
    void tune(double centre);
    void follow_tuning(double tagged, std::vector<remark>& remarks);
    void follow_rate(double hardware_rate, std::vector<remark>& remarks);
    void follow_prediction(const shared_table& tagged);

    options d_options;
    kernel::carrier_tracker& d_tracker;
    batch d_batch;
    shared_table d_predicted;
    /// The hardware is tuned to the first frequency, and the newest rx_freq tag gave the second.
    std::optional<double> d_centre, d_tagged_centre;
    std::optional<double> d_hardware_rate;
    /// This was the hardware's sample rate over the stream's when the rx_rate tag last changed.
    double d_decimation = 1.0;
    /// These are the readings that the rows of the look-ahead still need, with the newest last.
    std::deque<clock_reading> d_clock;
};

} // namespace gr::kalmanfreq
