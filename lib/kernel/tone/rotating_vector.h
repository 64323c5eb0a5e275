// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/angle.h"
#include "kernel/math/sigma_points.h"

namespace gr::kalmanfreq::kernel::tone
{

/// exp(j angle) for an angle that moves little: a short series about the last exact value.
class rotation
{
public:
    rotation() { anchor(0.0); }

    std::complex<double> operator()(double angle)
    {
        if (!(std::abs(angle - d_anchor) < 0.03)) {
            anchor(angle);
        }
        // Summed as a tree, since the filter's next step waits for it.
        const double d = angle - d_anchor;
        const double u = d * d;
        const auto& t = d_terms;
        return ((t[0] + d * t[1]) + u * (t[2] + d * t[3])) +
               (u * u) * ((t[4] + d * t[5]) + u * (t[6] + d * t[7]));
    }

private:
    [[gnu::noinline]] void anchor(double angle)
    {
        d_anchor = angle;
        d_terms[0] = std::polar(1.0, angle);
        for (size_t k = 1; k < d_terms.size(); k++) {
            d_terms[k] = std::complex(-d_terms[k - 1].imag(), d_terms[k - 1].real()) * (1.0 / k);
        }
    }

    double d_anchor = 0.0;
    std::array<std::complex<double>, 8> d_terms;
};

/// The model of Dalla Longa and Gandola (2018): a vector (x[0], x[1]) that turns by x[2] radians at
/// each sample, and whose first component is measured.
class rotating_vector : public gaussian<3>
{
public:
    void
    start(std::complex<double> vector, double omega, double vector_variance, double omega_variance)
    {
        x = {vector.real(), vector.imag(), omega};
        P = diagonal<3>({vector_variance, vector_variance, omega_variance});
    }

    /// \p q is the process noise of each state.
    void predict_extended(const vec<3>& q, rotation& turn)
    {
        // The Jacobian is a shear, by which the frequency's error turns the vector, and then the
        // rotation. Written out, since most of it is zeros and the shear need not wait for the
        // sine.
        const double u = P[0][2] - x[1] * P[2][2];
        const double v = P[1][2] + x[0] * P[2][2];
        const double a = P[0][0] - x[1] * (P[0][2] + u);
        const double b = P[0][1] - x[1] * P[1][2] + x[0] * u;
        const double d = P[1][1] + x[0] * (P[1][2] + v);

        const std::complex<double> w = turn(x[2]);
        const double c = w.real();
        const double s = w.imag();
        x = {c * x[0] - s * x[1], s * x[0] + c * x[1], x[2]};
        const double cos2 = c * c - s * s;
        const double sin2 = (2.0 * c) * s;
        const double mean = 0.5 * (a + d);
        const double half = 0.5 * (a - d);
        P[0][0] = (mean + q[0] - b * sin2) + half * cos2;
        P[1][1] = (mean + q[1] + b * sin2) - half * cos2;
        P[0][1] = P[1][0] = half * sin2 + b * cos2;
        P[0][2] = P[2][0] = c * u - s * v;
        P[1][2] = P[2][1] = s * u + c * v;
        P[2][2] += q[2];
    }

    void predict_unscented(const vec<3>& q, rotation& turn)
    {
        // Points that reach past 0 or pi see the mirror image, and would drag the mean to that
        // edge.
        const double widest = square(0.25 * std::max(std::min(x[2], pi - x[2]), 0.02));
        if (P[2][2] > widest) {
            const double shrink = std::sqrt(widest / P[2][2]);
            predict_covariance(diagonal<3>({1.0, 1.0, shrink}), {});
        }
        const sigma_points<3> transform(1.0, 2.0, 2.0);
        auto points = transform.draw(*this);
        const std::complex<double> centre = turn(x[2]);
        for (vec<3>& point : points) {
            const auto v = std::complex(point[0], point[1]) * centre * phasor(point[2] - x[2]);
            point = {v.real(), v.imag(), point[2]};
        }
        x = transform.mean(points);
        P = transform.covariance(points, x, points, x);
        for (size_t i = 0; i < 3; i++) {
            P[i][i] += q[i];
        }
    }

    /// The measurement is linear, so the UKF's update is the EKF's.
    innovation observe(double y, double r)
    {
        const innovation e = update(size_t{0}, y - x[0], r);
        if (!(x[2] >= 0.0 && x[2] <= pi)) {
            fold();
        }
        return e;
    }

    std::complex<double> vector() const { return {x[0], x[1]}; }
    double amplitude() const { return std::sqrt(std::norm(vector())); }

private:
    /// A real tone turning backwards is the mirror image of one turning forwards.
    void fold()
    {
        x[2] = std::remainder(x[2], two_pi);
        if (x[2] < 0.0) {
            x = {x[0], -x[1], -x[2]};
            P[0][1] = P[1][0] = -P[0][1];
            P[0][2] = P[2][0] = -P[0][2];
        }
    }
};

} // namespace gr::kalmanfreq::kernel::tone
