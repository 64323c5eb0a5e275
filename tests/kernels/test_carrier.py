import copy
import pickle

import numpy as np
import pytest
from gnuradio.kalmanfreq import track_carrier
from scipy.signal import firwin, lfilter
from signals.carrier import (
    carrier,
    high_dynamics,
    leo_pass,
    lost_lock,
    real_carrier,
)
from signals.noise import complex_noise

from benchmarks.measures import TOLD, lock_time, rms, track_and_error

RATE = 48e3


def tone(freq, seconds, amplitude=1.0):
    return amplitude * np.exp(2j * np.pi * freq * np.arange(int(seconds * RATE)) / RATE)


def noise(seconds, cn0, rng):
    return complex_noise(int(seconds * RATE), RATE / 10 ** (cn0 / 10), rng)


@pytest.mark.rate(0.98, draws=6, case="20000000")
@pytest.mark.parametrize(
    ("samp_rate", "cn0", "seconds", "limit"),
    [
        (10, 20, 300, 0.01),
        (1e3, 25, 20, 0.5),
        (48e3, 16, 20, 0.1),
        (2e6, 33, 1, 1),
        (2e7, 55, 0.1, 3),
    ],
)
def test_any_sample_rate(samp_rate, cn0, seconds, limit, rng):
    track, error = track_and_error(
        np.full(int(samp_rate * seconds), -0.37 * samp_rate), samp_rate, cn0, rng
    )
    late = track.time > seconds / 2
    assert track.locked[late].all()
    assert rms(error[late]) < limit
    assert np.median(track.cn0[late]) == pytest.approx(cn0, abs=1)


def test_phase_and_rate_are_those_of_the_rows_instant():
    t = np.arange(96_000) / RATE
    track = track_carrier(np.exp(2j * np.pi * (0.1 + 3000 * t + 400 * t**2)), RATE)
    t, late = track.time[track.time > 1], track.time > 1
    turns = track.phase[late] / (2 * np.pi) - (0.1 + 3000 * t + 400 * t**2)
    assert abs(turns - np.round(turns[0])).max() < 1e-5
    np.testing.assert_allclose(track.freq[late], 3000 + 800 * t, atol=1e-3)
    np.testing.assert_allclose(track.rate[late], 800, atol=0.01)


def test_rows_do_not_depend_on_later_samples(rng):
    x = carrier(leo_pass(seconds=2), RATE, 35, rng)
    whole, part = track_carrier(x, RATE), track_carrier(x[:30_000], RATE)
    assert len(part.freq) == np.sum(whole.time < 30_000 / RATE)
    np.testing.assert_array_equal(part.freq, whole.freq[: len(part.freq)])


def test_update_rate_follows_the_signal_unless_given(rng):
    strong, weak = (carrier(np.full(480_000, 100.0), RATE, cn0, rng) for cn0 in (45, 17))
    assert (
        np.diff(track_carrier(weak, RATE).time)[-1]
        >= 4 * np.diff(track_carrier(strong, RATE).time)[-1]
    )
    np.testing.assert_allclose(np.diff(track_carrier(strong, RATE, update_rate=50).time), 0.02)


def test_a_weak_pass_needs_the_search_over_rate(rng):
    track, error = track_and_error(leo_pass(seconds=12, carrier_hz=1e9), RATE, 23, rng)
    assert lock_time(track) < 4
    assert rms(error[track.time > 5]) < 1


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 5000),
        ({"freq": -7000, "search_range": 500}, -7100),
        ({"freq": 200, "search_range": 0}, 200),
    ],
)
def test_takes_the_strongest_line_in_range(options, expected, rng):
    # The signal is long enough for a stronger line to take over, if it were allowed to.
    x = tone(5000, 10, 3) + tone(-7100, 10, 1) + tone(200, 10, 2) + noise(10, 45, rng)
    track = track_carrier(x, RATE, **options)
    assert track.locked[-1]
    assert abs(track.freq[track.locked] - expected).max() < 10


def test_an_empty_range_stays_unlocked_beside_a_strong_line(rng):
    x = tone(5000, 12, 100) + noise(12, 40, rng)
    assert not track_carrier(x, RATE, freq=3000, search_range=1000).locked.any()


ONSET = 6  # s


def with_second_line(decibels, rng):
    """Tracks 24 s of a line at 1000 Hz, beside which one at -4000 Hz appears at ONSET."""
    second = tone(-4000, 24, 10 ** (decibels / 20))
    second[: int(ONSET * RATE)] = 0
    track = track_carrier(tone(1000, 24) + second + noise(24, 45, rng), RATE)
    assert track.locked[track.time > 0.5].all()
    return track


@pytest.mark.parametrize("decibels", [0, 1.4])
def test_a_line_that_is_under_1_8_db_stronger_never_takes_over(decibels, rng):
    track = with_second_line(decibels, rng)
    assert list(track.events["kind"]) == ["lock"]
    assert abs(track.freq[track.time > 0.5] - 1000).max() < 1


