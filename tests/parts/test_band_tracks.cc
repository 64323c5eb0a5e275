// SPDX-License-Identifier: GPL-3.0-or-later
// This file tests each step of the loop that manages the tracks, on bands that are made up.
#include "kernel/carrier/tracks/association/line_association.h"
#include "kernel/carrier/tracks/initiator.h"
#include "signals.h"

#include <map>

using namespace carrier;

namespace
{

/// On this rung a bin is 1 Hz, and spectra are half a second apart.
constexpr size_t rung = 1, bins = 512;
constexpr double width = 20.0;

/// Stands for an estimator that is locked at one frequency.
struct fixed_estimator final : data_estimator {
    explicit fixed_estimator(double given) : freq(given) {}

    signal_kind kind() const override { return signal_kind::bpsk; }
    size_t batch() const override { return 1; }
    size_t remaining(double) override { return 1; }
    const float* add(const sample*, size_t) override { return nullptr; }
    step_result step(double, bool) override { return {}; }
    bool has_lost() const override { return false; }
    bool is_settled() const override { return true; }
    void change_rate(double, double) override {}
    void seed(std::optional<double>, std::optional<double>, double) override {}
    trajectory trajectory_at(double) const override { return {{0.0, freq, 0.0}}; }
    lock_status status() const override
    {
        lock_status seen;
        seen.locked = seen.detected = true;
        return seen;
    }

    double freq;
};

setup setup_for(std::optional<int> count)
{
    carrier_params params;
    params.samp_rate = bins;
    params.count = count;
    return setup(params);
}

/// Holds the parts of a track manager under auto.
struct steps {
    explicit steps(std::optional<int> count = std::nullopt) : config(setup_for(count)) {}

    band_detection detection_of(double freq, double height) const
    {
        return {{freq, freq, width, height * width, 1.0}, rung, now, freq, 1.0};
    }

    /// Starts a band that is known to be BPSK, and follows it until it is locked.
    band_track& start(double freq, double height)
    {
        starter.start_on(detection_of(freq, height), now);
        band_track& band = *std::max_element(pool.bands.begin(), pool.bands.end(),
                                             [](auto& a, auto& b) { return a.id < b.id; });
        band.is_confirmed = true;
        band.kind = signal_kind::bpsk;
        heights[freq] = height;
        run(100);
        return band;
    }

    void run(int spectra)
    {
        pooled_vector<double> power(bins, 1.0);
        for (const auto& [freq, height] : heights) {
            for (size_t k = 0; k < bins; k++) {
                power[k] += height * std::clamp(0.5 * width - std::abs(k - freq) + 0.5, 0.0, 1.0);
            }
        }
        for (int k = 0; k < spectra; k++) {
            now += 0.5;
            for (band_track& each : pool.bands) {
                if (each.id != 0) {
                    each.filter.add(power, now, {});
                }
            }
            first().data.compare(shared, first().band, now);
            outputs.select(now, true);
        }
    }

    /// Starts a line that is taken to be locked.
    track& start_line(double freq)
    {
        track& line = pool.take(now);
        line.line().start({{{0.0, freq, 0.0}, diagonal<3>({1.0, 1e-4, 1e-8})}, now},
                          life_cycle::stage::locked);
        line.choose_estimator(now);
        line.was_locked = true;
        return line;
    }

    output_slot& first() { return outputs.slots()[0]; }

    setup config;
    prediction known;
    search_area area{config, known};
    retune_monitor retunes;
    sample_store store{1};
    context shared{config, known, area, retunes, store, signal_kind::unknown};
    track_pool pool{shared};
    acquisition_scheduler search{config, area};
    confirmation_test confirmation{shared};
    selector outputs{shared, pool};
    deleter ender{shared, pool, outputs};
    initiator starter{shared, search, confirmation, pool, outputs, ender};
    std::map<double, double> heights;
    double now = 0.0;
};

} // namespace

