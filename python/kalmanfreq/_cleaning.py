"""A log without its outliers, steps and jumps, evenly spaced, as stability tools want it."""

from collections.abc import Sequence

import numpy as np

from ._arrays import Floats

Event = tuple[int, str, float, float]  # index, kind, size and its deviation

# Readings to each side that may measure an event. Long windows suit white noise, short ones wander.
_WINDOWS = (4, 16, 64, 256, 1024)
_TRIALS = 100  # places elsewhere in the log at which each is tried
_MOST_FILLED = 10  # times the readings


def _shapes(offsets: Floats, kind: str, is_phase: bool) -> Floats:
    """What an event adds, from offset 0 on. In phase, a jump falls between two readings."""
    step = (offsets >= 0).astype(float)
    return np.array([step, step * offsets] if is_phase and kind == "freq_jump" else [step])


def _leftover(y: Floats, at: int, room: int, kind: str, is_phase: bool) -> Floats:
    """The sizes of its shapes, by the window that errs least where nothing happened."""
    best, least = np.zeros(1 + (is_phase and kind == "freq_jump")), np.inf
    for window in (each for each in _WINDOWS if each <= room):
        offsets = np.arange(-window, window, dtype=float)
        shapes = _shapes(offsets, kind, is_phase)
        course = np.vander(offsets / window, 3 if is_phase else 2)
        weights = np.linalg.pinv(np.c_[shapes.T, course])[: len(shapes)]
        starts = np.linspace(0, len(y) - 2 * window, _TRIALS).astype(int)
        error = np.median(np.abs([weights[-1] @ (y[k : k + 2 * window] - y[k]) for k in starts]))
        if error < least and (window == _WINDOWS[0] or len(y) >= 4 * window):
            best, least = weights @ (y[at - window : at + window] - y[at]), error
    return best


def _even_places(seconds: Floats) -> tuple[float, Floats]:
    """An interval, and each reading's time in those. Of two paces it may take the slower."""
    spans = np.diff(seconds)
    if not np.any(spans > 0):
        return 1.0, np.zeros(len(seconds))
    for interval in np.quantile(spans[spans > 0], [0.5, 0.75, 0.9, 0.97], method="nearest"):
        if spans.sum() / interval <= _MOST_FILLED * len(seconds):
            break
    else:
        raise ValueError("it is mostly gaps, which --cleaned would have to invent; cut it at them")
    # Time stamps jitter, so spans that are near whole intervals are rounded.
    counts = np.rint(spans / interval)
    is_regular = np.all((np.abs(spans / interval - counts) < 0.25) & (counts > 0))
    return float(interval), np.r_[0, np.cumsum(counts if is_regular else spans / interval)]


def cleaned(
    readings: Floats, seconds: Floats, events: Sequence[Event], is_phase: bool
) -> tuple[Floats, float, int]:
    """The readings, their interval, and how many of them are interpolated."""
    y = readings.copy()
    steps = [event for event in events if event[1] != "outlier"]
    for index, kind, size, _ in events:
        if kind != "outlier":
            is_ramp = is_phase and kind == "freq_jump"
            y[index:] -= size * (seconds[index:] - seconds[index] if is_ramp else 1)
        y[index] = np.nan  # the first reading of a jump may have caught it halfway

    interval, places = _even_places(seconds)
    known = np.isfinite(y)
    if not known.any():
        raise ValueError("it has no readings left for --cleaned")
    grid = np.arange(int(places[-1]) + 1)
    even = np.interp(grid, places[known], y[known])

    # A size is what was known when its event was declared. Hindsight knows better.
    marks = [0, *(int(np.ceil(places[index])) for index, *_ in steps), len(even)]
    for before, at, after, (_, kind, *_) in zip(marks, marks[1:], marks[2:], steps, strict=False):
        sizes = _leftover(even, at, min(at - before, after - at), kind, is_phase)
        even -= sizes @ _shapes(grid - float(at), kind, is_phase)
    measured = np.isin(grid, np.rint(places[known]))
    return np.interp(grid, grid[measured], even[measured]), interval, int(np.sum(~measured))
