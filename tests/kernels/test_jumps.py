import numpy as np
import pytest
from flowgraph import run_block
from gnuradio.kalmanfreq import (
    carrier_tracker_cc,
    find_jumps,
    jump_filter_bandwidth,
    jump_filter_ff,
)
from scipy.signal import freqz
from signals import clocks
from signals.carrier import carrier
from signals.jumps import COUNTERS, jump_readings, polled

from benchmarks.bench_jumps import counter_score


def papers_filter(y, mode, q0, r, threshold, q1, q_step, x0, p0):
    """Equations 18 to 22 and 28 to 40, as they stand."""
    x, p, run, estimates = x0, p0, 0, []
    for reading in y:
        p += q0
        run = run + 1 if abs(reading - x) > threshold * np.sqrt(p + r) else 0
        if run:
            p += {
                "none": 0,
                "impulse": q1 * (run == 1),
                "hold": q1,
                "ramp_up": q_step * run,
                "ramp_down": max(q1 - q_step * (run - 1), 0),
            }[mode]
        gain = p / (p + r)
        x, p = x + gain * (reading - x), (1 - gain) * p
        estimates.append(x)
    return estimates


@pytest.mark.parametrize("mode", ["none", "impulse", "hold", "ramp_up", "ramp_down"])
@pytest.mark.parametrize("threshold", [2, 5])
def test_the_papers_modes_match_its_equations(mode, threshold, rng):
    y = 2 * (jump_readings(-30, rng, n=4000) + jump_readings(12, rng, 3000, 4000))
    y[0] = 1 + threshold * np.sqrt(8.4)  # Only p0 keeps this within the threshold.
    options = {
        "q0": 8e-4,
        "r": 8,
        "threshold": threshold,
        "q1": 0.3,
        "q_step": 0.05,
        "x0": 1,
        "p0": 0.5,
    }
    np.testing.assert_allclose(
        find_jumps(y, mode=mode, **options).estimate, papers_filter(y, mode, **options), atol=1e-9
    )


def test_the_papers_modes_learn_their_noise(rng):
    result = find_jumps(5e6 + 1e-3 * jump_readings(10, rng), mode="impulse")
    assert list(result.jumps["index"]) == [100]
    assert result.noise == pytest.approx(1e-3, rel=0.15)


@pytest.mark.parametrize("gain", [0.001, 0.1, 0.8])
def test_the_bandwidth_is_the_half_power_point(gain):
    _, response = freqz([gain], [1, gain - 1], [jump_filter_bandwidth(gain)], fs=1)
    assert abs(response[0]) ** 2 == pytest.approx(0.5)


@pytest.mark.rate(0.97, draws=6)
@pytest.mark.parametrize("size", [2, -4, 10, 1e6])
def test_each_jump_is_reported_once_with_an_honest_size(size, report):
    found = [find_jumps(jump_readings(size, rng, 300)).jumps for rng in report.rngs(100)]
    assert np.mean([len(jumps) == 1 for jumps in found]) > 0.95
    # In a run with a false alarm, the first jump need not be the true one.
    first = np.concatenate([jumps for jumps in found if len(jumps) == 1])
    assert np.median(first["index"]) == 300
    assert (first["detected"] > first["index"]).all()
    assert 0.7 < np.sqrt(np.mean(((first["size"] - size) / first["size_std"]) ** 2)) < 1.7


def test_outliers_are_not_jumps(rng):
    y = rng.standard_normal(2000)
    y[[300, 900, 901, 1999]] += [12, -1e4, -1e4, 9]
    result = find_jumps(y)
    assert len(result.jumps) == 0
    assert list(result.outliers["index"]) == [300, 900, 901, 1999]
    assert abs(result.estimate[100:]).max() < 0.5


def test_a_reading_caught_halfway_belongs_to_the_jump(rng):
    y = jump_readings(1000, rng)
    y[100] = 400
    result = find_jumps(y)
    assert list(result.jumps["index"]) == [100]
    assert result.jumps["size"][0] == pytest.approx(1000, abs=3)
    assert len(result.outliers) == 0


