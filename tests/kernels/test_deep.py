"""The deep search, at low sample rates so that it is quick, and its kernels."""

import numpy as np
import pytest
from gnuradio.kalmanfreq import track_carrier, track_carriers
from gnuradio.kalmanfreq._native.deep import Curve, Downconverter, Follower, Scan, smooth_path
from scipy.signal import firwin, lfilter
from signals.carrier import carrier, real_carrier
from signals.crowds import crowd
from signals.noise import complex_noise

from benchmarks.bench_carriers import errors_of
from benchmarks.measures import rms

RATE = 2000
TIME = np.arange(60 * RATE) / RATE
PASS = 100 - 700 * np.tanh((TIME - 30) / 20)


def error_of(track, freq=PASS):
    return (track.freq - np.interp(track.time, TIME, freq))[track.locked]


def test_a_weak_line_has_an_honest_frequency_and_no_phase(rng):
    x = carrier(PASS, RATE, 9, rng)
    assert not track_carrier(x, RATE).locked.any()
    track = track_carrier(x, RATE, deep=True)
    assert track.locked.mean() > 0.9
    assert 0.5 < rms(track.freq_std[track.locked]) / rms(error_of(track)) < 3
    assert np.median(track.cn0[track.locked]) == pytest.approx(9, abs=1)
    assert np.isnan(track.phase).all()


@pytest.mark.rate(0.9, draws=6, case="17")
@pytest.mark.parametrize(("cn0", "slack"), [(17, 1.0), (50, 0.15)])
def test_rows_start_and_end_with_the_signal_and_hold_its_phase(cn0, slack, rng):
    x = crowd(PASS[None], [np.where(abs(TIME - 30) < 17.3, cn0, -300)], RATE, rng)
    track = track_carrier(x, RATE, deep=True)
    assert list(track.events["kind"]) == ["lock", "unlock"]
    np.testing.assert_allclose(track.events["time"], [12.7, 47.3], atol=slack)
    assert (np.diff(track.time) > 0).all()
    np.testing.assert_allclose(track.time[[0, -1]], [0, 60], atol=0.11)
    held = ~np.isnan(track.phase)
    assert held.sum() > 0.8 * track.locked.sum()
    phase = np.interp(track.time, TIME, 2 * np.pi * np.cumsum(PASS) / RATE)
    assert np.ptp((track.phase - phase)[held]) < 2


def test_a_steady_line_is_found_far_deeper_in_longer_frames(rng):
    x = carrier(np.full(300 * 1000, 123.4), 1000, 0, rng)
    for options in ({}, {"max_accel": 0.001}):
        track = track_carrier(x, 1000, deep=True, **options)
        assert track.locked.mean() > 0.9
        assert abs(track.freq[track.locked] - 123.4).max() < 0.05


@pytest.mark.rate(0.96, draws=4)
def test_it_follows_several_lines_beside_a_strong_one(rng):
    freqs = np.array([PASS, 450 + 0 * TIME, -800 + 2 * TIME])
    x = crowd(freqs, [12, 60, np.where(abs(TIME - 30) > 5, 20, -300)], RATE, rng)
    tracks = track_carriers(x, RATE, deep=True, update_rate=2)
    errors = errors_of(tracks, freqs, RATE)
    assert sorted(errors.argmin(axis=1)) == [0, 1, 2]
    assert errors.min(axis=1).max() < 0.5
    for track in tracks:
        np.testing.assert_allclose(np.diff(track.time), 0.5)
        assert len(track.time) > 110
    assert rms(error_of(track_carrier(x, RATE, deep=True), freqs[1])) < 0.01


def test_it_takes_the_carrier_between_stronger_sidebands(rng):
    x = np.exp(1j * 1.7 * np.sin(2 * np.pi * 230 * TIME)) * carrier(PASS / 9, RATE, 300, rng)
    track = track_carrier(x + complex_noise(len(x), RATE / 10**2.3, rng), RATE, deep=True)
    assert track.locked.mean() > 0.9
    assert rms(error_of(track, PASS / 9)) < 0.1


