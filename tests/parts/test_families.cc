// SPDX-License-Identifier: GPL-3.0-or-later
// These tests run each kernel from end to end, for the machines on which the Python tests do not
// run.
#include "kernel/dispersion/period_transform.h"
#include "kernel/tone/repetition.h"
#include "kernel/tone/steadiness.h"
#include "kernel/tone/step_fit.h"
#include "signals.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>
#include <gnuradio/kalmanfreq/kernel/dispersion_compensator.h>
#include <gnuradio/kalmanfreq/kernel/dispersion_filter.h>
#include <gnuradio/kalmanfreq/kernel/doppler_filter.h>
#include <gnuradio/kalmanfreq/kernel/jump_filter.h>
#include <gnuradio/kalmanfreq/kernel/tone_tracker.h>

namespace
{

std::vector<double> real_part(const std::vector<sample>& x)
{
    std::vector<double> y(x.size());
    std::transform(x.begin(), x.end(), y.begin(), [](sample each) { return each.real(); });
    return y;
}

} // namespace

TEST_CASE("the carrier tracker finds and follows each kind of signal")
{
    for (const std::string modulation : {"cw", "bpsk", "qpsk", "fsk"}) {
        CAPTURE(modulation);
        noise_source data;
        complex symbol = 1.0, turn = 1.0;
        const auto x = sampled(48000, 0.02, [&](double n) {
            if (std::fmod(n, 8.0) == 0.0) {
                const complex drawn = data(1.0);
                const double a = std::copysign(1.0, drawn.real()),
                             b = std::copysign(1.0, drawn.imag());
                symbol = modulation == "bpsk" ? a : modulation == "qpsk" ? complex(a, b) : symbol;
                turn = modulation == "fsk" ? std::polar(1.0, a * pi / 8.0) : 1.0;
            }
            symbol *= turn;
            return symbol * chirp_at(n / 16e3, 900.0, -40.0);
        });
        carrier_params params;
        params.samp_rate = 16e3;
        params.modulation = modulation;
        carrier_listener listener;
        carrier_tracker tracker(params, listener);
        tracker.process(x.data(), x.size());
        CHECK(tracker.estimate().locked);
        CHECK(std::abs(tracker.estimate().freq - 780.0) < (modulation == "fsk" ? 20.0 : 1.0));
    }
}

TEST_CASE("a retune may come straight after one that has put a signal out of the band")
{
    noise_source data;
    const auto x = sampled(8000, 0.02, [&](double n) {
        return std::copysign(1.0, data(1.0).real()) * chirp_at(n, 0.01);
    });
    carrier_params params;
    params.samp_rate = 16e3;
    params.modulation = "bpsk";
    carrier_listener listener;
    carrier_tracker tracker(params, listener);
    tracker.process(x.data(), x.size());
    REQUIRE(tracker.estimate().locked);
    tracker.retune(12e3);
    tracker.retune(12e3);
    const auto noise = sampled(100, 0.02, [](double) { return 0.0; });
    tracker.process(noise.data(), noise.size());
    CHECK_FALSE(tracker.estimate().locked);
}

TEST_CASE("a period of any length gets the plain DFT, time after time")
{
    // The first length has only small factors, and the others are primes.
    for (const size_t size : {63, 127, 8191}) {
        dispersion::period_transform fft(size);
        for (const double freq : {0.1, -0.37}) {
            const auto x = sampled(size, 1.0, [&](double n) { return chirp_at(n, freq); });
            std::copy(x.begin(), x.end(), fft.input());
            const sample* bins = fft.run();
            for (const size_t bin : {size_t{0}, size_t{1}, size / 3, size - 1}) {
                complex plain;
                for (size_t n = 0; n < size; n++) {
                    plain += complex(x[n]) * chirp_at(n, -1.0 * bin / size);
                }
                CHECK(std::abs(complex(bins[bin]) - plain) < 1e-4 * std::sqrt(size));
            }
        }
    }
}

TEST_CASE("every tone method follows a step")
{
    const auto y = real_part(sampled(12000, 1e-4, [](double n) {
        return std::polar(1.0, 0.5 * n + 0.1 * std::max(n - 6000.0, 0.0));
    }));
    for (const std::string method : {"auto", "ekf", "ukf", "dual"}) {
        CAPTURE(method);
        tone_params params;
        params.samp_rate = two_pi;
        params.method = method;
        tone_listener listener;
        tone_tracker tracker(params, listener);
        tracker.process(y.data(), y.size(), {});
        CHECK(tracker.estimate().locked);
        CHECK(tracker.estimate().freq == about(0.6, 0.005));
    }
}

