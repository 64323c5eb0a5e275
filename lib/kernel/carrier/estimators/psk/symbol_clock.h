// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "kernel/signal/band_sampler.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Takes one sample from each symbol of an oversampled PSK signal, at its middle.
///
/// The signal's power ripples at the baud rate, whatever its carrier does. That ripple gives the
/// rate and the timing at first, and keeps them right afterwards. See Oerder and Meyr (1988),
/// "Digital filter and square timing recovery". Positions count input samples from the next one.
class symbol_clock
{
public:
    struct timing {
        /// This is the middle of the signal's band, in cycles a sample.
        double centre;
        double period; ///< samples
        /// The middle of any one symbol lies at this position.
        double position;
        /// If this is false, the period is only that of a filter which suits the band.
        bool is_of_symbols = true;

        /// Returns the position of the first symbol from \p earliest on.
        double first_after(double earliest) const
        {
            return position + period * std::ceil((earliest - position) / period);
        }
    };

    /// Starts the clock at the sample with the index \p next, and mixes along \p curve from there.
    /// The filter is filled from the \p samples before it.
    void start(const timing& found, const sweep& curve, const sample_store& samples, uint64_t next);
    void mix_along(const sweep& curve) { d_sampler.mix_along(curve); }

    void push(const sample* x, size_t count) { d_sampler.push(x, count); }
    /// Returns the number of inputs until the next symbol and \p more after it can be taken. It is
    /// not positive if they can be taken now.
    ptrdiff_t wait(ptrdiff_t more) const { return d_sampler.wait(2 * more + 1); }
    /// Returns how many symbols can be taken.
    size_t ready() const { return d_sampler.ready() / 2; }
    void take(sample* symbols, size_t count);
    /// Corrects the timing from the symbols since the last call. If \p is_signal is set, it
    /// corrects the baud rate too.
    void correct(bool is_signal);

    /// Returns the position of the next symbol.
    double position() const { return d_sampler.position() + 0.5 * d_period; }
    double period() const { return d_period; }

private:
    band_sampler d_sampler;
    double d_period = 1.0, d_first_period = 1.0;
    /// Each pair is a sample between symbols, and then a symbol.
    pooled_vector<sample> d_pairs;
    sample d_last;
    /// The ripple's angle says how late the timing is.
    std::complex<double> d_ripple;
    double d_energy = 0.0, d_count = 0.0;
    /// The ripple had this size at the last correction, which weighs the old timing against the
    /// new.
    double d_prior_ripple = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
