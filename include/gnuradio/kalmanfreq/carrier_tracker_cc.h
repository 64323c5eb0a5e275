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
/// and C/N0 (dB-Hz). See kernel::carrier_params for the parameters, and the setters for the last
/// two.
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
                     bool avoid_dc = false,
                     double rf_offset = 0.0,
                     bool obey_rx_rate = false);

    virtual void set_samp_rate(double samp_rate) = 0;
    virtual void set_freq(double freq) = 0;
    virtual void set_search_range(std::optional<double> search_range) = 0;
    virtual void set_rate(double rate) = 0;
    virtual void set_max_accel(std::optional<double> max_accel) = 0;
    virtual void set_modulation(const std::string& modulation) = 0;
    virtual void set_update_rate(std::optional<double> update_rate) = 0;
    virtual void set_weak_signal(bool weak_signal) = 0;
    virtual void set_avoid_dc(bool avoid_dc) = 0;
    /// Hz from the receiver's centre to the stream's, as a translating filter moves it. A change is
    /// a retune.
    virtual void set_rf_offset(double rf_offset) = 0;
    /// Whether an rx_rate tag is the stream's own rate. If not, only its changes count.
    virtual void set_obey_rx_rate(bool obey_rx_rate) = 0;
    /// Takes the signal nearest to \p freq, in Hz at baseband or RF, and keeps to it. Empty lets it
    /// go.
    virtual void pick(std::optional<double> freq) = 0;
    /// Drops the carrier and searches from cold.
    virtual void reset() = 0;

    // The parameters.
    virtual double samp_rate() const = 0;
    virtual double freq() const = 0;
    virtual std::optional<double> search_range() const = 0;
    virtual double rate() const = 0;
    virtual std::optional<double> max_accel() const = 0;
    virtual std::string modulation() const = 0;
    // gr::block has a flag of this name, which only the scheduler reads.
    // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method)
    virtual std::optional<double> update_rate() const = 0;
    virtual bool weak_signal() const = 0;
    virtual bool avoid_dc() const = 0;
    virtual double rf_offset() const = 0;
    virtual bool obey_rx_rate() const = 0;

    /// The newest estimate, in Hz.
    virtual double frequency() const = 0;
    virtual double cn0() const = 0;
    virtual bool locked() const = 0;
    /// How many samples were NaN or infinite.
    virtual uint64_t skipped() const = 0;
};

} // namespace gr::kalmanfreq
