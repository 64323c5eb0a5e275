// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/carrier_block.h>

namespace gr::kalmanfreq
{

/// Follows up to count carriers or data signals, each as a numbered track.
///
/// A track takes the first free output, which gives the signal with that carrier at 0 Hz until the
/// track ends. A free output gives zeros. Any number of the outputs may be connected.
class KALMANFREQ_API multi_carrier_tracker_cc : public carrier_block
{
public:
    using sptr = std::shared_ptr<multi_carrier_tracker_cc>;

    static sptr make(double samp_rate,
                     int count = 4,
                     double freq = 0.0,
                     std::optional<double> search_range = std::nullopt,
                     double rate = 0.0,
                     std::optional<double> max_accel = std::nullopt,
                     std::optional<double> update_rate = std::nullopt,
                     bool weak_signal = false,
                     bool avoid_dc = false,
                     double rf_offset = 0.0,
                     bool obey_rx_rate = false,
                     const std::optional<kernel::doppler_table>& predicted = std::nullopt,
                     const std::string& modulation = "cw",
                     std::optional<double> center_freq = std::nullopt,
                     int chan = 0,
                     double lookahead = 0.0,
                     const std::vector<double>& ignore = {});

    virtual int count() const = 0;

    // The getters that take an output throw std::invalid_argument if there is no such output.

    /// Returns the number of the track on \p output, if it has one.
    virtual std::optional<int> carrier(int output) const = 0;
    /// Returns the newest estimate of the frequency on \p output, in Hz.
    virtual double frequency(int output) const = 0;
    virtual double cn0(int output) const = 0;
    virtual bool locked(int output) const = 0;

    /// Takes one of the names of kernel::carrier_params::modulation, and starts a new search.
    virtual void set_modulation(const std::string& modulation) = 0;
    virtual std::string modulation() const = 0;

    /// Returns the newest estimate on \p output at RF, in Hz, if the receiver's tuning is known.
    virtual std::optional<double> rf_freq(int output) const = 0;
};

} // namespace gr::kalmanfreq
