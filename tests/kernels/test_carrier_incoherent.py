"""Carriers whose phase cannot be followed, or only at another time scale."""

import pickle

import numpy as np
import pytest
from flowgraph import run_block
from gnuradio.kalmanfreq import CarrierTrack, carrier_tracker_cc, track_carrier, track_carriers
from signals import reported
from signals.carrier import carrier
from signals.channels import phase_walk
from signals.noise import complex_noise
from test_command import command, in_empty_folder  # noqa: F401

from benchmarks.measures import rms

RATE = 48e3
TIME = np.arange(int(4 * RATE)) / RATE


def wide_line(freq, width, rng):
    return phase_walk(len(TIME), RATE, width, rng) * np.exp(2j * np.pi * freq * TIME)


def noise(cn0, rng):
    return complex_noise(len(TIME), RATE / 10 ** (cn0 / 10), rng)


def incoherent(rng):
    """A line at 5 kHz that is too wide and too weak for any loop to follow its phase."""
    return (wide_line(5000, 300, rng) + noise(41, rng)).astype(np.complex64)


@pytest.mark.rate(0.8, draws=15)
@pytest.mark.parametrize("width", [30, 100, 300])
def test_a_wide_line_is_locked_at_its_middle_with_an_honest_deviation(width, rng):
    track = track_carrier(wide_line(5000, width, rng) + noise(10 * np.log10(width) + 22, rng), RATE)
    late = track.time > 1
    error = rms(track.freq[late] - 5000)
    assert track.locked[late].all()
    assert error < width / 5
    assert 0.5 < rms(track.freq_std[late]) / error < 2


@pytest.mark.rate(0.98, draws=6)
def test_the_phase_of_a_strong_wide_line_is_followed_with_shorter_updates(rng):
    clean = wide_line(5000, 100, rng)
    x = (clean + noise(55, rng)).astype(np.complex64)
    result = run_block(carrier_tracker_cc(RATE), x)
    assert result.status[-1]["phase_locked"]
    assert abs(np.mean((result.outputs[0] / x * clean)[TIME > 2])) > 0.8


def test_without_phase_a_result_has_none_and_a_block_corrects_the_frequency(rng):
    x = incoherent(rng)
    track = track_carrier(x, RATE)
    late = track.time > 1
    assert track.locked[late].all()
    assert not track.phase_locked[late].any()
    np.testing.assert_array_equal(np.isnan(track.phase), ~track.phase_locked)

    result = run_block(carrier_tracker_cc(RATE), x, outputs=5)
    assert np.isfinite(result.outputs).all()
    assert result.status[-1]["locked"]
    assert not result.status[-1]["phase_locked"]
    turned = (result.outputs[0] / x)[len(x) // 2 :]
    mixed_out = np.angle(turned[1:] / turned[:-1]) * RATE / (2 * np.pi)
    assert abs(mixed_out + 5000).max() < 100


def test_a_track_without_phase_does_not_depend_on_the_chunks(rng):
    x = reported.key_fob(rng).x[:60_000]
    whole, cut = (run_block(carrier_tracker_cc(250e3), x, outputs=2, chunk=c) for c in (None, 37))
    np.testing.assert_array_equal(whole.outputs, cut.outputs)


def test_update_rate_sets_the_rows_without_phase_too(rng):
    case = reported.key_fob(rng)
    track = track_carrier(case.x, case.samp_rate, update_rate=20)
    np.testing.assert_allclose(np.diff(track.time), 0.05)
    assert abs(track.freq[4:] - case.freq[0]).max() < case.tolerance


def test_a_wide_line_and_a_train_of_pulses_are_one_track_each(rng):
    pulses = (TIME * 200 % 1 < 0.2) * np.exp(-2j * np.pi * 9000 * TIME)
    tracks = track_carriers(wide_line(5000, 150, rng) + 2 * pulses + noise(48, rng), RATE)
    lasting = [track for track in tracks if track.locked[track.time > 1].any()]
    middles = sorted(np.median(track.freq[track.locked]) for track in lasting)
    assert middles == pytest.approx([-9000, 5000], abs=40)


@pytest.mark.rate(0.93, draws=10)
def test_a_range_keeps_a_wide_line_beside_a_stronger_one(rng):
    x = wide_line(5000, 100, rng) + 3 * wide_line(9000, 100, rng) + noise(45, rng)
    track = track_carrier(x, RATE, freq=5000, search_range=1000)
    assert track.locked[track.time > 1].mean() > 0.95
    assert abs(track.freq[track.locked] - 5000).max() < 200


@pytest.mark.parametrize("step", [20, 45, 90])
def test_lock_holds_through_retunes_of_tens_of_hertz(step, rng):
    t = np.arange(int(12 * RATE)) / RATE
    freq = 2000 + step * (t % 1)
    track = track_carrier(carrier(freq, RATE, 42, rng), RATE)
    settled = (track.time > 1) & (track.time % 1 > 0.2)
    assert track.locked[settled].all()
    assert abs(track.freq - np.interp(track.time, t, freq))[settled].max() < 5


def test_the_command_gives_phase_locked_on_request(rng):
    incoherent(rng).tofile("x.cf32")
    out = command("track x.cf32 --samp-rate 48k --columns phase_rad,locked,phase_locked -o -")[1]
    lines = out.splitlines()
    assert (lines[0], lines[-1]) == ("phase_rad,locked,phase_locked", "nan,1,0")


def test_a_result_that_was_made_without_phase_locked_gains_it():
    rows = np.zeros(3)
    made = CarrierTrack(
        rows, rows, rows, np.array([0, np.nan, 1]), rows, rows, np.array([False, True, True]), rows
    )
    assert list(made.phase_locked) == [False, False, True]
    del vars(made)["phase_locked"]
    assert list(pickle.loads(pickle.dumps(made)).phase_locked) == [False, False, True]
