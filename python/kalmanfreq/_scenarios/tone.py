"""Real tones whose frequency steps; all in radians a sample."""

import numpy as np
from numpy import pi
from numpy.random import Generator

PI_STEPS = [pi / 20, -pi / 10, pi / 8, -pi / 6.5, pi / 5.5, -pi / 5]
PI_TRANSIENTS = [100, 200, 300, 400, 500, 500]
PI_NOISE = {46: 0.005, 22: 0.08, 15: 0.17}  # the paper's SNR in dB: noise scale
RI_STEPS = [pi / d for d in (11, -5.5, 4, -3.4, 2.8, -2.5, 2, -1.6, 1.4)]
RI_NOISE = {"low": (0.02, 1e-3), "high": (0.4, 0.3)}  # noise scale, phase noise


def stepped_tone(
    start: float, steps: list[float], length: int, noise: float, phase_noise: float, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(signal, true frequency). The noise, white plus spurs and DC, peaks at `noise`."""
    omega = np.repeat(start + np.cumsum([0, *steps]), length)
    t = np.arange(1, len(omega) + 1)
    tone = np.sin(np.cumsum(omega) + phase_noise * start * rng.standard_normal(len(t)))
    junk = rng.standard_normal(len(t)) + sum(np.sin(rng.uniform(0, pi) * t) ** p for p in (2, 3, 4))
    return tone + noise * junk / junk.max(), omega


def pi_signal(snr: int, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    return stepped_tone(pi / 4, PI_STEPS, 1000, PI_NOISE[snr], 0, rng)


def ri_signal(level: str, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    return stepped_tone(pi / 2, RI_STEPS, 400, *RI_NOISE[level], rng)


AUDIO_RATE = 16e3


def weak_fundamental(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """(signal, true Hz) of a note with vibrato, 10 dB below its third harmonic."""
    time = np.arange(3 * AUDIO_RATE) / AUDIO_RATE
    freq = rng.uniform(180, 260) * np.exp2(np.sin(11 * pi * time) / 40)
    phases = np.outer(2 * pi * np.cumsum(freq) / AUDIO_RATE, [1, 2, 3]) + rng.uniform(0, 2 * pi, 3)
    return np.cos(phases) @ [0.3, 0.5, 1] + rng.normal(0, 0.025, len(time)), freq


def worn_record(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """(signal, true Hz) of a 3150 Hz test tone with wow, and 15 clicks that ring for 1 ms."""
    time = np.arange(5 * AUDIO_RATE) / AUDIO_RATE
    freq = 3150 + 3.15 * np.sin(1.1 * pi * time)
    x = rng.normal(np.cos(2 * pi * np.cumsum(freq) / AUDIO_RATE), 0.01)
    ring = np.exp((2j * pi * rng.uniform(2000, 5000) - 1000) * time[:64]).real
    for at in rng.integers(len(x) - len(ring), size=15):
        x[at : at + len(ring)] += rng.uniform(0.3, 3) * ring
    return x, freq


def performance_index(estimate: np.ndarray, omega: np.ndarray) -> tuple[float, float]:
    """(transient, steady state): squared error summed over each part, averaged over steps."""
    error = ((estimate - omega)[1000:] ** 2).reshape(len(PI_STEPS), -1)
    parts = [(row[:n].sum(), row[n:].sum()) for row, n in zip(error, PI_TRANSIENTS, strict=True)]
    transient, steady = np.mean(parts, axis=0)
    return float(transient), float(steady)


def steps_survived(estimate: np.ndarray, omega: np.ndarray) -> int:
    """Steps, of nine, before the first whose second half is off by 0.05 RMS or more."""
    error = ((estimate - omega)[400:] ** 2).reshape(len(RI_STEPS), -1)
    return int(np.cumprod(np.sqrt(error[:, 200:].mean(axis=1)) < 0.05).sum())
