"""Whatever came before, each family soon does what it would have done from a fresh start.

Each case gives the clean input, a function from input to an estimate for each sample (NaN where it
is not locked), the samples that it may take to recover, and how closely the two must then agree.
"""

import numpy as np
import pytest
from gnuradio import kalmanfreq
from signals.carrier import carrier
from signals.dispersion import SOUNDING, sounding
from signals.hostile import KINDS, hostile
from signals.jumps import jump_readings

RATE = 16_000


def per_sample(track, values, samp_rate, count):
    rows = np.searchsorted(track.time, np.arange(count) / samp_rate, "right") - 1
    return np.where(track.locked, values, np.nan)[np.maximum(rows, 0)]


def line(rng, seconds, cn0=55):
    freq = rng.uniform(300, 3500)
    return carrier(np.full(seconds * RATE, freq), RATE, cn0, rng), freq


def carrier_case(rng, modulation="cw"):
    def estimate(x):
        track = kalmanfreq.track_carrier(x, RATE, modulation=modulation)
        return per_sample(track, track.freq, RATE, len(x))

    # A line that was far stronger is waited for, unlocked, since it may only have faded.
    return line(rng, 25)[0], estimate, 23 * RATE, 1


def any_modulation_case(rng):
    return carrier_case(rng, "auto")


def tone_case(rng, method="auto", is_told=False):
    x, freq = line(rng, 2, 70)

    def estimate(x):
        track = kalmanfreq.track_tone(x, RATE, method=method, freq=freq if is_told else None)
        return np.where(track.locked, track.freq, np.nan)

    return x.real, estimate, RATE // 4 if method == "auto" else RATE, 5


def told_tone_case(rng):
    return tone_case(rng, is_told=True)


def papers_tone_case(rng):
    return tone_case(rng, rng.choice(["ekf", "ukf", "dual"]))


def doppler_case(rng):
    (x, freq), method = line(rng, 5), rng.choice(["phase", "ekf"])

    def estimate(x):
        track = kalmanfreq.track_doppler(x, RATE, method=method, freq=freq + 3)
        return np.where(track.locked, track.freq, np.nan)

    return x, estimate, 3 * RATE, 2


def dispersion_case(rng):
    def estimate(x):
        track = kalmanfreq.track_dispersion(x, SOUNDING, 1e6)
        return per_sample(track, track.slope, 1e6, len(x))

    return sounding(np.full(80, rng.uniform(-40, 40)), 10, rng), estimate, 50 * len(SOUNDING), 0.3


CASES = (
    carrier_case, any_modulation_case, tone_case, told_tone_case, papers_tone_case, doppler_case,
    dispersion_case,
)  # fmt: skip


def disagreement(case, kind, rng):
    """Returns the share of the samples, after the time to recover, on which the two differ."""
    x, estimate, recovery, tolerance = case(rng)
    past = hostile(kind, int(rng.integers(20_000, 50_000)), rng, np.iscomplexobj(x))
    fresh, later = estimate(x)[recovery:], estimate(np.r_[past, x])[len(past) + recovery :]
    assert not np.isnan(fresh).any()
    return np.mean(~(abs(later - fresh) < tolerance))


@pytest.mark.rate(0.94, draws=8, case="any_modulation_case-speech|doppler")
@pytest.mark.rate(0.99, draws=4)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", CASES)
def test_a_tracker_recovers(case, kind, rng):
    assert disagreement(case, kind, rng) == 0


@pytest.mark.rate(0.98, draws=20, case="phase-other")
@pytest.mark.rate(0.998, draws=20)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("reading", ["frequency", "phase"])
def test_the_jump_filter_recovers(reading, kind, rng):
    past = hostile(kind, int(rng.integers(500, 5000)), rng)
    y = jump_readings(8, rng, 1200, 1600)
    if reading == "phase":
        y = rng.standard_normal(1600) + 2 * np.maximum(np.arange(1600) - 1200, 0)
    fresh = kalmanfreq.find_jumps(y, kind=reading)
    later = kalmanfreq.find_jumps(np.r_[past, y], kind=reading)
    found = later.jumps["index"] - len(past)
    assert np.any(abs(fresh.jumps["index"] - 1200) < 5)
    assert list(abs(found[found > 1000] - 1200) < 5) == [True]
    assert later.noise == pytest.approx(fresh.noise, rel=0.3)
