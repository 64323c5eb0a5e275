"""A track's means over whole intervals.

An interval of T seconds is cut into 16 blocks, or two if it is under 0.5 s. The noise on the phase
has the density R = 1/(2 C/N0).

With an unbroken phase, the true mean is the phase's advance over 2πT. Its error is that of the
phase at the two ends.

A filter's corrections of the phase have the power S a second. Its phase then errs by P = √(RS), in
rad², whatever drives it. The advance errs by 2P (1 − exp(−0.7 PT/R)).

A smoother's error has two parts. One is that of a third-order smoother with the rows' freq_std, of
whose variance noise makes half. The other is that of a phase that walks by q rad² a second, which
is √(qR) (1 − exp(−T √(q/R))). The q follows from what the phase does beyond the frequency. The
smoother allows such a walk only where it makes the samples likelier.

On a quiet oscillator the slope of the phase's line is better, and reaches the Cramér-Rao bound of
12R/T. So a cubic is fitted to the blocks. If what it leaves, and its cubic term, show little or no
wander, and so did nearly all intervals just before, the slope is taken.

With no unbroken phase, the mean is that of the rows that were locked and did not coast. Its error
is their freq_std, over the root of the number of time constants for which the phase was followed.
To that is added the scatter of the blocks, times the share of them that was not seen, or all of it
after a jump.
"""

from collections import defaultdict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander

from .._util.arrays import Floats
from .blocks import BlockSums
from .rows import ROW, by_carrier
from .timeline import Timeline

MEAN = np.dtype([
    *ROW.descr, ("locked_share", float), ("trusted", bool), ("level", float), ("spread", float),
])  # fmt: skip

SHORTEST_INTERVAL, LONGEST_INTERVAL = 1e-3, 1e7  # s
# An interval of at least so many seconds is cut into so many blocks, and a shorter one into two.
_LONG, _BLOCKS = 0.5, 16
# A mean is locked from the first share of its interval, and fit to publish from the second.
_LOCKED_SHARE, _TRUSTED_SHARE = 0.5, 0.9
_LEAST_SEEN = 0.05  # It needs its signal to have been seen for this share of its interval.
_ROWS_AT_ONCE = 1 << 15
# A phase wanders if its blocks scatter by this many standard deviations more than noise makes them.
_WANDER_SIGMAS = 3.0
_PEAKING = 2.0  # A third-order loop raises the noise's power by about this, near its bandwidth.
# Where it does so as a random walk, its advance differs from its slope's by this many times that
# excess, in variance.
_WALK_RATIO = 14 / 3
_QUIET_SHARE = 0.25  # The slope is taken if that is under this share of the noise that it avoids.
# A filter's error decays between 1 and 2 times as fast as P / 2R, by what has driven it.
_DECAY_RATIO = 1.4
# Noise makes this share of a third-order smoother's variance. The rest allows for manoeuvres.
_NOISE_SHARE = 0.5
# The phase also wanders in an interval if it did in the second number of the first before it.
_RECALLED, _LEAST_WANDERING = 32, 3


def _advance_variance(sums: np.ndarray, noise: Floats, seconds: float, is_smoothed: bool) -> Floats:
    """Returns the rad² by which the track's advance of phase errs. `noise` is in rad² s."""
    spread = _NOISE_SHARE * (2 * np.pi * sums["freq_std"] / seconds) ** 2 + 1e-60
    steady = 1 / (1 / (spread * seconds**2) + 1.5 / (np.cbrt(6 * spread / noise) * noise))
    if not is_smoothed:
        error = np.sqrt(noise * sums["corrections"] / seconds)
        decayed = -np.expm1(-_DECAY_RATIO * error * seconds / (2 * noise))
        return np.maximum(2 * error * decayed, steady)
    walk = np.cbrt(4 * noise * (sums["corrections"] / (sums["spacing"] + 1e-60)) ** 2)
    return steady - np.sqrt(walk * noise) * np.expm1(-np.sqrt(walk / noise) * seconds)


def _by_phase(
    blocks: np.ndarray,
    sums: np.ndarray,
    noise: Floats,
    seconds: float,
    is_smoothed: bool,
    earlier: Floats,
) -> tuple[Floats, Floats]:
    """Returns the mean frequency and its standard deviation, for a phase that never broke.

    It is the slope of the phase's line if the oscillator is quiet, and otherwise its advance.
    `earlier` holds the wander of the last intervals, and is brought up to date.
    """
    advance, count = sums["turns"], blocks.shape[1]
    variance = _advance_variance(sums, noise, seconds, is_smoothed)
    if count == _BLOCKS:
        even = advance[:, None] / count
        ahead = blocks["turns"] - even
        phase = (
            np.cumsum(ahead, axis=1) - ahead + blocks["turns_moment"] * count / seconds - even / 2
        )
        terms = legvander(np.linspace(-1, 1, 2 * count + 1)[1::2], 3)
        fit = 2 * np.pi * phase @ np.linalg.pinv(terms).T
        spare, unit = count - terms.shape[1], noise / seconds
        squares = np.mean((2 * np.pi * phase - fit @ terms.T) ** 2, axis=1)
        most = unit * (1 if is_smoothed else _PEAKING)
        is_wandering = squares > most * (spare + _WANDER_SIGMAS * np.sqrt(2 * spare))
        # These are the radians from the advance to the slope's, and the variance that noise adds.
        step, added = 2 * fit[:, 1], np.maximum(variance - 12 * unit, 0)
        wander = _WALK_RATIO * (squares - spare * unit) * is_wandering
        # The slope also misses the cubic term, whose noise has a variance of 7 units.
        wander += 4 * fit[:, 3] ** 2 * (fit[:, 3] ** 2 > _WANDER_SIGMAS**2 * 7 * most)
        known = np.r_[earlier, wander]
        earlier[:] = known[-_RECALLED:]
        lately = np.sort(sliding_window_view(known, _RECALLED)[:-1])[:, -_LEAST_WANDERING]
        is_quiet = np.maximum(wander, lately) < _QUIET_SHARE * added
        advance = advance + is_quiet * step / (2 * np.pi)
        variance = variance + is_quiet * (wander - added)
    return advance / seconds, np.sqrt(variance) / (2 * np.pi * seconds)


