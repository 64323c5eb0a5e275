// SPDX-License-Identifier: GPL-3.0-or-later
// This file tests each step of the loop that manages the tracks, on frames that are made up.
#include "kernel/carrier/tracks/track_manager.h"
#include "signals.h"

using namespace carrier;

namespace
{

constexpr double samp_rate = 8000.0;

carrier_params plain()
{
    carrier_params params;
    params.samp_rate = samp_rate;
    return params;
}

/// Holds the steps of a track manager, and feeds them frames of one rung, whose bin is 31.25 Hz.
struct steps {
    static constexpr size_t rung = 3;
    static constexpr double seconds = (peak_ladder::shortest << rung) / samp_rate;

    /// Each pair is a frequency and a power. The highest peak comes first.
    using lines = std::vector<std::pair<double, double>>;

    spectral_frame frame_of(const lines& given)
    {
        peaks.clear();
        for (const auto& [freq, power] : given) {
            peaks.push_back({freq, power, power, 1e3 * power});
        }
        now += 0.5 * seconds;
        return {rung, now - 0.5 * seconds, seconds, 0.5 * seconds, 7.5, peaks.data(), peaks.size()};
    }

    void run(int frames, const lines& given)
    {
        for (int k = 0; k < frames; k++) {
            const spectral_frame frame = frame_of(given);
            for (const peak_assignment::match& each : assignment.assign(frame)) {
                if (each.peak == nullptr) {
                    each.owner->peaks().miss(frame);
                } else {
                    each.owner->peaks().add(frame, *each.peak);
                }
            }
            for (const spectral_peak& peak : peaks) {
                if (assignment.is_new(frame, peak)) {
                    starter.start_on(frame, peak);
                }
            }
            for (track* each : pool) {
                each->update(now, false, true);
                each->was_locked = each->was_locked || each->is(life_cycle::stage::locked);
                ender.review(*each, now);
            }
            outputs.select(now, true);
        }
    }

    const track& followed() const { return *outputs.slots()[0].followed; }

    setup config{plain()};
    prediction known;
    search_area area{config, known};
    retune_monitor retunes;
    sample_store store{1};
    context shared{config, known, area, retunes, store};
    track_pool pool{shared};
    acquisition_scheduler search{config, area};
    peak_assignment assignment{shared, pool};
    confirmation_test confirmation{shared};
    selector outputs{shared, pool};
    deleter ender{shared, pool, outputs};
    initiator starter{shared, search, confirmation, pool, outputs, ender};
    std::vector<spectral_peak> peaks;
    double now = seconds;
};

} // namespace

TEST_CASE("detect: every rung measures a line, at any scale of the input")
{
    for (const double amplitude : {1e-15, 1.0, 1e15}) {
        noise_source noise;
        peak_ladder ladder(samp_rate, 4);
        std::array<bool, peak_ladder::rungs> has_measured{};
        std::vector<sample> x(ladder.room());
        for (size_t done = 0; done < peak_ladder::longest; done += x.size()) {
            for (size_t n = 0; n < x.size(); n++) {
                x[n] = sample(amplitude * (chirp_at((done + n) / samp_rate, 1234.5) + noise(1e-3)));
            }
            ladder.push(x.data(), x.size());
            for (const spectral_frame& frame : ladder.collect((done + x.size()) / samp_rate)) {
                REQUIRE(frame.count > 0);
                CHECK(std::abs(frame.peaks[0].freq - 1234.5) < 0.05 * frame.bin());
                CHECK(frame.peaks[0].power / square(amplitude) == about(1.0, 0.1));
                has_measured[frame.rung] = true;
            }
        }
        CHECK(std::count(has_measured.begin(), has_measured.end(), true) == peak_ladder::rungs);
    }
}

TEST_CASE("detect: white noise seldom gives a significant peak")
{
    noise_source noise;
    peak_ladder ladder(samp_rate, 4);
    std::vector<sample> x(ladder.room());
    double frames = 0.0;
    double significant = 0.0;
    for (int turn = 1; turn <= 200; turn++) {
        std::generate(x.begin(), x.end(), [&] { return sample(noise(1.0)); });
        ladder.push(x.data(), x.size());
        for (const spectral_frame& frame : ladder.collect(turn * x.size() / samp_rate)) {
            frames++;
            significant += frame.count > 0 && is_significant(frame, frame.peaks[0]) ? 1.0 : 0.0;
        }
    }
    CHECK(frames > 5e4);
    CHECK(significant < 1e-3 * frames);
}