@pytest.mark.rate(0.85, draws=12, case="2.2|3.5")
@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize("decibels", [2.2, 3.5, 20])
def test_a_line_takes_over_once_its_mean_power_over_3_s_is_1_8_db_higher(decibels, rng):
    track = with_second_line(decibels, rng)
    assert list(track.events["kind"]) == ["lock", "freq_jump"]
    jump = track.events[1]
    # The exponential mean of a power that starts at t = 0 rises as 1 - exp(-t / 3 s).
    delay = -3 * np.log(1 - 1.5 / 10 ** (decibels / 10))
    assert jump["time"] - ONSET == pytest.approx(delay, abs=0.5)
    assert jump["size"] == pytest.approx(-5000, abs=1)
    assert abs(track.freq[(track.time > 0.5) & (track.time < ONSET + delay - 0.5)] - 1000).max() < 1
    assert abs(track.freq[track.time > jump["time"] + 0.5] + 4000).max() < 1


@pytest.mark.parametrize("kind", ["filtered", "impulsive", "real"])
def test_no_kind_of_noise_gives_lock(kind, rng):
    x = noise(20, 40, rng)
    x = {
        "filtered": lfilter(firwin(201, 1500, fs=RATE), 1, x),
        "impulsive": x * (1 + 300 * (rng.uniform(size=len(x)) < 1e-3)),
        "real": x.real + 5,
    }[kind]
    assert not track_carrier(x, RATE).locked.any()


@pytest.mark.rate(0.92, draws=20)
def test_a_short_fade_is_coasted_through(rng):
    x = tone(1000, 3)
    x[72_000:79_000] = 0
    track = track_carrier(x + noise(3, 45, rng), RATE)
    assert list(track.events["kind"]) == ["lock", "fade", "fade_end"]
    assert track.events["began"][1] == pytest.approx(1.5, abs=0.05)
    assert track.locked[track.time > 0.5].all()
    assert rms(track.freq[track.time > 0.5] - 1000) < 2


