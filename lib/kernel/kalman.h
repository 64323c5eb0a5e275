// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/kernel/innovation.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

namespace gr::kalmanfreq::kernel
{

template <size_t N>
using vec = std::array<double, N>;
template <size_t N>
using mat = std::array<vec<N>, N>;

template <size_t N>
double dot(const vec<N>& a, const vec<N>& b)
{
    double sum = a[0] * b[0];
    for (size_t i = 1; i < N; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

template <size_t N>
vec<N> multiply(const mat<N>& A, const vec<N>& x)
{
    vec<N> y;
    for (size_t i = 0; i < N; i++) {
        y[i] = dot(A[i], x);
    }
    return y;
}

template <size_t N>
mat<N> diagonal(const vec<N>& d)
{
    mat<N> A{};
    for (size_t i = 0; i < N; i++) {
        A[i][i] = d[i];
    }
    return A;
}

/// The lower triangle L with L L' = P. Where rounding has left P without a positive pivot, that
/// column is zero, so this cannot fail.
template <size_t N>
mat<N> cholesky(const mat<N>& P)
{
    mat<N> L{};
    for (size_t j = 0; j < N; j++) {
        const double pivot = P[j][j] - dot(L[j], L[j]);
        if (!(pivot > 1e-15 * P[j][j])) {
            continue;
        }
        const double root = std::sqrt(pivot);
        for (size_t i = j + 1; i < N; i++) {
            L[i][j] = (P[i][j] - dot(L[i], L[j])) / root;
        }
        L[j][j] = root;
    }
    return L;
}

/// A Kalman filter's belief: mean x and covariance P, which every step keeps symmetric.
template <size_t N>
struct gaussian {
    vec<N> x{};
    mat<N> P{};

    /// P = F P F' + Q: the time update of an EKF, which moves x by its own model.
    void predict_covariance(const mat<N>& F, const mat<N>& Q)
    {
        mat<N> FP;
        for (size_t i = 0; i < N; i++) {
            FP[i] = multiply(P, F[i]);
        }
        for (size_t i = 0; i < N; i++) {
            for (size_t j = 0; j <= i; j++) {
                P[i][j] = P[j][i] = dot(FP[i], F[j]) + Q[i][j];
            }
        }
    }

    void predict(const mat<N>& F, const mat<N>& Q)
    {
        x = multiply(F, x);
        predict_covariance(F, Q);
    }

    /// The measurement update, given the covariance C of state and measurement: K = C / S.
    void correct(const vec<N>& C, const innovation& e)
    {
        if (!(e.variance > std::numeric_limits<double>::min())) {
            return;
        }
        const double inverse = 1.0 / e.variance;
        for (size_t i = 0; i < N; i++) {
            const double K = C[i] * inverse;
            x[i] += K * e.value;
            for (size_t j = 0; j < i; j++) {
                P[i][j] = P[j][i] = P[i][j] - K * C[j];
            }
            // A near-exact measurement cancels a variance down to rounding, of either sign.
            P[i][i] = std::max(P[i][i] - K * C[i], 1e-14 * P[i][i]);
        }
    }

    /// Takes in a scalar measurement with row H and noise r, that is \p residual off the
    /// prediction.
    innovation update(const vec<N>& H, double residual, double r)
    {
        const vec<N> C = multiply(P, H);
        const innovation e{residual, std::max(dot(H, C), 0.0) + r};
        correct(C, e);
        return e;
    }

    /// The same for a direct measurement of state \p i.
    innovation update(size_t i, double residual, double r)
    {
        const vec<N> C = P[i];
        const innovation e{residual, C[i] + r};
        correct(C, e);
        return e;
    }
};

} // namespace gr::kalmanfreq::kernel