def _by_freq(
    blocks: np.ndarray, sums: np.ndarray, noise: Floats, seconds: float
) -> tuple[Floats, Floats]:
    """Does the same from the rows that were seen, moved at their rate to the interval's middle."""
    count, seen = blocks.shape[1], np.maximum(sums["seen"], 1e-9 * seconds)
    ages = blocks["time"] + blocks["seen"] * seconds * (np.arange(count) / count - 0.5)
    moved = blocks["freq"] - ages * (sums["rate"] / seen)[:, None]
    freq = moved.sum(axis=1) / seen
    errors = (moved - blocks["seen"] * freq[:, None]) ** 2 / np.maximum(blocks["seen"], 1e-60)
    # What was not seen may differ as much as what was, and so may the line before a jump.
    unknown = np.where(sums["jumps"] > 0, 1, np.mean(blocks["seen"] == 0, axis=1))
    # The errors of a phase loop are new after each of its time constants. Those of others last.
    freq_std = sums["freq_std"] / seen
    natural = np.cbrt((2 * np.pi * freq_std) ** 2 / (3 * noise))
    independent = np.maximum(natural * sums["phased"] / 2, 1)
    return freq, np.sqrt(freq_std**2 / independent + unknown**2 * errors.sum(axis=1) / seen)


class Averager:
    """Takes rows as they come, and gives a MEAN for each `seconds` from the first sample.

    A mean's time is the middle of its interval. One that the recording's end cuts is left out.
    """

    def __init__(self, seconds: float, timeline: Timeline, is_smoothed: bool) -> None:
        self._seconds, self._timeline, self._is_smoothed = seconds, timeline, is_smoothed
        self._count = _BLOCKS if seconds >= _LONG else 2
        self._tracks: dict[int, BlockSums] = {}
        self._wander: dict[int, Floats] = defaultdict(lambda: np.zeros(_RECALLED))
        # A track's first row waits here for a second one, which gives their spacing.
        self._firsts: dict[int, np.ndarray] = {}

    def add(self, rows: np.ndarray) -> np.ndarray:
        parts = []
        for number, own in by_carrier(rows).items():
            if number not in self._tracks:
                own = np.concatenate([self._firsts.pop(number, own[:0]), own])
                if len(own) < 2:
                    self._firsts[number] = own
                    continue
                length = self._seconds / self._count
                self._tracks[number] = BlockSums(own, length, self._count, self._timeline)
            for start in range(0, len(own), _ROWS_AT_ONCE):
                first = self._tracks[number].first
                blocks = self._tracks[number].add(own[start : start + _ROWS_AT_ONCE])
                parts.append(self._means_of(blocks, first, number))
        return _in_order(parts)

    def finish(self, end: float) -> np.ndarray:
        """Returns the last means. The recording lasts until `end`, in seconds."""
        parts = []
        for number, track in self._tracks.items():
            first = track.first
            parts.append(self._means_of(track.finish(), first, number))
        means = _in_order(parts)
        return means[means["time"] + self._seconds / 2 <= end + 1.5 / self._timeline.samp_rate]

    def _means_of(self, blocks: np.ndarray, first: int, number: int) -> np.ndarray:
        seconds, blocks = self._seconds, blocks.reshape(-1, self._count)
        sums = blocks.view(float).reshape(*blocks.shape, len(blocks.dtype)).sum(axis=1)
        sums = sums.view(blocks.dtype)[:, 0]
        seen = np.maximum(sums["seen"], 1e-9 * seconds)
        noise = np.maximum(sums["noise"] / seen, 1e-30)
        freq, freq_std = np.where(
            sums["phased"] > (1 - 1e-6) * seconds,
            _by_phase(blocks, sums, noise, seconds, self._is_smoothed, self._wander[number]),
            _by_freq(blocks, sums, noise, seconds),
        )

        means: np.ndarray = np.zeros(len(blocks), MEAN)
        means["time"] = seconds * (first // self._count + 0.5 + np.arange(len(blocks)))
        means["locked_share"] = share = np.round(sums["locked"] / seconds, 6)
        is_seen = sums["seen"] > _LEAST_SEEN * seconds
        means["locked"] = is_seen & (share >= _LOCKED_SHARE)
        means["trusted"] = is_seen & (share >= _TRUSTED_SHARE) & (sums["jumps"] == 0)
        freq = np.where(sums["seen"] > 0, freq, sums["cycles"] / seconds)
        means["freq"] = freq - self._timeline.tuning(means["time"])
        means["freq_std"] = np.where(sums["seen"] > 0, freq_std, self._timeline.samp_rate / 12**0.5)
        means["rate"], means["cn0"] = sums["rate"] / seen, sums["cn0"] / seen
        means["carrier"], means["modulation"] = number, blocks["modulation"][:, -1]
        phase = blocks["phase"][:, self._count // 2]
        means["phase_locked"] = means["locked"] & ~np.isnan(phase)
        means["phase"] = np.where(means["phase_locked"], phase, np.nan)
        means["level"] = means["spread"] = np.nan
        return means


def _in_order(parts: list[np.ndarray]) -> np.ndarray:
    means = np.concatenate([np.zeros(0, MEAN), *parts])
    return means[np.argsort(means["time"], kind="stable")]
