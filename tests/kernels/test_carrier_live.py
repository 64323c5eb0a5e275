"""The tags of an SDR source, and clicks in a plot."""

import numpy as np
import pmt
import pytest
from flowgraph import as_pmt, run_block, tag
from gnuradio.filter import freq_xlating_fir_filter_ccc
from gnuradio.kalmanfreq import carrier_tracker_cc
from scipy.signal import firwin
from signals.carrier import carrier
from signals.noise import complex_noise
from signals.steering import steered_pass

from benchmarks.bench_steering import steering_shares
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


@pytest.mark.parametrize("decimation", [1, 20])
def test_samp_rate_is_trusted_and_scaled_when_rx_rate_changes(decimation, rng, capfd):
    x = np.concatenate([carrier(np.full(RATE, 2000.0), rate, 50, rng) for rate in (RATE, 2 * RATE)])
    changes = ((0, 1.0), (RATE // 2, 1.0), (RATE, 2.0))
    result = run(x, [tag(at, "rx_rate", factor * decimation * RATE) for at, factor in changes])
    assert rms(result.outputs[1][10_000:RATE] - 2000) < 1
    assert rms(result.outputs[1][RATE + 10_000 :] - 2000) < 1
    assert result.status[-1]["time"] == pytest.approx(1.5, abs=0.11)
    assert "".join(capfd.readouterr()).count("obey_rx_rate") == (decimation > 1)


def test_obey_rx_rate_takes_the_tag_for_the_streams_rate(rng):
    x = carrier(np.full(RATE, 2000.0), 2 * RATE, 50, rng)
    freq = run(x, [tag(0, "rx_rate", 2.0 * RATE)], obey_rx_rate=True).outputs[1]
    assert freq[-1] == pytest.approx(2000, abs=1)


def test_a_rate_that_the_setter_has_changed_is_not_scaled_again_by_its_tag(rng):
    block, x = carrier_tracker_cc(RATE), np.ones(1000, np.complex64)
    run_block(block, x, tags=[tag(0, "rx_rate", 20.0 * RATE)])
    block.set_samp_rate(2 * RATE)
    run_block(block, x, tags=[tag(500, "rx_rate", 40.0 * RATE)])
    assert block.samp_rate() == 2 * RATE


def test_rf_freq_is_right_behind_a_translating_decimator(rng):
    x = carrier(np.full(20 * RATE, 101e3), 20 * RATE, 50, rng)
    tags = [tag(0, "rx_rate", 20.0 * RATE), tag(0, "rx_freq", 437e6)]
    front = freq_xlating_fir_filter_ccc(20, firwin(161, 0.04), 100e3, 20 * RATE)
    result = run_block(carrier_tracker_cc(RATE, rf_offset=100e3), x, tags=tags, before=front)
    assert result.status[-1]["freq"] == pytest.approx(1000, abs=1)
    assert result.status[-1]["rf_freq"] == pytest.approx(437.101e6, abs=1)


def retuned(offsets, centres, rf, cn0, rng, early=0, jumps=False):
    """A carrier at `rf` from a receiver that is tuned to `centres` from `offsets` on; its tags."""
    which = np.searchsorted(offsets, np.arange(len(rf)), "right") - 1
    x = carrier(rf - np.take(centres, which), RATE, cn0, rng)
    x *= np.exp(2j * np.pi * jumps * rng.uniform(size=len(offsets)))[which]
    tags = [
        tag(max(int(at) - early, 0), "rx_freq", float(centre))
        for at, centre in zip(offsets, centres, strict=True)
    ]
    return x, tags


def rf_errors(result, rf):
    locked = [status for status in result.status if status["locked"]]
    return np.array([status["rf_freq"] - rf[round(status["time"] * RATE)] for status in locked])


@pytest.mark.rate(0.62, draws=14, case="0-options[01]")
@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize("jumps", [False, True])
@pytest.mark.parametrize(("hop", "options"), [(0, {}), (0, {"search_range": 1000}), (3000, {})])
def test_a_weak_carrier_is_found_through_ten_retunes_a_second(hop, options, jumps, rng):
    rf = 437e6 - 60 * np.arange(8 * RATE) / RATE
    offsets = np.arange(0, len(rf), RATE // 10)
    centres = np.round(rf[offsets] - 500 + rng.uniform(-hop, hop, len(offsets)))
    result = run(*retuned(offsets, centres, rf, 25, rng, jumps=jumps), **options)
    assert kinds(result) == ["lock"]
    assert result.events[0]["time"] < 3
    assert abs(rf_errors(result, rf)).max() < 10


@pytest.mark.rate(0.8, draws=14, case="50-10000-3000]")
@pytest.mark.rate(0.95, draws=8, case="50-40000-3000]|33-40000-200000")
@pytest.mark.parametrize("early", [3000, 30_000, 200_000])
@pytest.mark.parametrize("step", [40, -300, 10_000, 40_000])
@pytest.mark.parametrize("cn0", [33, 50])
def test_an_early_retune_tag_gives_no_jump_and_no_wrong_rf_freq(early, step, cn0, rng):
    rf = 437.003e6 - 20 * np.arange(8 * RATE) / RATE
    x, tags = retuned([0, 6 * RATE], [437e6, 437e6 + step], rf, cn0, rng, early, jumps=True)
    in_band = abs(step) < RATE / 2
    if not in_band:
        x[6 * RATE :] = carrier(np.zeros(2 * RATE), RATE, -20, rng) / 10 ** (cn0 / 20 + 1)
    result = run(x, tags)
    assert "freq_jump" not in kinds(result)
    assert abs(rf_errors(result, rf)).max() < 10
    assert len(rf_errors(result, rf)) > 50
    assert result.status[-1]["locked"] == in_band


def test_several_retunes_may_be_under_way_at_once(rng):
    rf = np.full(8 * RATE, 437.003e6)
    offsets = np.r_[0, 4 * RATE + np.arange(8) * RATE // 4]
    centres = 437e6 + np.r_[0, rng.uniform(-8000, 8000, 8)]
    result = run(*retuned(offsets, centres, rf, 45, rng, early=100_000))
    assert "freq_jump" not in kinds(result)
    assert abs(rf_errors(result, rf)).max() < 10
    assert result.status[-1]["locked"]


def test_a_carrier_first_found_after_an_early_tag_is_not_put_at_the_new_centre(rng):
    rf = np.full(4 * RATE, 437.003e6)
    result = run(*retuned([0, 100_100], [437e6, 437.01e6], rf, 40, rng, early=100_000))
    assert abs(rf_errors(result, rf)).max() < 10
    assert result.status[-1]["locked"]


def test_a_true_jump_soon_after_a_retune_is_still_reported(rng):
    rf = np.repeat([437.003e6, 437.004e6], 2 * RATE)
    result = run(*retuned([0, RATE], [437e6, 437.01e6], rf, 45, rng))
    assert kinds(result).count("freq_jump") == 1
    assert result.status[-1]["rf_freq"] == pytest.approx(rf[-1], abs=1)


@pytest.mark.parametrize(("buffer", "lag"), [(0, 0), (0.064, 0), (0.128, 0), (0.128, 0.128)])
def test_doppler_steering_keeps_rf_freq_right(buffer, lag, rng):
    shares = [steering_shares(steered_pass(rng, buffer=buffer, lag=lag)) for _ in range(4)]
    locked, wrong = np.mean(shares, axis=0)
    assert locked >= 0.9
    assert wrong <= 0.02


@pytest.mark.parametrize("way", ["setter", "tuning", "cmd"])
def test_a_told_tuning_keeps_rf_freq_and_a_picked_line(way, rng):
    block = carrier_tracker_cc(RATE, center_freq=437e6)
    block.pick(436.995e6)
    run_block(block, lines({3000: 5, -5000: 1}, rng, 2), tags=[tag(0, "rx_freq", 437e6)])
    assert block.rf_freq() == pytest.approx(436.995e6, abs=1)
    if way == "setter":
        block.set_center_freq(437.008e6)
    else:
        key = "freq" if way == "tuning" else "center_freq"
        block.to_basic_block()._post(pmt.intern(way), as_pmt({key: 437.008e6}))
    # The source repeats its old tag, as gr-soapy 3.10.5 does after an overflow.
    x = np.r_[lines({3000: 5, -5000: 1}, rng, 1)[:6000], lines({-5000: 5, -13_000: 1}, rng, 2)]
    status = run_block(block, x, tags=[tag(RATE, "rx_freq", 437e6)]).status
    assert all(abs(each["rf_freq"] - 436.995e6) < 5 for each in status if each["locked"])
    assert status[-1]["locked"]
    assert status[-1]["center_freq"] == 437.008e6
    assert carrier_tracker_cc(RATE).rf_freq() is None


def test_a_tag_that_puts_freq_out_of_range_is_still_obeyed(rng, capfd):
    x = np.concatenate([carrier(np.full(RATE, 5000.0), rate, 50, rng) for rate in (RATE, RATE / 2)])
    result = run(x, [tag(0, "rx_rate", 1.0 * RATE), tag(RATE, "rx_rate", RATE / 2)], freq=13e3)
    assert all(abs(each["freq"] - 5000) < 5 for each in result.status if each["locked"])
    assert result.status[-1]["locked"]
    assert "freq 13000 is out of range" in "".join(capfd.readouterr())


def test_the_phase_is_held_a_month_after_a_far_retune(rng):
    block = carrier_tracker_cc(RATE, center_freq=137e6)
    run_block(block, lines({3000: 1}, rng, 1))
    block.set_center_freq(437e6)
    hours = [clock(k, 1_700_000_000 + 3599 * k) for k in range(720)]
    x = np.r_[np.zeros(720), carrier(np.full(3 * RATE, 2000.0), RATE, 80, rng)].astype("c8")
    result = run_block(block, x, tags=hours)
    assert result.status[-1]["time"] > 29 * 86400
    assert rms(np.angle(result.outputs[0][-RATE:])) < 0.03


@pytest.mark.parametrize("by_tag", [False, True])
def test_a_prediction_that_came_by_tag_can_be_removed(by_tag, rng):
    block = carrier_tracker_cc(RATE, search_range=500)
    table = (np.array([0.0, 60.0]), np.array([9000.0, 9000.0]))
    run_block(block, lines({9000: 1, 100: 1}, rng, 1), tags=[tag(0, "predicted", table)])
    assert block.frequency() == pytest.approx(9000, abs=1)
    if not by_tag:
        block.set_predicted(None)
    run_block(block, lines({100: 1}, rng), tags=[tag(0, "predicted", None)] * by_tag)
    assert block.predicted() is None
    assert block.locked()
    assert block.frequency() == pytest.approx(100, abs=1)


def lines(levels, rng, seconds=6):
    """Lines of these amplitudes, by frequency, in noise 40 dB-Hz under a line of 1."""
    t = np.arange(seconds * RATE) / RATE
    x = sum(level * np.exp(2j * np.pi * freq * t) for freq, level in levels.items())
    return (x + complex_noise(len(t), RATE / 1e4, rng)).astype(np.complex64)


@pytest.mark.parametrize("options", [{}, {"search_range": 300}, {"search_range": 0}])
@pytest.mark.parametrize("click", [-5000.0, -5400.0, 437e6 - 4900])
def test_a_click_takes_the_nearest_line_and_keeps_it(click, options, rng):
    block = carrier_tracker_cc(RATE, 3000, **options)
    x = lines({3000: 5, -5000: 1, -4000: 3}, rng)
    run_block(block, x[:RATE], tags=[tag(0, "rx_freq", 437e6)])
    assert block.frequency() == pytest.approx(3000, abs=1)
    block.to_basic_block()._post(pmt.intern("pick"), pmt.cons(pmt.intern("freq"), as_pmt(click)))
    status = run_block(block, x[RATE:]).status
    assert all(abs(each["freq"] + 5000) < 10 for each in status if each["locked"])
    assert all(each["locked"] for each in status[15:])


def test_a_picked_line_is_waited_for_until_it_is_let_go(rng):
    block = carrier_tracker_cc(RATE)
    block.pick(-5000)
    others = {3000: 5, -4850: 2}
    for levels, locked in (
        (others | {-5000: 1}, True),
        (others, False),
        (others | {-5000: 1}, True),
    ):
        status = run_block(block, lines(levels, rng, 8)).status
        assert status[-1]["locked"] == locked
        assert all(abs(each["freq"] + 5000) < 20 for each in status if each["locked"])
    block.pick(None)
    run_block(block, lines(levels, rng))
    assert block.frequency() == pytest.approx(3000, abs=1)


@pytest.mark.parametrize(("locked", "followed"), [(True, -5000), (False, 3000)])
def test_a_trackers_message_is_a_pick_only_if_it_is_locked(locked, followed, rng):
    block = carrier_tracker_cc(RATE)
    block.to_basic_block()._post(pmt.intern("pick"), as_pmt({"freq": -5000.0, "locked": locked}))
    run_block(block, lines({3000: 5, -5000: 1}, rng, 2))
    assert block.frequency() == pytest.approx(followed, abs=1)


def test_a_pick_outside_the_band_is_refused(capfd):
    block = carrier_tracker_cc(RATE)
    with pytest.raises(ValueError, match=r"picked frequency.* is 437000000"):
        block.pick(437e6)
    for message in (437e6, "here", {"gain": 3}):
        block.to_basic_block()._post(pmt.intern("pick"), as_pmt(message))
    run_block(block, np.ones(1000, np.complex64))
    assert "".join(capfd.readouterr()).count("ignored a message on pick") == 1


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
