// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/angle.h"
#include "kernel/math/kalman.h"
#include "kernel/signal/samples.h"

#include <doctest/doctest.h>

#include <cstdlib>
#include <random>
#include <vector>

using namespace gr::kalmanfreq::kernel;
using complex = std::complex<double>;

inline unsigned long test_draw = 0;

/// Returns the seed that `./run test --seed` has set, for the present draw.
inline unsigned long test_seed()
{
    const char* given = std::getenv("KALMANFREQ_SEED");
    return (given == nullptr ? 1 : std::strtoul(given, nullptr, 10)) + 1'000'000 * test_draw;
}

/// Returns for how many of so many \p draws of the noise a test \p holds.
template <typename Test>
int passing_draws(unsigned long draws, Test holds)
{
    int passed = 0;
    for (test_draw = 0; test_draw < draws; test_draw++) {
        passed += holds() ? 1 : 0;
    }
    test_draw = 0;
    return passed;
}

/// Gives seeded complex Gaussian noise.
class noise_source
{
public:
    complex operator()(double power)
    {
        const double re = d_normal(d_random);
        return std::sqrt(0.5 * power) * complex(re, d_normal(d_random));
    }

private:
    std::mt19937 d_random{test_seed()};
    std::normal_distribution<double> d_normal;
};

/// Returns exp(j 2 pi (freq t + rate t^2 / 2)), with the standard library's sine and cosine.
inline complex chirp_at(double t, double freq, double rate = 0.0)
{
    return std::polar(1.0, two_pi * t * (freq + 0.5 * rate * t));
}

/// Returns \p count samples of \p signal(index), with noise of this \p power.
template <typename Signal>
std::vector<sample> sampled(size_t count, double power, Signal signal)
{
    noise_source noise;
    std::vector<sample> x(count);
    for (size_t n = 0; n < count; n++) {
        x[n] = sample(signal(static_cast<double>(n)) + noise(power));
    }
    return x;
}

/// Matches a number that is within this share of \p value.
inline doctest::Approx about(double value, double share)
{
    return doctest::Approx(value).epsilon(share).scale(0.0);
}

inline std::vector<double> random_signs(size_t count)
{
    noise_source noise;
    std::vector<double> signs(count);
    for (double& sign : signs) {
        sign = std::copysign(1.0, noise(1.0).real());
    }
    return signs;
}

/// Returns BPSK with triangular pulses, whose symbol k has its middle at sample k * period.
inline std::vector<sample> bpsk(size_t count, double period, double freq)
{
    const std::vector<double> signs = random_signs(count + 1);
    return sampled(count, 0.01, [&](double n) {
        const auto k = static_cast<size_t>(n / period);
        const double late = n / period - k;
        return ((1.0 - late) * signs[k] + late * signs[k + 1]) * chirp_at(n, freq);
    });
}
