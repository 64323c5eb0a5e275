"""Sums of a track's rows over equal blocks of time."""

import numpy as np

from .._util.arrays import Floats
from .rows import rows_at
from .timeline import Timeline

# Two rows that differ by more standard deviations than this are of different lines.
_JUMP_SIGMAS = 8.0
_SLIP_TURNS = 0.25  # A phase that is corrected by more from one row to the next has slipped.

# All but the last three are integrals over time. Frequencies are from the first centre.
BLOCK = np.dtype([
    ("locked", float),  # s
    ("seen", float),  # s: locked, and not coasting
    ("phased", float),  # s: seen, with the phase followed
    ("cycles", float),  # of the frequency, locked or not
    ("turns", float),  # of the phase
    ("turns_moment", float),  # of the turns since the block began
    ("corrections", float),  # rad²: the squares of what the phase did beyond the frequency
    ("spacing", float),  # of the seconds between rows
    # These are over the time that is seen, and the time is from the block's start.
    *((name, float) for name in ("time", "freq", "rate", "freq_std", "cn0", "noise")),
    ("jumps", float),
    ("phase", float),  # rad, at the block's start
    ("modulation", float),  # that of its last row
])  # fmt: skip
_SUMS = [each[0] for each in BLOCK.descr[:-2]]


def _mean(values: np.ndarray) -> Floats:
    return (values[1:] + values[:-1]) / 2


class BlockSums:
    """Takes one track's rows as they come. Blocks last `seconds`, and count from the first sample.

    The first block is the `first`, and whole `group`s of them are given.
    """

    def __init__(self, rows: np.ndarray, seconds: float, group: int, timeline: Timeline) -> None:
        self._seconds, self._group, self._timeline = seconds, group, timeline
        # The first row also stands for the samples before it.
        self._spacing = float(rows["time"][1] - rows["time"][0])
        self._last = rows_at(rows[:1], rows["time"][:1] - 1.001 * self._spacing)
        self.first = group * int(max(rows["time"][0], 0) // (seconds * group))
        self._open = np.zeros(0, BLOCK)  # These begin with the first, and are not yet given.

    def finish(self) -> np.ndarray:
        """Returns the last blocks. The last row also stands for the samples after it."""
        ended = self.add(rows_at(self._last, self._last["time"] + 1.001 * self._spacing))
        if not self._open["locked"].any():
            return ended
        return np.r_[ended, self._open, np.zeros(-len(self._open) % self._group, BLOCK)]

    def add(self, rows: np.ndarray) -> np.ndarray:
        """Returns the groups that are now whole, and moves `first` past them."""
        rows = np.concatenate([self._last, rows])
        self._last, self._spacing = rows[-1:], float(rows["time"][-1] - rows["time"][-2])
        count = max(int(rows["time"][-1] / self._seconds) - self.first + 1, len(self._open), 1)
        blocks = np.r_[self._open, np.zeros(count - len(self._open), BLOCK)]
        starts = self._seconds * (self.first + np.arange(count))
        self._accumulate(blocks, starts, rows)
        blocks["phase"][len(self._open) :] = rows_at(rows, starts[len(self._open) :])["phase"]
        whole = (count - 1) // self._group * self._group
        self._open, self.first = blocks[whole:], self.first + whole
        return blocks[:whole]

    def _accumulate(self, blocks: np.ndarray, starts: Floats, rows: np.ndarray) -> None:
        time, timeline = rows["time"], self._timeline
        freq, step = rows["freq"] + timeline.tuning(time), np.diff(time)
        is_locked = (_mean(1.0 * rows["locked"]) == 1) & (np.diff(timeline.gaps(time)) == 0)
        is_seen = is_locked & ~rows["coasting"][1:]
        correction = np.diff(rows["phase"]) / (2 * np.pi) - _mean(rows["freq"]) * step
        is_phased = (
            is_seen & (np.abs(correction) < _SLIP_TURNS) & (np.diff(timeline.part(time)) == 0)
        )
        correction = np.where(is_phased, correction, 0)
        slack = 2 * _mean(rows["freq_std"]) + np.abs(np.diff(rows["rate"])) * step
        has_jumped = np.abs(np.diff(freq) - _mean(rows["rate"]) * step) > _JUMP_SIGMAS * slack

        # The span from one row to the next is cut where a block begins.
        cuts = np.unique(np.r_[time, starts].clip(max(time[0], starts[0]), None))
        cuts = cuts[cuts <= time[-1]]
        middle, dt = _mean(cuts), np.diff(cuts)
        row, block = np.searchsorted(time, middle) - 1, np.searchsorted(starts, middle) - 1
        share, seen, age = dt / step[row], dt * is_seen[row], middle - starts[block]
        own, after = np.interp(middle, time, freq), rows[row + 1]
        turns = own * dt + share * correction[row]
        sums = (
            dt * is_locked[row], seen, dt * is_phased[row], own * dt, turns,
            turns * (self._seconds - age) - after["rate"] * dt**3 / 12,
            share * (2 * np.pi * correction[row]) ** 2, dt * step[row], seen * age, seen * own,
            seen * after["rate"], seen * after["freq_std"], seen * after["cn0"],
            seen * 0.5 * 10 ** (-after["cn0"] / 10), share * (has_jumped & is_locked)[row],
        )  # fmt: skip
        for name, values in zip(_SUMS, sums, strict=True):
            blocks[name] += np.bincount(block, values, len(blocks))
        blocks["modulation"][block] = after["modulation"]
