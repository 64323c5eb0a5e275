// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/carrier/estimators/burst/moments.h"
#include "kernel/carrier/estimators/burst/phase_fit.h"
#include "kernel/carrier/output/burst_selector.h"
#include "kernel/signal/delay_line.h"
#include "signals.h"

using namespace carrier;

namespace
{

constexpr double onset = 20000.0, end = 24000.0, centre = 0.2;

sample_store stored(const std::vector<sample>& x)
{
    sample_store store(x.size());
    store.push(x.data(), x.size());
    return store;
}

/// Returns FSK at 20 samples a symbol and an index of 1, from the onset to the end.
std::vector<sample> packet(double noise)
{
    noise_source bits;
    double swing = 0.0, phase = 0.0;
    return sampled(32768, noise, [&](double n) {
        swing = std::fmod(n, 20.0) == 0.0 ? std::copysign(0.025, bits(1.0).real()) : swing;
        phase += two_pi * (centre + swing);
        return n >= onset && n < end ? std::polar(1.0, phase) : 0.0;
    });
}

/// Runs a detector over \p x, and returns the patches that have ended.
std::vector<burst_detection> patches_in(const std::vector<sample>& x)
{
    sample_store store(x.size());
    spectrum_ladder spectra(store);
    burst_detector detector(spectra, burst_detector::most_rungs, false);
    spectra.keep_awake(burst_detector::most_rungs, 0);
    for (size_t done = 0; done < x.size(); done += 64) {
        store.push(&x[done], 64);
        spectra.take_due([&](size_t rung) { detector.add(rung); });
    }
    std::vector<burst_detection> found;
    for (const burst_detection& each : detector.patches()) {
        // What noise gives by chance is gone within a few spectra.
        if (each.power > each.noise * each.width && each.last - each.first > 8 * each.window) {
            found.push_back(each);
        }
    }
    return found;
}

burst burst_at(double freq, double power, signal_kind kind = signal_kind::fsk)
{
    burst own;
    own.first = 1000;
    own.until = own.last = 2000;
    own.onset = 1.0;
    own.samp_rate = 1000.0;
    own.kind = kind;
    own.order = type_of(kind).order;
    own.width = 50.0;
    own.power = power;
    own.path.push_back({1.0, {0.0, freq, 0.0}, 1.0});
    return own;
}

/// Returns whether a burst at 100 Hz, of power 1 and from 1 s on, is shown in place of a track.
bool is_shown(signal_kind kind, double freq, double freq_std, double power, double locked_since)
{
    track_report track;
    track.row.locked = true;
    track.row.phase_locked = type_of(kind).is_psk();
    track.row.modulation = kind;
    track.row.freq_std = freq_std;
    track.row.power = power;
    track.residual = freq;
    track.locked_since = locked_since;
    burst_list bursts;
    bursts.add(burst_at(100.0, 1.0, kind), 0);
    pooled_vector<output_choice> outputs{{&track, true, std::nullopt, nullptr}};
    CHECK(choose_bursts(bursts, 1500, 1.5, outputs) == 2000);
    return outputs[0].chosen != nullptr;
}

} // namespace

TEST_CASE("a store holds the newest samples since its last cut")
{
    const std::vector<sample> x = sampled(25, 0.0, [](double n) { return complex(n); });
    sample_store store(10);
    store.push(x.data(), 23);
    CHECK(store.first() == 13);
    std::vector<sample> read(10);
    store.visit(13, 10, [&](const sample* part, size_t count, size_t before) {
        std::copy_n(part, count, &read[before]);
    });
    CHECK(std::equal(read.begin(), read.end(), &x[13]));
    store.cut(4);
    store.push(&x[23], 2);
    CHECK(store.first() == 27);
    store.visit(28, 1, [&](const sample* part, size_t, size_t) { CHECK(*part == x[24]); });
}

TEST_CASE("a delay line gives zeros, and then its input")
{
    delay_line<int> line(3);
    const std::array<int, 5> x{1, 2, 3, 4, 5};
    std::array<int, 5> y{};
    line.pass(x.data(), 5, y.data());
    CHECK(y == std::array{0, 0, 0, 1, 2});
    line.pass(nullptr, 5, y.data());
    CHECK(y == std::array{3, 4, 5, 0, 0});
}

TEST_CASE("a resting rung of the ladder takes one run in its stride, unless it is kept awake")
{
    const auto spectra_taken = [](size_t awake) {
        const std::vector<sample> x(1024);
        sample_store store(65536);
        spectrum_ladder spectra(store);
        spectra.set_stride(0, 4);
        spectra.keep_awake(awake, 0);
        int count = 0;
        for (int part = 0; part < 16; part++) {
            store.push(x.data(), x.size());
            spectra.take_due([&](size_t rung) { count += rung == 0 ? 1 : 0; });
        }
        return count;
    };
    CHECK(spectra_taken(0) == 64);
    CHECK(spectra_taken(1) == 255);
}

TEST_CASE("the floor has a passband in its shape, and a change of level in its gain")
{
    noise_source noise;
    spectral_floor floor(128, false);
    pooled_vector<double> power(128);
    const auto passband = [](size_t bin) { return bin < 96 ? 1.0 : 1e-4; };
    for (int spectrum = 0; spectrum <= 300; spectrum++) {
        for (size_t bin = 0; bin < power.size(); bin++) {
            power[bin] = std::norm(noise(passband(bin) * (spectrum < 300 ? 1.0 : 100.0)));
        }
        floor.add(power, false);
    }
    // The gain of one spectrum errs by a sixth and the shape by an eighth, so this is 4 deviations.
    for (const size_t bin : {10, 50, 110}) {
        CHECK(std::abs(std::log(floor.at(bin) / (100.0 * passband(bin)))) < 0.85);
    }
    CHECK(floor.highest_ratio() < 7.9F);
}

