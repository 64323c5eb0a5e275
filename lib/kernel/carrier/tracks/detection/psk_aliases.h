// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/estimators/psk/symbol_clock.h"
#include "kernel/detection/lock_monitor.h"
#include "kernel/filters/state_estimate.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Tells which of a PSK line's aliases is the carrier's, from the samples that the line came from.
///
/// The line has an alias at every multiple of the rate that it is sampled at. In oversampled PSK it
/// also has images at multiples of the baud rate. A filter that is centred on the carrier keeps the
/// line, and one that is centred on an alias spoils it.
///
/// Its limits:
/// - qpsk and 8psk can find a false line among strong neighbours outside the range, until the
///   signal's own band shows.
/// - With no data signal beside it, a spike at 0 Hz passes for BPSK, unless you set avoid_dc. MSK
///   also locks as qpsk, and shaped QPSK may lock as fsk for part of the time. About one MSK signal
///   in 200 still locks as bpsk, on one of its tones.
/// - At one sample a symbol, PSK is found within ±samp_rate / (2 × order) of freq. An alternating
///   preamble of over 2048 symbols then looks like an alias, and may be locked half the band away
///   until some thousands of symbols after it.
///
/// Squared, MSK gives a line for each of its two tones, a baud rate apart. The spectrum of the
/// square is symmetric about its line for BPSK, so a second line on one side alone refuses the
/// detection.
///
/// Within a search_range, a line of BPSK must also show behind a filter as wide as the range. So
/// two neighbours give no false line between them.
class psk_aliases
{
public:
    /// Describes a line that has been detected.
    struct claim {
        vec<3> state;
        /// It was detected in a window of the first number of seconds, which began the second
        /// number ago.
        double window, age;
    };
    struct decision {
        /// This tells whether the line is the carrier's.
        verdict carrier = verdict::undecided;
        /// The carrier's own alias lies this many Hz higher.
        double shift = 0.0;
    };

    /// The \p samples are a stream of this \p samp_rate.
    psk_aliases(const sample_store& samples, double samp_rate, int order)
        : d_samples(samples), d_samp_rate(samp_rate), d_order(order)
    {
    }

    /// Tests a line in the samples themselves, whose state is that at the next sample.
    /// \p has_aliases says whether the search covered several of its aliases, since only then are
    /// they in doubt.
    decision in_samples(const claim& line, bool has_aliases, bool is_oversampled);
    /// Tests whether a line of BPSK comes from within \p half_width Hz of its carrier, and is not
    /// the product of two signals further out.
    verdict test_source(const claim& line, double half_width);
    /// Tests a line in the symbols of \p clock. The line's state includes the frequency of the
    /// clock's mixer.
    decision in_symbols(const claim& line, const symbol_clock::timing& clock);

private:
    /// A probe is a filter and the instants that it is sampled at, counted in input samples.
    struct probe {
        double period;
        int outputs; ///< outputs in a period
        /// Any one of the outputs lies at this position.
        double position;
        size_t count; ///< inputs
        /// The line keeps its phase over so many inputs.
        double coherent;
    };

    /// Returns a transform whose input is the newest \p size samples, scaled to a peak of about 1.
    transform newest(size_t size) const;
    /// Returns the correlations of the newest \p size samples at the first two lags.
    std::array<std::complex<double>, 2> correlations(size_t size);
    bool stands_alone(const vec<3>& line, size_t size);
    /// Holds the power of a line behind a probe, and what it would be if all the power were in it.
    struct probed {
        double line, whole;
    };

    /// Returns the outputs of a probe that is centred on the line's alias \p shift Hz higher, with
    /// their modulation stripped.
    pooled_vector<sample> stripped(const vec<3>& line, double shift, const probe& how) const;
    /// Returns whether the line is a tone of MSK. \p symbols is the probe of its symbols.
    bool is_msk(const vec<3>& line, double shift, const probe& symbols) const;
    probed measure(const vec<3>& line, double shift, const probe& how) const;
    double strength(const vec<3>& line, double shift, const probe& how) const
    {
        return measure(line, shift, how).line;
    }

    const sample_store& d_samples;
    double d_samp_rate;
    int d_order;
};

} // namespace gr::kalmanfreq::kernel::carrier
