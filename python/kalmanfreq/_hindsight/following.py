"""Follows each signal again, from where the survey held it into where the survey did not.

A second pass reaches at most eight times as far as its signal was held, and all of them together
take about as many samples as the recording has.
"""

from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from .._native.carrier import Tracker, TransmissionMeter
from .._tracks.rows import CARRIER
from .._tracks.timeline import Part
from .association import SKIRTS_DB, Signal, agree
from .spool import Spool
from .stretches import USUAL_UPDATE, Known, Run, Stretch

# A run reaches at most this many times as far as its signal has been held.
_REACH = 8.0
# It first passes over the signal for this many times that distance, and this many samples at least,
# in which to lock.
_LEAD, _LEAST_LEAD = 2.0, 1 << 15
_START_COST = 1 << 14  # A new tracker takes as long as this many samples do.
_SHORTEST = 128  # A hole of fewer samples than the shortest spectrum has is not worth a run.
# A neighbour is notched out if it is this many bins of a piece away, and this many times its own
# scatter. The notch's edge lies between these shares of the way to the signal.
_NOTCH_BINS, _CLEAR, _NOTCH_EDGES = 50, 3.0, (0.3, 0.5)
_IN_MEMORY, _PIECE = 1 << 22, 1 << 17  # The first is in bytes, and the second in samples.
_BYTES = np.dtype(np.complex64).itemsize


@dataclass(eq=False)
class Task:
    """A task is a run of the tracker over one `part` of the recording, on one signal."""

    signal: Signal
    part: Part
    start: float
    end: float
    backwards: bool
    neighbour: float | None = None  # The run is kept off a line at so many Hz.

    @property
    def samples(self) -> range:
        return range(self.part.index_of(self.start), self.part.index_of(self.end))


def _tasks_of(signal: Signal, held: list[Stretch], known: Known) -> Iterator[Task]:
    """Yields a task for each hole beside `signal`. The `held` stretches need no second look."""
    starts, ends = sorted(s.start for s in held), sorted(s.end for s in held)
    reach = _REACH * signal.seconds
    for own in signal.stretches:
        for backwards in (True, False):
            edge, is_measured = (
                (own.start, own.has_onset) if backwards else (own.end, own.has_stopped)
            )
            part = known.timeline.part_at(edge)
            if backwards:
                earlier = bisect(ends, edge)
                hole = edge - max(*ends[max(earlier - 1, 0) : earlier], part.start, edge - reach)
            else:
                later = bisect(starts, edge)
                hole = min(*starts[later : later + 1], part.end, edge + reach) - edge
            if is_measured or hole * part.samp_rate < _SHORTEST:
                continue
            lead = min(max(_LEAD * hole, _LEAST_LEAD / part.samp_rate), reach)
            if backwards:
                end = min(edge + lead, signal.stretches[-1].end, part.end)
                yield Task(signal, part, edge - hole, end, True)
            else:
                start = max(edge - lead, signal.stretches[0].start, part.start)
                yield Task(signal, part, start, edge + hole, False)


def _joined(tasks: Iterable[Task]) -> list[Task]:
    joined: list[Task] = []
    for each in sorted(tasks, key=lambda each: (each.backwards, each.start)):
        last = joined[-1] if joined else None
        if last and last.backwards == each.backwards and each.start < last.end:
            last.end = max(last.end, each.end)
        else:
            joined.append(each)
    return joined


def _neighbour_of(task: Task, signals: list[Signal], known: Known) -> float | None:
    """Returns the Hz of the strongest other line that is too near for a channel to reject."""
    near = 1 / max(USUAL_UPDATE, 1 / task.part.samp_rate) / 2
    least = _NOTCH_BINS * task.part.samp_rate / min(len(task.samples), _PIECE)
    own = task.signal.usual_freq
    for each in () if known.predicted else signals:
        is_near = max(least, _CLEAR * each.scatter) < abs(each.usual_freq - own) < near
        is_there = (s.start < task.end and s.end > task.start for s in each.stretches)
        if is_near and each.modulation == CARRIER and any(is_there):
            return each.usual_freq
    return None


def _notched(x: np.ndarray, task: Task) -> np.ndarray:
    """Removes the neighbour, as far as halfway to the task's own signal."""
    if task.neighbour is None:
        return x
    freq = np.fft.fftfreq(len(x), 1 / task.part.samp_rate) + task.part.tuning
    share = np.abs((freq - task.neighbour) / (task.signal.usual_freq - task.neighbour))
    spectrum = np.fft.fft(np.nan_to_num(x, posinf=0, neginf=0))
    return np.fft.ifft(spectrum * np.interp(share, _NOTCH_EDGES, (0, 1))).astype(np.complex64)


