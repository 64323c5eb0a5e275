"""Several carriers at once, on arrays and in the block."""

import numpy as np
import pytest
from flowgraph import run_block, tag
from gnuradio.kalmanfreq import multi_carrier_tracker_cc, track_carrier, track_carriers
from signals import channels
from signals.crowds import crowd

from benchmarks.bench_carriers import errors_of, score_two_modes
from benchmarks.measures import rms

RATE = 8000
TIME = np.arange(20 * RATE) / RATE
STILL = np.zeros_like(TIME)
OFF = -300  # dB


def during(is_on, level):
    return np.where(is_on, level, OFF)


def matched(tracks, freqs, tolerance=0.5):
    """The tracks in the order of `freqs`, each of which must have exactly one."""
    errors = errors_of(tracks, freqs, RATE)
    assert sorted(errors.argmin(axis=1)) == list(range(len(freqs)))
    assert errors.min(axis=1).max() < tolerance
    return [tracks[index] for index in errors.argmin(axis=0)]


def test_tracks_begin_and_end_with_their_signals(rng):
    freqs = np.array([500 + 5 * TIME, -1500 - 20 * TIME, 2500 + STILL])
    levels = [during(TIME < 8, 45), during(abs(TIME - 10) < 4, 40), during(TIME > 12, 35)]
    tracks = track_carriers(crowd(freqs, levels, RATE, rng), RATE)
    assert tracks == matched(tracks, freqs)
    assert [track.carrier for track in tracks] == [0, 1, 2]
    ends = [track.time[[0, -1]] for track in tracks]
    np.testing.assert_allclose(ends, [[0, 8], [6, 14], [12, 20]], atol=0.5)
    assert all((track.events["carrier"] == track.carrier).all() for track in tracks)


def test_a_track_keeps_its_number_through_a_fade(rng):
    freqs = np.array([500 - 30 * TIME + 0.3 * TIME**2, 2000 + STILL])
    x = crowd(freqs, [during(abs(TIME - 10) > 3, 40), 50], RATE, rng)
    track, _ = matched(track_carriers(x, RATE), freqs)
    assert list(track.events["kind"]) == ["lock", "fade", "unlock", "lock"]
    assert not track.locked[abs(track.time - 10) < 2.5].any()
    assert np.diff(track.time).max() < 0.2


@pytest.mark.rate(0.73, draws=15, case="slow")
@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize(
    ("rates", "levels"),
    [
        ((30, -20), (42, 42)),
        ((50, 0), (33, 63)),
        ((3, 0), (45, 39)),
        ((50, 0), (during(TIME % 0.3 < 0.17, 45), 40)),
        ((-60, -20, 10, 50), (50, 44, 40, 38)),
    ],
    ids=["equal", "weak over strong", "slow", "keyed", "four"],
)
def test_tracks_keep_their_numbers_through_a_crossing(rates, levels, rng):
    freqs = 500 + np.outer(rates, TIME - 10)
    for track in matched(track_carriers(crowd(freqs, levels, RATE, rng), RATE), freqs):
        assert track.locked.mean() > 0.95
        assert track.time[-1] > 19.9


@pytest.mark.parametrize("is_real", [False, True])
def test_a_strong_carrier_neither_hides_nor_disturbs_a_weak_one(is_real, rng):
    freqs = np.array([1500 + 3 * TIME, 2330 - 5 * TIME])
    x = crowd(freqs, [35, 85], RATE, rng)
    weak, _ = matched(track_carriers(x.real if is_real else x, RATE), freqs, tolerance=0.2)
    assert weak.time[0] < 5
    assert np.median(weak.cn0) == pytest.approx(32 if is_real else 35, abs=1)


@pytest.mark.parametrize("name", ["morse", "tumbling", "rayleigh", "linewidth"])
def test_a_rough_line_is_reported_once(name, rng):
    case = getattr(channels, name)(rng)
    (track,) = track_carriers(case.x, case.samp_rate)
    assert channels.score(case, track.time, track.freq, track.locked)[0] > 0.95


def test_the_scatter_of_a_fading_line_seldom_has_a_locked_track(report):
    stray, second, _ = np.transpose([score_two_modes(rng) for rng in report.rngs(80)])
    assert np.mean(stray > 1e-3) < 0.16
    assert second.mean() > 0.6


