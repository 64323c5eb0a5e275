"""Carriers under Doppler, bare or with PSK."""

import numpy as np
from numpy import pi
from numpy.random import Generator

from .noise import complex_noise

LIGHT = 299_792_458.0


def carrier(freq: np.ndarray, samp_rate: float, cn0: float, rng: Generator) -> np.ndarray:
    """A unit carrier that follows `freq` (Hz, one value a sample) at `cn0` dB-Hz."""
    phase = 2 * pi * np.cumsum(freq) / samp_rate + rng.uniform(0, 2 * pi)
    noise = complex_noise(len(freq), samp_rate / 10 ** (cn0 / 10), rng)
    return (np.exp(1j * phase) + noise).astype(np.complex64)


def real_carrier(freq: np.ndarray, samp_rate: float, cn0: float, rng: Generator) -> np.ndarray:
    """The same as a real signal of amplitude 1, whose power is half."""
    return np.ascontiguousarray(carrier(freq, samp_rate, cn0 + 10 * np.log10(2), rng).real)


def leo_pass(
    samp_rate: float = 48e3, seconds: float = 60, carrier_hz: float = 437e6, height: float = 500e3
) -> np.ndarray:
    """Doppler in Hz around the closest approach of an overhead pass at 7.6 km/s."""
    along = 7600 * (np.arange(int(seconds * samp_rate)) / samp_rate - seconds / 2)
    return -carrier_hz / LIGHT * 7600 * along / np.hypot(along, height)


def swing(samp_rate: float = 48e3, seconds: float = 30) -> np.ndarray:
    """Hz: 20 to each side of 1000, every 5 s."""
    return 1000 + 20 * np.sin(2 * pi * np.arange(int(seconds * samp_rate)) / samp_rate / 5)


HZ_PER_G = 9.80665 * 1575.42e6 / LIGHT
HIGH_DYNAMICS = {"freq": 0.0, "rate": -25 * HZ_PER_G, "max_accel": 100 * HZ_PER_G}


def high_dynamics(samp_rate: float = 20e3) -> np.ndarray:
    """Doppler in Hz at GPS L1 over 8 s: -25 g, +25 g, -25 g, joined by 100 g/s ramps."""
    t = np.arange(int(8 * samp_rate)) / samp_rate
    g = np.interp(t, [0, 3, 3.5, 5.5, 6, 8], [-25, -25, 25, 25, -25, -25])
    return np.cumsum(g * HZ_PER_G) / samp_rate


def lost_lock(freq_error: np.ndarray) -> bool:
    """A high-dynamics run is lost if its error ever passes 250 Hz, or is not a number."""
    return not np.all(np.abs(freq_error) <= 250)


def psk(
    order: int, freq: np.ndarray, baud: float, esn0: float, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(received, sent) at one sample a symbol, on the points where a Costas loop locks."""
    offset = 0 if order == 2 else 0.5
    sent = np.exp(2j * pi * (rng.integers(order, size=len(freq)) + offset) / order)
    received = sent * carrier(freq, baud, esn0 + 10 * np.log10(baud), rng)
    return received.astype(np.complex64), sent