@pytest.mark.rate(0.9, draws=40, case="walk")
@pytest.mark.rate(0.97, draws=40)
@pytest.mark.parametrize(
    "kind", ["drift", "steep", "walk", "louder", "quieter", "coarse", "bad start"]
)
def test_a_jump_stands_out_from_what_is_no_jump(kind, rng):
    k, w = np.arange(20_000), rng.standard_normal(20_000)
    y = {
        "drift": w + 0.01 * k,
        "steep": w + 50 * k,
        "walk": w + np.cumsum(0.2 * rng.standard_normal(len(k))),
        "louder": w * np.where(k < 5000, 0.03, 1),
        "quieter": w * np.where(k < 14_000, 100, 1),
        "coarse": np.round(0.2 * w + 0.1),
        "bad start": np.r_[1e9, w[1:]],
    }[kind]
    jumps = find_jumps(y + 15 * (k >= 15_000)).jumps
    assert list(jumps["index"][jumps["index"] > 14_500]) == [15_000]
    assert len(jumps) <= 3


def test_uneven_times_gaps_and_missing_readings(rng):
    time = np.cumsum(rng.uniform(0.2, 1.8, 3000))
    time[1000:] += 5000
    y = 0.3 * time + rng.standard_normal(3000) + 8 * (np.arange(3000) >= 2000)
    y[[0, 500]] = y[1500:1700] = np.nan
    result = find_jumps(y, time=time)
    assert list(result.jumps["index"]) == [2000]
    assert result.skipped == 202
    assert result.estimate[1699] == pytest.approx(0.3 * time[1699], abs=1)


@pytest.mark.parametrize("size", [1e-9, -3e-8, 1e-5])
@pytest.mark.parametrize("white_frequency", [False, True])
def test_phase_readings_tell_three_kinds_of_event_apart(size, white_frequency, rng):
    time, noise = 10.0 * np.arange(2000), 1e-9 * rng.standard_normal(2000)
    phase = (np.cumsum(noise) if white_frequency else noise) + 1e-7 * time
    phase += size * np.maximum(time - 7004, 0) + 5e-8 * (time >= 14_000) + 5e-8 * (time == 3000)
    result = find_jumps(phase, time=time, kind="phase")
    (jump,), (step,) = result.jumps, result.phase_steps
    assert abs(jump["index"] - 700.5) < 3
    assert jump["size"] == pytest.approx(size, abs=4 * jump["size_std"])
    assert (step["index"], step["size"]) == (1400, pytest.approx(5e-8, rel=0.1))
    assert list(result.outliers["index"]) == [300]
    assert result.estimate[-1] == pytest.approx(1e-7 + size, abs=1e-10)


def test_time_must_fit_and_not_run_backwards():
    with pytest.raises(ValueError, match=r"time\[2\] is 0.5"):
        find_jumps([1, 2, 3], time=[0, 1, 0.5])
    with pytest.raises(ValueError, match="time has 2 values"):
        find_jumps([1, 2, 3], time=[0, 1])


def test_the_block_tags_the_jump_and_gives_unit_innovations(rng):
    result = run_block(jump_filter_ff(samp_rate=100), jump_readings(10, rng, 600), outputs=2)
    ((offset, key, value),) = result.tags
    assert (key, value["index"], value["detected"], value["began"]) == ("freq_jump", 600, offset, 6)
    assert value["size"] == pytest.approx(10, abs=3 * value["size_std"])
    assert result.outputs[1][50:600].std() == pytest.approx(1, abs=0.15)


def test_the_fast_path_gives_the_plain_ones_results(rng):
    y = jump_readings(1.5, rng, 20_000, 60_000) + 1e-4 * np.arange(60_000)
    y[rng.integers(len(y), size=30)] = rng.choice([np.nan, 12], 30)
    fast, plain = find_jumps(y), find_jumps(y, time=np.arange(len(y)))  # which times rule out
    np.testing.assert_allclose(fast.estimate, plain.estimate, atol=1e-9)
    assert len(fast.jumps) > 0
    for kind in ("jumps", "outliers"):
        assert list(getattr(fast, kind)["index"]) == list(getattr(plain, kind)["index"])


