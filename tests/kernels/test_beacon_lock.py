"""The block that holds a band still against a beacon."""

import numpy as np
import pmt
import pytest
from flowgraph import run_block, tag
from gnuradio.kalmanfreq import beacon_lock_cc
from signals.noise import complex_noise
from signals.real_bands import shift_keyed_beacon

from benchmarks.measures import rms

RATE, BEACON, STATION = 48_000, -9000.0, -3000.0


def band(rng, seconds=20, away=(0, 0), is_keyed=True, offset=700):
    """Returns a beacon and a stronger station behind one drifting oscillator, and its error."""
    t = np.arange(seconds * RATE) / RATE
    error = offset + 12 * t + 3 * np.sin(0.7 * t)
    data = rng.choice([-1, 1], len(t) // 60).repeat(60) if is_keyed else 1
    beacon = data * np.exp(2j * np.pi * BEACON * t) * ((t < away[0]) | (t >= away[1]))
    clean = (beacon + 2 * np.exp(2j * np.pi * STATION * t)) * np.exp(
        2j * np.pi * np.cumsum(error) / RATE
    )
    return (clean + complex_noise(len(t), RATE / 1e5, rng)).astype(np.complex64), error


def applied(x, y, step=RATE // 10, samp_rate=RATE):
    """Returns the Hz by which `y` is below `x`, for each `step` samples."""
    phase = np.unwrap(np.angle(x * y.conj()).astype(float))[::step]
    return np.diff(phase) * samp_rate / step / (2 * np.pi)


@pytest.mark.parametrize(
    ("is_keyed", "modulation"), [(True, "auto"), (True, "bpsk"), (False, "auto"), (False, "cw")]
)
def test_the_band_stands_still_and_coasts_while_the_beacon_is_away(is_keyed, modulation, rng):
    x, error = band(rng, 24, (8, 16), is_keyed)
    result = run_block(beacon_lock_cc(RATE, BEACON, modulation=modulation), x)
    left = applied(x, result.outputs[0]) - error[RATE // 20 :: RATE // 10][:-1]
    np.testing.assert_allclose(abs(result.outputs[0]), abs(x), atol=2e-3)
    assert rms(left[30:80]) < 1
    assert abs(left[80:200]).max() < 40
    assert rms(left[200:]) < 1
    assert not any(each["locked"] for each in result.status if 10 < each["time"] < 16)


def test_ppm_is_the_error_of_the_converters_oscillator(rng):
    x, error = band(rng, 5)
    block = beacon_lock_cc(RATE, 10489.75e6, lo_freq=9750e6)
    assert np.isnan(block.ppm())
    status = run_block(block, x, tags=[tag(0, "rx_freq", 739.75e6 - BEACON)]).status
    assert block.locked()
    assert block.freq_error() == pytest.approx(error[-1], abs=2)
    assert status[-1]["ppm"] == pytest.approx(-error[-1] / 9750, rel=0.01)


def test_a_retune_is_no_error_of_the_oscillator(rng):
    x, error = band(rng, 8)
    x[4 * RATE :] *= np.exp(-2j * np.pi * 2000 * np.arange(4 * RATE) / RATE).astype("c8")
    tags = [tag(0, "rx_freq", 1e9), tag(4 * RATE - 3000, "rx_freq", 1e9 + 2000)]
    status = run_block(beacon_lock_cc(RATE, BEACON), x, tags=tags).status
    errors = [s["freq_error"] - error[round(s["time"] * RATE)] for s in status if s["locked"]]
    assert np.abs(errors).max() < 20
    assert status[-1]["ppm"] == pytest.approx(-error[-1] / 1000, rel=0.01)


def test_nothing_beyond_the_range_is_taken_for_the_beacon(rng, capfd):
    x, _ = band(rng, 5, away=(0, 5))
    for block in beacon_lock_cc(RATE, BEACON, 2000), beacon_lock_cc(RATE, 10e9):
        np.testing.assert_allclose(run_block(block, x).outputs[0], x, atol=1e-3)
        assert not block.locked()
    assert "".join(capfd.readouterr()).count("outside the band") == 1


def test_chunks_and_bad_samples_change_nothing_else(rng):
    x, _ = band(rng, 4)
    x[[10, 3 * RATE]] = np.nan
    whole, cut = (run_block(beacon_lock_cc(RATE, BEACON), x, chunk=c) for c in (None, 333))
    assert np.isfinite(whole.outputs[0]).all()
    np.testing.assert_array_equal(whole.outputs[0], cut.outputs[0])


@pytest.mark.parametrize(("shift", "dot", "lookahead"), [(400, 0.08, 0), (250, 0.12, 0.2)])
def test_the_keying_of_a_beacon_does_not_move_the_band(shift, dot, lookahead, rng):
    held = []
    for _ in range(10):
        case = shift_keyed_beacon(rng, shift, dot)
        block = beacon_lock_cc(case.samp_rate, 5000, lookahead=lookahead)
        result = run_block(block, case.x)
        shifts = applied(case.x, result.outputs[0][block.delay() :], 240, case.samp_rate)
        left = (shifts - case.freq[120::240][:-1] + 5000)[500:]
        told = result.status[-1]["freq_error"] - case.freq[-1] + 5000
        held.append(max(abs(left).max(), abs(told)) < 20)
        assert block.modulation() == "auto"
    assert sum(held) >= 9


@pytest.mark.parametrize(("step", "seconds"), [(300, 2), (-300, 0.5)])
def test_a_step_of_the_oscillator_that_lasts_is_followed(step, seconds, rng):
    x, error = band(rng, 8, is_keyed=False)
    steps = step * (np.arange(len(x)) >= 4 * RATE)
    x = (x * np.exp(2j * np.pi * np.cumsum(steps) / RATE)).astype(np.complex64)
    y = run_block(beacon_lock_cc(RATE, BEACON), x).outputs[0]
    left = applied(x, y) - (error + steps)[RATE // 20 :: RATE // 10][:-1]
    assert abs(left[round(40 + 10 * seconds) :]).max() < 5


def test_a_pick_names_the_beacon_until_it_is_let_go(rng):
    x, error = band(rng, 3)
    block = beacon_lock_cc(RATE, BEACON)
    for picked, offset in ((STATION + 720, STATION - BEACON), (None, 0)):
        message = pmt.cons(pmt.intern("freq"), pmt.to_pmt(picked))
        block.to_basic_block()._post(pmt.intern("pick"), message)
        run_block(block, x)
        assert block.freq_error() == pytest.approx(error[-1] + offset, abs=3)
    with pytest.raises(ValueError, match="freq"):
        block.pick(1e6)
