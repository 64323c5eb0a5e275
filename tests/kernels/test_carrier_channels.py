"""The carrier tracker on rough signals. Its figures on them are in test_figures.py."""

import numpy as np
import pytest
from flowgraph import run_block
from gnuradio.kalmanfreq import carrier_tracker_cc, track_carrier
from scipy.signal import firwin, lfilter
from signals import channels
from signals.carrier import carrier
from signals.noise import complex_noise

from benchmarks.measures import rms

RATE = 8e3
TIME = np.arange(int(12 * RATE)) / RATE


def line(freq):
    return np.exp(2j * np.pi * freq * TIME)


def noise(cn0, rng):
    return complex_noise(len(TIME), RATE / 10 ** (cn0 / 10), rng)


def test_the_output_follows_phase_noise_and_the_frequency_does_not(rng):
    gain = channels.phase_walk(len(TIME), RATE, 5, rng)
    clean = gain * line(700)
    x = (clean + noise(50, rng)).astype(np.complex64)
    derotated, freq = run_block(carrier_tracker_cc(RATE), x, outputs=2).outputs
    late = TIME > 4
    # A phase that walks by 0.25 rad in an update cannot be predicted better than that.
    assert rms(np.angle(derotated / x * clean)[late]) < 0.35
    assert rms(freq[late] - 700) < 2


@pytest.mark.parametrize("name", ["morse", "tumbling", "rayleigh", "crashes", "linewidth"])
def test_fewer_rows_are_rows_of_the_same_track(name, rng):
    case = getattr(channels, name)(rng)
    plain, sparse = (track_carrier(case.x, case.samp_rate, update_rate=u) for u in (None, 2))
    np.testing.assert_allclose(np.diff(sparse.time), 0.5)
    assert sparse.locked[sparse.time > 2].mean() > 0.9
    departure = (sparse.freq - np.interp(sparse.time, plain.time, plain.freq))[sparse.time > 2]
    assert rms(departure) < 0.1 * case.tolerance


@pytest.mark.rate(0.88, draws=7, case="morse")
@pytest.mark.rate(0.93, draws=5, case="rayleigh|linewidth")
@pytest.mark.parametrize("update_rate", [None, 2, 2000])
@pytest.mark.parametrize("name", ["morse", "tumbling", "rayleigh", "crashes", "linewidth"])
def test_smoothing_helps_on_a_rough_channel(name, update_rate, rng):
    case = getattr(channels, name)(rng)
    plain, smooth = (
        track_carrier(case.x, case.samp_rate, update_rate=update_rate, smooth=flag)
        for flag in (False, True)
    )
    np.testing.assert_array_equal(smooth.time, plain.time)
    errors = [channels.score(case, t.time, t.freq, t.locked)[2] for t in (plain, smooth)]
    assert errors[1] < errors[0]


@pytest.mark.rate(0.95, draws=5)
def test_no_locked_row_shows_the_neighbour_while_the_station_fades(report):
    for rng in report.rngs(5):
        case = channels.neighbour(rng)
        track = track_carrier(case.x, case.samp_rate)
        assert abs(track.freq[track.locked] - case.freq[0]).max() < case.tolerance
        assert track.locked[track.time > 6].all()


@pytest.mark.parametrize(("apart", "level"), [(30, 0.5), (80, 0.7), (300, 0.7), (1000, 0.7)])
def test_a_close_neighbour_does_not_pull_the_frequency(apart, level, rng):
    track = track_carrier(line(700) + level * line(700 + apart) + noise(40, rng), RATE)
    late = track.time > 4
    assert track.locked[late].all()
    assert rms(track.freq[late] - 700) < 0.2


def test_a_strong_keyed_neighbour_is_not_taken_for_static(rng):
    x = line(700) + 30 * line(1830) * (TIME % 0.5 < 0.25) + noise(40, rng)
    track = track_carrier(x, RATE, freq=700, search_range=200)
    late = track.time > 2
    assert track.locked[late].mean() > 0.95
    assert rms(track.freq[late & track.locked] - 700) < 1


def test_a_brief_stronger_line_does_not_take_over(rng):
    x = line(700) + 2 * line(-1500) * (abs(TIME - 6) < 0.3) + noise(40, rng)
    assert list(track_carrier(x, RATE).events["kind"]) == ["lock"]


@pytest.mark.rate(0.72, draws=25, case="5-30")
@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize("cn0", [30, 50, 80])
@pytest.mark.parametrize("margin", [5, 30, 200])
def test_only_a_line_inside_the_range_is_locked_on(cn0, margin, rng):
    def locked(freq):
        x = carrier(np.full(len(TIME), freq), RATE, cn0, rng)
        return track_carrier(x, RATE, freq=1000, search_range=500).locked

    assert not locked(1500.0 + margin).any()
    assert locked(1500.0 - margin).mean() > 0.95


@pytest.mark.parametrize("options", [{}, {"max_accel": 100}, {"modulation": "bpsk"}])
def test_a_line_behind_a_narrow_filter_is_locked_and_the_noise_after_it_let_go(options, rng):
    taps = firwin(401, 60, fs=RATE) * line(700)[:401]
    x = lfilter(taps, 1, line(700) * (abs(TIME - 6) < 2) + noise(35, rng))
    track = track_carrier(x, RATE, **options)
    assert track.locked[(track.time > 5) & (track.time < 8)].all()
    assert not track.locked[(track.time < 4) | (track.time > 9)].any()


@pytest.mark.rate(0.93, draws=7)
def test_a_line_is_found_beside_noise_that_is_far_stronger(rng):
    hump, samp_rate = channels.filtered_noise(rng)
    x = hump + 0.01 * np.exp(-2j * np.pi * 2000 * np.arange(len(hump)) / samp_rate)
    track = track_carrier(x, samp_rate)
    assert track.locked[track.time > 10].all()
    assert abs(track.freq[track.locked] + 2000).max() < 5


def test_the_frequency_output_is_that_of_the_rows(rng):
    x = carrier(1000 + 20 * np.sin(TIME), RATE, 35, rng)
    track, freq = (
        track_carrier(x, RATE),
        run_block(carrier_tracker_cc(RATE), x, outputs=2).outputs[1],
    )
    late = (track.time > 1) & (track.time < 11)
    after = np.rint(track.time[late] * RATE).astype(int) + 1
    np.testing.assert_allclose(freq[after], (track.freq + track.rate / RATE)[late], atol=1e-3)
