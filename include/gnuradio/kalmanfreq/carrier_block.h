// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>
#include <gnuradio/sync_block.h>

namespace gr::kalmanfreq
{

/// This is the interface that carrier_tracker_cc and multi_carrier_tracker_cc share. See
/// kernel::carrier_params for the parameters.
class KALMANFREQ_API carrier_block : virtual public gr::sync_block
{
public:
    virtual void set_samp_rate(double samp_rate) = 0;
    virtual void set_freq(double freq) = 0;
    virtual void set_search_range(std::optional<double> search_range) = 0;
    virtual void set_rate(double rate) = 0;
    virtual void set_max_accel(std::optional<double> max_accel) = 0;
    virtual void set_update_rate(std::optional<double> update_rate) = 0;
    virtual void set_weak_signal(bool weak_signal) = 0;
    virtual void set_avoid_dc(bool avoid_dc) = 0;
    /// Sets the Hz from the receiver's centre frequency to the stream's, as behind a
    /// frequency-translating filter. The tracker treats a change as a retune.
    virtual void set_rf_offset(double rf_offset) = 0;
    /// Sets whether an rx_rate tag gives the stream's own sample rate. If it does not, samp_rate is
    /// only scaled by the factor by which the tag changes.
    virtual void set_obey_rx_rate(bool obey_rx_rate) = 0;
    /// Sets the table of predicted Doppler; see kernel::carrier_tracker::predict().
    virtual void set_predicted(const std::optional<kernel::doppler_table>& predicted) = 0;
    /// Drops every carrier and searches from cold.
    virtual void reset() = 0;

    // These getters return the parameters as they were last set.
    virtual double samp_rate() const = 0;
    virtual double freq() const = 0;
    virtual std::optional<double> search_range() const = 0;
    virtual double rate() const = 0;
    virtual std::optional<double> max_accel() const = 0;
    // gr::block has a flag of this name, which only the scheduler reads.
    // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method)
    virtual std::optional<double> update_rate() const = 0;
    virtual bool weak_signal() const = 0;
    virtual bool avoid_dc() const = 0;
    virtual double rf_offset() const = 0;
    virtual bool obey_rx_rate() const = 0;
    virtual std::optional<kernel::doppler_table> predicted() const = 0;

    /// Returns how many samples were NaN or infinite.
    virtual uint64_t skipped() const = 0;

    /// Tells the tracker the frequency, in Hz, that the receiver is tuned to. A change is a retune.
    /// While it is set, it outranks the source's rx_freq tags.
    virtual void set_center_freq(std::optional<double> center_freq) = 0;
    virtual std::optional<double> center_freq() const = 0;

    /// Sets the source's channel that feeds this block. The tuning port passes over the commands
    /// for any other.
    virtual void set_chan(int chan) = 0;
    virtual int chan() const = 0;

    /// Returns the seconds after a sample that may decide its outputs.
    virtual double lookahead() const = 0;
    /// Returns the number of samples by which the outputs and their tags are late. That many zeros
    /// come out first, and a finite stream comes out whole.
    virtual size_t delay() const = 0;

    /// Sets the frequencies, in Hz from the centre, at which a line that stays there is never
    /// followed.
    virtual void set_ignore(const std::vector<double>& ignore) = 0;
    virtual std::vector<double> ignore() const = 0;
};

} // namespace gr::kalmanfreq