def plan(signals: list[Signal], known: Known, is_lone: bool, budget: float) -> list[Task]:
    """Returns the tasks for `signals`, the main one first, that fit a `budget` of samples.

    The survey has followed each signal forwards for as long as it could, unless it has left it for
    a rival, or has lost it beside a neighbour. The first happens only where the output `is_lone`.
    """
    tasks, held = [], list[Stretch]()
    for rank, signal in enumerate(signals):
        held = [*held, *signal.stretches] if is_lone else signal.stretches
        lower = signals[rank + 1 :] if is_lone and rank == 0 else []
        rivals = sorted(s.start for each in lower for s in each.stretches)
        wanted = [
            each
            for each in _tasks_of(signal, held, known)
            if each.backwards
            or not is_lone
            or bisect(rivals, each.start) < bisect(rivals, each.end)
        ]
        for each in sorted(_joined(wanted), key=lambda each: not each.backwards):
            each.neighbour = None if is_lone else _neighbour_of(each, signals, known)
            is_new = each.backwards or is_lone or each.neighbour is not None
            if is_new and (cost := len(each.samples) + _START_COST) <= budget:
                budget -= cost
                tasks.append(each)
        if budget < _START_COST:
            break
    return tasks


class Follower:
    """Carries out tasks. `make_tracker` takes a sample rate, a length and further keywords."""

    def __init__(self, make_tracker: Callable[..., Tracker], known: Known, spool: Spool) -> None:
        self._make_tracker, self._known, self._spool = make_tracker, known, spool
        self._runs = 0

    def follow(
        self, tasks: list[Task], pieces: Iterable[np.ndarray]
    ) -> Iterator[tuple[Task, list[Stretch]]]:
        """Reads the recording's `pieces`, and yields each task with the stretches of its signal."""
        waiting = sorted(tasks, key=lambda each: -each.samples.start)
        files: dict[Task, IO[bytes]] = {}
        done = 0
        for piece in pieces if tasks else ():
            while waiting and waiting[-1].samples.start < done + len(piece):
                files[waiting.pop()] = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
            for task in list(files):
                wanted = task.samples
                files[task].write(piece[max(wanted.start - done, 0) : wanted.stop - done].tobytes())
                if wanted.stop <= done + len(piece):
                    with files.pop(task) as file:
                        yield task, self._run(task, file)
            done += len(piece)
            if not waiting and not files:
                return

    def _tracker_for(self, task: Task, origin: float) -> Tracker:
        part, sign, signal = task.part, -1 if task.backwards else 1, task.signal
        options: dict[str, object] = {"freq": 0.0, "search_range": None, "rate": 0.0}
        if predicted := self._known.predicted:
            times, freqs = predicted
            options["predicted"] = sign * (times - origin)[::sign], (freqs - part.tuning)[::sign]
        if signal.modulation == CARRIER:
            options["modulation"] = "cw"
        tracker = self._make_tracker(part.samp_rate, len(task.samples), **options)
        nearest = min(signal.stretches, key=lambda s: max(s.start - origin, origin - s.end))
        freq = nearest.row_at(origin)["freq"] + self._known.freq(np.array(origin))
        resolution = TransmissionMeter.resolution(part.samp_rate)
        reach = max(resolution, nearest.bandwidth / 2, nearest.highest - nearest.lowest)
        edge = part.samp_rate / 2
        tracker.pick(float(np.clip(freq, 0 if self._known.is_real else -edge, edge)), reach)
        return tracker

    def _run(self, task: Task, file: IO[bytes]) -> list[Stretch]:
        samples, samp_rate = task.samples, task.part.samp_rate
        origin = task.part.time_of(samples[-1 if task.backwards else 0])
        tracker = self._tracker_for(task, origin)
        run = Run(self._spool, self._known, samp_rate, origin, task.backwards)
        self._runs += 1

        def keep_rows() -> None:
            rows = tracker.take_rows()
            rows["carrier"] = self._runs
            rows["locked"] &= ~rows["coasting"]  # The survey has judged these holes too long.
            run.add(rows)

        for first in range(0, len(samples), _PIECE)[:: -1 if task.backwards else 1]:
            file.seek(first * _BYTES)
            x = _notched(np.frombuffer(file.read(_PIECE * _BYTES), np.complex64), task)
            tracker.process(x[::-1].conj() if task.backwards else x)
            keep_rows()
        tracker.finish()
        keep_rows()
        return _of_signal(run.finish(), task)


def _of_signal(found: list[Stretch], task: Task) -> list[Stretch]:
    """Returns those of `found` that have the course and strength of the nearest known stretch."""
    resolution = TransmissionMeter.resolution(task.part.samp_rate)
    known = [s for s in task.signal.stretches if s.end >= task.start and s.start <= task.end]
    count = len(known)
    for own in found[::-1] if task.backwards else found:
        pause = lambda s, own=own: max(s.start, own.start) - min(s.end, own.end)  # noqa: E731
        nearest = min(known, key=pause)
        if agree(nearest, own, resolution) and abs(own.cn0 - nearest.cn0) < SKIRTS_DB:
            known.append(own)
    return known[count:]
