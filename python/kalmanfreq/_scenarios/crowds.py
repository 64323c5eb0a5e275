"""Several carriers in one band."""

from collections.abc import Iterable

import numpy as np
from numpy import pi
from numpy.random import Generator

from .noise import complex_noise


def crowd(
    freqs: np.ndarray, levels: Iterable[float | np.ndarray], samp_rate: float, rng: Generator
) -> np.ndarray:
    """A carrier on each row of `freqs` (Hz), at its level in dB-Hz, which may change with time."""
    x = complex_noise(freqs.shape[1], 1, rng)
    for freq, level in zip(freqs, levels, strict=True):
        phase = 2 * pi * (np.cumsum(freq) / samp_rate + rng.uniform())
        x += np.sqrt(10 ** (np.asarray(level) / 10) / samp_rate) * np.exp(1j * phase)
    return x.astype(np.complex64)


def comb(
    rng: Generator,
    count: int = 8,
    spacing: float = 1000,
    samp_rate: float = 48e3,
    seconds: float = 20,
    levels: tuple[float, float] = (33, 63),
) -> tuple[np.ndarray, np.ndarray]:
    """(samples, frequencies) of evenly spaced carriers, each with its own drift and level."""
    t = np.arange(int(seconds * samp_rate)) / samp_rate
    starts = spacing * (np.arange(count) - count / 2 + rng.uniform())
    freqs = starts[:, None] + rng.uniform(-0.01, 0.01, (count, 1)) * spacing * t
    return crowd(freqs, rng.permutation(np.linspace(*levels, count)), samp_rate, rng), freqs
