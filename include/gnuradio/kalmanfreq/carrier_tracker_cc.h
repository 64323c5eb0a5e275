// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <gnuradio/sync_block.h>

#include <optional>
#include <string>

namespace gr::kalmanfreq
{

/// Finds a carrier and follows it, with no tuning.
///
/// Outputs: the derotated signal, then optionally frequency (Hz), wrapped phase (rad), rate (Hz/s)
/// and C/N0 (dB-Hz). See kernel::carrier_params for the parameters.
class KALMANFREQ_API carrier_tracker_cc : virtual public gr::sync_block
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
                     bool avoid_dc = false);

    virtual void set_samp_rate(double samp_rate) = 0;
    virtual void set_freq(double freq) = 0;
    virtual void set_search_range(std::optional<double> search_range) = 0;
    virtual void set_rate(double rate) = 0;
    virtual void set_max_accel(std::optional<double> max_accel) = 0;
    virtual void set_modulation(const std::string& modulation) = 0;
    virtual void set_update_rate(std::optional<double> update_rate) = 0;
    virtual void set_weak_signal(bool weak_signal) = 0;
    virtual void set_avoid_dc(bool avoid_dc) = 0;
    /// Drops the carrier and searches from cold.
    virtual void reset() = 0;

    /// The newest estimate, in Hz.
    virtual double frequency() const = 0;
    virtual double cn0() const = 0;
    virtual bool locked() const = 0;
    /// How many samples were NaN or infinite.
    virtual uint64_t skipped() const = 0;
};

} // namespace gr::kalmanfreq