def test_it_keeps_to_its_range_and_off_the_spike_and_the_image(rng):
    weak = carrier(PASS / 4 + 500, RATE, 14, rng)
    birdie = 30 * np.exp(-2j * np.pi * 600 * TIME)
    for x, options in (
        (weak + birdie, {"freq": 500, "search_range": 300}),
        (1e20 * (weak + 30), {"avoid_dc": True}),
        (1e-20 * (real_carrier(PASS / 4 + 500, RATE, 14, rng) + 30), {}),
    ):
        track = track_carrier(x, RATE, deep=True, **options)
        assert track.locked.mean() > 0.9
        assert rms(error_of(track, PASS / 4 + 500)) < 0.1


def test_noise_of_any_colour_or_none_gives_nothing(rng):
    white = complex_noise(len(TIME), 1, rng)
    narrow = lfilter(firwin(201, 40, fs=RATE), 1, white) + 1e-3 * white[::-1]
    for x in (narrow, white * (1 + 30 * (TIME % 1.3 < 0.05)), white * (TIME > 20), 0 * white):
        assert not track_carrier(x, RATE, deep=True).locked.any()
    for count in (0, 1, 700):
        assert track_carriers(white[:count], RATE, deep=True) == []


def test_bad_samples_are_skipped(rng):
    x = carrier(PASS, RATE, 15, rng)
    x[::1000] = np.nan
    with pytest.warns(RuntimeWarning, match="skipped 120"):
        assert track_carrier(x, RATE, deep=True).locked.mean() > 0.9


@pytest.mark.parametrize(
    ("samp_rate", "options", "words"),
    [
        (2e6, {}, "too large; give a --search-range .* 100000 Hz"),
        (RATE, {"search_range": 0}, "needs a range"),
        (RATE, {"modulation": "fsk"}, "only for cw"),
        (RATE, {"max_accel": -1}, "max_accel is -1"),
    ],
)
def test_what_cannot_be_done_is_refused(samp_rate, options, words):
    with pytest.raises(ValueError, match=words):
        track_carrier(np.zeros(10, np.complex64), samp_rate, deep=True, **options)


def test_the_downconverter_has_no_delay_and_rejects_what_would_fold_in():
    curve, time = Curve([0, 1, 2], [1000, 1400, 1500]), np.arange(20_001) / 1e4
    mixer = Downconverter(1e4, 10, curve, 0.0)
    x = np.exp(1j * curve.at(time)[0]) * np.exp(2j * np.pi * np.outer([390, 610], time)).sum(axis=0)
    y = np.concatenate([*map(mixer.process, np.array_split(x, 7)), mixer.finish()])
    assert len(y) == 2001
    np.testing.assert_allclose(y[20:-20], np.exp(2j * np.pi * 390 * time[::10])[20:-20], atol=2e-3)


def test_the_scan_and_the_follower_find_a_chirp_on_any_number_of_threads(rng):
    frame, time = 2048, (np.arange(30 * 2048) + 0.5) / 2048 - 0.5
    x = np.sqrt(10 / frame) * np.exp(2j * np.pi * (-300 * time + 10 * time**2))
    frames = (x + complex_noise(len(x), 1, rng)).reshape(-1, frame)

    def first_detection(threads):
        scan = Scan(frame, 0.0, 30, threads)
        for index, each in enumerate(frames):
            scan.add(each)
            if found := scan.take_detection():
                return index, *found
        return None

    index, freq, rate = first_detection(1)
    assert first_detection(3) == (index, freq, rate)
    assert (freq, rate) == pytest.approx((-300 + 20 * index, 20), abs=2)
    follower = Follower(frame, freq, rate)
    assert all(map(follower.add, frames[index:]))
    cycles, _ = follower.path()
    assert len(cycles) > 27 - index
    np.testing.assert_allclose(cycles, -300 + 20 * (index + np.arange(len(cycles))), atol=1)


def test_a_path_is_smoothed_across_a_gap_with_an_honest_error(rng):
    truth = 50 * np.sin(np.arange(2000) / 100)
    variance = np.where(abs(np.arange(2000) - 700) < 10, np.inf, 0.04)
    freq, _, std = smooth_path(truth + 0.2 * rng.standard_normal(2000), variance, 1.0)
    assert 0.5 < rms((freq - truth) / std) < 1.3
    assert std[700] > std[1400] < 0.07
