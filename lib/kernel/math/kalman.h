// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/kernel/innovation.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

// This is the algebra of small dense Kalman filters. The hot loops are unrolled, so that a loop
// over filters vectorises.
namespace gr::kalmanfreq::kernel
{

template <size_t N, typename T = double>
using vec = std::array<T, N>;
template <size_t N, typename T = double>
using mat = std::array<vec<N, T>, N>;

/// A pair is two doubles side by side, which every processor handles in one instruction.
using double_pair = double __attribute__((vector_size(16)));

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

/// A shape says which elements of a matrix need no arithmetic. The motion model's transition is
/// unit_upper: it has ones on its diagonal and zeros below.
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

/// Returns the Cholesky factor, the lower triangle L with L L' = P. Where rounding has left P
/// without a positive pivot, that column is zero, so this cannot fail.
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

/// Returns the y with P y = b, for a covariance P. Directions in which P is zero get no weight.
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

/// A Kalman filter's state estimate has a mean x and a covariance P, which every step keeps
/// symmetric. Where \p T is a vector type it holds several filters, and only apply() may be used.
template <size_t N, typename T = double>
struct gaussian {
    vec<N, T> x{};
    mat<N, T> P{};

    /// Sets P = F P F' + Q. This is the time update of an EKF, which moves x by its own model.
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

    /// Makes the measurement update, given the covariance C of state and measurement. The gain is K
    /// = C / S, where S is the innovation's variance.
    void correct(const vec<N>& C, const innovation& e)
    {
        if (e.variance > std::numeric_limits<double>::min()) {
            apply(C, e.value, 1.0 / e.variance);
        }
    }

    /// Does what correct() does, without a branch. An \p inverse variance of 0 changes nothing.
    void apply(const vec<N, T> C, T residual, T inverse)
    {
#pragma GCC unroll 8
        for (size_t i = 0; i < N; i++) {
            const T K = C[i] * inverse;
            // In this order of products, only the last has to wait for the division.
            x[i] += (C[i] * residual) * inverse;
#pragma GCC unroll 8
            for (size_t j = 0; j < i; j++) {
                P[i][j] = P[j][i] = P[i][j] - K * C[j];
            }
            // A near-exact measurement cancels a variance down to rounding, of either sign.
            const T left = P[i][i] - K * C[i], least = 1e-14 * P[i][i];
            P[i][i] = left < least ? least : left;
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

    /// Makes one backward step of the smoother of Rauch, Tung and Striebel (1965), "Maximum
    /// likelihood estimates of linear dynamic systems". \p F took this estimate to \p predicted,
    /// which later measurements have since improved to \p smoothed.
    void smooth(const mat<N>& F, const gaussian& predicted, const gaussian& smoothed)
    {
        // The smoother's gain is G = P F' / predicted.P.
        mat<N> G;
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

    /// Takes in a scalar measurement that lies \p residual from its prediction. \p H is its row of
    /// the measurement matrix, and \p r its noise variance.
    innovation update(const vec<N>& H, double residual, double r)
    {
        const vec<N> C = multiply(P, H);
        const innovation e{residual, std::max(dot(H, C), 0.0) + r};
        correct(C, e);
        return e;
    }

    /// Takes in a direct measurement of state \p i that lies \p residual from its prediction, and
    /// has noise variance \p r.
    innovation update(size_t i, double residual, double r)
    {
        const vec<N> C = P[i];
        const innovation e{residual, C[i] + r};
        correct(C, e);
        return e;
    }
};

} // namespace gr::kalmanfreq::kernel
