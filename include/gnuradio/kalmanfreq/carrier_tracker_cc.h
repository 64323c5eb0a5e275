// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/carrier_block.h>

namespace gr::kalmanfreq
{

/// Finds a carrier and follows it, with no tuning.
///
/// Outputs: the derotated signal, then optionally frequency (Hz), wrapped phase (rad), rate (Hz/s)
/// and C/N0 (dB-Hz).
class KALMANFREQ_API carrier_tracker_cc : public carrier_block
{
public:
    using sptr = std::shared_ptr<carrier_tracker_cc>;

    static sptr make(double samp_rate,
                     double freq = 0.0,
                     std::optional<double> search_range = std::nullopt,
                     double rate = 0.0,
                     std::optional<double> max_accel = std::nullopt,
                     const std::string& modulation = "cw",
                     std::optional<double> update_rate = std::nullopt,
                     bool weak_signal = false,
                     bool avoid_dc = false,
                     double rf_offset = 0.0,
                     bool obey_rx_rate = false,
                     const std::optional<kernel::doppler_table>& predicted = std::nullopt,
                     std::optional<double> center_freq = std::nullopt,
                     int chan = 0,
                     double lookahead = 0.0,
                     const std::vector<double>& ignore = {});

    virtual void set_modulation(const std::string& modulation) = 0;
    virtual std::string modulation() const = 0;
    /// Tracks the signal nearest to \p freq, in Hz at baseband or RF, and keeps to it. An empty
    /// \p freq ends that choice.
    virtual void pick(std::optional<double> freq) = 0;

    /// Returns the newest estimate of the frequency, in Hz.
    virtual double frequency() const = 0;
    virtual double cn0() const = 0;
    virtual bool locked() const = 0;
    /// Returns the newest estimate at RF, in Hz, if the receiver's tuning is known.
    virtual std::optional<double> rf_freq() const = 0;
};

} // namespace gr::kalmanfreq
