// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"

namespace gr::kalmanfreq::kernel::tone
{

/// Computes exp(j angle) for an angle that moves little, by a short Taylor series about the last
/// exact value.
class rotation
{
public:
    rotation() { anchor(0.0); }

    std::complex<double> operator()(double angle)
    {
        if (!(std::abs(angle - d_anchor) < 0.03)) {
            anchor(angle);
        }
        // The series is summed as a tree, since the filter's next step waits for it.
        const double d = angle - d_anchor;
        const double u = d * d;
        const auto& t = d_terms;
        const double_pair sum = ((t[0] + d * t[1]) + u * (t[2] + d * t[3])) +
                                (u * u) * ((t[4] + d * t[5]) + u * (t[6] + d * t[7]));
        return {sum[0], sum[1]};
    }

private:
    [[gnu::noinline]] void anchor(double angle)
    {
        d_anchor = angle;
        d_terms[0] = double_pair{std::cos(angle), std::sin(angle)};
        for (size_t k = 1; k < d_terms.size(); k++) {
            d_terms[k] = double_pair{-d_terms[k - 1][1], d_terms[k - 1][0]} * (1.0 / k);
        }
    }

    double d_anchor = 0.0;
    /// Each term is a real and an imaginary part.
    std::array<double_pair, 8> d_terms;
};

/// Models a tone as a vector (x[re], x[im]) that turns by x[freq] radians at each sample, and whose
/// first component is measured. See Dalla Longa and Gandola (2018), "Time-varying frequency
/// estimation of narrow-band signals via extended Kalman filter and unscented Kalman filter".
class rotating_vector : public gaussian<3>
{
public:
    /// These name the places in the state.
    static constexpr size_t re = 0, im = 1, freq = 2;

    void
    start(std::complex<double> vector, double omega, double vector_variance, double omega_variance)
    {
        x = {vector.real(), vector.imag(), omega};
        P = diagonal<3>({vector_variance, vector_variance, omega_variance});
    }

    /// Makes the EKF's time update. \p q is the process noise of each state.
    void predict_extended(const vec<3>& q, rotation& turn)
    {
        const std::complex<double> w = turn(x[freq]);
        predict_turned(*this, q, w.real(), w.imag());
    }

    /// Makes that update of one \p filter or a pair, given the cosine \p c and the sine \p s of the
    /// frequency.
    template <typename T>
    static void predict_turned(gaussian<3, T>& filter, const vec<3, T>& q, T c, T s)
    {
        vec<3, T>& x = filter.x;
        mat<3, T>& P = filter.P;
        // The Jacobian is a shear, by which the frequency's error turns the vector, and then the
        // rotation. It is written out, since most of it is zeros and the shear need not wait for
        // the sine.
        const T u = P[re][freq] - x[im] * P[freq][freq];
        const T v = P[im][freq] + x[re] * P[freq][freq];
        const T a = P[re][re] - x[im] * (P[re][freq] + u);
        const T b = P[re][im] - x[im] * P[im][freq] + x[re] * u;
        const T d = P[im][im] + x[re] * (P[im][freq] + v);

        x = {c * x[re] - s * x[im], s * x[re] + c * x[im], x[freq]};
        const T cos2 = c * c - s * s;
        const T sin2 = (2.0 * c) * s;
        const T mean = 0.5 * (a + d);
        const T half = 0.5 * (a - d);
        P[re][re] = (mean + q[re] - b * sin2) + half * cos2;
        P[im][im] = (mean + q[im] + b * sin2) - half * cos2;
        P[re][im] = P[im][re] = half * sin2 + b * cos2;
        P[re][freq] = P[freq][re] = c * u - s * v;
        P[im][freq] = P[freq][im] = s * u + c * v;
        P[freq][freq] += q[freq];
    }