TEST_CASE("associate: a detection is a band's if it has its place and width")
{
    steps loop;
    loop.start(110.0, 20.0);
    band_detection found = loop.detection_of(112.0, 20.0);
    CHECK(is_followed(loop.config, loop.pool.bands, found));
    found.band.width *= 2.0;
    CHECK_FALSE(is_followed(loop.config, loop.pool.bands, found));
    CHECK_FALSE(is_followed(loop.config, loop.pool.bands, loop.detection_of(122.0, 20.0)));
}

TEST_CASE("associate: a line in a band is a part of it, and a faint one outside is outshone")
{
    steps loop;
    band_track& band = loop.start(110.0, 20.0);
    track& inside = loop.start_line(105.0);
    track& outside = loop.start_line(200.0);
    place_line(loop.shared, inside, loop.pool.bands, loop.now);
    place_line(loop.shared, outside, loop.pool.bands, loop.now);
    CHECK(inside.standing.band == &band);
    CHECK(outside.standing.band == nullptr);
    CHECK(outside.standing.is_outshone);
    loop.ender.end(band, loop.now);
    place_line(loop.shared, outside, loop.pool.bands, loop.now + 10.0);
    CHECK(outside.standing.is_signal());
}

TEST_CASE("delete: a second track of one band ends, and the one on the output stays")
{
    steps loop;
    band_track& shown = loop.start(110.0, 20.0);
    band_track& repeat = loop.start(110.0, 20.0);
    REQUIRE(&shown != &repeat);
    loop.ender.review(shown, false, loop.now);
    loop.ender.review(repeat, false, loop.now);
    CHECK(repeat.id == 0);
    CHECK(loop.first().band == &shown);
}

TEST_CASE("select: a clearly stronger band takes a lone output, and a like one does not")
{
    steps loop;
    const band_track& first = loop.start(60.0, 20.0);
    loop.start(140.0, 25.0);
    CHECK(loop.first().band == &first);
    const band_track& strong = loop.start(220.0, 40.0);
    CHECK(loop.first().band == &strong);
    CHECK(loop.first().trajectory_at(loop.now).state[index::freq] == about(220.0, 1e-3));
    CHECK_FALSE(first.is_shown);
}

TEST_CASE("select: a new band gets a new number, in the place of the weakest")
{
    steps loop(2);
    loop.start(60.0, 40.0);
    loop.start(140.0, 10.0);
    const band_track& third = loop.start(220.0, 30.0);
    CHECK(loop.outputs.slots()[0].number == 0);
    CHECK(loop.outputs.slots()[1].number == 2);
    CHECK(loop.outputs.slots()[1].band == &third);
}

TEST_CASE("select: an estimator of data is shown while it agrees with the band")
{
    for (const double freq : {111.0, 119.0}) {
        steps loop;
        loop.start(110.0, 20.0);
        const std::optional<data_target> target = loop.starter.seek_data(loop.first(), loop.now);
        CHECK(
            (target && target->kind == signal_kind::bpsk && std::abs(target->freq - 110.0) < 0.1));
        loop.first().data.start(std::make_unique<fixed_estimator>(freq), false, loop.now);
        loop.run(20);
        CHECK(loop.first().shows_data() == (freq < 115.0));
        CHECK(loop.first().is_locked());

        loop.run(500);
        loop.ender.review(loop.first(), loop.now);
        CHECK((loop.first().data.estimator() != nullptr) == (freq < 115.0));
    }
}

TEST_CASE("update: the arbiter believes a channel that has no frequency tracker beside it")
{
    steps loop;
    track& line = loop.start_line(50.0);
    arbiter judge;
    judge.compare(loop.config, line.line(), line.peaks(), HUGE_VAL, loop.now);
    CHECK((judge.uses_phase() && !judge.uses_peaks()));
    line.line().end();
    judge.compare(loop.config, line.line(), line.peaks(), HUGE_VAL, loop.now);
    CHECK((!judge.uses_phase() && judge.uses_peaks()));
}
