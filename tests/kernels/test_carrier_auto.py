"""The modulations band, fm and auto. Their figures are in test_figures.py."""

import pickle

import numpy as np
import pytest
from flowgraph import run_block
from gnuradio.kalmanfreq import (
    carrier_tracker_cc,
    multi_carrier_tracker_cc,
    track_carrier,
    track_carriers,
)
from scipy.signal import butter, resample_poly, sosfilt
from signals import burst_scenes, channels
from signals.noise import complex_noise, shaped_noise
from test_carrier_data import RATE, baseband, received

from benchmarks.measures import rms

SECONDS = 4
COUNT = int(SECONDS * RATE)
TIME = np.arange(COUNT) / RATE


def qam(rng):
    levels = rng.choice([-3, -1, 1, 3], (2, COUNT // 10))
    shaped = resample_poly(levels[0] + 1j * levels[1], 10, 1)
    return shaped / rms(shaped)


def noise_band(width, rng):
    return shaped_noise(abs(np.fft.fftfreq(COUNT, 1 / RATE)) < width / 2, rng)


def fm(swing):
    return np.exp(2j * np.pi * np.cumsum(swing) / RATE)


def afsk(rng):
    """It is about 9 kHz wide, and the other signals about 5."""
    tones = np.repeat(rng.choice([1200, 2200], COUNT // 40), 40)
    return fm(3000 * fm(tones).imag)


def psk(modulation, rng, baud=4800):
    return baseband(modulation, baud, rng, seconds=SECONDS)


SIGNALS = {
    "cw": lambda _: np.ones(COUNT),
    **{name: lambda rng, name=name: psk(name, rng) for name in ("bpsk", "qpsk", "8psk", "fsk")},
    "fm": afsk,
    "band": qam,
}


def late(track, since=SECONDS / 2):
    return track.time > since


@pytest.mark.rate(0.88, draws=15, case="fsk")
@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("kind", SIGNALS)
def test_auto_says_what_it_has_found(kind, is_real, rng):
    x = received(SIGNALS[kind](rng), 11_000, 4800, 22, rng)
    track = track_carrier(x.real if is_real else x, RATE, modulation="auto")
    assert track.modulation == kind
    assert np.mean(track.modulations[late(track)] == kind) > 0.95
    assert track.locked[late(track)].all()
    assert abs(track.freq - 11_000)[track.locked].max() < (450 if kind == "fm" else 240)
    # The band is QAM, whose phase the model of QPSK can follow.
    assert track.phase_locked[-1] == (kind not in ("fsk", "fm"))
    assert pickle.loads(pickle.dumps(track)).modulation == kind


def test_a_given_modulation_is_the_tracks_and_noise_has_none(rng):
    noise = complex_noise(48_000, 1, rng)
    assert track_carrier(noise, RATE).modulation == "cw"
    assert track_carrier(noise, RATE, modulation="qpsk").modulation == "qpsk"
    assert track_carrier(noise, RATE, modulation="auto").modulation == "auto"


def test_the_blocks_status_names_the_modulation_and_its_output_is_the_models(rng):
    x = received(psk("qpsk", rng), -7000, 4800, 18, rng)
    auto, told = (run_block(carrier_tracker_cc(RATE, modulation=m), x) for m in ("auto", "qpsk"))
    assert auto.status[-1]["modulation"] == told.status[-1]["modulation"] == "qpsk"
    # The two may differ by the quarter turn that QPSK leaves open.
    turn = (auto.outputs[0] / told.outputs[0])[COUNT // 2 :] ** 4
    assert rms(np.angle(turn)) / 4 < 0.05


@pytest.mark.parametrize("kind", ["band", "fsk", "fm", "noise"])
def test_band_follows_any_signal_on_a_pass_with_an_honest_deviation(kind, rng):
    freq = 5000 - 2000 * np.tanh(TIME - 2)
    signal = noise_band(5000, rng) if kind == "noise" else SIGNALS[kind](rng)
    track = track_carrier(received(signal, freq, 4800, 15, rng), RATE, modulation="band")
    error = (track.freq - np.interp(track.time, TIME, freq))[late(track, 1)]
    assert track.locked[late(track, 1)].mean() > 0.98
    assert rms(error) < 80
    assert 0.4 < rms(track.freq_std[late(track, 1)]) / rms(error) < 2.5
    assert np.isnan(track.phase).all()
    assert track.cn0[-1] == pytest.approx(15 + 10 * np.log10(4800), abs=2)


@pytest.mark.rate(0.96, draws=10)
def test_smoothing_helps_a_band(rng):
    freq = 5000 - 2000 * np.tanh(TIME - 2)
    x = received(qam(rng), freq, 4800, 15, rng)
    plain, smooth = (track_carrier(x, RATE, modulation="band", smooth=s) for s in (False, True))
    errors = [rms((t.freq - np.interp(t.time, TIME, freq))[t.locked]) for t in (plain, smooth)]
    assert errors[1] < 0.8 * errors[0]


def test_fm_gives_the_rest_frequency_of_lopsided_modulation_and_of_silence(rng):
    swing = 1500 * (np.cos(2 * np.pi * 300 * TIME) + 0.7 * np.cos(2 * np.pi * 600 * TIME))
    swing *= 1 + 0.3 * noise_band(100, rng).real
    for signal in (fm(swing), np.ones(COUNT)):
        track = track_carrier(received(signal, 6000, 4800, 25, rng), RATE, modulation="fm")
        assert track.locked[late(track)].mean() > 0.95
        # The middle of the edges is 500 Hz higher.
        assert abs(np.median(track.freq[late(track)]) - 6000) < 100


@pytest.mark.parametrize("modulation", ["auto", "band"])
def test_the_noise_in_a_passband_is_no_signal_before_or_after_a_packet(modulation, rng):
    packet = psk("bpsk", rng, 1200) * (abs(TIME - 2) < 0.6)
    audio = received(packet, 1700, 1200, 15, rng).real
    audio = sosfilt(butter(10, (300, 2900), "band", fs=RATE, output="sos"), audio)
    track = track_carrier(audio, RATE, modulation=modulation)
    assert track.locked[abs(track.time - 2.2) < 0.3].mean() > 0.9
    assert not track.locked[abs(track.time - 2.1) > 0.9].any()


@pytest.mark.parametrize(
    ("modulation", "kind"), [("auto", "qpsk"), ("band", "qpsk"), ("qpsk", "qpsk"), ("fsk", "fsk")]
)
def test_a_stronger_signal_takes_over_and_a_like_one_does_not(modulation, kind, rng):
    for gain, final in ((3, -12e3), (1, 9000)):
        second = gain * psk(kind, rng) * (TIME > 1.5) * np.exp(-2j * np.pi * 12e3 * TIME)
        x = received(psk(kind, rng), 9000, 4800, 18, rng) + second
        track = track_carrier(x, RATE, modulation=modulation)
        assert track.freq[np.searchsorted(track.time, 1.4)] == pytest.approx(9000, abs=100)
        assert track.locked[late(track, 3)].all()
        assert abs(track.freq[late(track, 3)] - final).max() < 100


def test_a_stronger_carrier_takes_over_from_a_data_signal(rng):
    x = received(psk("bpsk", rng), 9000, 4800, 18, rng)
    x += 3 * (TIME > 1.5) * np.exp(-2j * np.pi * 12e3 * TIME)
    track = track_carrier(x, RATE, modulation="auto")
    assert track.modulations[np.searchsorted(track.time, 1.4)] == "bpsk"
    assert (track.modulations[-1], round(track.freq[-1])) == ("cw", -12_000)
    assert "freq_jump" in track.events["kind"]


def crowded(rng):
    x = received(psk("qpsk", rng), 12e3, 4800, 20, rng)
    x += 0.7 * psk("fsk", rng, 2400) * np.exp(-2j * np.pi * 6000 * TIME)
    return x + 0.2 * np.exp(-2j * np.pi * 15e3 * TIME)


@pytest.mark.rate(0.82, draws=12)
def test_several_signals_each_get_a_track_and_a_modulation(rng):
    tracks = track_carriers(crowded(rng), RATE, count=4, modulation="auto")
    found = {track.modulation: np.median(track.freq[track.locked]) for track in tracks}
    assert len(tracks) == 3
    assert found == pytest.approx({"qpsk": 12e3, "fsk": -6000, "cw": -15e3}, abs=20)
    told = track_carriers(crowded(rng), RATE, count=4, modulation="fsk")
    assert [np.median(each.freq[each.locked]) for each in told] == [pytest.approx(-6000, abs=20)]


def test_the_block_of_several_carriers_takes_a_modulation(rng):
    block = multi_carrier_tracker_cc(RATE, 2, modulation="auto")
    status = run_block(block, crowded(rng)).status
    assert block.modulation() == "auto"
    assert {each["modulation"] for each in status[-2:]} == {"qpsk", "fsk"}


@pytest.mark.rate(0.62, draws=20)
def test_a_search_range_keeps_to_the_weaker_signal(rng):
    track = track_carrier(crowded(rng), RATE, modulation="auto", freq=-5500, search_range=1000)
    assert track.modulation == "fsk"
    assert abs(track.freq + 6000)[track.locked].max() < 150


def test_two_carriers_beyond_the_range_give_no_line_in_the_square(rng):
    x = sum(np.exp(2j * np.pi * freq * TIME) for freq in (-9000, 9400))
    x = received(x, 0, 4800, 20, rng)
    assert not track_carrier(x, RATE, modulation="bpsk", search_range=1000).locked.any()


@pytest.mark.parametrize("modulation", ["auto", "band"])
def test_the_track_does_not_depend_on_the_time_scale(modulation, rng):
    case = channels.shaped_psk(4, 10, 18, rng)
    for scale in (0.01, 20):
        track = track_carrier(case.x, scale * RATE, modulation=modulation)
        settled = track.time * scale > 1
        assert track.locked[settled].all()
        assert np.median(track.freq[settled]) / scale == pytest.approx(case.freq[72_000], abs=30)


@pytest.mark.rate(0.9, draws=10)
def test_the_line_that_clipping_makes_at_0_hz_is_not_the_carrier(rng):
    levels = rng.choice([-3, -1, 1, 3], (2, int(COUNT / 2.5)))
    x = burst_scenes.shaped(levels[0] + 1j * levels[1], 2.5) * fm(500 + 400 * TIME)
    x += complex_noise(COUNT, 0.1, rng)
    track = track_carrier(x.view(float).clip(-0.7, 0.7).view(complex), RATE, modulation="auto")
    late = track[track.time > 1]
    assert np.mean(late.locked & (abs(late.freq - 500 - 400 * late.time) < 500)) > 0.9
