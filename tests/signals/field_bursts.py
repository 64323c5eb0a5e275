"""Bursts of the kinds that users record, with known truth.

A `BurstCase` says when the signal is there. Between bursts its `freq` holds the last one's.
"""

from dataclasses import dataclass

import numpy as np
from numpy import pi
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from .channels import Case, _case, _line
from .reported import _hold, _time
from .reported_data import _fm


@dataclass(frozen=True)
class BurstCase(Case):
    spans: tuple[tuple[float, float], ...] = ()  # These are the start and end of each, in s.


def bursts_right(case: BurstCase, time: np.ndarray, freq: np.ndarray, locked: np.ndarray) -> float:
    """Returns the share of the bursts that are right at 10, 50 and 90 % of their length."""
    at = np.array([start + (end - start) * np.array([0.1, 0.5, 0.9]) for start, end in case.spans])
    row = np.searchsorted((time[1:] + time[:-1]) / 2, at)
    truth = case.freq[np.minimum((time[row] * case.samp_rate).astype(int), len(case.freq) - 1)]
    near = (
        np.minimum(
            np.abs(freq[row] - truth),
            np.abs(freq[row] - case.freq[(at * case.samp_rate).astype(int)]),
        )
        <= case.tolerance
    )
    return float((locked[row] & near).all(1).mean())


def _bursts(case: Case, starts: np.ndarray, length: float | np.ndarray) -> BurstCase:
    return BurstCase(
        case.x,
        case.samp_rate,
        case.freq,
        case.tolerance,
        0.0,
        tuple(zip(starts, starts + length, strict=True)),
    )


def _latest(starts: np.ndarray, t: np.ndarray) -> np.ndarray:
    return np.maximum(np.searchsorted(starts, t, "right") - 1, 0)


def _rrc(symbols: np.ndarray, samples_a_symbol: int, roll_off: float) -> np.ndarray:
    """Returns root-raised-cosine pulses. Symbols of unit power give unit power."""
    x = np.zeros(len(symbols) * samples_a_symbol, complex)
    x[::samples_a_symbol] = symbols * samples_a_symbol
    edge = (np.abs(np.fft.fftfreq(len(x))) * samples_a_symbol - (1 - roll_off) / 2) / roll_off
    return np.fft.ifft(np.fft.fft(x) * np.cos(pi / 2 * np.clip(edge, 0, 1)))


def _gmsk(t: np.ndarray, samp_rate: float, baud: float, bt: float, rng: Generator) -> np.ndarray:
    bits = _hold(rng.choice([-1.0, 1.0], int(t[-1] * baud) + 2), baud, t)
    return _fm(gaussian_filter1d(bits, 0.1325 / bt * samp_rate / baud) * baud / 4, samp_rate)


def ships(rng: Generator) -> Case:
    """TDMA: 27 ms of GMSK in a fifth of the slots, at 20 dB, each up to 600 Hz off the channel."""
    fs, slot = 48e3, 256 / 9600
    t = _time(fs, 10)
    starts = slot * np.flatnonzero(rng.random(int(10 / slot) - 1) < 0.2)
    k = _latest(starts, t)
    on = (t >= starts[k]) & (t < starts[k] + 0.9 * slot)
    gain = on * _gmsk(t, fs, 9600, 0.4, rng) * np.exp(2j * pi * rng.random(len(starts)))[k]
    freq = rng.uniform(-3000, 3000) + rng.uniform(-600, 600, len(starts))[k]
    return _bursts(_case(gain, freq, fs, 60, rng, 150), starts, 0.9 * slot)


def preamble_bursts(rng: Generator) -> Case:
    """Each 90 ms, 64 symbols of carrier and 140 of QPSK at 25 kBd and 16 dB, at about -300 Hz/s."""
    fs, frames = 100e3, 60
    symbols = np.zeros((frames, 2250), complex)
    symbols[:, 1000:1064] = 1
    symbols[:, 1064:1204] = 1j ** rng.integers(0, 4, (frames, 140))
    gain = _rrc((symbols * np.exp(2j * pi * rng.random((frames, 1)))).ravel(), 4, 0.4)
    t = np.arange(len(gain)) / fs
    freq = rng.uniform(-20e3, 20e3) - rng.uniform(200, 350) * t
    return _bursts(_case(gain, freq, fs, 60, rng, 50), 0.04 + 0.09 * np.arange(frames), 204 / 25e3)


