// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "paper_filters.h"

// Each class here copies from paper_filters only what its method uses, so that it can be kept in
// registers. Its step() filters one sample, updates now and latest, and leaves the amplitude in now
// squared. Its store() copies the state back.
namespace gr::kalmanfreq::kernel::tone
{

/// Runs the EKF or the UKF.
template <bool IsUnscented>
class single_step
{
public:
    explicit single_step(const paper_filters& from) : d_filter(from.fast), d_q(from.q), d_r(from.r)
    {
    }
    void store(paper_filters& to) const { to.fast = d_filter; }

    void step(double y,
              bool usable,
              tone_estimate& now,
              innovation& latest,
              std::array<rotation, 2>& turns)
    {
        if constexpr (IsUnscented) {
            d_filter.predict_unscented(d_q, turns[0]);
        } else {
            d_filter.predict_extended(d_q, turns[0]);
        }
        latest = usable ? d_filter.observe(y, d_r) : innovation{0.0, latest.variance};
        now.freq = d_filter.omega();
        now.denoised = d_filter.vector().real();
        now.amplitude = power_of(d_filter.vector());
    }

private:
    rotating_vector d_filter;
    vec<3> d_q;
    double d_r;
};

using ekf_step = single_step<false>;
using ukf_step = single_step<true>;

/// Runs the dual method's two EKFs side by side in pairs of doubles, and combines them.
class dual_step
{
public:
    explicit dual_step(const paper_filters& from)
        : d_r(from.r), d_weight(from.weight), d_lead(from.lead)
    {
        pack(from.fast, from.slow);
#pragma GCC unroll 3
        for (size_t i = 0; i < 3; i++) {
            d_q[i] = double_pair{from.q[i], from.q_slow[i]};
        }
    }

    void store(paper_filters& to) const
    {
        to.fast = unpack(fast), to.slow = unpack(slow), to.weight = d_weight, to.lead = d_lead;
    }

    void step(double y,
              bool usable,
              tone_estimate& now,
              innovation& latest,
              std::array<rotation, 2>& turns)
    {
        const vec<3, double_pair>& x = d_both.x;
        const std::complex<double> a = turns[fast](x[freq][fast]), b = turns[slow](x[freq][slow]);
        rotating_vector::predict_turned(d_both, d_q, double_pair{a.real(), b.real()},
                                        double_pair{a.imag(), b.imag()});
        latest.value = 0.0;
        if (usable) {
            const double_pair error = y - x[re], variance = d_both.P[re][re] + d_r;
            d_both.apply(d_both.P[re], error, 1.0 / variance);
            fold();
            now.weight = d_weight.add(error[fast], error[slow]);
            latest = {combined(error, now.weight), variance[slow]};
        }
        now.freq = std::clamp(combined(x[freq], now.weight), 0.0, pi);
        now.denoised = combined(x[re], now.weight);
        now.amplitude = square(now.denoised) + square(combined(x[im], now.weight));
        d_lead = now.weight > 0.5 ? d_lead + 1 : 0;
        if (d_lead >= lead_to_hand_over) {
            pack(unpack(fast), unpack(fast));
            d_lead = 0;
        }
    }

private:
    /// These name the places in a pair.
    static constexpr int fast = 0, slow = 1;
    static constexpr size_t re = rotating_vector::re, im = rotating_vector::im,
                            freq = rotating_vector::freq;
    /// Once the fast filter has led for so many samples, the slow one takes its state. Left to
    /// itself, the slow filter would need thousands to catch up.
    static constexpr int lead_to_hand_over = 8;

    static double combined(double_pair both, double weight)
    {
        return both[slow] + weight * (both[fast] - both[slow]);
    }

    void pack(const rotating_vector& first, const rotating_vector& second)
    {
#pragma GCC unroll 3
        for (size_t i = 0; i < 3; i++) {
            d_both.x[i] = double_pair{first.x[i], second.x[i]};
#pragma GCC unroll 3
            for (size_t j = 0; j <= i; j++) {
                d_both.P[i][j] = d_both.P[j][i] = double_pair{first.P[i][j], second.P[i][j]};
            }
        }
    }

    rotating_vector unpack(int place) const
    {
        rotating_vector filter;
#pragma GCC unroll 3
        for (size_t i = 0; i < 3; i++) {
            filter.x[i] = d_both.x[i][place];
#pragma GCC unroll 3
            for (size_t j = 0; j <= i; j++) {
                filter.P[i][j] = filter.P[j][i] = d_both.P[i][j][place];
            }
        }
        return filter;
    }

    void fold()
    {
        const double_pair omega = d_both.x[freq];
        if (!rotating_vector::is_folded(omega[fast]) || !rotating_vector::is_folded(omega[slow])) {
            rotating_vector first = unpack(fast), second = unpack(slow);
            first.fold();
            second.fold();
            pack(first, second);
        }
    }

    gaussian<3, double_pair> d_both;
    vec<3, double_pair> d_q;
    double d_r;
    affine_weight d_weight;
    int d_lead;
};

} // namespace gr::kalmanfreq::kernel::tone
