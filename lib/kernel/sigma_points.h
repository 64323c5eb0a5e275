// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kalman.h"

namespace gr::kalmanfreq::kernel
{

/// The scaled unscented transform: 2N + 1 points that share a Gaussian's mean and covariance.
template <size_t N>
class sigma_points
{
public:
    static constexpr size_t count = 2 * N + 1;
    /// An M-vector for each point.
    template <size_t M>
    using set = std::array<vec<M>, count>;

    sigma_points(double alpha, double beta, double kappa)
        : d_spread(alpha * std::sqrt(N + kappa)), d_weight(0.5 / (d_spread * d_spread)),
          d_centre_covariance_weight(2.0 - 2.0 * N * d_weight - alpha * alpha + beta)
    {
    }

    /// The mean, then a step up each column of the square root of P, then a step down each.
    set<N> draw(const gaussian<N>& belief) const
    {
        const mat<N> L = cholesky(belief.P);
        set<N> points;
        points[0] = belief.x;
        for (size_t k = 0; k < N; k++) {
            for (size_t i = 0; i < N; i++) {
                points[1 + k][i] = belief.x[i] + d_spread * L[i][k];
                points[1 + N + k][i] = belief.x[i] - d_spread * L[i][k];
            }
        }
        return points;
    }

    template <size_t M>
    vec<M> mean(const set<M>& points) const
    {
        vec<M> result;
        for (size_t i = 0; i < M; i++) {
            double offset = 0.0;
            for (size_t k = 1; k < count; k++) {
                offset += points[k][i] - points[0][i];
            }
            result[i] = points[0][i] + d_weight * offset;
        }
        return result;
    }

    /// The covariance of two sets about their means: a row for each element of \p a.
    template <size_t A, size_t B>
    std::array<vec<B>, A>
    covariance(const set<A>& a, const vec<A>& mean_a, const set<B>& b, const vec<B>& mean_b) const
    {
        std::array<vec<B>, A> C;
        for (size_t i = 0; i < A; i++) {
            for (size_t j = 0; j < B; j++) {
                double sum = 0.0;
                for (size_t k = 1; k < count; k++) {
                    sum += (a[k][i] - mean_a[i]) * (b[k][j] - mean_b[j]);
                }
                const double centre = (a[0][i] - mean_a[i]) * (b[0][j] - mean_b[j]);
                C[i][j] = d_weight * sum + d_centre_covariance_weight * centre;
            }
        }
        return C;
    }

private:
    double d_spread; ///< sqrt(N + lambda)
    double d_weight; ///< of each point but the centre
    double d_centre_covariance_weight;
};

} // namespace gr::kalmanfreq::kernel
