"""A track's means over whole intervals, as a frequency counter would give them."""

import numpy as np

from .._util.arrays import Floats
from .rows import ROW, by_carrier
from .timeline import Timeline

# Two rows that differ by more standard deviations than this are of different lines.
_JUMP_SIGMAS = 8.0
# The phase's corrections may scatter this many times more than noise makes them, by chance.
_USUAL_SCATTER = 2.0
_LEAST_SEEN = 0.05  # A mean needs its signal to have been seen for this share of its interval.
# These index the quantities that are summed from row to row.
_CYCLES, _TURNS, _STD, _CN0, _SCATTER, _UNLOCKED, _UNPHASED, _SEEN, _SEEN_CYCLES, _SEEN_TIME = (
    range(10)
)


def _std_of_phase_mean(
    freq_std: Floats, cn0: Floats, seconds: float, smooth: bool
) -> tuple[Floats, Floats]:
    """Returns the standard deviation of a mean frequency that is taken from the phase's advance.

    The model is a third-order filter with this `freq_std`. The second result is the expected sum of
    the squares of that filter's phase corrections.
    """
    density = 0.5 / cn0  # rad² s
    spread = (2 * np.pi * freq_std) ** 2 + 1e-60
    if smooth:
        natural = np.cbrt(6 * spread / density)
        variance = 1 / (1 / (spread * seconds**2) + 1.5 / (natural * density))
        return np.sqrt(variance) / (2 * np.pi * seconds), 0 * variance
    natural = np.cbrt(spread / (3 * density))
    variance = -4 * natural * density * np.expm1(-natural * seconds)
    return np.sqrt(variance) / (2 * np.pi * seconds), 4 * natural**2 * density * seconds


