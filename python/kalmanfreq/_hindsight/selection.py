"""Chooses the stretch that each output shows at each time."""

from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from .._tracks.rows import MODULATIONS
from .association import Signal, agree
from .stretches import USUAL_UPDATE, Stretch

_ORDERS = {"bpsk": 2, "qpsk": 4, "8psk": 8}
# A track may stay where its carrier was for so many updates. The carrier is within these dB.
_LINGERING, _ALIKE_DB = 100, 6.0
_COMPARED = 64  # Two phases are compared at this many times.


@dataclass(frozen=True)
class Course:
    """The path of a whole transmission, and what it is."""

    freq: Polynomial
    freq_std: float
    modulation: int
    bandwidth: float


@dataclass(frozen=True)
class Shown:
    """An output shows this `stretch` of this `signal` from `start` to `end`."""

    signal: Signal
    stretch: Stretch
    start: float
    end: float
    number: int
    modulation: int
    turn: float = 0.0  # These radians are added to the stretch's phase.
    course: Course | None = None  # It stands for the stretch's own, and may go beyond its end.
    resumed: Stretch | None = None  # Beyond the stretch's end, the rows lead to this one's start.

    @property
    def is_surveyed(self) -> bool:
        return self.stretch.spool is self.signal.stretches[0].spool

    def _bridged(self, rows: np.ndarray, resumed: Stretch) -> np.ndarray:
        last, first = self.stretch.row_at(self.stretch.end), resumed.row_at(resumed.start)
        step, share = first["freq"] - last["freq"], rows["time"] - last["time"]
        share /= first["time"] - last["time"]
        rows["freq"], rows["rate"] = (
            last["freq"] + share * step,
            step / (first["time"] - last["time"]),
        )
        rows["freq_std"] = np.hypot(
            max(last["freq_std"], first["freq_std"]), step * share * (1 - share)
        )
        rows["phase"], rows["phase_locked"] = np.nan, False
        return rows

    def mended(self, rows: np.ndarray) -> np.ndarray:
        """Returns the stretch's `rows` as they are shown."""
        rows["phase"] += self.turn
        rows["coasting"] |= rows["time"] > self.stretch.end
        rows["modulation"] = self.modulation
        if self.resumed and (pause := rows["time"] > self.stretch.end).any():
            rows[pause] = self._bridged(rows[pause], self.resumed)
        if own := self.course:
            rows["freq"], rows["rate"] = own.freq(rows["time"]), own.freq.deriv()(rows["time"])
            rows["phase"], rows["phase_locked"] = np.nan, False
            rows["freq_std"], rows["modulation"] = own.freq_std, own.modulation
            rows["bandwidth"] = own.bandwidth
        return rows


def _turn_to(anchor: Stretch, own: Stretch) -> float:
    """Returns the symmetry of the constellation that gives `own` the phase of `anchor`."""
    start, end = max(anchor.start, own.start), min(anchor.end, own.end)
    if start >= end:
        return 0.0
    # The times crowd towards the end at which the output changes from one to the other.
    shares = np.r_[0, np.geomspace(1e-4, 1, _COMPARED)]
    times = start + (end - start) * shares if own.start < start else end - (end - start) * shares
    symmetry = 2 * np.pi / _ORDERS.get(MODULATIONS[anchor.modulation], 1)
    steps = (anchor.row_at(t)["phase"] - own.row_at(t)["phase"] for t in times)
    return symmetry * round(next((each for each in steps if np.isfinite(each)), 0.0) / symmetry)


def _fill(shown: list[Shown], wanted: Shown, step: float) -> list[Shown]:
    """Returns the parts of `wanted` that are at least `step` seconds from all that is `shown`."""
    parts, start = [], wanted.start
    for index in range(bisect(shown, start, key=lambda each: each.end), len(shown)):
        if shown[index].start > wanted.end:
            break
        parts.append(replace(wanted, start=start, end=shown[index].start - step))
        start = shown[index].end + step
    return [each for each in (*parts, replace(wanted, start=start)) if each.end > each.start]


def _anchored(part: Shown) -> Shown:
    """Gives a part of a second run the number, modulation and phase of the survey beside it."""
    anchor = min(
        part.signal.stretches,
        key=lambda s: (max(s.start - part.end, part.start - s.end), -s.start),
    )
    turn = _turn_to(anchor, part.stretch)
    return replace(part, number=anchor.carrier, modulation=anchor.modulation, turn=turn)


def _only_blurs_an_end(part: Shown) -> bool:
    """Returns whether a part of a second run lies within one update of a surveyed end."""
    return any(
        s.end < part.start and part.end < s.end + USUAL_UPDATE for s in part.signal.stretches
    )


def _lags_a_hop(part: Shown, signals: list[Signal], step: float) -> bool:
    """Returns whether a second run only lingers where the survey saw a like signal elsewhere."""
    if part.stretch.has_onset and part.start == part.stretch.start:
        return False
    middle, update = (part.start + part.end) / 2, max(USUAL_UPDATE, step)
    return (
        part.start > update
        and part.end - part.start < _LINGERING * update
        and any(
            each.start < middle < each.end
            for other in signals
            if abs(other.level - part.signal.level) < _ALIKE_DB
            for each in other.stretches
        )
    )


def _repeats(part: Shown, others: list[Signal]) -> bool:
    """Returns whether a second run has only followed what the survey gave to another signal."""
    return any(
        max(each.start, part.start) < min(each.end, part.end) and agree(each, part.stretch, 0.0)
        for other in others
        if other is not part.signal
        for each in other.stretches
    )


def select(
    signals: list[Signal], followed: dict[Signal, list[Stretch]], is_lone: bool, step: float
) -> list[Shown]:
    """Returns what is shown, in order of time. `step` is the seconds from one sample to the next.

    A lone output shows the first of `signals` that is there. The stretches in which a signal was
    `followed` again fill the survey's holes.
    """
    outputs: list[list[Shown]] = [[]]
    for signal in signals:
        outputs += [] if is_lone else [[]]
        for own in (*signal.stretches, *followed.get(signal, ())):
            whole = Shown(signal, own, own.start, own.end, own.carrier, own.modulation)
            for part in _fill(outputs[-1], whole, step):
                place = bisect(outputs[-1], part.start, key=lambda each: each.start)
                if part.is_surveyed:
                    outputs[-1].insert(place, part)
                elif not (
                    _only_blurs_an_end(part)
                    or (_lags_a_hop(part, signals, step) if is_lone else _repeats(part, signals))
                ):
                    outputs[-1].insert(place, _anchored(part))
    shown = sorted((each for output in outputs for each in output), key=lambda each: each.start)
    return shown if is_lone else _numbered(shown)


def _numbered(shown: list[Shown]) -> list[Shown]:
    """Numbers the tracks as they begin. A part has its signal's number, or else its track's."""
    ends: list[float] = []  # Each number is in use until then.
    of_signal, of_track, numbered = dict[Signal, int](), dict[int, int](), []
    for each in shown:
        known = (of_signal.get(each.signal), of_track.get(each.number))
        free = (n for n in known if n is not None and ends[n] < each.start)
        if (number := next(free, len(ends))) == len(ends):
            ends.append(0.0)
        ends[number], of_signal[each.signal], of_track[each.number] = each.end, number, number
        numbered.append(replace(each, number=number))
    return numbered
