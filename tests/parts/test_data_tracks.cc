// SPDX-License-Identifier: GPL-3.0-or-later
// This file tests the detectors of bands and data, and the estimators that start from them.
#include "kernel/carrier/tracks/track_manager.h"
#include "signals.h"

using namespace carrier;

namespace
{

constexpr double samp_rate = 48e3, baud = 4800.0, carrier_freq = -7000.0;
constexpr double period = samp_rate / baud;

/// Holds what the parts share, with the samples of one modulation.
struct stream {
    explicit stream(const char* modulation)
        : config([&] {
              carrier_params params;
              params.samp_rate = samp_rate;
              params.modulation = modulation;
              return params;
          }())
    {
        // A band is known at the carrier's frequency, in spectra of 512 bins.
        constexpr double bin = samp_rate / 512;
        pooled_vector<double> power(512, 1.0);
        std::fill_n(power.end() + std::lround((carrier_freq - 0.55 * baud) / bin), 57, 100.0);
        band_track& band = pool.bands[0];
        band.id = 1;
        band.filter.start({0.0, 0.0, 57.0, 5700.0, 1.0}, 512, bin, -1.0, carrier_freq, 0.0);
        for (int k = 1; k <= 100; k++) {
            band.filter.add(power, 0.01 * k - 1.0, {});
        }
    }

    double now() const { return config.seconds(store.count()); }
    void push(const std::vector<sample>& x) { store.push(x.data(), x.size()); }
    data_target anywhere() const { return {config.model.signal, 0.0, 0.5 * samp_rate, false}; }

    setup config;
    prediction known;
    search_area area{config, known};
    retune_monitor retunes;
    sample_store store{kept_samples};
    context shared{config, known, area, retunes, store};
    track_pool pool{shared};
    data_detector detector{shared, pool};
};

std::vector<sample> psk(size_t count) { return bpsk(count, period, carrier_freq / samp_rate); }

std::vector<sample> fsk(size_t count)
{
    const std::vector<double> signs = random_signs(count);
    double phase = 0.0;
    return sampled(count, 0.01, [&](double n) {
        const double tone = carrier_freq + 0.35 * baud * signs[static_cast<size_t>(n / period)];
        return std::polar(1.0, phase += two_pi * tone / samp_rate);
    });
}

std::vector<sample> noise(size_t count)
{
    return sampled(count, 0.01, [](double) { return 0.0; });
}

/// Feeds \p x to the store and to a \p part, and calls \p step whenever the part asks for it.
template <typename Part, typename Step>
void feed(stream& in, Part& part, const std::vector<sample>& x, Step step)
{
    for (size_t done = 0; done < x.size();) {
        const size_t count = std::min({part.remaining(in.now()), x.size() - done, piece});
        in.store.push(&x[done], count);
        part.add(&x[done], count);
        done += count;
        step();
    }
}

} // namespace

TEST_CASE("detect: each window for data falls due once in its length")
{
    stream in("bpsk");
    size_t shortest = 0, longer = 0;
    for (size_t n = 0; n < 1024; n++) {
        in.push(std::vector<sample>(64));
        const size_t size = in.detector.due();
        shortest += size == 256 ? 1 : 0;
        longer += size == 8192 ? 1 : 0;
    }
    CHECK(shortest == 255);
    CHECK(longer == 7);
}

TEST_CASE("detect: an estimator of PSK has replayed the stored samples, and is locked at once")
{
    CHECK(passing_draws(20, [] {
              stream in("bpsk");
              in.push(psk(8192));
              const auto found = in.detector.find(in.anywhere(), 8192, nullptr, in.now());
              if (!found || !found->status().locked) {
                  return false;
              }
              const vec<3> state = found->trajectory_at(in.now()).state;
              return std::abs(state[index::freq] - carrier_freq) < 2.0 &&
                     std::abs(wrap(state[index::phase] - two_pi * carrier_freq * in.now(), pi)) <
                         0.1;
          }) >= 18);
}