class _Track:
    """Keeps one track's running sums, and samples them at each half of an interval."""

    def __init__(self, first: np.ndarray, half: float, timeline: Timeline) -> None:
        self._half, self._timeline = half, timeline
        self._spacing = float(np.diff(first["time"][:2]).sum())
        self._last = self._moved(first[:1], -1.001 * self._spacing)
        self._sums = np.zeros((10, 1))
        self._next = 2 * int(np.ceil(max(self._last["time"][0], 0) / (2 * half) - 1e-9))
        # A mark is a column of time, frequency, phase, coasting and the sums.
        self._marks = np.zeros((14, 0))

    @staticmethod
    def _moved(row: np.ndarray, seconds: float) -> np.ndarray:
        row = row.copy()
        row["time"] += seconds
        row["phase"] += 2 * np.pi * seconds * (row["freq"] + seconds * row["rate"] / 2)
        row["freq"] += seconds * row["rate"]
        return row

    @property
    def modulation(self) -> int:
        """Returns that of the newest row."""
        return int(self._last["modulation"][0])

    def finish(self) -> np.ndarray:
        """Returns the last marks. The last row also stands for the samples after it."""
        return self.add(self._moved(self._last, 1.001 * self._spacing))

    def add(self, rows: np.ndarray) -> np.ndarray:
        """Returns the marks of the intervals that are now whole, with the first of the next."""
        rows = np.concatenate([self._last, rows])
        time, locked = rows["time"], rows["locked"]
        freq = rows["freq"] + self._timeline.tuning(time)
        dt = np.diff(time)

        def mean(values: np.ndarray) -> Floats:
            return (values[1:] + values[:-1]) / 2

        turns = np.diff(rows["phase"]) / (2 * np.pi)
        unphased = np.isnan(turns) | (np.diff(self._timeline.part(time)) > 0)
        turns = np.where(unphased, 0, turns)
        scatter = np.where(unphased, 0, 2 * np.pi * (turns - mean(rows["freq"]) * dt)) ** 2
        step = np.abs(np.diff(freq) - mean(rows["rate"]) * dt)
        jumped = step > _JUMP_SIGMAS * (
            2 * mean(rows["freq_std"]) + np.abs(np.diff(rows["rate"])) * dt
        )
        unlocked = ~(locked[1:] & locked[:-1]) | jumped | (np.diff(self._timeline.gaps(time)) > 0)
        seen = dt * ~(rows["coasting"] & locked)[1:]
        steps = [
            mean(freq) * dt, turns, mean(rows["freq_std"]) * seen, mean(rows["cn0"]) * seen,
            scatter, unlocked, unphased, seen, mean(freq) * seen, mean(time) * seen,
        ]  # fmt: skip
        sums = np.cumsum(np.hstack([self._sums, steps]), axis=1)

        at = self._half * np.arange(self._next, int(time[-1] / self._half) + 1)
        self._next += len(at)
        marks = np.array(
            [
                at,
                *(
                    np.interp(at, time, each)
                    for each in (freq, rows["phase"], rows["coasting"], *sums)
                ),
            ]
        )
        after = np.clip(np.searchsorted(time, at), 1, len(time) - 1)
        sag = rows["rate"][after] * (at - time[after - 1]) * (time[after] - at) / 2  # cycles
        marks[[4 + _CYCLES, 4 + _TURNS]] -= sag
        marks[2] -= 2 * np.pi * sag
        self._last, self._sums, self._spacing = rows[-1:], sums[:, -1:], float(dt[-1])
        marks = np.hstack([self._marks, marks])
        whole = max((marks.shape[1] - 1) // 2, 0)
        self._marks = marks[:, 2 * whole :]
        return marks[:, : 2 * whole + 1]


class Means:
    """Takes rows as they come, and gives one for each `seconds` from the first sample.

    A row's time is the middle of its interval, and it is locked if lock held throughout. Its
    frequency is then the advance of the phase, unless that was disturbed, there is none, or the
    track coasts at an end. It is then the mean of the rows that do not coast.
    """

    def __init__(self, seconds: float, timeline: Timeline, smooth: bool) -> None:
        self._seconds, self._timeline = seconds, timeline
        self._smooth = smooth
        self._tracks: dict[int, _Track] = {}
        # A track's first row waits here for a second one, which gives their spacing.
        self._firsts: dict[int, np.ndarray] = {}

    def add(self, rows: np.ndarray) -> np.ndarray:
        parts = [np.zeros(0, ROW)]
        for number, own in by_carrier(rows).items():
            if number not in self._tracks:
                own = np.concatenate([self._firsts.pop(number, own[:0]), own])
                if len(own) < 2:
                    self._firsts[number] = own
                    continue
                self._tracks[number] = _Track(own, self._seconds / 2, self._timeline)
            parts.append(self._rows_of(self._tracks[number].add(own), number))
            # A mean has the modulation of the row that completes it.
            ends = np.asarray(parts[-1]["time"], float) + self._seconds / 2
            last = np.minimum(np.searchsorted(own["time"], ends), len(own) - 1)
            parts[-1]["modulation"] = own["modulation"][last]
        return _in_order(parts)

    def finish(self) -> np.ndarray:
        ends = (self._rows_of(track.finish(), number) for number, track in self._tracks.items())
        return _in_order([np.zeros(0, ROW), *ends])

    def _rows_of(self, marks: np.ndarray, number: int) -> np.ndarray:
        seconds = self._seconds
        time, _, phase = marks[:3, 1::2]
        sums = np.diff(marks[4:, ::2])
        seen = np.maximum(sums[_SEEN], 1e-9 * seconds)
        freq_std, cn0 = sums[_STD] / seen, sums[_CN0] / seen
        std, usual = _std_of_phase_mean(freq_std, 10 ** (cn0 / 10), seconds, self._smooth)
        excess = np.sqrt(np.maximum(sums[_SCATTER] - _USUAL_SCATTER * usual, 0)) / (
            2 * np.pi * seconds
        )

        rows = np.zeros(len(time), ROW)
        rows["locked"] = (sums[_UNLOCKED] < 1e-6) & (seen > _LEAST_SEEN * seconds)
        rows["rate"] = np.diff(marks[1, ::2]) / seconds
        by_phase = rows["locked"] & (sums[_UNPHASED] < 1e-6)
        by_phase &= (excess < np.maximum(std, freq_std)) & (marks[3, :-1:2] + marks[3, 2::2] == 0)
        # The rows that do not coast may lie to one side of the interval's middle.
        of_seen = sums[_SEEN_CYCLES] / seen + rows["rate"] * (time - sums[_SEEN_TIME] / seen)
        is_partly_seen = rows["locked"] & (seen < (1 - 1e-6) * seconds)
        by_freq = np.where(is_partly_seen, of_seen, sums[_CYCLES] / seconds)
        rows["freq"] = np.where(
            by_phase, sums[_TURNS] / seconds, by_freq - self._timeline.tuning(time)
        )
        rows["freq_std"] = np.where(by_phase, np.hypot(std, excess), freq_std)
        rows["time"], rows["cn0"], rows["carrier"] = time, cn0, number
        rows["modulation"] = self._tracks[number].modulation
        rows["phase_locked"] = rows["locked"] & ~np.isnan(phase)
        rows["phase"] = np.where(rows["phase_locked"], phase, np.nan)
        return rows


def _in_order(parts: list[np.ndarray]) -> np.ndarray:
    rows = np.concatenate(parts)
    return rows[np.argsort(rows["time"], kind="stable")]
