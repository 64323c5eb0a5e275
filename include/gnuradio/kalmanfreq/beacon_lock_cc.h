// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <gnuradio/sync_block.h>

#include <optional>
#include <string>

namespace gr::kalmanfreq
{

/// Moves the whole band so that a beacon in it stands still, and coasts while the beacon is away.
class KALMANFREQ_API beacon_lock_cc : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<beacon_lock_cc>;

    /// The beacon belongs at \p freq, in Hz at baseband or RF. The signal that is nearest to that
    /// is taken for it, within \p search_range Hz. \p center_freq is the receiver's tuning, in
    /// place of its rx_freq tags. \p lo_freq is the oscillator of a converter before the receiver,
    /// in Hz.
    static sptr make(double samp_rate,
                     double freq,
                     std::optional<double> search_range = std::nullopt,
                     const std::string& modulation = "auto",
                     std::optional<double> center_freq = std::nullopt,
                     double lo_freq = 0.0,
                     int chan = 0,
                     double lookahead = 0.0);

    virtual void set_samp_rate(double samp_rate) = 0;
    /// Sets where the beacon belongs, and starts a new search, as a new search_range does.
    virtual void set_freq(double freq) = 0;
    virtual void set_search_range(std::optional<double> search_range) = 0;
    virtual void set_modulation(const std::string& modulation) = 0;
    virtual void set_center_freq(std::optional<double> center_freq) = 0;
    /// Forgets the error, and searches from cold.
    virtual void reset() = 0;

    // These getters return the parameters as they were last set.
    virtual double samp_rate() const = 0;
    virtual double freq() const = 0;
    virtual std::optional<double> search_range() const = 0;
    virtual std::string modulation() const = 0;
    virtual std::optional<double> center_freq() const = 0;
    virtual double lo_freq() const = 0;

    virtual bool locked() const = 0;
    /// Returns the Hz by which the band is received too high, or NaN before the first lock.
    virtual double freq_error() const = 0;
    /// Returns the parts per million by which the oscillator is too high. That is NaN before the
    /// first lock, and while neither lo_freq nor the tuning is known.
    virtual double ppm() const = 0;
    /// Returns how many samples were NaN or infinite.
    virtual uint64_t skipped() const = 0;

    /// Sets the source's channel that feeds this block. The tuning port passes over the commands
    /// for any other.
    virtual void set_chan(int chan) = 0;
    virtual int chan() const = 0;

    /// Returns the seconds after a sample that may decide its outputs.
    virtual double lookahead() const = 0;
    /// Returns the number of samples by which the outputs and their tags are late. That many zeros
    /// come out first, and a finite stream comes out whole.
    virtual size_t delay() const = 0;

    /// Takes the signal that is received nearest to \p freq, in Hz at baseband or RF, for the
    /// beacon. With no \p freq, it is again the one that is nearest to where the beacon belongs.
    virtual void pick(std::optional<double> freq) = 0;
};

} // namespace gr::kalmanfreq
