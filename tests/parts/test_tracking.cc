// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/acquisition/search.h"
#include "kernel/detection/coherence_test.h"
#include "kernel/detection/life_cycle.h"
#include "kernel/detection/lock_monitor.h"
#include "kernel/detection/noise_level.h"
#include "kernel/filters/gain_bank.h"
#include "kernel/filters/gain_filter.h"
#include "signals.h"

namespace
{

using grid = filter_grid;
constexpr double interval = 2e-3;

/// Runs a gain bank on sums at 40 dB-Hz from a line at 100 Hz and -50 Hz/s, times \p gain(time).
struct bank_run {
    template <typename Gain>
    explicit bank_run(Gain gain)
    {
        const gain_bank::model model{interval, 1.0, 1e4, 400.0,
                                     1.65,     1.0, 0.0, {2e-5, 5e-4, 1e-8, 1e-4}};
        bank.start({{{0.0, 103.0, 0.0}, diagonal<3>({0.1, 25.0, 1e4})}, 0.0}, 1.0, 0.01, model);
        noise_source noise;
        const double power = 1.0 / (model.cn0 * interval);
        for (int step = 1; step <= 4000; step++) {
            const double t = step * interval;
            bank.predict(t, model);
            const complex sum = gain(t) * chirp_at(t, 100.0, -50.0) + noise(power);
            bank.update(sum * std::polar(1.0, -bank.centre()[index::phase]), 0.5 * power);
            worst = t > 2.0
                        ? std::max(worst, std::abs(bank.centre()[index::freq] - 100.0 + 50.0 * t))
                        : 0.0;
            steady.add(bank.mixture().steady, 2000.0);
            fading.add(bank.mixture().fading, 2000.0);
        }
    }

    gain_bank bank;
    /// This is the largest error of frequency after 2 s, in Hz.
    double worst = 0.0;
    running_mean steady, fading;
};

/// Returns the coherence test's score after two seconds of sums at 40 dB-Hz, whose gain has a
/// correlation of \p memory from step to step.
double coherence_score(double memory)
{
    coherence_test test;
    test.start(coherence_test::usual_block);
    noise_source noise;
    complex gain = 1.0;
    for (int step = 0; step < 1000; step++) {
        gain = memory * gain + noise(1.0 - square(memory));
        test.add(gain + noise(0.05), interval, 1e4, {});
    }
    return test.score();
}

} // namespace

TEST_CASE("a gain filter with nothing along the arc is the Kalman filter of a complex number")
{
    grid filters;
    filters.weight.fill(1.0F / grid::size);
    filters.state[grid::in_phase].fill(0.6F);
    filters.state[grid::quadrature].fill(-0.2F);
    filters.state[grid::radial].fill(0.3F);
    filters.state[grid::tangential].fill(0.3F);
    const complex innovation = complex(-0.1, 0.9) - complex(0.6, -0.2);
    const double likelihood = gain_filter::update(filters, {-0.1F, 0.9F}, 0.1F).log_likelihood;
    CHECK(filters.state[grid::in_phase][7] == about(0.6 + 0.75 * innovation.real(), 1e-4));
    CHECK(filters.state[grid::quadrature][7] == about(-0.2 + 0.75 * innovation.imag(), 1e-4));
    CHECK(filters.state[grid::radial][7] == about(0.075, 1e-4));
    CHECK(filters.state[grid::tangential][7] == about(0.075, 1e-4));
    CHECK(likelihood == about(std::log(0.1 / 0.4) - 0.5 * power_of(innovation) / 0.4, 1e-4));
}

TEST_CASE("a gain filter with a known amplitude is the plain Kalman filter of a phase")
{
    gaussian<3> plain{{}, diagonal<3>({1e-5, 1e-6, 1e-8})};
    grid filters;
    filters.weight.fill(1.0F / grid::size);
    filters.state[grid::in_phase].fill(1.0F);
    filters.state[grid::tangential].fill(plain.P[index::phase][index::phase]);
    filters.state[grid::freq_freq].fill(plain.P[index::freq][index::freq]);
    filters.state[grid::rate_rate].fill(plain.P[index::rate][index::rate]);
    grid::lanes width;
    width.fill(1.0F);
    noise_source noise;
    for (int step = 0; step < 50; step++) {
        const double phase = 1e-3 * step + noise(2e-5).real();
        plain.predict(motion::transition<3>(1.0), motion::noise<3>(1.0, 1e-10));
        plain.update(index::phase, phase - plain.x[index::phase], 1e-5);
        gain_filter::predict(filters, {1.0F, 1e-10F, 0.0F, 0.0F, 0.0F, 0.0F, 0.0F}, width);
        gain_filter::update(filters, sample(std::polar(1.0, phase)), 1e-5F);
    }
    const auto& s = filters.state;
    CHECK(std::atan2(s[grid::quadrature][0], s[grid::in_phase][0]) ==
          about(plain.x[index::phase], 1e-3));
    CHECK(s[grid::freq][0] == about(plain.x[index::freq], 1e-3));
    CHECK(s[grid::tangential][0] == about(plain.P[index::phase][index::phase], 1e-3));
    CHECK(s[grid::freq_rate][0] == about(plain.P[index::freq][index::rate], 1e-3));
    CHECK(s[grid::rate_rate][0] == about(plain.P[index::rate][index::rate], 1e-3));
}

