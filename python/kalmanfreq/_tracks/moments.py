"""The level and the Doppler spread of a line in each interval, from its spectrum.

The samples are moved off the mean's own course, and summed to at most 2048 points. The median bin
of their Hann periodogram gives the noise. The first and second moments are taken of what is above
it, within four standard deviations of the line, until that width settles. The window's own width is
taken off. The level is the power in those bins with no window.

Both are NaN across a gap or a retune, and where the line does not show or is too wide. The widest
spread is a twelfth of the sample rate, and 170 Hz divided by the interval's seconds.

A mode that is further than four spreads away is not counted.
"""

from collections.abc import Iterable

import numpy as np

from .._util.arrays import Floats, complex_chunks
from .timeline import Break, Timeline

_MOST_POINTS = 2048  # An interval's spectrum has at most so many bins.
# The line lies within so many of its standard deviations, and at least so many bins.
_REACH_SIGMAS, _LEAST_BINS, _FIRST_BINS, _PASSES = 4.0, 4.0, 8.0, 12
_CLEAR_SIGMAS = 5.0  # Its power must be this many standard deviations of the noise's.
_HANN_VARIANCE = 1 / 3  # The window itself spreads a line by so many bins squared.


def _moments(z: np.ndarray) -> tuple[float, float]:
    """Returns the power of the line near 0 Hz in `z`, and its standard deviation in bins."""
    window = np.sin(np.pi * (np.arange(len(z)) + 0.5) / len(z)) ** 2
    tapered = np.abs(np.fft.fft(z * window)) ** 2 / (len(z) * window @ window)
    bins, floor = np.fft.fftfreq(len(z), 1 / len(z)), np.median(tapered) / np.log(2)
    middle, reach, variance = 0.0, _FIRST_BINS, 0.0
    for _ in range(_PASSES):
        own = np.abs(bins - middle) <= reach
        excess = tapered[own] - floor
        if not excess.sum() > _CLEAR_SIGMAS * floor * np.sqrt(2 * own.sum()):
            return np.nan, np.nan
        middle = excess @ bins[own] / excess.sum()
        variance = max(excess @ (bins[own] - middle) ** 2 / excess.sum(), 0)
        reach, before = max(_REACH_SIGMAS * np.sqrt(variance), _LEAST_BINS), reach
        if abs(reach - before) < 0.5:
            break
    if reach > len(z) / 3:  # The median bin is then no longer noise.
        return np.nan, np.nan
    # With no window, every sample counts alike in a fade.
    power = np.sum(np.abs(np.fft.fft(z)[own] / len(z)) ** 2 - floor)
    return power, np.sqrt(max(variance - _HANN_VARIANCE, 0))


def measure_lines(
    means: np.ndarray,
    seconds: float,
    timeline: Timeline,
    pieces: Iterable[tuple[Break | None, np.ndarray]],
) -> None:
    """Fills in the `level` and `spread` of `means`, which are in order of time.

    They stay NaN where the line does not show, or where there is a gap or a retune.
    """
    ends = means["time"][:, None] + np.array([-0.5, 0.5 - 1e-9]) * seconds
    is_whole = np.diff(timeline.part(ends), axis=1)[:, 0] == 0
    wanted = np.flatnonzero(is_whole & (means["locked_share"] > 0))
    starts, stops = ends[wanted].T
    sums: dict[int, np.ndarray] = {}
    time, samp_rate, scale = 0.0, timeline.samp_rate, 1.0

    def finish(place: int) -> None:
        z, counts = sums.pop(place)
        power, width = _moments(z / np.maximum(counts.real, 1))
        means["level"][wanted[place]] = 10 * np.log10(scale * power) if power > 0 else np.nan
        means["spread"][wanted[place]] = width / seconds

    for before, samples in pieces:
        if before:
            time, samp_rate = time + (before.gap or 0), before.samp_rate or samp_rate
        scale = 1.0 if np.iscomplexobj(samples) else 2.0  # A real line has its image too.
        for x in complex_chunks(samples):
            t = time + np.arange(len(x)) / samp_rate
            time += len(x) / samp_rate
            for place in range(np.searchsorted(stops, t[0]), np.searchsorted(starts, time)):
                own = slice(*np.searchsorted(t + 0.5 / samp_rate, [starts[place], stops[place]]))
                part = _mixed(x[own], t[own], means[wanted[place]], seconds, samp_rate)
                sums[place] = sums.get(place, 0) + part
            for place in [each for each in sums if stops[each] < time]:
                finish(place)
    for place in list(sums):
        finish(place)


def _mixed(
    x: np.ndarray, t: Floats, mean: np.ndarray, seconds: float, samp_rate: float
) -> np.ndarray:
    """Returns the sum in each of the interval's points, off the mean's course, and their counts."""
    count, age = int(np.clip(seconds * samp_rate, 1, _MOST_POINTS)), t - mean["time"]
    y = np.nan_to_num(x, posinf=0, neginf=0) * np.exp(
        -2j * np.pi * age * (mean["freq"] + mean["rate"] * age / 2)
    )
    point = (((age + 0.5 / samp_rate) / seconds + 0.5) * count).astype(int).clip(0, count - 1)
    z = np.bincount(point, y.real, count) + 1j * np.bincount(point, y.imag, count)
    return np.array([z, np.bincount(point, minlength=count)])
