// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/carrier/estimators/phase/cancellation_check.h"
#include "kernel/carrier/estimators/phase/integration_time.h"
#include "kernel/math/prediction.h"
#include "kernel/signal/spectrum.h"
#include "signals.h"

using namespace carrier;

TEST_CASE("a curve is exact for a parabola, and runs on at its last rate for a while")
{
    doppler_table table;
    for (const double t : {1.0, 2.0, 4.0, 7.0, 8.0, 11.0}) {
        table.first.push_back(t);
        table.second.push_back(3.0 * t * t);
    }
    const doppler_curve curve(table);
    CHECK(curve.at(5.5)[index::phase] == about(two_pi * (5.5 * 5.5 * 5.5 - 1.0), 1e-12));
    CHECK(curve.at(5.5)[index::freq] == about(3.0 * 5.5 * 5.5, 1e-12));
    CHECK(curve.at(9.0)[index::rate] == about(54.0, 1e-12));
    CHECK(curve.at(11.5)[index::freq] == about(363.0 + 33.0, 1e-12));
    CHECK(curve.at(50.0)[index::freq] == about(363.0 + 66.0, 1e-12));
    CHECK(curve.at(51.0)[index::phase] - curve.at(50.0)[index::phase] ==
          about(two_pi * 429.0, 1e-9));
}

TEST_CASE("a curve does not overshoot across the gap in a noisy table")
{
    const doppler_curve curve({{0.0, 0.001, 0.002, 10.0, 10.001}, {0.0, -1.0, 1.0, 20.0, 21.0}});
    for (int k = 1; k < 100; k++) {
        CHECK(std::abs(curve.at(0.1 * k)[index::freq] - 10.5) < 9.5);
    }
}

TEST_CASE("a prediction takes up a curve with no step, and its origin follows a retune")
{
    prediction known;
    known.step(100.0, 0.0);
    known.follow(std::make_shared<doppler_curve>(doppler_table{{0.0, 10.0}, {500.0, 600.0}}), 2.0);
    CHECK(known.at(2.0)[index::phase] == about(two_pi * 200.0, 1e-12));
    CHECK(known.at(3.0)[index::freq] == about(110.0, 1e-12));
    known.step(-30.0, 4.0);
    CHECK(known.origin() + known.at(5.0)[index::freq] == about(520.0, 1e-12));
}

TEST_CASE("a correlator takes its line out of the samples, however they are cut")
{
    const sweep curve{0.3, 0.2, 1e-9};
    const complex gain(2.0, -1.0);
    std::vector<sample> x =
        sampled(1000, 0.0, [&](double n) { return gain * phasor(curve.at(n)); });
    correlator sums;
    sums.start(curve, x.size());
    sample* next = x.data();
    for (const size_t count : {3, 256, 1, 740}) {
        sums.subtract_line(gain, next, count);
        sums.add(next, count);
        next += count;
    }
    CHECK(peak(x.data(), x.size()) < 1e-3);
}

TEST_CASE("the spectrum gives as many lines as it is asked for, the strongest first")
{
    const std::vector<sample> x = sampled(4096, 0.01, [](double n) {
        return chirp_at(n, 0.1) + 3.0 * chirp_at(n, 0.3) + 2.0 * chirp_at(n, -0.2);
    });
    spectrum finder(x.size());
    std::copy(x.begin(), x.end(), finder.input());
    finder.step(0, {-0.5, 0.5, {}, 2}, 10.0, 0.0);
    REQUIRE(finder.lines().size() == 2);
    CHECK(finder.lines()[0].freq == about(0.3, 1e-3));
    CHECK(finder.lines()[1].freq == about(-0.2, 1e-3));
}

TEST_CASE("the cancellation check denies a line that is not in the samples, and only that")
{
    const auto is_right = [](double amplitude) {
        cancellation_check check;
        noise_source noise;
        int count = 0;
        for (int update = 0; update < 200; update++) {
            const std::vector<sample> x(8, sample(amplitude + noise(1.0)));
            check.start({}, x.size(), 1.0);
            check.add(x.data(), x.size());
            count += check.denies() ? 1 : 0;
        }
        return amplitude > 0.0 ? check.has_seen() && count == 0 : !check.has_seen() && count > 150;
    };
    // Each holds in 95 draws of 100 or more, and so in under 87 less than once in 1000 runs.
    CHECK(passing_draws(100, [&] { return is_right(1.0); }) >= 87);
    CHECK(passing_draws(100, [&] { return is_right(0.0); }) >= 87);
}

TEST_CASE("a neighbour lengthens the updates, but a leading line's only while it can be predicted")
{
    carrier_params params;
    params.samp_rate = 8e3;
    const setup config(params);
    for (const bool leads : {false, true}) {
        integration_time integration(config);
        integration.restart(config.shortest);
        integration.keep_apart(400.0, leads);
        CHECK(integration.wanted() == 400);
        for (int update = 0; update < 100; update++) {
            integration.note_miss(1.0);
        }
        CHECK(integration.wanted() == (leads ? 16 : 400));
    }
}
