"""A lock that can be trusted beside birdies, speech, passbands, echoes and neighbours."""

from dataclasses import replace

import numpy as np
import pytest
from flowgraph import run_block
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._tracks.averaging import Averager
from gnuradio.kalmanfreq._tracks.rows import ROW
from gnuradio.kalmanfreq._tracks.timeline import Timeline
from scipy.signal import hilbert
from signals import channels, field_bursts, real_bands
from signals.carrier import carrier
from signals.noise import complex_noise
from test_hindsight import line, seconds_locked

from benchmarks import bench_trust, plausibility

RATE = 8e3
TIME = np.arange(40_000) / RATE


def test_the_check_with_no_truth_passes_a_track_and_finds_each_fault(rng):
    x = carrier(1000 + 20 * TIME, RATE, 45, rng).real
    track = kalmanfreq.track_signal(x, RATE)
    assert plausibility.faults(x, RATE, track).mean(0).tolist() == [0, 0, 0]
    changes = {"freq": track.freq + 1500}, {"freq": -track.freq}, {"cn0": track.cn0 + 20}
    for fault, change in enumerate(changes):
        shares = plausibility.faults(x, RATE, replace(track, **change)).mean(0)
        assert shares[fault] > 0.5 and not np.delete(shares, fault).any()


@pytest.mark.rate(0.85, draws=4)
@pytest.mark.parametrize(
    ("name", "mode"),
    [(name, "on a file") for name in bench_trust.CASES] + [("birdie", "live"), ("apsk", "live")],
)
def test_a_named_case_is_right(name, mode, rng):
    least_locked, most_wrong = bench_trust.CASES[name][mode]
    locked, wrong, _ = bench_trust.score(name, rng, bench_trust.MODES[mode])
    assert 100 * locked >= (least_locked or 50) and 100 * wrong <= most_wrong


@pytest.mark.rate(0.8, draws=12)
def test_a_fading_band_that_drifts_is_not_shown_standing_still(rng):
    x = real_bands.fading_band(rng).x
    t = np.arange(len(x)) / RATE
    track = kalmanfreq.track_signal(hilbert(x) * np.exp(1j * np.pi * 12 * t**2), RATE)
    slope = np.polyfit(track.time[track.locked], track.freq[track.locked], 1)[0]
    assert slope == pytest.approx(12, abs=5)


@pytest.mark.rate(0.9, draws=5)
def test_nothing_is_locked_before_the_pass_rises_beside_a_birdie(rng):
    track = bench_trust.tracked("birdie", rng, 0)[2]
    assert not track.locked[track.time < 20].any()


@pytest.mark.rate(0.8, draws=10)
def test_speech_is_hardly_locked(rng):
    assert bench_trust.score("ssb_voice", rng, 0)[0] < 0.02


@pytest.mark.rate(0.9, draws=5)
def test_a_carrier_amid_speech_is_still_followed(rng):
    case = real_bands.ssb_voice(rng)
    track = kalmanfreq.track_carrier(case.x + line(3200, 2, len(case.x), RATE), RATE)
    assert seconds_locked(track, abs(track.freq - 3200) < 2) > 18


@pytest.mark.rate(0.6, draws=20)
def test_a_carrier_is_kept_while_it_fades_below_its_sidebands(rng):
    case = real_bands.selective_fade(rng)
    track = kalmanfreq.track_carrier(case.x, case.samp_rate)
    assert seconds_locked(track, abs(track.freq - 3000) < 30) > 7.7


@pytest.mark.rate(0.9, draws=5)
def test_lock_does_not_flap_under_meteor_echoes(rng):
    """An echo that has died away may cost a loss or two, but not one in each update."""
    track = bench_trust.tracked("meteor_echoes", rng, 0)[2]
    assert sum(track.events["kind"] == "unlock") < 10 * real_bands.ECHOES


@pytest.mark.rate(0.9, draws=5)
def test_an_echo_keeps_its_number_through_its_beacon(rng):
    assert bench_trust.count_of_tracks("aircraft_echo", rng, 2) == 2


@pytest.mark.rate(0.9, draws=5)
def test_split_phase_on_a_file_gives_a_few_tracks(rng):
    assert bench_trust.count_of_tracks("split_phase", rng, 5, np.inf) <= 10


@pytest.mark.parametrize("modulation", ["cw", "auto"])
def test_no_track_of_a_real_beacon_leaps_to_another_line(modulation, recording):
    path = recording("carrier/noaa_poes_5sec_clip.wav")
    for track in kalmanfreq.track_carriers(path, count=5, modulation=modulation):
        assert abs(np.diff(track.freq[track.locked])).max(initial=0) < 2500


