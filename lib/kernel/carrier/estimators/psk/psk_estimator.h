// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/data_estimator.h"
#include "kernel/carrier/estimators/phase/channel.h"
#include "symbol_clock.h"
#include "whiteness.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Describes oversampled PSK that has been detected in the newest samples.
struct psk_detection {
    signal_kind kind;
    symbol_clock::timing timing;
    /// The symbols were mixed down by this many Hz, with phase 0 at the next sample.
    double freq;
    /// Their M-th power has this line.
    detection line;
    /// The carrier is locked already, and stays so unless the symbols deny it.
    bool is_locked = false;
};

/// Returns the settings for a stream of this \p kind and \p baud rate, at one sample a symbol.
setup symbol_setup(const setup& config, signal_kind kind, double baud);

/// Follows the carrier of oversampled PSK. A symbol_clock takes one sample from each symbol, behind
/// a matched filter, and a channel follows the line in their M-th power.
///
/// Its limits:
/// - About 3 % of BPSK packets that are only 300 symbols apart are caught late, unless a phase_est
///   tag seeds them.
class psk_estimator final : public data_estimator
{
public:
    /// Replays the stored samples in which the line was \p found.
    psk_estimator(const context& shared, const psk_detection& found, double now);

    signal_kind kind() const override { return d_setup.model.signal; }
    size_t batch() const override { return d_setup.batch * d_clock.period(); }
    size_t remaining(double now) override;
    const float* add(const sample* x, size_t count) override;
    step_result step(double now, bool flush) override;

    bool has_lost() const override { return d_line.is(life_cycle::stage::ended); }
    bool is_settled() const override;
    bool align(double phase, double now) override;

    void configure() override;
    void retune(double now) override { d_line.retune(line_time(now)); }
    void change_rate(double change, double now) override;
    void skip(std::optional<double> seconds, double now) override;
    void seed(std::optional<double> phase, std::optional<double> freq, double now) override;

    trajectory trajectory_at(double time) const override;
    lock_status status() const override;

private:
    int order() const { return d_setup.model.order; }
    /// Returns the time of the next symbol.
    double line_time(double now) const { return now + d_input.seconds(d_clock.position()); }
    sweep mixer_at(double now) const { return sweep_of(d_mixer.at(now), d_input.params.samp_rate); }
    double line_phase(double now) const;
    void keep_centred(double now);

    /// These are the settings of the samples, and of the symbols.
    const setup& d_input;
    setup d_setup;
    /// The clock has mixed the first motion out of the samples. The second stays 0.
    prediction d_mixer, d_nothing;
    symbol_clock d_clock;
    /// If this is false the clock only filters the band.
    bool d_has_timing;
    whiteness d_whiteness;
    channel d_line;
    size_t d_wanted = 0; ///< symbols before the next step
    /// This is the fast loop's phase at the newest symbol.
    float d_fast_phase = 0.0F;
    alignas(32) std::array<sample, piece> d_taken;
    std::array<float, piece> d_phases;
};

} // namespace gr::kalmanfreq::kernel::carrier
