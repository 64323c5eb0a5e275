"""Lays out what the outputs show as rows and events, a part of the recording at a time."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._native.carrier import TransmissionMeter
from .._tracks.rows import EVENT, FREQ_JUMP, LOCK, MODULATIONS, ROW, TRACK_END
from .._util.arrays import Floats
from .association import agree
from .selection import Shown
from .stretches import USUAL_UPDATE, Known

_WINDOW = 1 << 14  # The rows of this many usual updates are laid out at a time.
ADJOINING = 2.0  # Lock goes on from one stretch to the next within this many of them.


def _adjoin(a: Shown, b: Shown, period: float) -> bool:
    is_parted = a.stretch.has_stopped and b.stretch.has_onset and not a.resumed
    return b.start - a.end <= ADJOINING * period and not is_parted


def _is_joint_of_survey(a: Shown, b: Shown) -> bool:
    return a.is_surveyed and b.is_surveyed and (a.end, b.start) == (a.stretch.end, b.stretch.start)


class Track:
    """Holds what one numbered track shows, or the lone output."""

    def __init__(self, shown: list[Shown], period: float) -> None:
        self.shown = shown
        self.starts, self.ends = np.reshape([(s.start, s.end) for s in shown], (-1, 2)).T
        parted = [not _adjoin(a, b, period) for a, b in pairwise(shown)]
        count = len(shown)
        self.locks = self.starts[np.array([True, *parted])[:count]]
        self.unlocks = self.ends[np.array([*parted, True])[:count]]
        self.knots = np.c_[self.starts, self.ends].ravel()
        self.freqs = [s.stretch.row_at(t)["freq"] for s in shown for t in (s.start, s.end)]

    def is_locked(self, time: Floats) -> np.ndarray:
        return np.searchsorted(self.locks, time, "right") > np.searchsorted(self.unlocks, time)


class Layout:
    """`update_rate` is the user's, and `modulation` names the rows in which nothing is shown."""

    def __init__(
        self,
        shown: list[Shown],
        known: Known,
        is_lone: bool,
        update_rate: float | None,
        modulation: str,
    ) -> None:
        self._known, self._is_lone, self._has_grid = known, is_lone, update_rate is not None
        self._timeline = timeline = known.timeline
        self._samp_rate = timeline.samp_rate
        self._step = 1 / self._samp_rate
        usual = max(round(USUAL_UPDATE * self._samp_rate), 1)
        self._period = max(round(self._samp_rate / update_rate), 1) if update_rate else usual
        self._last = timeline.part_at(np.inf).end - 1 / timeline.part_at(np.inf).samp_rate
        self._modulation = MODULATIONS.index(modulation)
        by_number = defaultdict[int, list[Shown]](list, {0: []} if is_lone else {})
        for each in shown:
            by_number[each.number].append(each)
        self._tracks = {n: Track(own, usual * self._step) for n, own in by_number.items()}

    def rows(self) -> Iterator[tuple[float, np.ndarray]]:
        """Yields the rows in order of time, each lot with the time before which it lies."""
        samples = round(float(self._timeline.recorded(np.array(self._last))) * self._samp_rate) + 1
        count = max(round(_WINDOW * min(USUAL_UPDATE * self._samp_rate / self._period, 1)), 1)
        start = -np.inf
        for first in range(0, samples, count * self._period):
            stop = min(first + count * self._period, samples)
            indexes = np.arange(first + self._period - 1, stop, self._period)
            grid = self._timeline.from_recorded(indexes * self._step)
            end = grid[-1] + self._step / 2 if stop < samples else np.inf
            parts = [
                self._rows_of(number, track, grid, start, end)
                for number, track in self._tracks.items()
                if self._is_lone or (track.starts[0] < end and track.ends[-1] + self._step >= start)
            ]
            rows = np.concatenate([np.zeros(0, ROW), *parts], dtype=ROW)
            yield end, self._known.add_to(rows[np.argsort(rows["time"], kind="stable")])
            start = end

    def _rows_of(
        self, number: int, track: Track, grid: Floats, start: float, end: float
    ) -> np.ndarray:
        parts = [self._idle_rows(track, grid, start, end)]
        first = max(int(np.searchsorted(track.starts, start)) - 1, 0)
        grid = grid[track.is_locked(grid)]
        owners = np.searchsorted(track.starts, grid, "right") - 1
        for index in range(first, np.searchsorted(track.starts, end)):
            each = track.shown[index]
            times = grid[np.searchsorted(owners, index) : np.searchsorted(owners, index + 1)]
            if self._has_grid:
                rows = each.stretch.rows_at(times) if len(times) else np.zeros(0, ROW)
            else:
                rows = each.stretch.rows(max(each.start, start), min(each.end, end))
                rows = rows[rows["time"] < end]
                if len(times := times[times > each.stretch.end]):
                    rows = np.r_[rows, each.stretch.rows_at(times)]
            parts.append(each.mended(rows))
        rows = np.concatenate(parts, dtype=ROW)
        rows["carrier"] = number
        return rows

    def _idle_rows(self, track: Track, grid: Floats, start: float, end: float) -> np.ndarray:
        """Returns the unlocked rows. Their frequency runs from one stretch's end to the next."""
        time, slack = grid, 0.0
        if not self._has_grid:
            edges = np.r_[track.locks - self._step, track.unlocks + self._step]
            edges = edges[(edges >= max(start, 0)) & (edges < min(end, self._last))]
            time, slack = np.sort(np.r_[grid, edges]), self._step / 4
            time = time[np.diff(time, prepend=-np.inf) > self._step / 2]
        time = time[~(track.is_locked(time - slack) | track.is_locked(time + slack))]
        if not self._is_lone:
            time = time[(time > track.starts[0]) & (time < track.ends[-1] + 1.5 * self._step)]
        rows = np.zeros(len(time), ROW)
        rows["time"], rows["phase"], rows["modulation"] = time, np.nan, self._modulation
        rows["freq_std"] = self._samp_rate / np.sqrt(12)
        if track.shown:
            rows["freq"] = np.interp(time, track.knots, track.freqs)
        return rows

    def events(self, surveyed: np.ndarray) -> np.ndarray:
        """Returns the events in order of time. It keeps the survey's fades and jumps that show."""
        made, parts = list[tuple[float, ...]](), []
        surveyed = surveyed[~np.isin(surveyed["kind"], (LOCK, TRACK_END))]
        surveyed = surveyed[np.argsort(surveyed["time"], kind="stable")]
        for number, track in self._tracks.items():
            made += [(LOCK, True, time, time, 0, 0, number) for time in track.locks]
            for time in track.unlocks[track.unlocks < self._last - ADJOINING * USUAL_UPDATE]:
                made.append((LOCK, False, time + self._step, time, 0, 0, number))
            goes_on = ~np.isin(track.starts, track.locks)
            for index, each in enumerate(track.shown):
                last = track.shown[index - 1]
                is_as_surveyed = goes_on[index] and _is_joint_of_survey(last, each)
                if goes_on[index] and not is_as_surveyed and (leap := self._leap(last, each)):
                    made.append((FREQ_JUMP, True, each.start, last.end, *leap, number))
                if each.is_surveyed:
                    ends = np.searchsorted(
                        surveyed["time"], [each.start, each.end + self._step / 2]
                    )
                    own = surveyed[slice(*ends)]
                    is_kept = (
                        (own["kind"] != FREQ_JUMP) | (own["began"] > each.start) | is_as_surveyed
                    )
                    parts.append(own := own[is_kept & (own["carrier"] == each.stretch.carrier)])
                    own["carrier"] = number
        events = np.concatenate([np.array(made, EVENT), *parts], dtype=EVENT)
        return events[np.argsort(events["time"], kind="stable")]

    def _leap(self, a: Shown, b: Shown) -> tuple[float, float] | None:
        """Returns the size and its standard deviation, if the output leaps from `a` to `b`."""
        resolution = TransmissionMeter.resolution(self._samp_rate)
        if a.signal is b.signal or agree(a.stretch, b.stretch, resolution):
            return None
        last, first = a.stretch.row_at(a.end), b.stretch.row_at(b.start)
        return float(first["freq"] - last["freq"]), math.hypot(first["freq_std"], last["freq_std"])
