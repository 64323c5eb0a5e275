"""Makes a recording's noise white and of power 1, and holds its strong lines down.

The gains are real, so a line keeps its phase.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft, ndimage

from .._arrays import Floats
from .store import Store

# From the times of some spectra and the frequencies of their bins, which of those are wanted.
Mask = Callable[[Floats, Floats], np.ndarray]

_WINDOW = 0.25  # of the plan's unit
_OVERLAP = 4  # Hann windows over each sample
_SQUARES = 1.5  # the sum of their squares
_BLOCK = 128  # spectra that share a floor
_MEDIAN = np.log(2)  # of the powers of noise

# The floor is a median over time and over the first number of bins, which leaves lines out. Its
# mean over the second is steadier, and stands in wherever the two differ only by chance.
_NARROW_BINS, _WIDE_BINS = 11, 129
_BY_CHANCE = 1.4
_ROUNDING = 1e-12  # of the highest power
# A burst raises the median of so many bins in one spectrum, by a factor that chance seldom gives.
_BURST_BINS = 32
_BURST_RISE = 2.5
_STATIC_SIGMAS = 6.0
# The highest that a line is left, about 22 dB-Hz, whose sidelobes then lie under the noise. Its
# gain applies over so many bins, where its window's skirt is this far down.
_LIMIT = 25.0
_SKIRTS = ((13, 1.0), (65, 1e-4), (257, 1e-7))


def _floor(power: np.ndarray) -> np.ndarray:
    live = power[power.any(axis=1)]
    level = np.median(live, axis=0) / _MEDIAN + _ROUNDING * live.max()
    narrow = ndimage.median_filter(level, _NARROW_BINS, mode="wrap")
    wide = np.exp(ndimage.uniform_filter1d(np.log(narrow), _WIDE_BINS, mode="wrap"))
    return np.where(narrow > _BY_CHANCE * wide, narrow, wide)


def _burst_gain(power: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For static, which fills the band, and for wide signals. `power` is over the floor."""
    levels = np.median(power.reshape(len(power), -1, _BURST_BINS), axis=2) / _MEDIAN
    counted = wanted.any(axis=0).reshape(-1, _BURST_BINS).any(axis=1)
    overall = np.median(levels[:, counted], axis=1, keepdims=True)
    overall[overall < 1 + 2 * _STATIC_SIGMAS / np.sqrt(counted.sum() * _BURST_BINS)] = 1
    local = levels / overall
    local = ndimage.maximum_filter1d(np.where(local > _BURST_RISE, local, 1), 3, mode="wrap")
    # Static is weighed by its power, as a matched filter would.
    return np.repeat(1 / (overall * np.sqrt(local)), _BURST_BINS, axis=1)


def _limiting_gain(power: np.ndarray) -> np.ndarray | float:
    # Three bins hold all of a line, wherever it lies between them.
    lines = (power + np.roll(power, 1, axis=1) + np.roll(power, -1, axis=1)) / (_SQUARES * _LIMIT)
    excess = np.ones_like(lines)
    for bins, skirt in _SKIRTS:
        rows = skirt * lines.max(axis=1) > 1
        reach = ndimage.maximum_filter1d(lines[rows], bins, mode="wrap")
        excess[rows] = np.maximum(excess[rows], skirt * reach)
    return 1 / np.sqrt(excess)


def _whitened(x: np.ndarray, window: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    size, hop = len(window), len(window) // _OVERLAP
    y = np.zeros(len(x), np.complex64)
    top = np.abs(x).max()
    if top < np.finfo(np.float32).tiny or not wanted.any():
        return y
    frames = np.lib.stride_tricks.sliding_window_view(x / top, size)[::hop]
    spectra = fft.fft(frames * window, overwrite_x=True)
    power = (spectra.real**2 + spectra.imag**2) / np.sum(window**2)
    if not power.any():
        return y
    floor = _floor(power)
    power /= floor
    gain = _burst_gain(power, wanted)
    gain *= _limiting_gain(power * gain**2) * wanted / np.sqrt(floor)
    spectra *= gain
    frames = fft.ifft(spectra, overwrite_x=True) * (window / _SQUARES)
    for part in range(_OVERLAP):
        y[part * hop :][: len(frames) * hop] += frames[:, part * hop : (part + 1) * hop].ravel()
    return y


def whiten(samples: Store, into: Store, unit: float, mask: Mask) -> Iterator[int]:
    """Yields the number of samples in each block that it has done."""
    size = max(2 ** round(np.log2(_WINDOW * unit * samples.samp_rate)), _BURST_BINS)
    hop = size // _OVERLAP
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    freqs = np.fft.fftfreq(size, 1 / samples.samp_rate)
    margin = size - hop
    blocks = max(round(samples.length / (_BLOCK * hop)), 1)
    length = hop * -(-samples.length // (blocks * hop))
    for first in range(0, samples.length, max(length, 1)):
        x = samples.read(first - margin, length + 2 * margin)
        middles = np.arange(first - margin, first + length, hop) + size / 2
        wanted = mask(middles / samples.samp_rate, freqs)
        count = min(length, samples.length - first)
        into.append(_whitened(x, window, wanted)[margin:][:count])
        yield count
