// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "affine_weight.h"
#include "rotating_vector.h"

#include <gnuradio/kalmanfreq/kernel/tone_tracker.h>

namespace gr::kalmanfreq::kernel::tone
{

/// Holds the EKF and the UKF of rotating_vector, with their noises, and the dual method's pair of
/// EKFs. That pair is from Tiwari, Dutta and Shrivastava (2013), "Extended Kalman filter based
/// estimation for speed optimization".
struct paper_filters {
    void
    start(std::complex<double> vector, double omega, double vector_variance, double omega_variance)
    {
        fast.start(vector, omega, vector_variance, omega_variance);
        slow = fast;
    }

    /// Sets the noises for a tone near \p omega whose amplitude squared is \p power.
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

    bool is_finite() const
    {
        constexpr size_t re = rotating_vector::re, im = rotating_vector::im;
        const auto total = [](const rotating_vector& f) {
            return f.x[re] + f.x[im] + f.omega() + f.P[re][re] + f.P[im][im] + f.omega_variance();
        };
        return std::isfinite(total(fast) + total(slow));
    }

    rotating_vector fast, slow;
    affine_weight weight;
    /// The fast filter has had the greater weight for so many samples.
    int lead = 0;
    vec<3> q{}, q_slow{};
    double r = 1.0;
    /// This is the square of the amplitude that counts as 1.
    double unit = 1.0;
};

} // namespace gr::kalmanfreq::kernel::tone
