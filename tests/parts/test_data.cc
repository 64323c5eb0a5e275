// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/carrier/estimators/fsk/fsk_meter.h"
#include "kernel/carrier/estimators/phase/fast_phase_loop.h"
#include "kernel/carrier/estimators/psk/whiteness.h"
#include "kernel/carrier/tracks/detection/symbol_timing.h"
#include "kernel/filters/frequency_bank.h"
#include "kernel/signal/analytic_filter.h"
#include "signals.h"

using namespace carrier;

TEST_CASE("the analytic filter keeps a real tone's positive frequency")
{
    for (const double freq : {0.01, 0.23, 0.49}) {
        std::vector<sample> x =
            sampled(1000, 0.0, [&](double n) { return 2.0 * chirp_at(n, freq).real(); });
        analytic_filter().apply(x.data(), x.data(), x.size());
        CHECK(std::abs(complex(x[900]) - chirp_at(900.0 - analytic_filter::delay, freq)) < 0.01);
    }
}

TEST_CASE("a band sampler gives a tone's phase at each output's instant, and shuts out another")
{
    const std::vector<sample> x =
        sampled(2000, 0.0, [](double n) { return chirp_at(n, 0.21) + chirp_at(n, -0.1); });
    band_sampler sampler;
    sampler.start({0.0, two_pi * 0.2, 0.0}, 7.3, 2, 100.25);
    sampler.push(x.data(), x.size());
    pooled_vector<sample> y;
    sampler.take_all(y);
    CHECK(sampler.wait(0) > 0);
    REQUIRE(y.size() > 500);
    for (size_t k = 0; k < y.size(); k += 37) {
        CHECK(std::abs(complex(y[k]) - chirp_at(100.25 + 3.65 * k, 0.01)) < 0.03);
    }
}

TEST_CASE("a band's ripple gives the timing of its symbols, which the clock keeps")
{
    const double period = 6.37;
    const std::vector<sample> x = bpsk(12000, period, -0.3);
    sample_store store(8192);
    store.push(x.data(), 4096);
    const pooled_vector<data_band> bands{{-0.3, 1.1 / period, 100.0}};
    const auto found = find_timing(store, bands, 4096, false);
    REQUIRE(found.has_value());
    const symbol_clock::timing timing = found.value_or(symbol_clock::timing{});
    CHECK(timing.period == about(period, 1e-3));

    symbol_clock clock;
    clock.start(timing, {0.0, two_pi * timing.centre, 0.0}, store, store.count());
    std::vector<sample> symbols(100);
    size_t pushed = 4096;
    for (; pushed + 100 < x.size(); pushed += 100) {
        clock.push(&x[pushed], 100);
        clock.take(symbols.data(), clock.ready());
        clock.correct(true);
    }
    CHECK(std::abs(wrap(pushed + clock.position(), period)) < 0.05 * period);

    const std::vector<sample> noise = sampled(4096, 1.0, [](double) { return 0.0; });
    store.push(noise.data(), noise.size());
    CHECK(!find_timing(store, bands, 4096, true));
}

TEST_CASE("whiteness tells symbols from oversampled PSK")
{
    whiteness symbols, oversampled;
    symbols.add(bpsk(8192, 1.0, 0.1).data(), 8000);
    oversampled.add(bpsk(8192, 2.0, 0.1).data(), 8000);
    CHECK(symbols.holds());
    CHECK_FALSE(oversampled.holds());
    CHECK_FALSE(oversampled.is_certain());
}

