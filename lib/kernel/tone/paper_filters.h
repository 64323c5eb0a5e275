// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "affine_weight.h"
#include "rotating_vector.h"

#include <gnuradio/kalmanfreq/kernel/tone_tracker.h>

namespace gr::kalmanfreq::kernel::tone
{

enum class paper_kind : uint8_t { ekf, ukf, dual };

/// The papers' EKF, UKF and pair of EKFs, with their noises.
struct paper_filters {
    void
    start(std::complex<double> vector, double omega, double vector_variance, double omega_variance)
    {
        fast.start(vector, omega, vector_variance, omega_variance);
        slow = fast;
    }

    /// For a tone near \p omega whose amplitude squared is \p power.
    void set_noises(const tone_params& params, double power, double omega)
    {
        unit = params.r ? 1.0 : power;
        // The floors keep the covariance above its own rounding.
        r = std::max(params.r.value_or(0.01) * unit, 1e-13 * power + 1e-200);
        const auto noise = [&](double each) {
            const double turning = std::max(each * unit, 1e-22 * power);
            return vec<3>{turning, turning, std::clamp(each, 1e-28, 1.0)};
        };
        // The loop's bandwidth is near (q / r)^(1/4), and by default a fraction of the frequency.
        const double room = std::max(std::min(omega, pi - omega), 1e-3);
        const double ratio = square(square(room / (params.method == "dual" ? 5.0 : 12.0)));
        const double wanted = params.q.value_or(ratio * std::max(params.r.value_or(0.01), 1e-12));
        q = noise(wanted);
        q_slow = noise(params.q_slow.value_or(1e-3 * wanted));
    }

    /// Updates \p now, whose amplitude it leaves squared, and \p latest.
    template <paper_kind Kind>
    void step(double y, bool usable, tone_estimate& now, innovation& latest)
    {
        if constexpr (Kind == paper_kind::ukf) {
            fast.predict_unscented(q, turn);
        } else {
            fast.predict_extended(q, turn);
        }
        latest = usable ? fast.observe(y, r) : innovation{0.0, latest.variance};
        std::complex<double> vector = fast.vector();
        now.freq = fast.x[2];

        if constexpr (Kind == paper_kind::dual) {
            slow.predict_extended(q_slow, slow_turn);
            if (usable) {
                const innovation e = slow.observe(y, r);
                now.weight = weight.add(latest.value, e.value);
                latest = {e.value + now.weight * (latest.value - e.value), e.variance};
            }
            vector = slow.vector() + now.weight * (vector - slow.vector());
            now.freq = std::clamp(slow.x[2] + now.weight * (now.freq - slow.x[2]), 0.0, pi);
            lead = now.weight > 0.5 ? lead + 1 : 0;
            if (lead >= lead_to_hand_over) {
                slow = fast;
                lead = 0;
            }
        }
        now.denoised = vector.real();
        now.amplitude = std::norm(vector);
    }

    bool is_finite() const
    {
        const auto total = [](const rotating_vector& f) {
            return f.x[0] + f.x[1] + f.x[2] + f.P[0][0] + f.P[1][1] + f.P[2][2];
        };
        return std::isfinite(total(fast) + total(slow));
    }

    /// Samples. Left to itself, the slow filter would need thousands to catch up.
    static constexpr int lead_to_hand_over = 8;

    rotating_vector fast, slow;
    rotation turn, slow_turn;
    affine_weight weight;
    int lead = 0;
    vec<3> q{}, q_slow{};
    double r = 1.0;
    double unit = 1.0; ///< the square of the amplitude that counts as 1
};

} // namespace gr::kalmanfreq::kernel::tone
