// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/carrier/estimators/phase/lag_meter.h"
#include "kernel/carrier/estimators/phase/noise_floor.h"
#include "kernel/carrier/estimators/phase/noise_meter.h"
#include "kernel/carrier/estimators/phase/power_meter.h"
#include "kernel/carrier/estimators/phase/step_detector.h"
#include "signals.h"

using namespace carrier;

namespace
{

constexpr double count = 100.0; ///< samples in a sum
/// A sum has this variance on each axis if a sample's noise power is 1.
constexpr double usual_variance = 0.5 / count;

/// Runs a noise meter on a line that stands still.
struct meter_bench {
    meter_bench() { meter.start(0.0); }

    /// Returns the mean variance that the meter gives over so many sums of \p gain(index).
    template <typename Gain>
    double run(int sums, Gain gain, double power = 1.0, double rest = 1.0)
    {
        double total = 0.0;
        for (int k = 0; k < sums; k++) {
            total += meter.add({gain(k) + noise(power / count), rest, count}, 1.0);
            meter.turn(1.0);
        }
        return total / sums;
    }

    noise_meter meter;
    noise_source noise;
};

complex unity(int) { return 1.0; }

} // namespace

TEST_CASE("the noise meter is not fooled by fading or keying")
{
    const auto is_right = [](auto gain) {
        meter_bench line;
        line.run(1000, unity);
        return line.run(2000, gain) == about(usual_variance, 0.15);
    };
    const auto fading = [](int k) { return complex(std::cos(0.01 * k)); };
    // Each holds in 8 draws of 10 or more, and so in under 24 of 40 less than once in 1000 runs.
    CHECK(passing_draws(40, [&] { return is_right(unity); }) >= 24);
    CHECK(passing_draws(40, [&] { return is_right(fading); }) >= 24);

    meter_bench line;
    line.run(3000, unity);
    CHECK(line.meter.is_white());
    CHECK(line.run(2000, [](int k) { return complex(k / 40 % 2); }) < 3.0 * usual_variance);
}

TEST_CASE("the noise meter follows a crash at once, and forgets it")
{
    meter_bench line;
    line.run(1000, unity);
    CHECK(line.run(5, unity, 1e3, 1e3) > 200.0 * usual_variance);
    CHECK(line.meter.in_burst());
    line.run(100, unity);
    CHECK(line.run(100, unity) == about(usual_variance, 0.25));
}

TEST_CASE("the noise meter takes a lasting rise for the new level")
{
    meter_bench line;
    line.run(1000, unity);
    line.run(1000, unity, 100.0, 100.0);
    CHECK(line.meter.level() == about(100.0, 0.25));
    CHECK_FALSE(line.meter.in_burst());
}

TEST_CASE("the noise meter discounts a far neighbour, and counts a close one")
{
    meter_bench line;
    line.run(1000, unity);
    CHECK(line.run(200, unity, 1.0, 1e3) < 2.5 * usual_variance);
    const auto beating = [](int k) { return 1.0 + 0.5 * chirp_at(k, 0.07); };
    line.run(300, beating);
    // The limit is the neighbour's own power on each axis.
    CHECK(line.run(300, beating) > 0.125);
}

TEST_CASE("noise near the line that the band does not have is not white")
{
    meter_bench line;
    line.run(100, unity, 5.0, 1.0);
    CHECK_FALSE(line.meter.is_white());
}

TEST_CASE("the noise floor leaves white noise be, and takes out a line that leaks in")
{
    for (const double leak : {0.0, 10.0}) {
        noise_floor floor;
        noise_source noise;
        for (int k = 0; k < 4000; k++) {
            const complex sum = 1e3 + noise(2.0) + leak * chirp_at(k, 0.25);
            floor.add(sum.real(), sum.imag());
        }
        // A second difference passes 4/6 of that line's power.
        const double share = 1.0 / (1.0 + square(leak) / 3.0);
        CHECK(floor.radial_share() == about(share, 0.25));
        CHECK(floor.tangential_share() == about(share, 0.25));
    }
}

TEST_CASE("a keyed line's power is that of its marks, and its strength the mean")
{
    power_meter meter;
    meter.start(1.0, 12.0);
    for (int k = 0; k < 10'000; k++) {
        const double amplitude = k % 100 < 25 ? 3.0 : 0.0;
        meter.add(amplitude, 1.0, square(amplitude), 10.0);
        meter.add_to_strength(square(amplitude), 1e-3);
    }
    CHECK(meter.present() == about(9.0, 0.01));
    CHECK(meter.strength() == about(9.0 / 4, 0.1));
}

TEST_CASE("the lag meter reads a lag from steady corrections, and none from fading")
{
    for (const double steady : {1.0, 0.0}) {
        lag_meter meter;
        for (int k = 0; k < 5000; k++) {
            meter.add(two_pi * 0.1 * 2e-3, 2e-3, 10.0, steady, 1.0);
        }
        CHECK(meter.value() >= 0.05 * steady);
        CHECK(meter.value() <= 0.1 * steady);
    }
}

TEST_CASE("the step detector dates a step, and passes a manoeuvre and a fading line by")
{
    const auto steps_of = [](double step, double rate, bool steady) {
        step_detector detector;
        noise_source noise;
        std::vector<frequency_step> found;
        for (int k = 0; k < 2000; k++) {
            const double t = 2e-3 * k;
            const double since = std::max(t - 2.0, 0.0);
            const double on = t > 2.0 ? 1.0 : 0.0;
            const vec<3> state{two_pi * since * (step + 0.5 * rate * since),
                               on * (step + rate * since) + noise(0.02).real(), on * rate};
            if (const auto each = detector.add({{state, {}}, t}, 0.1, steady)) {
                found.push_back(*each);
            }
        }
        return found;
    };
    const auto found = steps_of(20.0, 0.0, true);
    REQUIRE(found.size() == 1);
    CHECK(found[0].size == about(20.0, 0.05));
    CHECK(found[0].began == about(2.0, 0.01));
    CHECK(steps_of(0.0, 100.0, true).empty());
    CHECK(steps_of(20.0, 0.0, false).empty());
}
