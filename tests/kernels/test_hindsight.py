"""`track_signal`: a whole recording is surveyed, and then its main signal is followed."""

import json
import tracemalloc

import numpy as np
import pytest
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._carrier import make_tracker
from gnuradio.kalmanfreq._io.inputs import Input
from signals import field_bursts, packets
from signals.burst_scenes import shaped
from signals.carrier import carrier
from signals.crowds import crowd
from signals.noise import complex_noise
from test_lookahead import KINDS, RATE, assert_spans, locked_spans, three_packets

from benchmarks import bench_hindsight


def line(freq, power, count, samp_rate=RATE):
    return np.sqrt(power) * np.exp(2j * np.pi * freq * np.arange(count) / samp_rate)


def seconds_locked(track, where=True):
    return np.diff(track.time, prepend=0)[track.locked & where].sum()


@pytest.mark.rate(0.95, draws=20)
@pytest.mark.parametrize("name", bench_hindsight.SETS)
def test_a_random_scene_passes(name, rng):
    assert bench_hindsight.SETS[name][1].passes(*bench_hindsight.scene_score(name, rng))


@pytest.mark.rate(0.9, draws=5)
@pytest.mark.parametrize("draw", field_bursts.BURSTS)
def test_the_bursts_that_users_record_are_right(draw, rng):
    assert bench_hindsight.share_right(draw, rng) >= 0.9


@pytest.mark.rate(0.95, draws=10)
@pytest.mark.parametrize("kind", KINDS)
def test_a_spur_is_not_followed_between_the_packets(kind, rng):
    case = three_packets(rng, kind, cn0=62)
    track = kalmanfreq.track_signal(case.x + line(-15e3, 0.003, len(case.x)), RATE)
    assert_spans(locked_spans(track), case.edges())
    assert track.modulation == kind
    locks = track.events[np.isin(track.events["kind"], ("lock", "unlock"))]
    assert_spans(np.reshape(locks["time"] * RATE, (-1, 2)), case.edges())


@pytest.mark.rate(0.9, draws=10)
def test_a_carrier_that_was_found_late_is_followed_back_to_the_first_sample(rng):
    t = np.arange(80_000) / 4e3
    x = carrier(500 + 10 * t, 4e3, 20, rng)
    live, track = (kalmanfreq.track_signal(x, 4e3, lookahead=each) for each in (0, None))
    assert track.time[track.locked][0] < 0.1 < live.time[live.locked][0]
    assert seconds_locked(track) > 19.5
    rows = track[track.locked]
    assert np.mean(abs(rows.freq - 500 - 10 * rows.time) < 5 * rows.freq_std) > 0.99


@pytest.mark.rate(0.95, draws=10)
@pytest.mark.parametrize("kind", KINDS)
def test_ten_milliseconds_are_enough(kind, rng):
    case = packets.train([KINDS[kind](rng)], [0.003], [2e5], 1e6, 0.01, 72, 0, rng)
    track = kalmanfreq.track_signal(case.x, 1e6)
    assert_spans(locked_spans(track, 1e6), case.edges())
    assert abs(track.freq[track.locked] - 2e5).max() < 4e3
    assert track.modulation == kind


@pytest.mark.parametrize("count", [0, 1, 2, 100, 1025])
@pytest.mark.parametrize("kind", [float, complex])
def test_a_few_samples_of_nothing_are_no_signal(count, kind):
    assert not kalmanfreq.track_signal(np.zeros(count, kind), RATE).locked.any()
    assert kalmanfreq.track_carriers(np.zeros(count, kind), RATE, lookahead=np.inf) == []


@pytest.mark.rate(0.95, draws=5)
def test_a_steady_offset_is_the_receivers_spike_unless_it_is_alone(rng):
    count = 4 * int(RATE)
    noise = complex_noise(count, 0.1, rng)
    for signal, freq in ((line(5000, 0.1, count), 5000), (0, 0)):
        track = kalmanfreq.track_signal(1 + 1j + signal + noise, RATE)
        assert seconds_locked(track, abs(track.freq - freq) < 1) > 3.9


@pytest.mark.rate(0.95, draws=5)
def test_a_keyed_station_on_0_hz_is_no_spike(rng):
    t = np.arange(120_000) / 12e3
    station = np.where(t % 1 < 0.15, 0.15, 1)
    x = station + line(3000, 0.01, len(t), 12e3) + complex_noise(len(t), 0.01, rng)
    track = kalmanfreq.track_signal(x, 12e3)
    assert seconds_locked(track, abs(track.freq) < 1) > 9.8


@pytest.mark.rate(0.9, draws=5)
def test_the_main_signal_is_judged_over_the_whole_recording(rng):
    """The other is there first, and is too little weaker to be left for it at once."""
    t = np.arange(160_000) / 8e3
    x = line(-1000, 0.8, len(t), 8e3) * (t < 8) + line(2000, 1, len(t), 8e3) * (t > 2)
    track = kalmanfreq.track_signal(x + complex_noise(len(t), 0.3, rng), 8e3)
    assert seconds_locked(track, abs(track.freq - 2000) < 1) > 17.9
    assert seconds_locked(track, abs(track.freq + 1000) < 1) == pytest.approx(2, abs=0.1)
    assert track.events["kind"].tolist() == ["lock", "freq_jump"]
    assert (track.events[1]["began"], track.events[1]["size"]) == pytest.approx((2, 3000), rel=0.02)


