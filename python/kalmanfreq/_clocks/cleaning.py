"""A log without its outliers, steps and jumps, evenly spaced, as stability tools want it.

Each step and jump is measured again from the readings on both sides, and then subtracted. Those
that --min-size hides stay in. Interpolation lowers a deviation at short times, so the command warns
if over 1 % of the readings need it.
"""

from collections.abc import Sequence

import numpy as np

from .._util.arrays import Floats

# The fields are the index, the kind, the size and its standard deviation.
Event = tuple[int, str, float, float]

# An event is measured with one of these numbers of readings to each side. Long windows suit white
# noise, and short ones suit a clock that wanders.
_WINDOWS = (4, 16, 64, 256, 1024)
_TRIALS = 100  # Each window's error is judged at this many places in the log.
_TREND = 16  # The trend at either end of a log is fitted to this many readings.
_MOST_FILLED = 10  # The cleaned log may be at most this many times as long as the readings.


def _shapes(offsets: Floats, kind: str, is_phase: bool) -> Floats:
    """Returns the regressors of an event at offset 0: a step, and for a jump in phase a ramp.

    A frequency jump falls between two readings of phase, so it needs both.
    """
    step = (offsets >= 0).astype(float)
    return np.array([step, step * offsets] if is_phase and kind == "freq_jump" else [step])


def _residual_sizes(y: Floats, at: int, room: int, kind: str, is_phase: bool) -> Floats:
    """Fits the sizes of what is left of an event, with the window that errs least elsewhere."""
    best, least = np.zeros(1 + (is_phase and kind == "freq_jump")), np.inf
    for window in (each for each in _WINDOWS if each <= room):
        offsets = np.arange(-window, window, dtype=float)
        shapes = _shapes(offsets, kind, is_phase)
        trend = np.vander(offsets / window, 3 if is_phase else 2)
        weights = np.linalg.pinv(np.c_[shapes.T, trend])[: len(shapes)]
        starts = np.linspace(0, len(y) - 2 * window, _TRIALS).astype(int)
        error = np.median(np.abs([weights[-1] @ (y[k : k + 2 * window] - y[k]) for k in starts]))
        if error < least and (window == _WINDOWS[0] or len(y) >= 4 * window):
            best, least = weights @ (y[at - window : at + window] - y[at]), error
    return best


def _even_places(seconds: Floats) -> tuple[float, Floats]:
    """Returns a sampling interval, and each reading's time in such intervals.

    If the log has two sampling rates, it may take the slower.
    """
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


def _filled(grid: np.ndarray, places: np.ndarray, values: Floats) -> Floats:
    """Interpolates the values, and goes on along their trend beyond the first and the last."""
    result = np.interp(grid, places, values)
    for near, outside in (
        (slice(_TREND), grid < places[0]),
        (slice(-_TREND, None), grid > places[-1]),
    ):
        if outside.any() and np.ptp(places[near]) > 0:
            result[outside] = np.polynomial.Polynomial.fit(places[near], values[near], 1)(
                grid[outside]
            )
    return result


def cleaned(
    readings: Floats, seconds: Floats, events: Sequence[Event], is_phase: bool
) -> tuple[Floats, float, int]:
    """Returns the cleaned readings, their interval, and how many of them are interpolated."""
    y = readings.copy()
    steps = [event for event in events if event[1] != "outlier"]
    for index, kind, size, _ in events:
        if kind != "outlier":
            is_ramp = is_phase and kind == "freq_jump"
            y[index:] -= size * (seconds[index:] - seconds[index] if is_ramp else 1)
        y[index] = np.nan  # The first reading of a jump may have caught it halfway.

    interval, places = _even_places(seconds)
    known = np.isfinite(y)
    if not known.any():
        raise ValueError("it has no readings left for --cleaned")
    grid = np.arange(int(places[-1]) + 1)
    even = _filled(grid, places[known], y[known])

    # An event's size was estimated when it was declared. The readings after it give a better one,
    # so the remainder is fitted and removed.
    marks = [0, *(int(np.ceil(places[index])) for index, *_ in steps), len(even)]
    for before, at, after, (_, kind, *_) in zip(marks, marks[1:], marks[2:], steps, strict=False):
        sizes = _residual_sizes(even, at, min(at - before, after - at), kind, is_phase)
        even -= sizes @ _shapes(grid - float(at), kind, is_phase)
    measured = np.isin(grid, np.rint(places[known]))
    return _filled(grid, grid[measured], even[measured]), interval, int(np.sum(~measured))
