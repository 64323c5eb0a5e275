"""Tests the locked rows of a track against its own recording, with no truth.

It shares no code with the tracker. Each test is lenient, so a row that fails is surely wrong.
"""

import numpy as np

FAULTS = ("has no power", "lies outside the band", "claims too high a C/N0")
ROWS = 60  # So many locked rows are tested, at even steps of time.
SIZES = 4 ** np.arange(3, 9)  # Power is sought in windows of these lengths.
# Noise gives a bin of a window this many times the median once in 4000 tries.
LINE_RATIO = 12.0
BAND_SIGMAS = 5.0  # A band is this many standard deviations above the noise around it.
SLACK_DB = 6.0  # A C/N0 may be this far above the most that the recording allows.


def _spectrum(x, samp_rate, row, size):
    """Returns the spectrum around a row's time, with the row's frequency in the middle."""
    time, freq, rate = row
    first = np.clip(round(time * samp_rate) - size // 2, 0, len(x) - size)
    t = (first + np.arange(size)) / samp_rate - time
    y = x[first : first + size] * np.exp(-2j * np.pi * t * (freq + rate * t / 2))
    return np.fft.fftshift(abs(np.fft.fft(y * np.hanning(size))) ** 2)


def _has_power(power):
    """Returns whether a spectrum's middle is a line, or a band with two halves above a side."""
    middle = len(power) // 2
    if power[middle - 1 : middle + 2].max() > LINE_RATIO * np.median(
        power[middle - 32 : middle + 32]
    ):
        return True
    for half in 2 ** np.arange(3, np.log2(middle)).astype(int):
        sides = power[middle - 2 * half : middle - half], power[middle + half : middle + 2 * half]
        # A Hann window makes two bins as noisy as one.
        least = np.exp(BAND_SIGMAS * np.sqrt(4 / half))
        if power[middle - half : middle + half].reshape(2, -1).mean(1).min() > least * min(
            map(np.mean, sides)
        ):
            return True
    return False


def _highest_cn0(x, samp_rate, time):
    """Returns the dB-Hz of all the power near each time, over the recording's median bin."""
    size = min(256, len(x))
    frames = x[: len(x) // size * size].reshape(-1, size)
    window = np.hanning(size)
    power = abs(np.fft.fft(frames[:: len(frames) // 2000 + 1] * window)) ** 2 / sum(window**2)
    density = np.median(np.quantile(power, 0.25, axis=0)) / np.log(4 / 3) / samp_rate
    levels = np.mean(abs(frames) ** 2, axis=1)
    # A fading signal's C/N0 is that of the last seconds.
    first, last = (np.clip((time + s) * samp_rate // size, 0, len(levels) - 1) for s in (-3, 3))
    highest = [levels[int(a) : int(b) + 1].max() for a, b in zip(first, last, strict=True)]
    with np.errstate(divide="ignore"):
        return 10 * np.log10(highest / density)


def faults(x, samp_rate, track):
    """Returns, for some of the locked rows that do not coast, whether each has each of `FAULTS`."""
    seen = track.locked & ~track.coasting
    seconds = np.cumsum(np.diff(track.time, prepend=0) * seen)
    if not seen.any() or not seconds[-1]:
        return np.zeros((0, len(FAULTS)), bool)
    rows = track[np.searchsorted(seconds, (np.arange(ROWS) + 0.5) / ROWS * seconds[-1])]
    has_power = [
        any(_has_power(_spectrum(x, samp_rate, row, size)) for size in SIZES[len(x) >= SIZES])
        for row in zip(rows.time, rows.freq, rows.rate, strict=True)
    ]
    lowest = 0 if np.isrealobj(x) else -samp_rate / 2
    return np.c_[
        np.logical_not(has_power),
        (rows.freq < lowest) | (rows.freq > samp_rate / 2),
        rows.cn0 > _highest_cn0(x, samp_rate, rows.time) + SLACK_DB,
    ]
