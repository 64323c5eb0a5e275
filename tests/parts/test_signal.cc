// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/signal/correlator.h"
#include "kernel/signal/dc_blocker.h"
#include "kernel/signal/spectrum.h"
#include "signals.h"

namespace
{

complex unwound(sample x, const sweep& curve, size_t n)
{
    return complex(x) * std::polar(1.0, -curve.at(n));
}

std::optional<spectrum::line> strongest_of(const std::vector<sample>& x,
                                           const spectrum::band& where)
{
    spectrum finder(x.size());
    std::copy(x.begin(), x.end(), finder.input());
    for (size_t step = 0; step < finder.steps(); step++) {
        finder.step(step, where, 7.0, 0.0);
    }
    return finder.strongest();
}

} // namespace

TEST_CASE("the NCO stays near the true phasor over a million samples")
{
    const std::vector<sample> x(1'000'003, 1.0F);
    std::vector<sample> y(x.size());
    for (const sweep curve : {sweep{0.3, 2.9, 0.0}, sweep{1e4, -0.01, 3e-9}, sweep{0, 1, 1e-3}}) {
        derotate(x.data(), y.data(), x.size(), curve);
        double worst = 0.0;
        for (size_t n = 0; n < x.size(); n++) {
            worst = std::max(worst, std::abs(complex(y[n]) - unwound(x[n], curve, n)));
        }
        // The limit is a float's rounding, built up over the 32 steps of a recursion.
        CHECK(worst < 5e-5);
    }
}

TEST_CASE("the NCO gives the same bits however the samples are cut")
{
    const std::vector<sample> x = sampled(3000, 1.0, [](double) { return 0.0; });
    const sweep curve{0.3, 1.1, 1e-5};
    std::vector<sample> whole(x.size()), cut(x.size());
    derotate(x.data(), whole.data(), x.size(), curve);
    for (size_t first = 0, count = 1; first < x.size(); first += count, count += 3) {
        derotate(&x[first], &cut[first], std::min(count, x.size() - first), curve, first);
    }
    CHECK(cut == whole);
}

TEST_CASE("the correlator gives the plain sum and what it leaves, at any level")
{
    const sweep curve{0.4, 0.7, 1e-8};
    for (const size_t count : {5, 96, 1000}) {
        for (const float level : {1e-20F, 1.0F, 1e20F}) {
            std::vector<sample> x =
                sampled(count, 0.5, [&](double n) { return std::polar(1.0, curve.at(n)); });
            complex mean;
            double energy = 0.0;
            for (size_t n = 0; n < count; n++) {
                x[n] *= level;
                mean += unwound(x[n], curve, n) / (1.0 * count);
                energy += power_of(x[n]);
            }
            correlator sums;
            sums.start(curve, count);
            sums.add(x.data(), 3);
            sums.add(x.data() + 3, count - 3);
            const correlator::sum found = sums.finish();
            CHECK(std::abs(found.mean - mean) < 1e-4 * level);
            CHECK(found.rest == about((energy - count * power_of(mean)) / (count - 1), 1e-3));
        }
    }
}

TEST_CASE("a real line's image and harmonics are kept out of its sum")
{
    const double step = two_pi / 20;
    const auto real_sum = [&](size_t count, double harmonic) {
        const std::vector<sample> x = sampled(count, 0.0, [&](double n) {
            return 2 * std::cos(step * n + 0.5) + harmonic * std::cos(3 * step * n);
        });
        correlator sums;
        sums.start({0.0, step, 0.0}, count);
        sums.add(x.data(), count);
        return sums.finish(true).mean;
    };
    CHECK(whole_periods(step, 47, 1000) == 40);
    CHECK(whole_periods(step, 2, 1000) == 20);
    CHECK(whole_periods(step, 2, 10) == 2);
    CHECK(std::abs(real_sum(47, 0.0) - std::polar(1.0, 0.5)) < 1e-5);
    CHECK(std::abs(real_sum(40, 1.0) - std::polar(1.0, 0.5)) < 1e-5);
}

TEST_CASE("an FFT taken in steps gives the plain DFT")
{
    for (const size_t size : {size_t{64}, 2 * transform::slice, 16 * transform::slice}) {
        const std::vector<sample> x = sampled(size, 1.0, [](double) { return 0.0; });
        transform fft(size);
        std::copy(x.begin(), x.end(), fft.input());
        for (size_t step = 0; step < fft.steps(); step++) {
            fft.step(step);
        }
        transform sliced(size, transform::feed::slices);
        for (size_t step = 0, slice = std::min(size, transform::slice); step < fft.steps();
             step++) {
            if (step * slice < size) {
                std::copy_n(&x[step * slice], slice, sliced.input());
            }
            sliced.step(step);
        }
        CHECK(std::equal(fft.bins(), fft.bins() + size, sliced.bins()));
        for (const size_t bin : {size_t{0}, size_t{1}, size / 3, size / 2 + 5, size - 1, size}) {
            complex plain;
            for (size_t n = 0; n < size; n++) {
                plain += unwound(x[n], {0.0, two_pi * bin / size, 0.0}, n);
            }
            CHECK(std::abs(complex(fft.bins()[bin]) - plain) < 1e-4 * std::sqrt(size));
        }
    }
}

TEST_CASE("the spectrum gives the strongest line that is in its band and outside its notches")
{
    for (const size_t size : {size_t{1024}, 4 * transform::slice}) {
        const std::vector<sample> x = sampled(
            size, 1.0, [](double n) { return chirp_at(n, -0.3) + 0.6 * chirp_at(n, 0.1234); });
        const auto freq_in = [&](const spectrum::band& where) {
            return strongest_of(x, where).value_or(spectrum::line{}).freq;
        };
        CHECK(std::abs(freq_in({}) + 0.3) < 0.5 / size);
        CHECK(std::abs(freq_in({0.0, 0.5, {}}) - 0.1234) < 0.5 / size);
        CHECK(std::abs(freq_in({-0.5, 0.5, {{-0.3}}}) - 0.1234) < 0.5 / size);
        CHECK_FALSE(strongest_of(x, {0.2, 0.4, {}}).has_value());
    }
}

TEST_CASE("the DC blocker takes away a spike, and leaves a dead input dead")
{
    std::vector<sample> x = sampled(20'000, 0.0, [](double n) { return 30.0 + chirp_at(n, 0.1); });
    std::fill(x.begin() + 10'000, x.end(), sample());
    dc_blocker blocker;
    blocker.configure(10, 1000.0);
    blocker.apply(x.data(), x.data(), x.size());
    CHECK(std::abs(complex(x[9'999]) - chirp_at(9'999, 0.1)) < 1e-3);
    CHECK(x.back() == sample());
}
