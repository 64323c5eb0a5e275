// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/carrier/output/reporter.h"
#include "kernel/carrier/output/track_log.h"
#include "kernel/carrier/tracks/track_manager.h"
#include "signals.h"

using namespace carrier;
using stage = life_cycle::stage;
using event = life_cycle::event;

namespace
{

constexpr double fs = 8e3;
constexpr double interval = 2e-3;
/// This noise gives a line of amplitude 1 a C/N0 of 40 dB-Hz.
constexpr double noise_power = fs / 1e4;

carrier_params defaults()
{
    carrier_params params;
    params.samp_rate = fs;
    return params;
}

/// Feeds a lock detector with simulated observations.
struct lock_bench {
    lock_bench() { lock.start(config, stage::tentative, 0.0, 5.0); }

    /// Runs for so many seconds, and returns the last event. \p memory is the correlation of each
    /// sum with the one before.
    event run(double seconds, double evidence, double memory = 1.0)
    {
        event last = event::none;
        observation seen;
        seen.interval = seen.own_interval = interval;
        seen.evidence = evidence;
        seen.cn0 = 1e4;
        for (int k = 0; k < std::lround(seconds / interval); k++) {
            seen.time = now += interval;
            seen.sum = gain = memory * gain + noise(1.0 - square(memory));
            const event latest = lock.add(seen);
            last = latest == event::none ? last : latest;
        }
        return last;
    }

    setup config{defaults()};
    lock_detector lock;
    noise_source noise;
    complex gain = 1.0;
    double now = 0.0;
};

/// Joins a line tracker to a reporter, and keeps the rows and events that they give.
struct tracker_bench : carrier_listener {
    explicit tracker_bench(const carrier_params& params = defaults()) : config(params) {}

    void on_row(const carrier_row& row, const carrier_measurement&) override
    {
        rows.push_back(row);
    }
    void on_event(const carrier_event& each) override { events.push_back(each); }

    /// Feeds \p signal(time), in noise, for so many seconds.
    template <typename Signal>
    void run(double seconds, Signal signal)
    {
        for (const double end = now() + seconds; now() < end;) {
            std::vector<sample> x(lines.remaining(now()));
            for (sample& each : x) {
                each = sample(signal(now()) + noise(noise_power));
                samples++;
            }
            lines.add(x.data(), x.size());
            lines.step(now());
            log.report(lines.output(), lines.output().result, false, now() - 1 / fs, samples - 1);
            while (log.next_report(samples)) {
                output.add(log.current());
            }
        }
    }

    double now() const { return samples / fs; }
    bool is_locked_on(double freq) const
    {
        return rows.back().locked && std::abs(rows.back().freq - freq) < 1.0;
    }

    setup config;
    prediction known;
    search_area area{config, known};
    track_log log{config, known, 0};
    sample_store store{1};
    track_manager lines{{config, known, area, log.retunes, store}, nullptr, 0.0};
    reporter output{*this, log.newest()};
    noise_source noise;
    uint64_t samples = 0;
    std::vector<carrier_row> rows;
    std::vector<carrier_event> events;
};

/// Returns a signal of two lines, at 1000 and -2000 Hz, with these amplitudes.
auto pair_of(double first, double second)
{
    return [=](double t) { return first * chirp_at(t, 1000.0) + second * chirp_at(t, -2000.0); };
}

} // namespace

TEST_CASE("a prediction adds up its steps with a continuous phase")
{
    prediction known;
    known.step(100.0, 1.0);
    known.step(-30.0, 3.0);
    CHECK(known.at(4.0)[index::phase] == about(two_pi * 270.0, 1e-12));
    CHECK(known.plus({0.0, 5.0, 1.0}, 4.0)[index::freq] == 75.0);
}

TEST_CASE("a signal model makes one line of all its symbols")
{
    for (const char* name : {"bpsk", "qpsk", "8psk"}) {
        const signal_model model(name);
        const double offset = model.order == 2 ? 0.0 : 0.5;
        const std::vector<sample> x = sampled(model.order, 0.0, [&](double n) {
            return std::polar(3.0, 0.1 + two_pi * (n + offset) / model.order);
        });
        std::vector<sample> scratch(x.size());
        const sample* line = model.to_line(x.data(), x.size(), scratch.data());
        for (size_t n = 0; n < x.size(); n++) {
            CHECK(std::abs(complex(line[n]) - std::polar(3.0, 0.1 * model.order)) < 1e-4);
        }
        CHECK(model.is_alias(1.0));
    }
    const signal_model bare("cw");
    CHECK_FALSE(bare.is_alias(1.0));
    // The modulated axis does not count.
    CHECK(bare.carrier_snr(8.0, 2.0, 50.0) == 4.0);
}

TEST_CASE("update_rate sets the rows, and never lengthens the updates")
{
    carrier_params params = defaults();
    params.update_rate = 2.0;
    CHECK(setup(params).row_period == 4000);
    CHECK(setup(params).shortest == 16);
    params.update_rate = 2000.0;
    CHECK(setup(params).shortest == 4);
}

