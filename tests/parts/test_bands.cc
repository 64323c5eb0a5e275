// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/acquisition/spectrogram.h"
#include "kernel/carrier/estimators/band/band_filter.h"
#include "kernel/carrier/estimators/band/classifier.h"
#include "kernel/carrier/tracks/track/carrier_test.h"
#include "signals.h"

using namespace carrier;

namespace
{

constexpr size_t bins = 512;

/// Returns a spectrum with a floor of 1, and this \p height between two places in bins.
pooled_vector<double> plateau(double low, double high, double height = 20.0)
{
    pooled_vector<double> power(bins, 1.0);
    for (size_t k = 0; k < bins; k++) {
        power[k] += height * std::clamp(std::min(k - low, high - k) + 0.5, 0.0, 1.0);
    }
    return power;
}

sample_store stored(const std::vector<sample>& x)
{
    sample_store samples(65536);
    samples.push(x.data(), x.size());
    return samples;
}

band_features features_of(const std::vector<sample>& x, double width)
{
    band_features features;
    feature_meter().measure(stored(x), x.size(), {}, width, features);
    return features;
}

} // namespace

TEST_CASE("a spectrogram's bins add up to the power, and show a steady line where it is")
{
    const sample_store samples =
        stored(sampled(8192, 1e-4, [](double n) { return 3.0 * chirp_at(n, 0.2); }));
    spectrogram spectra(bins);
    do {
        spectra.take(samples);
    } while (!spectra.ends_run());
    CHECK(spectra.total() == about(9.0, 0.01));
    pooled_vector<steady_line> lines;
    find_steady_lines(spectra.mean(), lines);
    REQUIRE(!lines.empty());
    CHECK(lines[0].freq == about(0.2, 1e-3));
    CHECK(lines[0].power == about(9.0, 0.01));
    CHECK(spectra.mean()[103] == about(9.0 * hann_share(103 - 0.2 * bins), 0.01));
}

TEST_CASE("a band filter can count a measurement at every sample, for a century at 100 MS/s")
{
    using count = decltype(band_filter().measurements());
    CHECK(static_cast<double>(std::numeric_limits<count>::max()) > 100 * 365.25 * 86400 * 100e6);
}

TEST_CASE("the band finder gives the edges of a band, and takes no line for one")
{
    band_finder finder(bins, 32.0);
    const pooled_vector<occupied_band> bands = finder.find(plateau(100.3, 122.3), 16.0);
    REQUIRE(!bands.empty());
    for (const occupied_band& band : bands) {
        CHECK(band.middle == about(111.3, 0.002));
        CHECK(band.width == about(22.0, 0.05));
        CHECK(band.power == about(440.0, 0.05));
    }
    CHECK(finder.find(plateau(100.0, 102.0, 1000.0), 16.0).empty());
}

TEST_CASE("a band filter follows a chirp, and takes no single tone for the middle")
{
    band_filter filter;
    filter.start({110.0, 110.0, 20.0, 400.0, 1.0}, bins, 1.0, 0.0, 110.0, 0.0);
    double time = 0.0;
    const auto middle = [&] { return 110.0 + 0.05 * time; };
    for (int k = 0; k < 400; k++) {
        time += 0.5;
        filter.add(plateau(middle() - 10.0, middle() + 10.0), time, {});
    }
    CHECK(filter.is_precise(time));
    CHECK(filter.estimate().freq_at(time) == about(middle(), 1e-3));
    CHECK(filter.estimate().rate == about(0.05, 0.05));

    const int before = filter.measurements();
    for (int k = 0; k < 100; k++) {
        time += 0.5;
        filter.add(plateau(middle() + 7.0, middle() + 10.0, 130.0), time, {});
    }
    CHECK(filter.measurements() == before);
    CHECK(filter.is_on());
}

TEST_CASE("a band filter follows a band that was detected over a floor of zero")
{
    band_filter filter;
    filter.start({110.0, 110.0, 20.0, 400.0, 0.0}, bins, 1.0, 0.0, 110.0, 0.0);
    for (int k = 1; k <= 100; k++) {
        filter.add(plateau(100.0, 120.0), 0.5 * k, {});
    }
    CHECK(filter.estimate().freq == about(110.0, 1e-3));
    CHECK(filter.snr() == about(20.0, 0.05));
}

TEST_CASE("a steady spur at the edge of a band does not move its middle")
{
    pooled_vector<double> power = plateau(100.0, 120.0);
    const steady_line spur{122.0 / bins, 40.0};
    for (size_t k = 120; k < 125; k++) {
        power[k] += spur.power * hann_share(k - 122.0);
    }
    const auto middle = [&](const pooled_vector<steady_line>& lines) {
        band_filter filter;
        filter.start({110.0, 110.0, 20.0, 400.0, 1.0}, bins, 1.0, 0.0, 110.0, 0.0);
        for (int k = 1; k <= 200; k++) {
            filter.add(power, 0.5 * k, lines);
        }
        return filter.estimate().freq;
    };
    CHECK(middle({}) > 110.8);
    CHECK(std::abs(middle({spur}) - 110.0) < 0.3);
}

TEST_CASE("noise and steady lines are not modulated, and FSK is")
{
    constexpr size_t count = 24000;
    CHECK(!is_modulated(features_of(sampled(count, 1.0, [](double) { return 0.0; }), 0.05)));
    CHECK(!is_modulated(features_of(
        sampled(count, 0.1, [](double n) { return chirp_at(n, 0.01) + chirp_at(n, -0.017); }),
        0.05)));

    noise_source data;
    double phase = 0.0, step = 0.0;
    const band_features keyed = features_of(
        sampled(count, 0.1,
                [&](double n) {
                    step = std::fmod(n, 50.0) == 0.0 ? std::copysign(0.1, data(1.0).real()) : step;
                    return std::polar(1.0, phase += step);
                }),
        0.05);
    CHECK(is_modulated(keyed));
    CHECK(classify(keyed, 200.0) == signal_kind::fsk);
    CHECK(has_two_tones(keyed));
}

TEST_CASE("a line that crosses a band slowly is a carrier, and one that is keyed across it is not")
{
    const auto is_moving = [](int steps_on_a_side) {
        carrier_test test;
        for (int k = 0; k < 2000; k++) {
            const double offset = k / steps_on_a_side % 2 == 0 ? 0.4 : -0.4;
            test.add(carrier_test::line{offset, 1.0, 0.0}, 1e-3, 0.0, 48e3);
        }
        return test.is_moving();
    };
    CHECK(is_moving(250));
    CHECK(!is_moving(20));
}