def meteor_heads(rng: Generator) -> Case:
    """Whistles of 0.1 to 0.3 s that fall by 3 to 8 kHz/s to a radar's frequency, at 50 dB-Hz."""
    fs = 12e3
    t = _time(fs, 30)
    starts = 2 + 3 * np.arange(9) + rng.random(9)
    lengths, slopes = rng.uniform(0.1, 0.3, 9), rng.uniform(3e3, 8e3, 9)
    k = _latest(starts, t)
    left = np.clip(starts[k] + lengths[k] - t, 0, lengths[k])
    return _bursts(
        _case((t >= starts[k]) & (left > 0), 1000 + slopes[k] * left, fs, 50, rng, 50),
        starts,
        lengths,
    )


def chirp_packets(rng: Generator) -> Case:
    """LoRa-like packets of 0.8 s, 125 kHz wide with 1024 chips, 10 dB above the noise."""
    fs, width, chips = 250e3, 125e3, 1024
    t = _time(fs, 6)
    starts = 0.5 + 2 * np.arange(3)
    age = t - starts[_latest(starts, t)]
    count = np.maximum(age, 0) * width / chips
    shifts = (count >= 12.25) * rng.integers(0, chips, (3, 250))[
        _latest(starts, t), (count - 0.25).astype(int)
    ]
    sweep = ((count - 0.25 * (count >= 12.25) + shifts / chips) % 1 - 0.5) * np.where(
        (count >= 10) & (count < 12.25), -1, 1
    )
    gain = ((age >= 0) & (age < 0.8)) * _fm(width * sweep, fs)
    return _bursts(
        _case(gain, rng.uniform(-20e3, 20e3) - rng.uniform(50, 150) * t, fs, 61, rng, 1000),
        starts,
        0.8,
    )


def spur_then_packet(rng: Generator) -> Case:
    """A spur, and at 0.2 s one FSK packet of 26 ms that is 27 dB stronger."""
    fs = 250e3
    t = _time(fs, 0.26)
    on = (t >= 0.196) & (t < 0.222)
    gain = on * _fm(15e3 * _hold(rng.choice([-1.0, 1.0], 2700), 10e3, t), fs)
    spur = 10 ** (-27 / 20) * _line(np.full(len(t), rng.uniform(-90e3, -60e3)), fs, rng)
    return _bursts(
        _case(gain, np.full(len(t), rng.uniform(-20e3, 20e3)), fs, 72, rng, 2000, other=spur),
        np.array([0.196]),
        0.026,
    )


def rare_packets(rng: Generator) -> Case:
    """GMSK packets of 0.1 s at 9600 Bd, 15 s apart, under a Doppler rate of -100 Hz/s."""
    fs = 48e3
    t = _time(fs, 47)
    starts = 1 + 15 * np.arange(4)
    on = (t % 15 >= 1) & (t % 15 < 1.1)
    return _bursts(
        _case(on * _gmsk(t, fs, 9600, 0.5, rng), rng.uniform(2e3, 6e3) - 100 * t, fs, 58, rng, 300),
        starts,
        0.1,
    )


def radar_pulses(rng: Generator) -> Case:
    """Pulses of a carrier that last 2 to 6 ms and are 2 s apart, 20 dB above the noise in 1 kHz."""
    fs, length = 250e3, rng.uniform(2e-3, 6e-3)
    t = _time(fs, 8)
    starts = rng.uniform(0.2, 1.8) + 2 * np.arange(4)
    age = t - starts[_latest(starts, t)]
    freq = np.full(len(t), rng.uniform(-80e3, 80e3))
    return _bursts(
        _case((age >= 0) & (age < length), freq, fs, 50, rng, 0.5 / length), starts, length
    )


BURSTS = (
    ships,
    preamble_bursts,
    meteor_heads,
    chirp_packets,
    spur_then_packet,
    rare_packets,
    radar_pulses,
)