TEST_CASE("the fast phase loop takes a wandering phase, and leaves a steady one to the filters")
{
    for (const double step : {0.3, 0.0}) {
        fast_phase_loop loop;
        loop.restart();
        noise_source noise;
        double phase = 0.0, advance = 0.0;
        std::optional<fast_phase_loop::outcome> last;
        for (int update = 0; update < 300; update++) {
            std::vector<sample> x(20);
            for (sample& each : x) {
                phase += noise(2.0 * square(step)).real();
                each = sample(phasor(phase) + noise(0.1));
            }
            loop.start({}, 1.0, 1, true);
            loop.add(x.data(), x.size());
            last = loop.finish();
            advance += last ? last->advance : 0.0;
            loop.weigh(20.0);
        }
        CHECK(last.has_value() == (step > 0.0));
        CHECK(std::abs(advance - phase) < 1.5);
    }
}

TEST_CASE("the FSK meter reads the middle of unbalanced tones, and refuses a bare carrier")
{
    const auto run = [](double deviation) {
        fsk_meter meter;
        noise_source noise;
        fsk_meter::reading last{};
        double phase = 0.0, guess = 0.0, sign = 1.0;
        for (int block = 0; block < 400; block++) {
            std::array<sample, fsk_meter::block_size> y;
            for (size_t k = 0; k < y.size(); k++) {
                sign = k % 4 > 0 ? sign : std::copysign(1.0, noise(2.0).real() + 0.5);
                phase += pi * (0.03 + deviation * sign);
                y[k] = sample(phasor(phase) + noise(0.02));
            }
            last = meter.measure(y.data(), guess);
            meter.learn();
            guess += 0.03 * last.error.value_or(0.0);
        }
        return std::pair(guess, last.evidence);
    };
    const auto [middle, evidence] = run(0.2);
    // The mean of the tones, as against their middle, is 0.107.
    CHECK(std::abs(middle - 0.03) < 0.015);
    CHECK(evidence > 0.0);
    CHECK(run(0.0).second < 0.0);
}

TEST_CASE("the frequency bank is narrow on a ramp, and opens for a step")
{
    frequency_bank bank;
    bank.start({{0.0, 0.0}, diagonal<2>({1e4, 1e4})}, 0.0, 1.0, 1e8);
    noise_source noise;
    double time = 0.0;
    const auto error_after = [&](int count, double offset) {
        for (int k = 0; k < count; k++) {
            time += 0.01;
            bank.mix(1e-4);
            bank.update(time, offset + 50.0 * time + noise(200.0).real(), 100.0);
        }
        return std::abs(bank.mean_at(time)[frequency_bank::freq_index] - offset - 50.0 * time);
    };
    const double settled = error_after(500, 0.0);
    CHECK(bank.freq_std_at(time) < 2.0);
    CHECK(settled < 4.0 * bank.freq_std_at(time));
    CHECK(error_after(30, 80.0) < 15.0);
}

TEST_CASE("the retune monitor counts a retune only once the rows show it")
{
    retune_monitor watch;
    carrier_row row;
    row.locked = true;
    row.freq_std = 0.1;
    const auto run = [&](double seconds, double freq) {
        for (int k = 0; k < seconds * 100.0; k++) {
            row.time += 0.01;
            row.freq = freq;
            watch.observe(row, row.time);
        }
    };
    run(1.0, 3000.0);
    watch.add(500.0, row.time, 4.0);
    run(2.0, 3000.0);
    CHECK(watch.pending() == 500.0);
    CHECK(watch.explains(-500.0, 1.0));
    CHECK_FALSE(watch.explains(-300.0, 1.0));
    run(0.1, 2500.0);
    CHECK(watch.pending() == 0.0);
    CHECK(watch.is_sure());
}

TEST_CASE("the area around a pick widens until its signal is held, and moves with a retune")
{
    carrier_params params;
    params.samp_rate = 48e3;
    const setup config(params);
    prediction known;
    search_area area(config, known);
    known.step(-700.0, 0.0);
    CHECK(area.centre() == 700.0);
    area.pick(5000.0, 1.0);
    CHECK(area.beyond(5400.0, 1.0) > 0.0);
    CHECK(area.beyond(5400.0, 2.0) < 0.0);
    area.hold(5400.0);
    CHECK(area.beyond(5000.0, 9.0) > 0.0);
}