TEST_CASE("the estimator's hypotheses agree on a weak line, and are honest about it")
{
    carrier_params params = defaults();
    params.weak_signal = true;
    const setup config(params);
    const estimator::conditions now{0.02, 1.0, 30.0};
    estimator filter;
    filter.configure(config);
    filter.start({{{0.0, 10.5, 0.0}, diagonal<3>({1.0, 0.25, 1.0})}, 0.0}, 1.0, 0.01, now);
    noise_source noise;
    const double power = 1.0 / (now.cn0 * now.interval);
    for (int step = 1; step <= 500; step++) {
        const double t = step * now.interval;
        filter.predict(t, now);
        filter.update(chirp_at(t, 10.0, 0.5) + noise(power), 0.0, 0.5 * power);
    }
    CHECK(filter.mixture().freq_std < 0.2);
    CHECK(std::abs(filter.centre()[index::freq] - 15.0) < 4.0 * filter.mixture().freq_std);
}

TEST_CASE("the lock detector waits longer for a line once it has come back from gaps")
{
    lock_bench line;
    CHECK(line.run(0.5, 1.0) == event::lock);
    CHECK(line.run(0.25, -1.0) == event::fade);
    CHECK(line.run(0.25, -1.0) == event::unlock);
    CHECK(line.run(0.5, 1.0) == event::lock);
    CHECK(line.run(0.9, -1.0) == event::fade);
    CHECK(line.run(0.5, 1.0) == event::fade_end);
    CHECK(line.run(2.0, -1.0) == event::unlock);
    line.run(4.0, -1.0);
    CHECK(line.lock.life().is(stage::ended));
}

TEST_CASE("the lock detector never locks on noise that the filter predicts, and lets go if a line "
          "turns to it")
{
    lock_bench hump;
    CHECK(hump.run(3.0, 1.0, 0.7) == event::none);
    CHECK(hump.lock.life().is(stage::ended));
    CHECK(hump.lock.is_broad());

    lock_bench line;
    line.run(1.0, 1.0);
    CHECK(line.run(2.0, 1.0, 0.7) == event::unlock);
}

TEST_CASE("a channel locks on its detection, and follows it through a shift")
{
    const setup config(defaults());
    const prediction known;
    channel line(config, known);
    line.start(
        {{{{0.0, 503.0, 0.0}, diagonal<3>({0.1, 25.0, 100.0})}, 0.0}, 1.0, noise_power, 5.0, 0.02},
        0.0, 5.0, config.shortest);
    noise_source noise;
    double n = 0.0;
    const auto run = [&](double freq) {
        for (int update = 0; update < 1000; update++) {
            std::vector<sample> x(line.remaining(n / fs));
            for (sample& each : x) {
                each = sample(chirp_at(n++ / fs, freq) + noise(noise_power));
            }
            line.add(x.data(), x.size());
            line.update(n / fs);
        }
        CHECK(line.is(stage::locked));
        CHECK(line.state_at(n / fs)[index::freq] == about(freq, 1e-4));
        CHECK(line.cn0() == about(40.0, 0.02));
    };
    run(500.0);
    line.shift(change_of(1700.0, 0.0, n / fs));
    run(2200.0);
}

TEST_CASE(
    "the track manager keeps to its line against a slightly stronger one, but not a much stronger")
{
    tracker_bench run;
    run.run(2.0, pair_of(1.0, 0.0));
    run.run(10.0, pair_of(1.0, 1.1));
    CHECK(run.is_locked_on(1000.0));
    run.run(3.0, pair_of(1.0, 1.6));
    CHECK(run.is_locked_on(-2000.0));
    REQUIRE(run.events.size() == 2);
    CHECK(run.events[1].type == carrier_event::kind::freq_jump);
    CHECK(run.events[1].size == about(-3000.0, 1e-3));
}

TEST_CASE(
    "the track manager waits for its line rather than take a neighbour, and follows a step at once")
{
    const auto waits = [] {
        tracker_bench fade;
        fade.run(4.0, pair_of(1.0, 0.7));
        fade.run(1.0, pair_of(0.0, 0.7));
        CHECK_FALSE(fade.rows.back().locked);
        fade.run(0.5, pair_of(1.0, 0.7));
        return fade.is_locked_on(1000.0);
    };
    // That holds in 19 draws of 20, and so in under 5 of 8 less than once in 1000 runs.
    CHECK(passing_draws(8, waits) >= 5);

    tracker_bench step;
    step.run(4.0, pair_of(1.0, 0.0));
    step.run(0.2, pair_of(0.0, 1.0));
    CHECK(step.is_locked_on(-2000.0));
}

TEST_CASE("the track manager makes room for a stronger line when competitors hold all its channels")
{
    const auto crowd = [](double t) {
        return chirp_at(t, 1000.0) +
               0.8 * (chirp_at(t, 2100.0) + chirp_at(t, -700.0) + chirp_at(t, 3300.0));
    };
    tracker_bench run;
    run.run(4.0, crowd);
    run.run(4.0, [&](double t) { return crowd(t) + 2.0 * chirp_at(t, -2000.0); });
    CHECK(run.is_locked_on(-2000.0));
}

TEST_CASE("the acquisition scheduler searches until lock, and then rests most of the time")
{
    tracker_bench run;
    const auto listening = [&](double amplitude) {
        int polls = 0;
        for (int k = 0; k < 500; k++) {
            run.run(interval / 2, pair_of(amplitude, 0.0));
            polls += run.lines.batch() < run.config.batch ? 1 : 0;
        }
        return polls;
    };
    CHECK(listening(0.0) == 500);
    listening(1.0);
    const int surveying = listening(1.0);
    CHECK(surveying > 0);
    CHECK(surveying < 50);
}