@pytest.mark.parametrize("kind", ["keyed", "crashes", "deep fading"])
def test_a_rough_pass_does_not_throw_the_estimate(kind, rng):
    freq = leo_pass(seconds=10)
    t, clean, hiss = np.arange(len(freq)) / RATE, carrier(freq, RATE, 300, rng), noise(10, 42, rng)
    x = {
        "keyed": clean * (t % 0.4 < 0.2) + hiss,
        "crashes": clean
        + hiss * (1 + 100 * np.repeat(rng.uniform(size=len(t) // 200) < 0.01, 200)),
        "deep fading": clean * 10 ** (-0.5 * (1 - np.cos(2 * t))) + hiss,
    }[kind]
    track = track_carrier(x, RATE)
    assert track.locked[track.time > 1].mean() > 0.9
    assert rms((track.freq - np.interp(track.time, t, freq))[track.locked & (track.time > 1)]) < 2


def test_a_carrier_that_has_left_the_range_is_found_along_its_path(rng):
    freq = leo_pass(seconds=14)
    x = carrier(freq, RATE, 300, rng)
    x[4 * 48_000 : 11 * 48_000] = 0
    track = track_carrier(x + noise(14, 40, rng), RATE, freq=freq[0], search_range=200)
    assert track.locked[-1]
    assert track.freq[-1] == pytest.approx(freq[-1], abs=1)


@pytest.mark.rate(0.95, draws=20)
def test_a_lost_carrier_is_sought_everywhere(rng):
    x = np.concatenate([tone(1000, 1), np.zeros(48_000), tone(-15_000, 1)]) + noise(3, 40, rng)
    track = track_carrier(x, RATE)
    assert list(track.events["kind"]) == ["lock", "fade", "unlock", "lock"]
    assert not track.locked[(track.time > 1.5) & (track.time < 2)].any()
    assert track.freq[-1] == pytest.approx(-15_000, abs=1)


@pytest.mark.parametrize("step", [-40, 262, 500, 1000, -9000])
@pytest.mark.parametrize("cn0", [42, 65])
def test_a_step_is_followed_and_reported_once(step, cn0, rng):
    track, error = track_and_error(np.repeat([1000, 1000.0 + step], 96_000), RATE, cn0, rng)
    (jump,) = track.events[track.events["kind"] == "freq_jump"]
    assert jump["size"] == pytest.approx(step, abs=15)
    assert jump["began"] == pytest.approx(2, abs=0.03)
    assert rms(error[track.time > 2.5]) < 1


def test_manoeuvres_are_not_jumps(rng):
    for cn0 in (35, 60):
        assert list(track_and_error(high_dynamics(), 20e3, cn0, rng)[0].events["kind"]) == ["lock"]


def test_real_input_has_no_image_and_ignores_dc(rng):
    track = track_carrier(3 + real_carrier(np.full(192_000, 611.0), RATE, 70, rng), RATE)
    assert rms(track.freq[track.time > 2] - 611) < 0.05
    assert track.cn0[-1] == pytest.approx(70, abs=1)


def test_avoid_dc_follows_a_pass_through_the_spike(rng):
    freq = leo_pass(seconds=10)
    x = carrier(freq, RATE, 40, rng) + 30
    assert abs(track_carrier(x, RATE).freq[-1]) < 1
    track = track_carrier(x, RATE, avoid_dc=True)
    late = track.time > 1
    assert track.locked[late].all()
    assert rms(track.freq[late] - freq[np.rint(track.time[late] * RATE).astype(int)]) < 1


def test_the_edge_of_the_band_is_crossed(rng):
    track, _ = track_and_error(np.linspace(23_800, 24_200, 192_000), RATE, 45, rng)
    assert list(track.events["kind"]) == ["lock"]
    assert track.freq[-1] == pytest.approx(24_200 - RATE, abs=1)


@pytest.mark.parametrize(("cn0", "weak_signal", "runs"), [(25, False, 40), (21, True, 20)])
def test_high_dynamics_is_held_deep_in_noise(cn0, weak_signal, runs, report):
    results = (
        track_and_error(high_dynamics(), 20e3, cn0, rng, weak_signal=weak_signal, **TOLD)
        for rng in report.rngs(runs)
    )
    assert np.mean([lost_lock(error) for _, error in results]) <= 0.1


@pytest.mark.rate(0.82, draws=12)
def test_weak_signal_works_untold_and_repeats_exactly(rng):
    runs = [
        track_and_error(high_dynamics(), 20e3, 24, copy.deepcopy(rng), weak_signal=True)
        for _ in range(2)
    ]
    (track, error), (again, _) = runs
    assert track.locked[track.time > 1.5].all()
    assert rms(error[track.time > 1.5]) < 10
    np.testing.assert_array_equal(track.freq, again.freq)


@pytest.mark.rate(0.93, draws=10)
def test_smoothing_stops_at_a_jump(rng):
    for step in (60, 3000):
        freq = np.repeat([1000, 1000.0 + step], 96_000)
        track, error = track_and_error(freq, RATE, 50, rng, smooth=True)
        assert abs(error[track.locked & (abs(track.time - 2) > 0.03)]).max() < 3
        assert track.locked[(abs(track.time - 1.25) < 0.7) | (track.time > 2.5)].all()


def with_a_loss(rng):
    return np.concatenate([tone(1000, 1), np.zeros(48_000), tone(1050, 1)]) + noise(3, 50, rng)


@pytest.mark.rate(0.45, draws=40)
def test_smoothed_rows_around_a_loss_are_within_3_hz(rng):
    track = track_carrier(with_a_loss(rng), RATE, smooth=True)
    assert abs(track.freq - np.where(track.time < 1.5, 1000, 1050))[track.locked].max() < 3


@pytest.mark.rate(0.97, draws=10)
def test_smoothing_stops_at_a_loss(rng):
    x = with_a_loss(rng)
    plain, track = track_carrier(x, RATE), track_carrier(x, RATE, smooth=True)
    assert list(track.locked[np.searchsorted(track.time, [0.9, 1.8, 2.5])]) == [True, False, True]
    np.testing.assert_array_equal(track.freq[~track.locked], plain.freq[~plain.locked])


def test_smoothing_a_long_recording_has_no_seams(rng):
    freq = 50 * np.sin(np.arange(300_000) / 20_000)
    track, error = track_and_error(freq, 1000, 40, rng, smooth=True)
    assert len(track.time) > 2 * 65_536
    np.testing.assert_allclose(np.diff(track.time), 0.002)
    late = (track.time > 1) & (track.time < 299)
    assert abs(error[late]).max() < 0.15
    assert 0.4 < rms(track.freq_std[late]) / rms(error[late]) < 2.5


def test_the_result_pickles(rng):
    track = track_carrier(tone(100, 0.5), RATE)
    assert len(track.events) == 1
    np.testing.assert_equal(pickle.loads(pickle.dumps(track)).__getstate__(), track.__getstate__())


@pytest.mark.parametrize("options", [{}, {"smooth": True}, {"modulation": "bpsk"}])
def test_a_given_start_gives_unlocked_rows_while_the_input_is_dead(options, rng):
    x = carrier(np.full(20_000, 1000.0), 20e3, 50, rng)
    track = track_carrier(np.r_[0 * x, x], 20e3, freq=1000, search_range=0, **options)
    dead = track.time < 1
    assert np.diff(track.time[dead], prepend=0, append=1).max() < 0.1
    assert not track.locked[dead].any()
    assert track.freq[track.locked] == pytest.approx(1000, abs=5)
    assert track.locked[-1]
