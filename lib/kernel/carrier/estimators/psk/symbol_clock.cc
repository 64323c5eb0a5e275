// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_clock.h"

#include "kernel/math/angle.h"
#include "kernel/math/processor.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The timing is averaged over so many symbols, and corrected after no fewer than least_count.
constexpr double memory = 300.0;
constexpr double least_count = 8.0;
/// The baud rate follows so many times slower than the timing, and stays within rate_slack of its
/// first value.
constexpr double rate_slowness = 4.0;
constexpr double rate_slack = 0.01;
/// With a roll-off of 0.35, the ripple is this share of the power.
constexpr double usual_ripple = 0.17;

} // namespace

void symbol_clock::start(const timing& found,
                         const sweep& curve,
                         const sample_store& samples,
                         uint64_t next)
{
    d_period = d_first_period = found.period;
    const double delay = (band_sampler::reach + 2.0) * d_period;
    const size_t past = std::min<size_t>(2.0 * delay, next - samples.first());
    const double middle = found.first_after(-delay);
    d_sampler.start(curve.from(-1.0 * past), d_period, 2, middle - 0.5 * d_period + past);
    pooled_vector<sample> early;
    d_sampler.replay(samples, next - past, past, early);
    if (early.size() % 2 == 1) {
        d_sampler.retime(-0.5 * d_period, d_period);
    }
    d_last = 0.0F;
    d_ripple = d_energy = d_count = 0.0;
    d_prior_ripple = 0.5 * usual_ripple * memory;
}

// The difference of the powers on and between symbols is the ripple's cosine. Its sine comes from
// the detector of Gardner (1986), "A BPSK/QPSK timing-error detector for sampled receivers".
KALMANFREQ_VECTORISED
void symbol_clock::take(sample* symbols, size_t count)
{
    d_pairs.resize(std::max(d_pairs.size(), 2 * count));
    d_sampler.take(d_pairs.data(), 2 * count);
    std::complex<double> last = d_last;
    double cosine = d_ripple.real(), sine = d_ripple.imag(), energy = d_energy;
    for (size_t k = 0; k < count; k++) {
        const std::complex<double> between = d_pairs[2 * k];
        const std::complex<double> symbol = symbols[k] = d_pairs[2 * k + 1];
        cosine += power_of(symbol) - power_of(between);
        sine += (between * std::conj(symbol - last)).real();
        energy += power_of(symbol) + power_of(between);
        last = symbol;
    }
    d_last = sample(last);
    d_ripple = {cosine, sine};
    d_energy = energy;
    d_count += count;
}

void symbol_clock::correct(bool is_signal)
{
    if (d_count < least_count) {
        return;
    }
    const std::complex<double> whole = d_prior_ripple * memory / (memory + d_count) +
                                       d_ripple * (2.0 * d_count / (d_energy + 1e-300));
    const double late = angle_of(whole.imag(), whole.real()) / two_pi * d_period;
    if (is_signal) {
        d_period =
            std::clamp(d_period - late / (rate_slowness * memory),
                       (1.0 - rate_slack) * d_first_period, (1.0 + rate_slack) * d_first_period);
    }
    d_sampler.retime(-late, d_period);
    d_prior_ripple = std::sqrt(power_of(whole));
    d_ripple = d_energy = d_count = 0.0;
}

} // namespace gr::kalmanfreq::kernel::carrier