TEST_CASE("the mixer gives a filter the moments of those that turn into it")
{
    grid filters;
    filters.weight[3] = 0.9F;
    filters.weight[4] = 0.1F;
    filters.state[grid::freq][3] = 2.0F;
    filters.state[grid::freq_freq].fill(1.0F);
    model_mixer mixer;
    mixer.start();
    mixer.mix(filters, {0.0, 0.2, 0.0, 0.0}, 1.0F, 0.0F);
    const double share = 0.18 / (0.18 + 0.08);
    CHECK(filters.weight[4] == about(0.26, 1e-4));
    CHECK(filters.state[grid::freq][4] == about(2.0 * share, 1e-4));
    CHECK(filters.state[grid::freq_freq][4] == about(1.0 + 4.0 * share * (1.0 - share), 1e-4));
}

TEST_CASE("the mixer learns how often the gain jumps")
{
    grid filters;
    model_mixer mixer;
    mixer.start();
    for (int step = 0; step < 20'000; step++) {
        mixer.mix(filters, {}, 1.0F, 0.0F);
        filters.weight = {};
        filters.weight[(step % 50 == 0 ? grid::jump : grid::steady) * grid::row] = 1.0F;
        mixer.count(filters.weight);
    }
    CHECK(mixer.chance(grid::steady, grid::jump) == about(1.0 / 50, 0.1));
    CHECK(mixer.chance(grid::steady, grid::fading) < 1e-5);
}

TEST_CASE("the bank puts each kind of surprise down to its cause, and keeps the frequency")
{
    const bank_run steady([](double) { return complex(1.0); });
    CHECK(steady.steady.value() > 0.98);
    CHECK(steady.worst < 0.1);

    const bank_run keyed([](double t) {
        return std::fmod(t, 0.3) < 0.15 ? std::polar(1.0, 2.4 * std::floor(t / 0.3)) : 0.0;
    });
    CHECK(keyed.worst < 1.0);

    const bank_run tumbling([](double t) { return complex(1.4 * std::cos(4.0 * t)); });
    CHECK(tumbling.fading.value() > 0.3);
    CHECK(tumbling.worst < 1.0);

    noise_source noise;
    double phase = 0.0;
    const bank_run jittery([&](double) { return std::polar(1.0, phase += noise(0.1).imag()); });
    CHECK(jittery.steady.value() + jittery.fading.value() < 0.1);
    CHECK(jittery.worst < 5.0);
}

TEST_CASE("the coherence test passes a steady or slowly fading line, and no noise")
{
    CHECK(coherence_score(1.0) > 10.0);
    CHECK(coherence_score(0.999) > 10.0);
    CHECK(coherence_score(0.7) < -10.0);
    CHECK(coherence_score(0.0) < -10.0);
}

TEST_CASE("the coherence test gives no credit for what a filter has corrected")
{
    for (const bool owned_up : {true, false}) {
        coherence_test test;
        test.start(coherence_test::usual_block);
        noise_source noise;
        for (int step = 0; step < 1000; step++) {
            test.add(1.0, interval, 1e4, {owned_up ? noise(4.0).real() : 0.0, 0.0, 0.0});
        }
        CHECK((test.score() < 0.0) == owned_up);
    }
}

TEST_CASE("lock evidence is no more than a fair bet in noise, whatever is expected")
{
    for (const double snr : {0.05, 0.5, 20.0}) {
        double odds = 0.0;
        for (int degree = 0; degree < 360; degree++) {
            odds += std::exp(lock_evidence(std::cos(degree * pi / 180), snr, 0.9)) / 360;
        }
        CHECK(odds <= 1.0);
        CHECK(odds > 0.9);
    }
}

TEST_CASE("the lock monitor decides either way on fresh evidence, whatever came before")
{
    lock_monitor monitor;
    const auto steps_to = [&](verdict wanted, double evidence) {
        int steps = 1;
        while (monitor.add(evidence, {20.5, 10.5}) != wanted && steps < 1000) {
            steps++;
        }
        return steps;
    };
    CHECK(steps_to(verdict::present, 1.0) == 21);
    monitor.add(1e6, {});
    CHECK(steps_to(verdict::absent, -1.0) == 11);
}

