// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/kernel/innovation.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

// Small dense Kalman algebra. The hot loops are unrolled, so that a loop over filters vectorises.
namespace gr::kalmanfreq::kernel
{

template <size_t N>
using vec = std::array<double, N>;
template <size_t N>
using mat = std::array<vec<N>, N>;

inline double square(double x) { return x * x; }

template <size_t N>
double dot(const vec<N>& a, const vec<N>& b)
{
    double sum = a[0] * b[0];
#pragma GCC unroll 8
    for (size_t i = 1; i < N; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

template <size_t N>
vec<N> multiply(const mat<N>& A, const vec<N>& x)
{
    vec<N> y;
#pragma GCC unroll 8
    for (size_t i = 0; i < N; i++) {
        y[i] = dot(A[i], x);
    }
    return y;
}

/// What is known of a matrix. The motion model's has ones on its diagonal and zeros below.
enum class shape { full, unit_upper };

template <shape Shape, size_t N>
double row_times(const mat<N>& A, size_t row, const vec<N>& x)
{
    if constexpr (Shape == shape::full) {
        return dot(A[row], x);
    }
    double sum = x[row];
#pragma GCC unroll 8
    for (size_t i = row + 1; i < N; i++) {
        sum += A[row][i] * x[i];
    }
    return sum;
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

/// The y with P y = b, for a covariance P. Directions in which P is zero get no weight.
template <size_t N>
vec<N> solve(const mat<N>& P, vec<N> b)
{
    const mat<N> L = cholesky(P);
    for (size_t i = 0; i < N; i++) {
        for (size_t j = 0; j < i; j++) {
            b[i] -= L[i][j] * b[j];
        }
        b[i] = L[i][i] > 0.0 ? b[i] / L[i][i] : 0.0;
    }
    for (size_t i = N; i-- > 0;) {
        for (size_t j = i + 1; j < N; j++) {
            b[i] -= L[j][i] * b[j];
        }
        b[i] = L[i][i] > 0.0 ? b[i] / L[i][i] : 0.0;
    }
    return b;
}

/// A Kalman filter's belief: mean x and covariance P, which every step keeps symmetric.
template <size_t N>
struct gaussian {
    vec<N> x{};
    mat<N> P{};

    /// P = F P F' + Q: the time update of an EKF, which moves x by its own model.
    template <shape Shape = shape::full>
    void predict_covariance(const mat<N>& F, const mat<N>& Q)
    {
        mat<N> FP;
#pragma GCC unroll 8
        for (size_t i = 0; i < N; i++) {
#pragma GCC unroll 8
            for (size_t j = 0; j < N; j++) {
                FP[i][j] = row_times<Shape>(F, i, P[j]);
            }
        }
#pragma GCC unroll 8
        for (size_t i = 0; i < N; i++) {
#pragma GCC unroll 8
            for (size_t j = 0; j <= i; j++) {
                P[i][j] = P[j][i] = row_times<Shape>(F, i, FP[j]) + Q[i][j];
            }
        }
    }

    template <shape Shape = shape::full>
    void predict(const mat<N>& F, const mat<N>& Q)
    {
        const vec<N> old = x;
#pragma GCC unroll 8
        for (size_t i = 0; i < N; i++) {
            x[i] = row_times<Shape>(F, i, old);
        }
        predict_covariance<Shape>(F, Q);
    }

    /// The measurement update, given the covariance C of state and measurement: K = C / S.
    void correct(const vec<N>& C, const innovation& e)
    {
        if (e.variance > std::numeric_limits<double>::min()) {
            apply(C, e.value, 1.0 / e.variance);
        }
    }

    /// correct() without a branch. An \p inverse variance of 0 changes nothing.
    void apply(const vec<N> C, double residual, double inverse)
    {
#pragma GCC unroll 8
        for (size_t i = 0; i < N; i++) {
            const double K = C[i] * inverse;
            x[i] += (C[i] * residual) * inverse; // so that only one step waits for the division
#pragma GCC unroll 8
            for (size_t j = 0; j < i; j++) {
                P[i][j] = P[j][i] = P[i][j] - K * C[j];
            }
            // A near-exact measurement cancels a variance down to rounding, of either sign.
            P[i][i] = std::max(P[i][i] - K * C[i], 1e-14 * P[i][i]);
        }
    }

    /// Gives state \p i a new mean and variance; the other states follow by their correlation.
    void revise(size_t i, double change, double variance)
    {
        const vec<N> C = P[i];
        const double inverse = 1.0 / C[i];
#pragma GCC unroll 8
        for (size_t j = 0; j < N; j++) {
            const double K = C[j] * inverse;
            x[j] += K * change;
#pragma GCC unroll 8
            for (size_t k = 0; k <= j; k++) {
                P[j][k] = P[k][j] = (P[j][k] - K * C[k]) + K * C[k] * inverse * variance;
            }
        }
    }

    /// The Rauch-Tung-Striebel step: \p F took this belief to \p predicted, which hindsight has
    /// since made \p smoothed.
    void smooth(const mat<N>& F, const gaussian& predicted, const gaussian& smoothed)
    {
        mat<N> G; // P F' / predicted.P
        gaussian change;
        for (size_t i = 0; i < N; i++) {
            G[i] = solve(predicted.P, multiply(F, P[i]));
            change.x[i] = smoothed.x[i] - predicted.x[i];
            for (size_t j = 0; j < N; j++) {
                change.P[i][j] = smoothed.P[i][j] - predicted.P[i][j];
            }
        }
        change.predict(G, P);
        P = change.P;
        for (size_t i = 0; i < N; i++) {
            x[i] += change.x[i];
        }
    }

    /// Forgets state \p i: it has this \p variance now, and says nothing about the others.
    void decouple(size_t i, double variance)
    {
        for (size_t j = 0; j < N; j++) {
            P[i][j] = P[j][i] = 0.0;
        }
        P[i][i] = variance;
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
