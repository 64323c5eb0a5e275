// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/signal/samples.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel::carrier
{

/// Describes a kind of signal. The table of these has a row for each signal_kind.
struct signal_type {
    const char* name;
    /// This power of the samples has a line at as many times the carrier's frequency. It is 0 if no
    /// power has one.
    int order;
    /// A user who names this kind is shown the bursts of these kinds. Each has the bit of its
    /// number.
    unsigned bursts;
    /// In a burst, the line has at least this share of that power. Keying leaves a carrier 0.5, and
    /// the shares of PSK are set below what shaped symbols have at 10 dB.
    double line_share = 0.0;
    /// It lies within this share of the width from the band's middle. The false lines of FSK, MSK
    /// and pi/4-DQPSK lie at 0.5, 0.2 and 0.11.
    double off_middle = 0.0;
    /// An estimator of this kind agrees with a band if it is within this share of the width from
    /// its middle. For 8PSK that is half the way to the nearest alias. BPSK and QPSK tell their
    /// aliases surely, and know the middle of a band that an echo has tilted.
    double agreeing_share = 0.0;

    /// Returns whether a data_estimator follows this kind.
    bool has_estimator() const { return agreeing_share > 0.0; }
    bool is_psk() const { return order > 1; }
    bool admits(signal_kind burst) const;
};

const signal_type& type_of(signal_kind kind);

/// Holds everything that depends on the carrier's modulation. The model turns the samples into a
/// spectral line. Inside the tracker every phase, frequency and chirp rate is that of the line,
/// which is \c order times the carrier's.
struct signal_model {
    /// Throws std::invalid_argument for a name that it does not know.
    explicit signal_model(const std::string& modulation);

    /// Returns the samples of the line: \p x itself, or \p scratch filled with them. \p x and
    /// \p scratch may be the same buffer.
    const sample* to_line(const sample* x, size_t count, sample* scratch) const;
    /// Returns the carrier's signal-to-noise ratio in one sample, from the line's \p power and the
    /// power of the noise in phase with it (\p radial) and in quadrature (\p tangential).
    double carrier_snr(double power, double radial, double tangential) const;
    /// Returns whether a line at this \p offset from the middle of the search, in cycles a sample,
    /// is only an alias of the right one.
    bool is_alias(double offset) const;

    signal_kind signal;
    int order = 1;
    /// These bound the samples in the usual update. Fast streams get updates of less than 2 ms,
    /// since they can afford them and hold shorter bursts.
    double fewest_samples = 1.0, most_samples = 4096.0;
    /// Up to this many updates are merged into one while the filter is narrow, to save time.
    size_t calm_factor = 1;
    /// The widest filter has at most this natural frequency, in radians a sample.
    double widest = 0.12;
    /// These shares of a filter's bandwidth are for a random walk of the chirp rate, and for one of
    /// the frequency.
    double rate_share = 1.0, freq_share = 0.0;
    /// If the signal comes in packets, one that ends is not waited for, and the next may lie
    /// anywhere.
    bool comes_in_packets = false;
    /// This is true if several signals give the sum of their lines, so that one can be subtracted
    /// from the rest.
    bool lines_add = false;
    /// This is true if real samples must first lose their negative frequencies.
    bool needs_analytic = false;
    /// This is true if a demodulator needs the phase tracked from one sample to the next.
    bool has_fast_loop = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
