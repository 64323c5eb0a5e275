"""Signals on which a lock can lie, as real bands have them."""

import numpy as np
from numpy import pi
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from . import burst_scenes
from .channels import Case, _case, _line
from .field_bursts import _rrc
from .noise import rayleigh_gain, shaped_noise
from .reported import _hold, _keying, _time
from .reported_data import _band, _fm


def apsk(rng: Generator, rings: tuple[int, ...] = (4, 12, 16)) -> Case:
    """32APSK at 33 kBd and 20 dB, or 16APSK with `rings=(4, 12)`."""
    fs = 132e3
    radii, turns = (1, 2.84, 5.27), (0.5, 0.5, 0)
    points = np.concatenate(
        [
            r * np.exp(2j * pi * (np.arange(n) + a) / n)
            for n, r, a in zip(rings, radii, turns, strict=False)
        ]
    )
    gain = _rrc(rng.choice(points / np.sqrt(np.mean(np.abs(points) ** 2)), 132000), 4, 0.25)
    t = np.arange(len(gain)) / fs
    return _case(
        gain, rng.uniform(-3000, 3000) + rng.uniform(-10, 10) * t, fs, 65.2, rng, 100, since=1
    )


def ssb_voice(rng: Generator) -> Case:
    """Upper-sideband vowels, which have no carrier to give."""
    fs = 8e3
    t = _time(fs, 20)
    pitch = rng.uniform(100, 180) * np.exp(0.12 * _band(t, 0.2, 4, rng))
    formants = [middle * np.exp(0.2 * _band(t, 0.5, 5, rng)) for middle in (550, 1500, 2400)]
    turn, voice = _fm(pitch, fs), 0
    for n in range(2, 30):
        f = n * pitch
        voice += (
            (f > 250)
            * (f < 2800)
            * sum(0.6**i / (1 + ((f - m) / 120) ** 2) for i, m in enumerate(formants))
            * turn**n
        )
    voice *= np.maximum(_band(t, 1, 5, rng) + 0.4, 0)
    return _case(voice / voice.std(), np.full(len(t), rng.uniform(-100, 100)), fs, 55, rng, 20)


def _multiplex(t: np.ndarray, pilot: float, rng: Generator) -> np.ndarray:
    turn = 2 * pi * pilot * t
    middle, side = (
        np.tanh(0.6 * _band(t, 40, 3e3, rng) + 0.2 * _band(t, 3e3, 15e3, rng)) for _ in range(2)
    )
    return 0.65 * middle + 0.25 * side * np.sin(2 * turn) + 0.09 * np.sin(turn)


def broadcast_fm(rng: Generator) -> Case:
    """A stereo station through a dongle that is up to 60 ppm off. The tolerance is 1 ppm."""
    fs = 300e3
    t = _time(fs, 6)
    return _case(
        _fm(75e3 * _multiplex(t, 19e3, rng), fs),
        np.full(len(t), rng.uniform(-6e3, 6e3)),
        fs,
        80,
        rng,
        100,
    )


def aircraft_echo(rng: Generator) -> Case:
    """An echo at 30 dB-Hz sweeps through its beacon, which is 25 dB stronger and at 1 kHz."""
    fs = 4e3
    t = _time(fs, 90)
    freq = 1000 - rng.uniform(60, 120) * np.tanh((t - rng.uniform(40, 50)) / rng.uniform(15, 30))
    direct = 10 ** (25 / 20) * _line(np.full(len(t), 1000.0), fs, rng)
    return _case(1 + 0.3 * _band(t, 0.05, 1, rng), freq, fs, 30, rng, 2, since=5, other=direct)


def morse_in_a_passband(rng: Generator) -> Case:
    """Morse audio in the noise of a 700 Hz filter, behind a fast AGC."""
    fs = 8e3
    t = _time(fs, 40)
    freq = rng.uniform(900, 1000) - 5 * t
    key = uniform_filter1d(_keying(t, 0.1, rng) * (t % 8 > 2), 40)
    noise = shaped_noise(1 / (1 + (np.abs(np.fft.fftfreq(len(t), 1 / fs) - 850) / 330) ** 8), rng)
    y = key * _line(freq, fs, rng) + rng.uniform(0.4, 0.7) * noise
    y = (
        y / np.sqrt(uniform_filter1d(np.abs(y) ** 2, rng.integers(45, 70)))
    ).real + 1e-3 * rng.standard_normal(len(t))
    return Case(y.astype(np.float32), fs, freq, 20)