TEST_CASE("detect: no estimator is made for noise, for the other kind, or off the target")
{
    CHECK(passing_draws(20, [] {
              const auto finds = [](const char* kind, const std::vector<sample>& x, double freq) {
                  stream in(kind);
                  in.push(x);
                  const data_target near{in.config.model.signal, freq, 500.0, false};
                  return in.detector.find(near, 8192, nullptr, in.now()) != nullptr;
              };
              return !finds("bpsk", noise(8192), 0.0) && !finds("fsk", noise(8192), 0.0) &&
                     !finds("bpsk", fsk(8192), carrier_freq) &&
                     !finds("bpsk", psk(8192), carrier_freq + 2000.0) &&
                     !finds("fsk", fsk(8192), carrier_freq + 2000.0);
          }) >= 18);
}

TEST_CASE("update: an estimator of FSK follows the middle, and is not made twice for one signal")
{
    CHECK(passing_draws(20, [] {
              stream in("fsk");
              const std::vector<sample> x = fsk(32768);
              in.push({x.begin(), x.begin() + 4096});
              const auto found = in.detector.find(in.anywhere(), 4096, nullptr, in.now());
              if (!found) {
                  return false;
              }
              feed(in, *found, {x.begin() + 4096, x.end()}, [&] { found->step(in.now(), false); });
              const double freq = found->trajectory_at(in.now()).state[index::freq];
              return found->status().locked && std::abs(freq - carrier_freq) < 0.02 * baud &&
                     !in.detector.find(in.anywhere(), 4096, found.get(), in.now());
          }) >= 18);
}

TEST_CASE("update: an estimator that has lost its signal does not look for another")
{
    stream in("bpsk");
    in.push(psk(8192));
    const auto found = in.detector.find(in.anywhere(), 8192, nullptr, in.now());
    REQUIRE(found);
    bool has_returned = false;
    feed(in, *found, noise(4096), [&] { found->step(in.now(), false); });
    feed(in, *found, bpsk(8192, period, 0.2), [&] {
        found->step(in.now(), false);
        has_returned = has_returned || (found->status().locked && !found->status().coasting);
    });
    CHECK_FALSE(has_returned);
    CHECK_FALSE(found->is_settled());
}

TEST_CASE("detect: a band is found at its middle, and none in noise")
{
    const auto bands_in = [](const std::vector<sample>& x) {
        stream in("auto");
        spectrum_ladder spectra(in.store);
        band_detector detector(in.shared, spectra, in.pool);
        std::vector<band_detection> found;
        for (size_t done = 0; done < x.size(); done += 64) {
            in.store.push(&x[done], 64);
            spectra.take_due([&](size_t rung) {
                if (rung == 0 && spectra[rung].ends_run()) {
                    const auto& bands = detector.detect(rung, in.now());
                    found.insert(found.end(), bands.begin(), bands.end());
                }
            });
        }
        return found;
    };
    const std::vector<band_detection> found = bands_in(psk(8192));
    REQUIRE(!found.empty());
    for (const band_detection& each : found) {
        CHECK(std::abs(each.freq - carrier_freq) < 0.2 * baud);
    }
    CHECK(passing_draws(20, [&] { return bands_in(noise(8192)).empty(); }) >= 18);
}

TEST_CASE("the manager takes one output from a carrier to a stronger band, and to its symbols")
{
    CHECK(passing_draws(10, [] {
              stream in("auto");
              spectrum_ladder spectra(in.store);
              track_manager tracks(in.shared, &spectra, 0.0);
              const auto step = [&] {
                  spectra.take_due([&](size_t rung) { tracks.add_spectrum(rung, in.now()); });
                  tracks.step(in.now());
              };
              const output_slot& output = tracks.output();
              const auto shows = [&](signal_kind kind, double freq) {
                  return output.is_locked() && output.status().kind == kind &&
                         std::abs(output.trajectory_at(in.now()).state[index::freq] - freq) < 2.0;
              };
              const auto line = [](double n) { return 0.2 * chirp_at(n, 0.25); };
              feed(in, tracks, sampled(24000, 0.01, line), step);
              const bool had_carrier = shows(signal_kind::cw, 0.25 * samp_rate);
              std::vector<sample> x = psk(48000);
              for (size_t n = 0; n < x.size(); n++) {
                  x[n] += sample(line(n));
              }
              feed(in, tracks, x, step);
              return had_carrier && shows(signal_kind::bpsk, carrier_freq) && output.data.agrees();
          }) >= 9);
}
