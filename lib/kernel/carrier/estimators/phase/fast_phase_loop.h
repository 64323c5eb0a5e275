// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/core/context.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Tracks a line's phase from one sample to the next, where it wanders too fast for the updates.
///
/// A leaky sum of the derotated samples is a first-order loop that needs no phase detector. Eight
/// such loops, from wide to narrow, are scored by how well they predict each sample. While a wide
/// one is the best, it is in control of the phase. Otherwise the loops are only scored.
class fast_phase_loop
{
public:
    /// Tells what the loop in control did in an update.
    struct outcome {
        /// This is the mean of the samples, each derotated by the phase predicted for it. The loop
        /// would cancel the noise in the mean of their quadrature parts, so those are summed with
        /// alternating signs, which keeps the noise.
        std::complex<double> mean;
        double phase;   ///< rad ahead of the NCO, on average
        double advance; ///< rad gained on the NCO
        double gain;    ///< The loop corrected this share of each error.
    };

    /// Starts again for a new line, whose frequency is still rough.
    void restart();
    /// Notes that the next update does not follow on from the last, and must take its phase from
    /// the NCO.
    void interrupt() { d_end.reset(); }
    /// Starts an update along \p curve, for a line of this usual \p amplitude. If that is 0, the
    /// first sample's amplitude is used. Unless \p may_control is set, the loops are only scored.
    void start(const sweep& curve, double amplitude, int order, bool may_control);
    /// Takes at most a piece of samples.
    void add(const sample* x, size_t count);
    /// Returns the carrier's phase less the NCO's for each sample of the last add(), or null if no
    /// loop is in control.
    const float* phases() const { return d_in_control ? d_phases.data() : nullptr; }
    /// Ends the update. Returns nothing if no loop was in control.
    std::optional<outcome> finish();
    /// Scores the loops on the update that has just ended. \p nats is the log-likelihood that a
    /// sample of size 1 adds when it lies along the predicted phase.
    void weigh(double nats);

    /// Returns the most samples that an update may have. Longer updates would let the phase get
    /// away.
    size_t longest_update() const;

private:
    static constexpr size_t loops = 8;
    using lanes = std::array<float, loops>;

    void run_loops(size_t count);
    void derotate_by_best(size_t count);

    alignas(32) lanes d_re{}, d_im{}, d_fit{};
    std::array<double, loops> d_score{}; ///< nats behind the best
    size_t d_best = 0;
    bool d_in_control = false;
    int d_rests = 0; ///< updates since the loops last ran
    sweep d_curve;
    /// This is the NCO's phase for the sample after the last update.
    std::optional<double> d_end;
    double d_amplitude = 0.0;
    float d_per_order = 1.0F;
    size_t d_count = 0;
    std::complex<double> d_sum;
    /// The loop was this many radians ahead of the NCO at the start of the update, at its end, and
    /// summed over it.
    double d_first = 0.0, d_phase = 0.0, d_phase_sum = 0.0;
    /// At the newest sample, the loop is ahead of the NCO by this angle plus these whole turns.
    float d_angle = 0.0F, d_turns = 0.0F;
    alignas(32) std::array<sample, piece> d_samples;
    alignas(32) std::array<float, piece> d_predicted_re{}, d_predicted_im{}, d_phases;
};

} // namespace gr::kalmanfreq::kernel::carrier