TEST_CASE("associate: one test covers gates, widths and skirts")
{
    const setup config(plain());
    const extent line{100.0, 0.1, 1.0, 0.0, 0.0, 10.0, 50.0};
    extent other = line;
    other.freq = 108.0;
    CHECK(is_same_signal(config, line, other));
    other.freq = 130.0;
    CHECK_FALSE(is_same_signal(config, line, other));
    other.freq_std = 20.0;
    CHECK(is_same_signal(config, line, other));

    const extent wide{100.0, 1.0, 1.0, 40.0, 20.0, 40.0, 80.0};
    CHECK(is_same_signal(config, wide, {400.0, 0.0, 1e-3, 2.0}));
    CHECK_FALSE(is_same_signal(config, wide, {400.0, 0.0, 0.5, 2.0}));
    CHECK(is_same_signal(config, {3999.0, 0.0, 1.0, 5.0}, {-3999.0, 0.0, 1.0, 5.0}));
}

TEST_CASE("associate: a track steps to a new peak of its power, but not to a neighbour")
{
    steps loop;
    loop.run(40, {{1000.0, 1.0}, {2000.0, 0.8}});
    const track& first = loop.followed();
    loop.run(5, {{2000.0, 0.8}});
    CHECK(first.freq_at(loop.now) == about(1000.0, 1e-3));
    loop.run(5, {{-500.0, 1.0}, {2000.0, 0.8}});
    CHECK(&loop.followed() == &first);
    CHECK(first.freq_at(loop.now) == about(-500.0, 1e-3));
    CHECK(first.peaks().steps() == 1);
}

TEST_CASE("update: the filter learns a chirp, and follows a step at once")
{
    noise_source noise;
    multiple_model_filter filter;
    filter.start({0.0, 0.0, 0.0, 1.0}, 10.0, 0.05);
    for (int k = 1; k <= 200; k++) {
        filter.update(0.05 * k, 0.15 * k + noise(2.0).real(), 1.0, 1.0);
    }
    CHECK(std::abs(filter.estimate().freq - 30.0) < 0.6);
    CHECK(std::abs(filter.estimate().rate - 3.0) < 0.2);
    filter.update(10.05, 100.0, 1.0, 1.0);
    CHECK(std::abs(filter.estimate().freq - 100.0) < 1.0);
    CHECK(std::abs(filter.estimate().rate - 3.0) < 0.5);
}

TEST_CASE("update: a track locks, coasts through a gap, and is then lost")
{
    steps loop;
    loop.run(30, {{1000.0, 1.0}});
    CHECK(loop.followed().is(life_cycle::stage::locked));
    loop.run(4, {});
    CHECK(loop.followed().is(life_cycle::stage::coasting));
    loop.run(30, {});
    CHECK(loop.followed().is(life_cycle::stage::lost));
}

TEST_CASE("delete: a lone peak is soon dropped, and a carrier only after some seconds")
{
    steps loop;
    loop.run(30, {{1000.0, 1.0}});
    loop.run(1, {{1000.0, 1.0}, {-3000.0, 0.05}});
    CHECK(loop.pool.frequency_trackers() == 2);
    loop.run(60, {});
    CHECK(loop.pool.frequency_trackers() == 1);
    loop.run(400, {});
    CHECK(loop.pool.frequency_trackers() == 0);
    CHECK(loop.outputs.slots()[0].followed == nullptr);
}

TEST_CASE("initiate: skirts get no track, the budget holds, and a held signal gets a channel")
{
    steps loop;
    loop.run(30, {{1000.0, 1.0}});
    loop.run(3, {{1000.0, 1.0}, {1150.0, 0.02}});
    CHECK(loop.pool.frequency_trackers() == 1);

    steps::lines crowd{{1000.0, 1.0}};
    for (int k = 0; k < 12; k++) {
        crowd.emplace_back(-3800.0 + 300.0 * k, 0.3);
    }
    loop.run(10, crowd);
    CHECK(loop.pool.frequency_trackers() == loop.pool.budget());

    CHECK(loop.pool.channels() == 0);
    loop.starter.seek_phase(loop.now);
    CHECK(loop.pool.channels() == 1);
}

TEST_CASE("select: a spur gives way at once to a strong signal, and does not get back in its fade")
{
    steps loop;
    loop.run(200, {{-2000.0, 0.03}});
    CHECK(loop.followed().freq_at(loop.now) == about(-2000.0, 1e-3));
    loop.run(20, {{1000.0, 3.0}, {-2000.0, 0.03}});
    CHECK(loop.followed().freq_at(loop.now) == about(1000.0, 1e-3));
    loop.run(280, {{-2000.0, 0.03}});
    CHECK(loop.followed().freq_at(loop.now) == about(1000.0, 1e-3));
    CHECK_FALSE(loop.followed().holds_lock());
}
