"""Named trains of packets, with the start, end and frequency of each."""

from dataclasses import dataclass, field

import numpy as np
from numpy import pi
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from .burst_scenes import Burst, shaped
from .noise import complex_noise


@dataclass
class Packets:
    x: np.ndarray
    samp_rate: float
    bursts: list[Burst]
    symbols: list[np.ndarray] = field(default_factory=list)

    def edges(self) -> np.ndarray:
        """Returns each packet's first sample, and the one after its last."""
        return np.round([(b.start * self.samp_rate, b.end * self.samp_rate) for b in self.bursts])


def train(
    pieces: list[np.ndarray],
    starts: np.ndarray,
    freqs: np.ndarray,
    samp_rate: float,
    seconds: float,
    cn0: float,
    tolerance: float,
    rng: Generator,
    rate: float = 0,
) -> Packets:
    """Puts pieces of unit power into noise. Each has its frequency at its middle."""
    x = complex_noise(round(seconds * samp_rate), samp_rate / 10 ** (cn0 / 10), rng)
    bursts = []
    for z, start, freq in zip(pieces, starts, freqs, strict=True):
        first, t = round(start * samp_rate), (np.arange(len(z)) - len(z) / 2) / samp_rate
        x[first : first + len(z)] += z * np.exp(
            2j * pi * (t * (freq + rate * t / 2) + rng.random())
        )
        bursts.append(Burst(first / samp_rate, (first + len(z)) / samp_rate, freq, tolerance))
    return Packets(x.astype(np.complex64), samp_rate, bursts)


def fsk(count: int, sps: int, index: float, rng: Generator, bt: float | None = None) -> np.ndarray:
    """Returns `count` random bits of FSK, or of GFSK with this bandwidth-time product."""
    swing = np.repeat(rng.choice([-0.5, 0.5], count), sps)
    if bt:
        swing = gaussian_filter1d(swing, 0.1325 / bt * sps)
    return np.exp(2j * pi * np.cumsum(swing) * index / sps)


def qpsk_bursts(rng: Generator, count: int = 20, sps: int = 5, esn0: float = 14) -> Packets:
    """600 symbols at 9600 Bd, once a second, each anywhere within ±500 Hz."""
    symbols = np.exp(0.5j * pi * (rng.integers(4, size=(count, 600)) + 0.5))
    # The silent symbols at each end hold the pulses' tails.
    pieces = [shaped(np.pad(each, 6), sps) * np.sqrt(612 / 600) for each in symbols]
    starts = 0.4 + np.arange(count) + 0.2 * rng.random(count)
    freqs, cn0 = rng.uniform(-500, 500, count), esn0 + 10 * np.log10(9600)
    packets = train(pieces, starts, freqs, 9600.0 * sps, count, cn0, 50, rng)
    for each in packets.bursts:
        each.start, each.end = each.start + 5.5 / 9600, each.end - 6.5 / 9600
    packets.symbols = list(symbols)
    return packets


def spur_then_packet(rng: Generator) -> Packets:
    """A spur, and at 0.2 s one FSK packet of 26 ms that is 27 dB stronger."""
    freq = rng.uniform(-20e3, 20e3, 1)
    packets = train([fsk(260, 25, 3, rng)], np.array([0.196]), freq, 250e3, 0.26, 72, 2000, rng)
    turns = rng.uniform(-90e3, -60e3) / 250e3 * np.arange(len(packets.x))
    packets.x += 10 ** (-27 / 20) * np.exp(2j * pi * turns)
    return packets


def rare_packets(rng: Generator) -> Packets:
    """GMSK packets of 0.1 s at 9600 Bd, 15 s apart, under a Doppler rate of -100 Hz/s."""
    starts = 1 + 15 * np.arange(4)
    pieces = [fsk(960, 5, 0.5, rng, 0.5) for _ in starts]
    return train(pieces, starts, rng.uniform(2e3, 6e3) - 100 * starts, 48e3, 47, 58, 300, rng, -100)