def test_noise_has_no_tracks(rng):
    assert track_carriers(*channels.flicker_noise(rng)) == []
    assert track_carriers(np.zeros(0, np.complex64), RATE) == []


def test_a_stronger_carrier_takes_the_place_of_the_weakest(rng):
    freqs = np.array([500 + STILL, 1500 + STILL, -2500 + STILL])
    x = crowd(freqs, [40, 45, during(TIME > 10, 50)], RATE, rng)
    weakest, _, last = matched(track_carriers(x, RATE, count=2), freqs)
    assert list(weakest.events["kind"]) == ["lock", "unlock", "track_end"]
    assert 10 < weakest.time[-1] <= last.time[0] < 13


def test_smoothing_and_update_rate_hold_for_each_track(rng):
    freqs = np.array([500 + 10 * np.sin(TIME), -1500 + 10 * np.cos(TIME)])
    x = crowd(freqs, [35, 40], RATE, rng)
    plain, smooth = (
        matched(track_carriers(x, RATE, update_rate=5, smooth=flag), freqs)
        for flag in (False, True)
    )
    np.testing.assert_allclose(np.diff(smooth[0].time), 0.2)
    errors = [errors_of(tracks, freqs, RATE).diagonal() for tracks in (plain, smooth)]
    assert (errors[1] < errors[0] / 2).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"count": 0}, "count is 0"),
        ({"count": 65}, "count is 65"),
        ({"modulation": "bpsk", "deep": True}, "only for cw"),
        ({"search_range": 0}, "search_range is 0"),
    ],
)
def test_what_cannot_be_done_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        track_carriers(np.zeros(10, np.complex64), RATE, **options)


def test_evenly_spaced_lines_are_not_taken_for_sidebands(rng):
    freqs = np.array([-1000 + STILL, 2 + STILL, 1000 + STILL])
    track = track_carrier(crowd(freqs, [50, 46, 49], RATE, rng), RATE)
    assert abs(track.freq[track.locked]).min() > 900


def test_each_output_has_its_carrier_at_0_hz_whatever_the_chunks(rng):
    freqs = np.array([500 + 50 * (TIME - 3), 500 + STILL, -2000 + STILL])[:, : 6 * RATE]
    x = crowd(freqs, [50, during(TIME[: 6 * RATE] % 0.5 < 0.4, 45), 40], RATE, rng)
    whole, cut = (
        run_block(block := multi_carrier_tracker_cc(RATE), x, outputs=4, chunk=chunk)
        for chunk in (None, 7)
    )
    np.testing.assert_array_equal(whole.outputs, cut.outputs)
    assert (whole.events, whole.status) == (cut.events, cut.status)

    assert not whole.outputs[3].any()
    assert block.carrier(3) is None
    for output in range(3):
        which = abs(freqs[:, -1] - block.frequency(output)).argmin()
        level = [10**2.5, 0.8 * 10**2.25, 10**2][which] / np.sqrt(RATE)
        assert whole.outputs[output][-2 * RATE :].mean() == pytest.approx(level, rel=0.05)
        own = [status for status in whole.status if status["output"] == output]
        assert {status["carrier"] for status in own} == {block.carrier(output)}
        assert 50 < len(own) <= 60
    assert [value for *_, value in whole.tags] == [e for e in whole.events if e["output"] == 0]
    with pytest.raises(ValueError, match="output is 4"):
        block.locked(4)


@pytest.mark.rate(0.78, draws=12, case="10000")
@pytest.mark.parametrize("early", [0, 10_000])
def test_tracks_keep_their_numbers_and_rf_through_a_retune(early, rng):
    step = np.where(TIME < 10, 0, 700)
    x = crowd(np.array([500 - step, -1730 - step]), [50, 42], RATE, rng)
    tags = [tag(0, "rx_freq", 1e8), tag(10 * RATE - early, "rx_freq", 1e8 + 700)]
    result = run_block(multi_carrier_tracker_cc(RATE), x, outputs=0, tags=tags)
    for number, freq in enumerate([500, -1730]):
        own = [s for s in result.status if s["carrier"] == number and s["locked"]]
        assert len(own) > 180
        assert rms(np.array([status["rf_freq"] for status in own]) - 1e8 - freq) < 2
    assert {event["carrier"] for event in result.events} == {0, 1}