    void predict_unscented(const vec<3>& q, rotation& turn)
    {
        // Sigma points that reach past 0 or pi see the mirror image, and would drag the mean to
        // that edge.
        const double widest = square(0.25 * std::max(std::min(x[freq], pi - x[freq]), 0.02));
        if (P[freq][freq] > widest) {
            const double shrink = std::sqrt(widest / P[freq][freq]);
            predict_covariance(diagonal<3>({1.0, 1.0, shrink}), {});
        }
        // The sigma points come in pairs, at plus and minus each column of the square root of P.
        // Before the common rotation, a pair lies at even + odd and even - odd from the mean. So
        // three small turns serve for all seven points.
        const std::complex<double> v = vector();
        const std::array<vec<3>, 3> steps = sigma_steps();
        std::complex<double> shift, cross, pseudo;
        double power = 0.0;
#pragma GCC unroll 3
        for (const vec<3>& step : steps) {
            const std::complex<double> w = phasor_less_one(step[freq]), dv(step[re], step[im]);
            const auto quarter = [](std::complex<double> z) {
                return std::complex(-z.imag(), z.real());
            };
            const std::complex<double> even = w.real() * v + w.imag() * quarter(dv);
            const std::complex<double> odd = (1.0 + w.real()) * dv + w.imag() * quarter(v);
            shift += even;
            cross += step[freq] * odd;
            power += power_of(even) + power_of(odd);
            pseudo += even * even + odd * odd;
        }
        // The covariance of re and im is held as a complex number's variance and pseudo-variance.
        const std::complex<double> w = turn(x[freq]), mean = pair_weight * shift;
        power = pair_weight * power + (beta - 1.0) * power_of(mean);
        pseudo = (pair_weight * pseudo + (beta - 1.0) * mean * mean) * (w * w);
        cross *= pair_weight * w;
        const std::complex<double> next = (v + mean) * w;
        x = {next.real(), next.imag(), x[freq]};
        P[re][re] = 0.5 * (power + pseudo.real()) + q[re];
        P[im][im] = 0.5 * (power - pseudo.real()) + q[im];
        P[re][im] = P[im][re] = 0.5 * pseudo.imag();
        P[re][freq] = P[freq][re] = cross.real();
        P[im][freq] = P[freq][im] = cross.imag();
        P[freq][freq] += q[freq];
    }

    /// The measurement is linear, so the UKF's update is the EKF's.
    innovation observe(double y, double r)
    {
        const innovation e = update(re, y - x[re], r);
        if (!is_folded(x[freq])) {
            fold();
        }
        return e;
    }

    static bool is_folded(double omega) { return omega >= 0.0 && omega <= pi; }

    /// A real tone turning backwards is the mirror image of one turning forwards.
    void fold()
    {
        x[freq] = std::remainder(x[freq], two_pi);
        if (x[freq] < 0.0) {
            x = {x[re], -x[im], -x[freq]};
            P[re][im] = P[im][re] = -P[re][im];
            P[re][freq] = P[freq][re] = -P[re][freq];
        }
    }

    std::complex<double> vector() const { return {x[re], x[im]}; }
    double amplitude() const { return std::sqrt(std::norm(vector())); }
    double omega() const { return x[freq]; }
    double omega_variance() const { return P[freq][freq]; }

private:
    /// With the paper's alpha of 1 and kappa of 2, the sigma points lie sqrt(5) standard deviations
    /// out, and each pair has a weight of 1 / 5.
    static constexpr double spread_squared = 5.0, pair_weight = 1.0 / spread_squared, beta = 2.0;

    /// Returns the columns of the Cholesky factor of spread_squared P. The pivots are found first,
    /// so that no square root waits for another. One that rounding has spoilt counts as 0.
    std::array<vec<3>, 3> sigma_steps() const
    {
        const auto inverse_of = [](double pivot, double whole) {
            return pivot > 1e-15 * whole ? 1.0 / pivot : 0.0;
        };
        const double first = inverse_of(P[re][re], P[re][re]);
        const double a = P[re][im] * first, b = P[re][freq] * first;
        const double second = std::max(P[im][im] - a * P[re][im], 0.0),
                     shared = P[im][freq] - a * P[re][freq];
        const double c = shared * inverse_of(second, P[im][im]);
        const double third = std::max(P[freq][freq] - b * P[re][freq] - c * shared, 0.0);
        const double s0 = std::sqrt(spread_squared * P[re][re]),
                     s1 = std::sqrt(spread_squared * second);
        return {{{s0, a * s0, b * s0},
                 {0.0, s1, c * s1},
                 {0.0, 0.0, std::sqrt(spread_squared * third)}}};
    }
};

} // namespace gr::kalmanfreq::kernel::tone
