"""The tags of an SDR source."""

import numpy as np
import pmt
import pytest
from flowgraph import run_block, tag
from gnuradio.kalmanfreq import carrier_tracker_cc
from gnuradio.kalmanfreq._scenarios.carrier import carrier

from benchmarks.measures import rms

RATE = 48_000


def clock(offset, seconds, fraction=0.0):
    return tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    )


def run(x, tags, **options):
    return run_block(carrier_tracker_cc(RATE, **options), x, outputs=2, tags=tags)


def kinds(result):
    return [event["event"] for event in result.events]


@pytest.mark.parametrize("early", [0, 500])
@pytest.mark.parametrize("options", [{}, {"freq": 3000, "search_range": 100}])
def test_a_retune_moves_the_estimate(early, options, rng):
    x = carrier(np.repeat([3000.0, -7000.0], RATE), RATE, 45, rng)
    x[RATE:] *= np.exp(2j)
    result = run(x, [tag(0, "rx_freq", 437e6), tag(RATE - early, "rx_freq", 437.01e6)], **options)
    derotated, freq = result.outputs
    assert freq[RATE - early] == pytest.approx(-7000, abs=2)
    assert derotated[int(1.1 * RATE) :][:2000].mean() == pytest.approx(1, abs=0.15)
    assert rms(freq[int(1.1 * RATE) :] + 7000) < 1
    assert kinds(result) == ["lock"]
    assert result.status[-1]["rf_freq"] == pytest.approx(437.003e6, abs=1)


@pytest.mark.parametrize("missing", [777, 20_000, 200_000])
def test_a_gap_shown_by_rx_time_is_coasted_over(missing, rng):
    freq = 2000 + 150 * np.arange(3 * RATE + missing) / RATE
    kept = np.r_[: 2 * RATE, 2 * RATE + missing : len(freq)]
    seconds, rest = divmod(2 * RATE + missing, RATE)
    tags = [clock(0, 1_700_000_000), clock(2 * RATE, 1_700_000_000 + seconds, rest / RATE)]
    result = run(carrier(freq, RATE, 50, rng)[kept], tags)
    assert abs(result.outputs[1] - freq[kept])[RATE:].max() < (10 if missing < RATE else 50)
    assert kinds(result) == ["lock"]
    status = result.status[-1]
    assert status["time"] == pytest.approx(len(freq) / RATE, abs=0.11)
    assert (status["rx_time"][0] - 1_700_000_000) + status["rx_time"][1] == pytest.approx(
        status["time"], abs=1e-6
    )


def test_a_repeated_rx_freq_is_a_gap_and_no_retune(rng):
    x = carrier(np.full(2 * RATE, 2000.0), RATE, 60, rng)
    x[RATE:] *= np.exp(2.5j)
    result = run(x, [tag(0, "rx_freq", 1e8), tag(RATE, "rx_freq", 1e8)])
    assert abs(result.outputs[1][RATE // 2 :] - 2000).max() < 2
    assert kinds(result) == ["lock"]


def test_rx_rate_is_obeyed(rng):
    x = np.concatenate([carrier(np.full(RATE, 2000.0), rate, 50, rng) for rate in (RATE, 2 * RATE)])
    result = run(x, [tag(RATE, "rx_rate", 2.0 * RATE)])
    assert rms(result.outputs[1][RATE + 10_000 :] - 2000) < 1
    assert result.status[-1]["time"] == pytest.approx(1.5, abs=0.11)


def test_time_that_starts_at_zero_or_runs_backwards_does_no_harm(rng):
    x = carrier(np.full(2 * RATE, 2000.0), RATE, 45, rng)
    tags = [clock(0, 0), clock(20_000, 1_700_000_000), clock(40_000, 5), clock(60_000, 0)]
    np.testing.assert_array_equal(run(x, tags).outputs[1], run(x, []).outputs[1])


def test_bad_tags_get_one_warning_each(rng, capfd):
    x = carrier(np.full(RATE, 2000.0), RATE, 45, rng)
    bad = {"rx_freq": "high", "rx_rate": -1.0, "rx_time": 3.0, "phase_est": np.nan, "freq_est": 1e9}
    tags = [tag(offset, key, value) for offset in (9000, 19_000) for key, value in bad.items()]
    np.testing.assert_array_equal(run(x, tags).outputs[1], run(x, []).outputs[1])
    log = "".join(capfd.readouterr())
    assert [log.count(f"ignored the tag {key}") for key in bad] == [1] * len(bad)
