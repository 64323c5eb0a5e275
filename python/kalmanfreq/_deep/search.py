"""Finds every line in a whitened recording."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .._native.deep import Scan
from .baseband import baseband_of
from .following import Seed, follow
from .path import Path
from .plan import Plan, Rung
from .refining import find_spans, is_within, refine, width_of
from .store import Store

MOST_LINES = 500
_LEAST_SCORE = 18.0  # nats, of the best path alone. A detection's are those of all paths together
# A line that has been found is cut out to this many cycles in the plan's unit, or in its frame if
# that is wider, to each side. Another that lies within twice that is only what was left of it.
_CUT_CYCLES, _CUT_FRAME_CYCLES = 8.0, 2.0


@dataclass(frozen=True)
class Line:
    path: Path
    spans: Floats  # rows of a start and an end in s, between which the path can be trusted
    half_width: float  # Hz in which it cannot be told from another
    width: float  # Hz RMS, from keying, fading or phase noise
    cn0: float = 0.0  # Hz, once it has been measured on the samples as they came


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_remnant(line: Line, of: Line) -> bool:
    time = line.path.time[is_within(line.path.time, line.spans)]
    apart = np.abs(line.path.curve.at(time)[1] - of.path.curve.at(time)[1])
    is_beside = (time > of.path.time[0]) & (time < of.path.time[-1]) & (apart < 2 * of.half_width)
    return bool(2 * is_beside.sum() > len(time))


def _examine(white: Store, plan: Plan, frame: int, seed: Seed) -> Line | None:
    trace = follow(white, plan, frame, seed)
    if trace is None or trace.score < _LEAST_SCORE:
        return None
    baseband, path = refine(baseband_of(white, trace.path, plan.unit), trace.path)
    spans = find_spans(baseband, path, plan.unit)
    half_width = max(_CUT_CYCLES / plan.unit, _CUT_FRAME_CYCLES / path.frame)
    white.cut_out(path.curve, *path.samples(white.samp_rate, white.length), half_width)
    width = width_of(baseband, path, spans)
    return None if width is None else Line(path, spans, half_width, width)


def _scan(
    white: Store, plan: Plan, rung: Rung, lines: list[Line], done: Callable[[int], object]
) -> None:
    seconds = rung.frame / white.samp_rate
    scan = Scan(rung.frame, plan.rate * seconds**2, rung.steps, _cores())
    for first in range(0, white.length - rung.frame // 2, rung.frame):
        scan.add(white.read(first, rung.frame))
        while len(lines) < MOST_LINES and (found := scan.take_detection()):
            middle = (first + (rung.frame - 1) / 2) / white.samp_rate
            seed = Seed(middle, found[0] / seconds, found[1] / seconds**2)
            line = _examine(white, plan, rung.frame, seed)
            if line and not any(_is_remnant(line, other) for other in lines):
                lines.append(line)
        done(rung.frame * rung.rates)


def find_lines(white: Store, plan: Plan, done: Callable[[int], object]) -> list[Line]:
    """Each is cut out of `white` as it is found. `done` is told the samples times the rates."""
    lines: list[Line] = []
    for rung in plan.ladder:
        if 1.5 * rung.frame <= white.length:  # no one frame is a detection
            _scan(white, plan, rung, lines, done)
    return lines