def fading_band(rng: Generator) -> Case:
    """OFDM stands still at 1000 to 2000 Hz in SSB audio, while a notch drifts through it."""
    fs = 8e3
    t = _time(fs, 35)
    tones = np.exp(2j * pi * np.outer(np.arange(-8, 9) / 144, np.arange(160)))
    band = (1j ** rng.integers(4, size=(len(t) // 160, 17)) @ tones).ravel() * np.exp(
        2j * pi * 1500 * t
    )
    echo = (
        rng.uniform(0.7, 1)
        * np.roll(band, rng.integers(4, 10))
        * np.exp(2j * pi * (rng.uniform(0.05, 0.2) * t + rng.random()))
    )
    floor = shaped_noise(np.abs(np.fft.fftfreq(len(t), 1 / fs) - 1500) < 1100, rng)
    y = (band + echo + 0.6 * floor).real + 0.01 * rng.standard_normal(len(t))
    return Case(y.astype(np.float32), fs, np.full(len(t), 1500.0), 50)


def birdie(rng: Generator) -> Case:
    """A steady spur is there throughout, 5 dB above a pass that rises at 20 s."""
    fs = 8e3
    t = _time(fs, 120)
    freq = -3000 * np.tanh((t - 70) / rng.uniform(25, 40))
    spur = 10 ** (5 / 20) * _line(np.full(len(t), rng.uniform(2400, 2900)), fs, rng)
    return _case(t > 20, freq, fs, 35, rng, 5, since=25, other=spur)


def split_phase(rng: Generator) -> Case:
    """Biased split-phase data, which gives a carrier among lines."""
    fs = 50e3
    t = _time(fs, 4)
    data = _hold(rng.choice([-1, 1], 40000, p=[0.7, 0.3]), 8320, t) * np.sign(
        np.sin(2 * pi * 8320 * t + 0.1)
    )
    return _case(
        np.exp(1.17j * data), np.full(len(t), rng.uniform(-4000, -3000)), fs, 62, rng, 5, since=0.5
    )


def broadcast_neighbours(rng: Generator, weaker: float = 2) -> Case:
    """A carrier in a dongle's whole band, beside four FM stations that are each some dB weaker."""
    fs = 2.4e6
    t = _time(fs, 2)
    programmes = (np.interp(t, t[::120], _band(t[::120], 50, 5e3, rng)) for _ in range(4))
    stations = sum(
        _fm(centre + 25e3 * each, fs)
        for centre, each in zip((-900e3, -500e3, 400e3, 800e3), programmes, strict=True)
    )
    return _case(
        1,
        np.full(len(t), rng.uniform(50e3, 150e3)),
        fs,
        70,
        rng,
        5,
        since=0.3,
        other=10 ** (-weaker / 20) * stations,
    )


def thirty_signals(rng: Generator, seconds: float = 2) -> Case:
    """A carrier among 29 weaker signals of six kinds, 76 kHz apart in a dongle's whole band."""
    fs = 2.4e6
    t = _time(fs, seconds)
    kinds = ("beep", "gmsk", "qpsk", "bpsk", "four_fsk", "on_off")
    freqs, others = np.linspace(-1.1e6, 1.1e6, 30) + rng.uniform(-5e3, 5e3, 30), 0
    for number, freq in enumerate(np.delete(freqs, 12)):
        sps = rng.uniform(100, 400)
        z = getattr(burst_scenes, kinds[number % 6])(int(len(t) / sps) + 2, sps, rng)[: len(t)]
        others += 10 ** (-rng.uniform(4, 15) / 20) * z * np.exp(2j * pi * freq * t)
    return _case(1, np.full(len(t), freqs[12]), fs, 75, rng, 5, since=0.3, other=others)


def hum(rng: Generator) -> Case:
    """A carrier that fades, with sidebands of the mains at 50 and 100 Hz."""
    fs = 8e3
    t = _time(fs, 60)
    sidebands = 1 + 0.7 * np.cos(2 * pi * 100 * t) + 0.3 * np.cos(2 * pi * 50 * t)
    return _case(rayleigh_gain(len(t), fs, 0.3, rng) * sidebands, 1000 + 0 * t, fs, 40, rng, 10)


def selective_fade(rng: Generator) -> Case:
    """A tune in AM. An echo takes 19 dB from its carrier at 5 s, and leaves the sidebands."""
    fs = 48e3
    t = _time(fs, 8)
    notes = rng.uniform(400, 900, 33)
    tune = np.sin(2 * pi * np.cumsum(notes[(4 * t).astype(int)]) / fs)
    direct, echo = (1 + 0.6 * np.roll(tune, delay) for delay in (0, 24))
    return _case(direct + 0.8 * echo * np.exp(0.2j * pi * t), 3000 + 0 * t, fs, 65, rng, 30)


ECHOES = 30


def meteor_echoes(rng: Generator) -> Case:
    """A beacon at 22 dB-Hz for a minute, under echoes 10 to 30 dB stronger that die away."""
    fs = 8e3
    t = _time(fs, 60)
    echoes = 0
    for start in rng.uniform(0, 59, ECHOES):
        decay = (t > start) * np.exp(-(t - start).clip(0) / rng.uniform(0.05, 0.6))
        echoes += 10 ** rng.uniform(0.5, 1.5) * decay * _line(rng.normal(1000, 8) + 0 * t, fs, rng)
    return _case(1, 1000 + 0 * t, fs, 22, rng, 30, other=echoes)


def shift_keyed_beacon(rng: Generator, shift: float = 400, dot: float = 0.08) -> Case:
    """Morse that shifts the frequency up, through a drifting converter. The lower tone is right."""
    fs = 24e3
    t = _time(fs, 40)
    freq = 5000 + 5 * t + 20 * np.sin(t / 3)
    return _case(_fm(shift * _keying(t, dot, rng), fs), freq, fs, 50, rng, 20, since=5)