TEST_CASE("a track goes from tentative to locked, through a fade and a loss, to its end")
{
    using stage = life_cycle::stage;
    using cause = life_cycle::cause;
    using event = life_cycle::event;
    life_cycle life(stage::tentative);
    const auto goes = [&](cause why, event announced, bool holds) {
        return life.apply(why) == announced && life.holds_lock() == holds;
    };
    CHECK(goes(cause::present, event::lock, true));
    CHECK(goes(cause::interrupted, event::none, true));
    CHECK(goes(cause::present, event::none, true));
    CHECK(goes(cause::absent, event::fade, true));
    CHECK(goes(cause::present, event::fade_end, true));
    CHECK(goes(cause::absent, event::fade, true));
    CHECK(goes(cause::overdue, event::unlock, false));
    CHECK(goes(cause::overdue, event::none, false));
    CHECK(goes(cause::present, event::none, false));
    CHECK(life.is(stage::ended));
}

TEST_CASE("a noise level is precise, ignores an outlier, and follows a step")
{
    noise_source noise;
    noise_level level;
    level.start(0.0);
    const auto after = [&](int count, double power) {
        for (int i = 0; i < count; i++) {
            level.add(power_of(noise(power)));
        }
        return level.value();
    };
    CHECK(after(3000, 2.0) == about(2.0, 0.1));
    level.add(1e9);
    CHECK(after(30, 2.0) == about(2.0, 0.1));
    CHECK(after(200, 2e3) == about(2e3, 0.3));
    CHECK(after(200, 0.02) == about(0.02, 0.3));
}

TEST_CASE("the search finds a weak drifting line, with its state and level")
{
    const auto is_always_right = [] {
        constexpr double fs = 8e3;
        const std::vector<sample> x =
            sampled(80'000, fs / 100, [](double n) { return chirp_at(n / fs, 1234.5, -40.0); });
        search finder({fs, fs / 2, 2500.0, 16});
        finder.restart(0.0, 0.0);
        std::vector<detection> detections;
        for (size_t done = 16; done <= x.size(); done += 16) {
            finder.push(&x[done - 16], 16);
            if (const auto found = finder.poll((done - 1) / fs); found && found->excess > 5.0) {
                detections.push_back(*found);
            }
        }
        REQUIRE(detections.size() > 5);
        return detections[0].state.time < 2.0 &&
               std::all_of(
                   detections.begin(), detections.end(),
                   [](const detection& found) {
                       const state_estimate& state = found.state;
                       return std::abs(state.x[index::freq] - 1234.5 + 40.0 * state.time) <
                                  5.0 * std::sqrt(state.P[index::freq][index::freq]) &&
                              found.amplitude == about(1.0, 0.4) &&
                              found.noise == about(fs / 100, 0.5);
                   });
    };
    // That holds in 17 draws of 20, and so in under 6 of 12 less than once in 1000 runs.
    CHECK(passing_draws(12, is_always_right) >= 6);
}

TEST_CASE("the search spreads its longest window over polls, and still finds what only that shows")
{
    constexpr double fs = 2e6;
    constexpr size_t poll = 4096;
    const std::vector<sample> x =
        sampled(640 * poll, fs / 100, [](double n) { return chirp_at(n / fs, 3e5); });
    search finder({fs, fs / 2, 0.0, poll});
    finder.restart(0.0, 0.0);
    double most = 0.0;
    double longest = 0.0;
    for (size_t done = poll; done <= x.size(); done += poll) {
        const double before = finder.work_done();
        finder.push(&x[done - poll], poll);
        if (const auto found = finder.poll(done / fs);
            found && std::abs(found->state.x[index::freq] - 3e5) < 2) {
            longest = std::max(longest, found->seconds);
        }
        most = std::max(most, finder.work_done() - before);
    }
    CHECK(longest > 0.5);
    CHECK(most < 0.3 * longest * fs);
}

TEST_CASE("a survey dwells once on each window that it is given, and passes over known lines")
{
    constexpr double fs = 8e3;
    const std::vector<sample> x = sampled(8000, 0.1, [](double n) {
        return chirp_at(n / fs, 1000.0) + 0.8 * chirp_at(n / fs, -2000.0) +
               0.3 * chirp_at(n / fs, 3000.0);
    });
    search finder({fs, fs / 2, 0.0, 16});
    finder.restart(0.0, 0.0);
    finder.dwell_once(0.03, 0.07);
    finder.ignore_near(1000.0, 0.0);
    finder.ignore_below(0.5);
    std::vector<double> freqs;
    for (size_t done = 16; done <= x.size(); done += 16) {
        finder.push(&x[done - 16], 16);
        if (const auto found = finder.poll(done / fs)) {
            freqs.push_back(std::round(found->state.x[index::freq] / 10) * 10);
        }
    }
    CHECK(finder.is_finished());
    CHECK(freqs == std::vector<double>{-2000.0, -2000.0});
}
