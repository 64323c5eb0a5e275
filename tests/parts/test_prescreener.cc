// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/acquisition/prescreener.h"
#include "kernel/signal/nco.h"
#include "signals.h"

namespace
{

constexpr size_t window = 2048;
/// The search's FFT has about this threshold for such a window.
constexpr double rarity = 9.0;
/// The search's chirp rates lie this far apart, in cycles a sample squared.
constexpr double rate_step = 2.0 / (window * window);

/// Makes windows, and shows each to the prescreener and to the FFT that it stands in front of.
class comparison
{
public:
    explicit comparison(size_t span)
        : d_fft(window / span), d_spectra(window / span), d_screen(window, d_spectra)
    {
    }

    /// Starts a window of noise with a power of 1.
    void draw_noise()
    {
        const size_t first = (d_noise.size() - window) * (0.5 + 0.5 * uniform());
        std::copy_n(d_noise.begin() + first, window, d_x.begin());
    }

    /// Adds a chirp that has \p freq in the middle of the window, and this SNR in a bin.
    void add_line(double snr, double freq, double drift)
    {
        std::vector<sample> line(window, std::sqrt(snr / window));
        const sweep curve{pi * uniform(), -two_pi * freq, -two_pi * drift};
        derotate(line.data(), line.data(), window, curve.from(-0.5 * window));
        std::transform(d_x.begin(), d_x.end(), line.begin(), d_x.begin(), std::plus<>());
    }

    /// Records the segments, derotated by a chirp of this \p drift. Each is scaled by \p growth
    /// times as much as the one before.
    void record(double drift = 0.0, float growth = 1.0F)
    {
        const size_t size = d_spectra.size();
        d_spectra.restart();
        float gain = 1.0F;
        for (size_t end = size; end <= window; end += size / 2, gain *= growth) {
            dechirp(&d_x[end - size], d_fft.input(), size, drift);
            std::for_each(d_fft.input(), d_fft.input() + size, [&](sample& x) { x *= gain; });
            d_fft.run();
            d_spectra.record(end, gain, d_fft.bins(), 0, size);
        }
    }

    bool is_suspect(double drift, const spectrum::band& where = {})
    {
        d_screen.begin(window, drift, where);
        auto verdict = prescreener::verdict::undecided;
        while (verdict == prescreener::verdict::undecided) {
            verdict = d_screen.step(where);
        }
        return verdict == prescreener::verdict::suspect;
    }

    bool fft_finds_line(double drift, const spectrum::band& where = {})
    {
        dechirp(d_x.data(), d_whole.input(), window, drift);
        d_whole.step(0, where, rarity, 0.0, drift);
        return d_whole.strongest().has_value();
    }

    /// Returns a number from -1 to 1.
    double uniform() { return std::uniform_real_distribution(-1.0, 1.0)(d_random); }

private:
    static void dechirp(const sample* x, sample* y, size_t size, double drift)
    {
        derotate(x, y, size, sweep{0.0, 0.0, two_pi * drift}.from(-0.5 * (size - 1.0)));
    }

    std::mt19937 d_random{test_seed() + 1};
    std::vector<sample> d_noise = sampled(500'000, 1.0, [](double) { return 0.0; });
    std::vector<sample> d_x = std::vector<sample>(window);
    transform d_fft;
    short_time_spectra d_spectra;
    prescreener d_screen;
    spectrum d_whole{window};
};

} // namespace

TEST_CASE("the prescreener passes the faint chirps that the FFT would find, and little noise")
{
    for (const size_t span : {4, 8}) {
        comparison both(span);
        constexpr int trials = 600;
        int found = 0, missed = 0, noise_passed = 0;
        for (int trial = 0; trial < trials; trial++) {
            const double centre = 100 * rate_step * both.uniform();
            const double drift = centre + rate_step * std::round(16 * both.uniform());
            both.draw_noise();
            both.record(centre);
            noise_passed += both.is_suspect(drift) ? 1 : 0;

            both.add_line(24.0, 0.5 * both.uniform(), drift + 0.5 * rate_step * both.uniform());
            both.record(centre, trial % 2 == 0 ? 1.0F : 2.0F);
            if (both.fft_finds_line(drift)) {
                found++;
                missed += both.is_suspect(drift) ? 0 : 1;
            }
        }
        // The lines are at the FFT's threshold, where 1 % of detections is worth 0.02 dB.
        CHECK(found > 0.3 * trials);
        CHECK(found < 0.7 * trials);
        CHECK(missed <= 0.01 * found);
        CHECK(noise_passed < 0.07 * trials);
    }
}

TEST_CASE("the prescreener passes over a strong line in a notch, but not over a weak neighbour")
{
    for (const size_t span : {4, 8}) {
        comparison both(span);
        constexpr int trials = 600;
        int alone = 0, found = 0, missed = 0;
        for (int trial = 0; trial < trials; trial++) {
            const double freq = 0.5 * both.uniform();
            const double drift = rate_step * std::round(8 * both.uniform());
            const spectrum::band notched{-0.5, 0.5, {{freq}}};
            both.draw_noise();
            both.add_line(std::pow(10.0, 4.0 + both.uniform()), freq, 0.0);
            both.record();
            alone += both.is_suspect(drift, notched) ? 1 : 0;
            const double snr = std::pow(10.0, 2.0 + 0.6 * both.uniform());
            // Within three channels a weak line is on the strong one's skirt, for longer windows to
            // find.
            const double apart = 3.0 * span + 40.0 * (1.0 + both.uniform());
            both.add_line(snr, freq + (trial % 2 == 0 ? apart : -apart) / window, drift);
            both.record();
            if (both.fft_finds_line(drift, notched)) {
                found++;
                missed += both.is_suspect(drift, notched) ? 0 : 1;
            }
        }
        CHECK(alone < 0.1 * trials);
        CHECK(found > 0.3 * trials);
        CHECK(missed <= 0.01 * found);
    }
}

TEST_CASE("the prescreener keeps to its band, and passes a window whose segments it lacks")
{
    comparison both(8);
    both.draw_noise();
    CHECK(both.is_suspect(0.0, {0.1, 0.12, {}}));
    both.add_line(100.0, -0.4, 0.0);
    both.record();
    CHECK_FALSE(both.is_suspect(0.0, {0.1, 0.12, {}}));
    CHECK(both.is_suspect(0.0, {0.59, 0.61, {}}));
}