@pytest.mark.rate(0.9, draws=3)
def test_a_carrier_is_followed_beside_broadcasts(rng):
    case = real_bands.broadcast_neighbours(rng)
    track = kalmanfreq.track_carrier(case.x, case.samp_rate)
    assert channels.score(case, track.time, track.freq, track.locked)[:2] == (
        pytest.approx(1, 0.02),
        0,
    )


def beside_a_birdie(rng):
    """A pass goes through a birdie at 1000 Hz, which is 10 dB stronger."""
    return carrier(1500 - 200 * TIME, RATE, 45, rng) + line(1000, 10, len(TIME), RATE)


@pytest.mark.rate(0.9, draws=4)
@pytest.mark.parametrize(
    "options",
    [{"lookahead": 0}, {"lookahead": 0, "modulation": "cw"}, {"lookahead": 1}, {}, {"deep": True}],
)
def test_a_named_birdie_is_not_followed_but_what_crosses_it_is(options, rng):
    x = beside_a_birdie(rng)
    plain, track = (
        kalmanfreq.track_signal(x, RATE, ignore=each, **options) for each in ((), [-300, 1001])
    )
    assert seconds_locked(plain, abs(plain.freq - 1000) < 1) > 4
    assert seconds_locked(track, abs(track.freq - 1500 + 200 * track.time) < 5) > 4


@pytest.mark.rate(0.9, draws=4)
def test_a_named_birdie_has_no_track_and_no_row_of_the_list(rng):
    x = beside_a_birdie(rng)
    [track] = kalmanfreq.track_carriers(x, RATE, count=3, ignore=1000)
    assert track.freq[track.locked][-1] == pytest.approx(500, abs=5)
    assert list(kalmanfreq.find_signals(x, RATE, ignore=[1000]).rate) == [pytest.approx(-200, 0.05)]


@pytest.mark.parametrize("how", ["made", "set", "cmd"])
def test_a_block_takes_its_birdies_in_each_way(how, rng):
    block = kalmanfreq.carrier_tracker_cc(RATE, ignore=[1000] * (how == "made"))
    if how == "set":
        block.set_ignore([1000])
    run = run_block(block, beside_a_birdie(rng), commands=[{"ignore": [1000.0]}] * (how == "cmd"))
    assert block.ignore() == [1000]
    assert run.status[-1]["freq"] == pytest.approx(1500 - 200 * run.status[-1]["time"], abs=5)


@pytest.mark.parametrize("value", [np.nan, RATE])
def test_a_birdie_outside_the_band_is_refused(value):
    with pytest.raises(ValueError, match="a frequency in ignore"):
        kalmanfreq.track_signal(np.ones(100, complex), RATE, ignore=[value])


@pytest.mark.rate(0.9, draws=5)
def test_rows_coast_while_the_carrier_is_away(rng):
    is_on = abs(TIME - 3.1) > 0.1
    x = is_on * line(1000, 1, len(TIME), RATE) + complex_noise(len(TIME), 0.1, rng)
    track = kalmanfreq.track_carrier(x, RATE)
    assert track.time[track.coasting][[0, -1]] == pytest.approx([3, 3.2], abs=0.03)
    assert track.locked[track.coasting].all()
    status = run_block(kalmanfreq.carrier_tracker_cc(RATE), x).status
    coasted = [each["time"] for each in status if each["coasting"]]
    assert coasted and min(coasted) > 3 and max(coasted) < 3.25


@pytest.mark.rate(0.9, draws=5)
def test_freq_std_owns_up_to_coasting_past_a_whistle(rng):
    case = field_bursts.meteor_heads(rng)
    track = kalmanfreq.track_carrier(case.x, case.samp_rate)
    rows = track[track.coasting]
    error = abs(rows.freq - case.freq[(rows.time * case.samp_rate).astype(int)])
    assert error.max() > 500 and np.mean(error > 5 * rows.freq_std) < 0.1


def test_a_mean_leaves_out_the_rows_that_coast():
    rows = np.zeros(1001, ROW)
    rows["time"] = np.arange(1001) / 500
    rows["coasting"] = (rows["time"] > 0.6) & (rows["time"] < 0.9)
    rows["freq"] = 100 + 10 * rows["time"] + 0.5 * rows["coasting"]
    rows["locked"], rows["freq_std"], rows["rate"], rows["phase"] = True, 0.1, 10, np.nan
    rows["cn0"] = np.where(rows["coasting"], 10, 40)
    means = Averager(1.0, Timeline(500, 1001, [], None), False).add(rows)
    assert means["locked"].all()
    np.testing.assert_allclose(means["freq"], [105, 115], atol=0.005)
    np.testing.assert_allclose(means["cn0"], 40, atol=0.1)
