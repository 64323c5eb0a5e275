"""Noise for the test signals."""

import numpy as np
from numpy.random import Generator


def complex_noise(n: int, power: float, rng: Generator) -> np.ndarray:
    return np.sqrt(power / 2) * rng.standard_normal(2 * n).view(complex)


def shaped_noise(gain: np.ndarray, rng: Generator) -> np.ndarray:
    """Complex Gaussian noise of unit power, with `gain` in each FFT bin."""
    z = np.fft.ifft(complex_noise(len(gain), 1, rng) * gain)
    return z / np.sqrt(np.mean(np.abs(z) ** 2))


def rayleigh_gain(count: int, samp_rate: float, spread: float, rng: Generator) -> np.ndarray:
    """Fading of unit power, whose Doppler spectrum is a Gaussian of `spread` Hz RMS."""
    return shaped_noise(np.exp(-((np.fft.fftfreq(count, 1 / samp_rate) / spread) ** 2) / 4), rng)