@pytest.mark.parametrize("kind", ["frequency", "phase"])
@pytest.mark.parametrize("at", [0, 4, 300, 301, 303])
def test_an_outlier_at_the_start_or_on_a_step_is_reported(kind, at, rng):
    y = jump_readings(60, rng, 300)
    y[at] += 1e6
    found = find_jumps(y, kind=kind)
    assert (at, pytest.approx(1e6, abs=100)) in found.outliers[["index", "size"]].tolist()
    (step,) = found.phase_steps if kind == "phase" else found.jumps
    assert (step["index"], step["size"]) == (pytest.approx(301, abs=3), pytest.approx(60, abs=9))


def test_rare_slips_of_one_size_are_steps_and_not_a_sawtooth(rng):
    phase = 1e-10 * rng.standard_normal(5000) + 1e-7 * np.cumsum(np.arange(5000) % 600 == 599)
    assert len(find_jumps(phase, kind="phase").phase_steps) == 8


def test_wrapped_phase_keeps_count_through_a_gap_and_an_outlier(rng):
    phase, freq, _ = clocks.wrapped(rng)
    phase[1000:1060], phase[2000] = np.nan, (phase[2000] + 0.49 * clocks.WRAP) % clocks.WRAP
    found = find_jumps(phase, kind="phase", wrap=clocks.WRAP)
    assert (len(found.jumps), len(found.phase_steps)) == (1, 0)
    assert 2000 in found.outliers["index"]
    assert found.estimate[-1] == pytest.approx(freq[-1], abs=1e-12)


@pytest.mark.parametrize("counter", COUNTERS)
def test_a_counters_one_jump_is_found_whole(counter, report):
    found, false, size_errors = counter_score(counter, report.rngs(20))
    assert found >= 18
    assert false <= 4
    assert np.median(size_errors) < 2


def test_chunks_do_not_change_what_is_learned_of_a_polled_counter(rng):
    y = np.r_[polled(rng)[0], jump_readings(10, rng, 700)].astype(np.float32)
    whole, cut = (run_block(jump_filter_ff(samp_rate=10), y, chunk=c) for c in (None, 37))
    np.testing.assert_array_equal(whole.outputs[0], cut.outputs[0])
    assert whole.events == cut.events
    assert whole.events[-1]["index"] == len(y) - 300


@pytest.mark.rate(0.87, draws=10, case="1]")
@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize("one_in", [1, 2400])
def test_the_trackers_frequency_gives_its_jump_and_no_storm(one_in, rng):
    t = np.arange(10 * 48_000) / 48e3
    x = carrier(1000 + 50.0 * (t > 7), 48e3, 45, rng)
    freq = run_block(carrier_tracker_cc(48e3), x, outputs=2).outputs[1][::one_in]
    events = run_block(jump_filter_ff(samp_rate=48e3 / one_in), freq).events
    jump, *ringing = [each for each in events if each["began"] > 0.5]
    assert len(ringing) <= (2 if one_in == 1 else 0)
    assert (jump["began"], jump["size"]) == (pytest.approx(7, abs=0.1), pytest.approx(50, abs=20))
    assert len(events) < 10


def test_the_block_takes_phase_and_gives_frequency_in_its_unit_a_second(rng):
    k = np.arange(3000)
    y = (rng.standard_normal(3000) + 2 * np.maximum(k - 1000, 0) + 50 * (k >= 2000)).astype("f4")
    result = run_block(jump_filter_ff(samp_rate=10, kind="phase"), y)
    assert [(e["event"], e["began"], e["size"]) for e in result.events] == [
        ("freq_jump", pytest.approx(100, abs=0.3), pytest.approx(20, rel=0.4)),
        ("phase_step", 200, pytest.approx(50, abs=4)),
    ]
    assert result.outputs[0][-1] == pytest.approx(20, abs=0.1)
