// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/tracks/confirmation_test.h"
#include "symbol_clock.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Tells which of a PSK line's aliases is the carrier's, from the samples that the line came from.
///
/// The line has an alias at every multiple of the rate that it is sampled at. In oversampled PSK it
/// also has images at multiples of the baud rate. A filter that is centred on the carrier keeps the
/// line, and one that is centred on an alias spoils it.
class psk_aliases
{
public:
    /// \p survey holds the samples of a stream of this \p samp_rate.
    psk_aliases(band_survey& survey, double samp_rate, int order)
        : d_survey(survey), d_samp_rate(samp_rate), d_order(order)
    {
    }

    /// Tests a line in the samples themselves, whose state is that at the next sample.
    /// \p has_aliases says whether the search covered several of its aliases, since only then are
    /// they in doubt.
    confirmation_test::decision
    in_samples(const confirmation_test::claim& line, bool has_aliases, bool is_oversampled);
    /// Tests whether a line of BPSK comes from within \p half_width Hz of its carrier, and is not
    /// the product of two signals further out.
    verdict test_source(const confirmation_test::claim& line, double half_width);
    /// Tests a line in the symbols of \p clock. The line's state includes the frequency of the
    /// clock's mixer.
    confirmation_test::decision in_symbols(const confirmation_test::claim& line,
                                           const symbol_clock& clock);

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

    band_survey& d_survey;
    double d_samp_rate;
    int d_order;
};

} // namespace gr::kalmanfreq::kernel::carrier