@pytest.mark.rate(0.9, draws=5)
def test_each_of_several_carriers_is_followed_from_the_first_sample(rng):
    t = np.arange(80_000) / 4e3
    freqs = np.array([-1000 + 5 * t, 0 * t + 300, 1500 - 9 * t])
    x = crowd(freqs, [40, 34, 28], 4e3, rng)
    tracks = kalmanfreq.track_carriers(x, 4e3, count=3, lookahead=np.inf, smooth=True)
    assert [each.carrier for each in tracks] == [0, 1, 2]
    for track, freq in zip(sorted(tracks, key=lambda each: each.freq[0]), freqs, strict=True):
        assert track.time[0] < 0.05
        assert seconds_locked(track, abs(track.freq - np.interp(track.time, t, freq)) < 2) > 19.8


@pytest.mark.rate(0.9, draws=5)
@pytest.mark.parametrize("modulation", ["cw", "bpsk"])
def test_a_prediction_is_taken_out_and_given_back(modulation, rng):
    t = np.arange(160_000) / 16e3
    freq = 3000 * np.cos(t / 2)
    x = carrier(freq + 40, 16e3, 100, rng) * (
        shaped(rng.choice([-1.0, 1.0], 4000), 40) if modulation == "bpsk" else 1
    ) + complex_noise(len(t), 1, rng)
    predicted = t[::800], freq[::800]
    track = kalmanfreq.track_signal(x, 16e3, predicted=predicted, search_range=500)
    is_right = abs(track.freq - 40 - np.interp(track.time, t, freq)) < 3
    assert seconds_locked(track, is_right) > 9.8
    assert np.median(abs(track.rate + 1500 * np.sin(track.time / 2))) < 3


@pytest.mark.rate(0.9, draws=5)
@pytest.mark.parametrize("modulation", ["cw", "qpsk"])
def test_it_goes_through_a_gap_and_a_retune(modulation, rng, tmp_path):
    t = np.arange(96_000) / 16e3
    x = carrier(2000 - 10 * t - 1500 * (t >= 4), 16e3, 100, rng)
    x *= shaped(1j ** rng.integers(4, size=9600), 10) if modulation == "qpsk" else 1
    x += complex_noise(len(t), 0.3, rng)
    np.delete(x, np.s_[32_000:40_000]).astype(np.complex64).tofile(tmp_path / "x.sigmf-data")
    captures = [
        {"core:sample_start": at, "core:global_index": index, "core:frequency": freq}
        for at, index, freq in ((0, 0, 1e8), (32_000, 40_000, 1e8), (56_000, 64_000, 1e8 + 1500))
    ]
    about = {"core:datatype": "cf32_le", "core:sample_rate": 16e3}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    track = kalmanfreq.track_signal(tmp_path / "x.sigmf-meta")
    assert (np.diff(track.time) > 0).all()
    assert not ((track.time > 2.001) & (track.time < 2.499)).any()
    rows = track[track.locked]
    assert abs(rows.rf_freq - 1e8 - 2000 + 10 * rows.time).max() < 10
    assert rows.time[0] < 0.01 and rows.time[-1] > 5.99
    assert seconds_locked(track) > 5.4
    assert track.modulation == modulation


@pytest.mark.parametrize("update_rate", [10, 1000])
def test_update_rate_gives_the_times_that_the_live_tracker_gives(update_rate, rng):
    x = three_packets(rng).x
    live, track = (
        kalmanfreq.track_signal(x, RATE, update_rate=update_rate, lookahead=each)
        for each in (0, None)
    )
    np.testing.assert_allclose(track.time, live.time)
    assert seconds_locked(track) == pytest.approx(0.3, abs=1.5 / update_rate + 0.003)


def test_smoothing_is_the_default_and_lessens_the_error(rng):
    t = np.arange(80_000) / 8e3
    x = carrier(1000 + 20 * np.sin(t), 8e3, 35, rng)
    errors = [
        np.median(abs(track.freq - 1000 - 20 * np.sin(track.time)))
        for track in (kalmanfreq.track_signal(x, 8e3, smooth=each) for each in (None, False))
    ]
    assert errors[0] < errors[1] / 2


def test_memory_does_not_grow_with_the_recording(rng):
    """The array is not counted, and neither are the rows, which the command writes as they come."""
    peaks = []
    for seconds in (600, 2400):
        source = Input(carrier(np.linspace(-100, 100, seconds * 1000), 1e3, 40, rng), 1e3)
        options = {"update_rate": None, "avoid_dc": False, "search_range": None, "modulation": "cw"}
        tracker = make_tracker(source, deep=False, predicted=None, lookahead=np.inf, **options)
        tracemalloc.start()
        locked = sum(rows["locked"].sum() for rows, _ in tracker.track(source.pieces))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert locked > 100 * seconds
    assert peaks[1] < 1.1 * peaks[0]