TEST_CASE("the detector gives one patch around a packet, and none in noise")
{
    CHECK(passing_draws(10, [] {
              const std::vector<burst_detection> found = patches_in(packet(0.3));
              return found.size() == 1 && found[0].first < onset && found[0].first > onset - 1000 &&
                     std::abs(found[0].last - end) < 500 && found[0].has_level_floor &&
                     std::abs(found[0].freq - centre) < 0.02 && found[0].power == about(1.0, 0.2);
          }) >= 8);
    CHECK(passing_draws(10, [] {
              return patches_in(sampled(32768, 1.0, [](double) { return 0.0; })).empty();
          }) >= 8);
}

TEST_CASE("a packet's run, band and envelope are measured from an excerpt")
{
    CHECK(passing_draws(10, [] {
              const sample_store store = stored(packet(0.1));
              const sweep mixer{0.0, two_pi * (centre - 0.01), 0.0};
              const excerpt rough(store, 19000, 25000, mixer, 0.25);
              const pooled_vector<run> runs = runs_in(rough, 1.0, 0.1);
              if (runs.size() != 1) {
                  return false;
              }
              const band_fit band = fit_band(rough, runs[0], 0.16, 0.1, true).value_or(band_fit{});
              const excerpt fine(store, onset, end, {0.0, two_pi * centre, 0.0}, 0.12);
              const moments shape(fine, 1.0 / (0.1 * 0.12), 1000.0);
              return std::abs(rough.index_of(runs[0].first) - onset) < 8.0 &&
                     std::abs(rough.index_of(runs[0].end) - end) < 8.0 &&
                     std::abs(band.middle / rough.spacing - 0.01) < 0.003 &&
                     band.power == about(1.0, 0.1) && shape.is_constant() && shape.is_spread;
          }) >= 8);
}

TEST_CASE("neither noise with a line nor a carrier that sweeps has the moments of data")
{
    const auto moments_of = [](double noise, double rate) {
        const sample_store store = stored(
            sampled(8000, noise, [&](double n) { return chirp_at(n, -4000.0 * rate, rate); }));
        return moments(excerpt(store, 0, 8000, {}, 0.1), 1.0 / (0.1 * noise), 1000.0);
    };
    CHECK(!moments_of(10.0, 0.0).is_steady());
    CHECK(!moments_of(1e-3, 8e-6).is_spread);
}

TEST_CASE("a phase fit follows a chirp within its stated error, and finds no line in noise")
{
    const auto fit = [](double amplitude) {
        const std::vector<sample> z =
            sampled(4000, 1.0, [&](double n) { return amplitude * chirp_at(n, 0.01, 1e-6); });
        return fit_phase({z.data(), z.size(), 1.0, 0.012, 0.01, 16.0, 0.25});
    };
    CHECK(passing_draws(10, [&] {
              const pooled_vector<state_estimate> path = fit(1.0);
              return !path.empty() && std::all_of(path.begin(), path.end(), [](const auto& each) {
                  const innovation miss{each.x[index::freq] - 0.01 - 1e-6 * each.time,
                                        each.P[index::freq][index::freq]};
                  const complex turn = std::polar(1.0, -each.x[index::phase]);
                  return !miss.exceeds(5.0) &&
                         std::abs(std::arg(chirp_at(each.time, 0.01, 1e-6) * turn)) < 0.3;
              });
          }) >= 8);
    CHECK(passing_draws(10, [&] { return fit(0.0).empty(); }) == 10);
}

TEST_CASE("a burst gives way to a newer track only if that is precise and agrees")
{
    CHECK(!is_shown(signal_kind::fsk, 101.0, 0.2, 1.0, 1.2));
    CHECK(is_shown(signal_kind::fsk, 101.0, 5.0, 1.0, 1.2));
    CHECK(is_shown(signal_kind::qpsk, 101.0, 0.2, 1.0, 1.2));
    CHECK(is_shown(signal_kind::fsk, 125.0, 0.2, 1.0, 1.2));
}

TEST_CASE("a burst takes the output from an older track only if it is far stronger")
{
    CHECK(!is_shown(signal_kind::fsk, 125.0, 0.2, 1.0, 0.5));
    CHECK(!is_shown(signal_kind::fsk, 300.0, 0.2, 0.5, 0.5));
    CHECK(is_shown(signal_kind::fsk, 300.0, 0.2, 0.1, 0.5));
}

TEST_CASE("two bursts at once take two free outputs")
{
    track_report idle;
    idle.row.carrier = -1;
    burst_list bursts;
    bursts.add(burst_at(100.0, 1.0), 0);
    bursts.add(burst_at(-200.0, 1.0), 0);
    pooled_vector<output_choice> outputs(3, {&idle, false, std::nullopt, nullptr});
    choose_bursts(bursts, 1000, 1.0, outputs);
    CHECK(outputs[0].chosen == &bursts[0]);
    CHECK(outputs[1].chosen == &bursts[1]);
    CHECK(outputs[2].chosen == nullptr);
}
