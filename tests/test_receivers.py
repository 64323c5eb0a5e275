"""The examples that decode and play. Their sound goes through the Audio Sink into a file."""

import re

import numpy as np
import pytest
import soundfile
from companion import ROOT, run_python, with_source
from scipy.signal import butter, periodogram, sosfilt
from signals.frames import frames
from signals.noise import complex_noise

from benchmarks import bench_decoding

RATE, TONE, SECONDS = 48_000, 1000, 12


def play(example, source, folder, seconds, *parameters):
    script = with_source(example, source, folder)
    return run_python(ROOT / "tests/qt_player.py", folder, script, seconds, *parameters)


def sound_in(folder):
    return np.fromfile(folder / "sound.raw", "<i4") / 2**31


def save(x, folder, samp_rate=RATE):
    x = 0.5 * x / abs(x).max()
    soundfile.write(
        folder / "pass.wav", np.c_[x.real, x.imag] if np.iscomplexobj(x) else x, samp_rate
    )


def sinad(audio):
    """Returns the dB of the tone over all else in the band of speech, after 3 s."""
    freq, power = periodogram(audio[3 * RATE : (SECONDS - 1) * RATE], RATE, "hann")
    is_tone = abs(freq - TONE) < 2
    return 10 * np.log10(power[is_tone].sum() / power[(abs(freq - 1500) < 1200) & ~is_tone].sum())


def low_pass(x, cutoff, samp_rate=RATE):
    return sosfilt(butter(12, cutoff, fs=samp_rate, output="sos"), x)


def am(t, rng):
    """The carrier has faded so far that an envelope detector would distort."""
    return 0.7 + np.sin(2 * np.pi * TONE * t), 3000 + 2 * np.sin(t), 62, np.real


def fm(t, rng):
    def ideal(x):
        y = low_pass(x, 7000)
        return sosfilt(butter(1, 2122, fs=RATE, output="sos"), np.angle(y[1:] * y[:-1].conj()))

    return np.exp(3j * np.sin(2 * np.pi * TONE * t)), 8000 - 200 * t, 60, ideal


def qo100(t, rng):
    def ideal(x):
        upper = low_pass(x * np.exp(-2j * np.pi * 21_500 * t), 1250, 5 * RATE)
        return (upper * np.exp(2j * np.pi * 1500 * t)).real[::5]

    beacon = rng.choice([-1, 1], 400 * SECONDS)[(400 * t).astype(int)] * np.sin(800 * np.pi * t)
    x = 1.4 * beacon * np.exp(-40e3j * np.pi * t) + np.exp(2j * np.pi * (20e3 + TONE) * t)
    return x, 1500 + 15 * t + 20 * np.sin(t), 55, ideal


@pytest.mark.parametrize("make", [am, fm, qo100])
def test_a_receiver_sounds_like_one_that_knows_the_frequency(make, rng, tmp_path):
    samp_rate = RATE * (5 if make is qo100 else 1)
    t = np.arange(SECONDS * samp_rate) / samp_rate
    sent, freq, cn0, ideal = make(t, rng)
    still = sent + complex_noise(len(t), samp_rate / 10 ** (cn0 / 10), rng)
    save(still * np.exp(2j * np.pi * np.cumsum(freq) / samp_rate), tmp_path, samp_rate)
    play(f"{make.__name__}_receiver", "recording", tmp_path, SECONDS - 0.5)
    sound = sound_in(tmp_path)
    assert sinad(sound) > sinad(ideal(still)) - 1 > 15
    assert 0.03 < abs(sound[3 * RATE :]).max() <= abs(sound).max() < 0.99


@pytest.mark.rate(0.98, draws=2)
@pytest.mark.parametrize("example", ["am_receiver", "fm_receiver", "qo100_receiver"])
def test_a_receiver_plays_its_own_tune(example, tmp_path):
    play(example, "made_up", tmp_path, 8)
    freq, power = periodogram(sound_in(tmp_path)[2 * RATE : 8 * RATE], RATE)
    is_note = abs(freq[:, None] - [440, 556, 660, 880]).min(1) < 10
    assert power[is_note].sum() > 0.85 * power.sum()


@pytest.mark.rate(0.98, draws=2)
@pytest.mark.parametrize(("satellite", "modulation"), [("ITASAT 1", "bpsk"), ("US01", "fsk")])
def test_the_decoder_shows_the_frames_of_its_own_satellite(satellite, modulation, tmp_path):
    parameters = f"satellite={satellite}", f"modulation={modulation}"
    shown = play("decoder", "made_up", tmp_path, 20, *parameters)
    numbers = [int(each) for each in re.findall(r"Frame (\d+): hello", shown)]
    assert len(numbers) > 0.9 * max(numbers) > 12


@pytest.mark.parametrize(("satellite", "modulation"), [("IL01", "bpsk"), ("US01", "fsk")])
def test_the_decoder_takes_audio_that_is_off_tune(satellite, modulation, rng, tmp_path):
    x = frames(satellite, 20, rng)
    t = np.arange(len(x)) / RATE
    x = (x + complex_noise(len(x), 0.02, rng)) * np.exp(2j * np.pi * t * (13e3 - 50 * t))
    save(np.pad(x.real, (0, RATE)), tmp_path)
    parameters = f"satellite={satellite}", f"modulation={modulation}"
    assert play("decoder", "recording", tmp_path, t[-1], *parameters).count("96 bytes") >= 17


def test_the_decoder_compiles_with_its_dongle(tmp_path):
    assert "soapy.source" in with_source("decoder", "dongle", tmp_path).read_text()


def test_doppler_costs_no_fsk_frames(rng):
    ours, alone = bench_decoding.counts(bench_decoding.FSK, "with Doppler", rng)
    assert ours >= max(29, alone)