TEST_CASE("the jump filter reports a jump, in frequency and in phase")
{
    struct collector : jump_listener {
        void on_event(const jump_event& event) override { events.push_back(event); }
        std::vector<jump_event> events;
    };
    for (const std::string kind : {"auto", "hold", "phase"}) {
        CAPTURE(kind);
        jump_params params;
        params.phase = kind == "phase";
        params.mode = params.phase ? "auto" : kind;
        const auto y = real_part(sampled(3000, 2.0, [&](double n) {
            return 1e4 + 20.0 * (params.phase  ? std::max(n - 2500.0, 0.0)
                                 : n >= 2500.0 ? 1.0
                                               : 0.0);
        }));
        collector found;
        jump_filter filter(params, found);
        filter.process(y.data(), nullptr, y.size(), nullptr, nullptr);
        REQUIRE(found.events.size() == 1);
        CHECK(found.events[0].index == 2500);
        CHECK(found.events[0].size == about(20.0, 0.15));
    }
}

TEST_CASE("both Doppler filters follow a ramp")
{
    const auto x = sampled(20000, 0.1, [](double n) { return chirp_at(n / 10e3, 300.0, 50.0); });
    std::vector<float> phases(x.size());
    std::transform(x.begin(), x.end(), phases.begin(), [](sample each) { return std::arg(each); });
    doppler_params params;
    params.samp_rate = 10e3;
    params.freq = 300.0;
    doppler_listener listener;
    doppler_ekf ekf(params, listener);
    phase_kf kf(params, listener);
    ekf.process(x.data(), x.size(), {});
    kf.process(phases.data(), phases.size(), {});
    for (const doppler_estimate& last : {ekf.estimate(), kf.estimate()}) {
        CHECK(last.locked);
        CHECK(last.freq == about(400.0, 0.002));
    }
}

TEST_CASE("the compensator measures the slope that the channel applies")
{
    struct deaf : dispersion_listener {
        void on_period(uint64_t /*sample*/, const dispersion_estimate& /*estimate*/) override {}
    };
    const auto reference = sampled(1023, 1.0, [](double) { return 0.0; });
    auto x = sampled(40000, 0.1,
                     [&](double n) { return complex(reference[static_cast<size_t>(n) % 1023]); });
    std::vector<sample> dispersed(x.size());
    dispersion_filter(1e6, 30.0, 125.0).process(x.data(), dispersed.data(), x.size());
    dispersion_params params;
    params.samp_rate = 1e6;
    deaf listener;
    dispersion_compensator compensator(reference, params, listener);
    compensator.process(dispersed.data(), x.size(), x.data());
    CHECK(compensator.estimate().locked);
    CHECK(compensator.estimate().slope == about(30.0, 0.01));
}

TEST_CASE("the step fit sizes a step in four samples, and refuses a click")
{
    const auto chance_of = [](auto residual) {
        tone::step_fit fit;
        fit.begin(std::polar(1.0, 1.0), 0.8, 1e-4, {0.0, 0.0, 0.0, residual(0)});
        for (int n = 1; n < 4; n++) {
            fit.add(residual(n));
        }
        return std::pair(fit.chance(), fit.size());
    };
    const auto [chance, size] = chance_of(
        [](int n) { return std::cos(1.0 + 0.8 * n + 0.3 * (n + 1)) - std::cos(1.0 + 0.8 * n); });
    CHECK(chance > 0.9);
    CHECK(size == about(0.3, 0.05));
    CHECK(chance_of([](int n) { return 0.5 * std::cos(1.5 * n); }).first < 0.01);
}

TEST_CASE("steadiness passes a tone, but not noise of the same frequency")
{
    noise_source noise;
    tone::steadiness clean, noisy;
    clean.restart(0.5, 8e3);
    noisy.restart(0.5, 8e3);
    complex gain;
    int fooled = 0;
    for (int n = 0; n < 40000; n++) {
        gain += 0.05 * (noise(1.0) - gain);
        clean.add(std::cos(0.5 * n) + noise(0.02).real(), 0.5);
        noisy.add((gain * std::polar(1.0, 0.5 * n)).real(), 0.5);
        fooled += noisy.is_steady() ? 1 : 0;
    }
    CHECK(clean.is_steady());
    CHECK(fooled < 800);
}

TEST_CASE("hum repeats after four periods of its fourth harmonic")
{
    tone::repetition signal;
    const double period = 128.0;
    for (int n = 0; n < 4000; n++) {
        const double phase = two_pi * std::fmod(n, period) / period;
        signal.add(std::cos(phase) + std::cos(3.0 * phase) + 0.2 * std::cos(4.0 * phase));
    }
    CHECK(signal.periods(period / 4.0) == 4);
    CHECK(signal.periods(period) == 1);
}
