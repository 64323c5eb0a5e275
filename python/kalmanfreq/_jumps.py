"""Jump detection on arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, as_real
from ._checks import one_of, within
from ._native.jumps import filter_readings
from ._teeth import find_teeth, unwrapped

_EVENT = np.dtype(
    [("index", np.int64), ("detected", np.int64), ("size", float), ("size_std", float)]
)


# A jump of under so many of its own deviations is looked at again, with up to so many readings to
# each side. It stands if it is of so many deviations beside a drift.
_MARGINAL_SIGMAS, _HINDSIGHT, _STEP_SIGMAS = 8.0, 400, 4.0


@dataclass(frozen=True, eq=False)
class Jumps:
    """What find_jumps found.

    Each kind of event is a structured array of `index` (the reading where it began), `detected`
    (the reading at which it was declared), `size` and `size_std`.

    Attributes:
        estimate: The frequency after each reading.
        jumps: Jumps of frequency.
        phase_steps: Steps in readings of phase.
        outliers: Readings that `auto` left out.
        noise: The standard deviation of a reading at the end, given or learned.
        skipped: How many readings were NaN or infinite, and so missing.
    """

    estimate: Floats
    jumps: np.ndarray
    phase_steps: np.ndarray
    outliers: np.ndarray
    noise: float
    skipped: int


def _intervals(time: ArrayLike, count: int) -> tuple[Floats, float]:
    """The time before each reading, in usual intervals, and that interval."""
    times = as_real(time, "time").astype(float)
    if len(times) != count:
        raise ValueError(f"time has {len(times)} values, but must have {count}, one a reading")
    steps = np.diff(times, prepend=times[:1])
    if len(bad := np.flatnonzero(~(np.isfinite(steps) & (steps >= 0)))):
        raise ValueError(
            f"time[{bad[0]}] is {times[bad[0]]:.15g}, but must be finite and not run backwards"
        )
    early = steps[steps > 0][:200]
    usual = float(np.median(early)) if len(early) else 1.0
    steps[:1] = usual
    return np.minimum(steps / usual, 1e9), usual


def _were_drift(jumps: np.ndarray, readings: np.ndarray, times: Floats | None) -> np.ndarray:
    """Which jumps a straight line explains, now that the readings after them are known."""
    edges = [0, *jumps["index"].tolist(), len(readings)]
    verdicts = np.zeros(len(jumps), bool)
    for k in np.flatnonzero(np.abs(jumps["size"]) < _MARGINAL_SIGMAS * jumps["size_std"]):
        at = edges[k + 1]
        span = np.arange(max(edges[k], at - _HINDSIGHT), min(edges[k + 2], at + _HINDSIGHT))
        span = span[np.abs(readings[span]) < 1e100]
        if len(span) < 8:
            continue
        y = readings[span] - np.median(readings[span])
        time = span if times is None else times[span]
        shapes = np.c_[np.ones(len(y)), time - time.mean(), span >= at]
        line, step, both = (
            np.sum((y - part @ np.linalg.lstsq(part, y, rcond=None)[0]) ** 2)
            for part in (shapes[:, :2], shapes[:, ::2], shapes)
        )
        verdicts[k] = line < step and line - both < _STEP_SIGMAS**2 * both / len(y)
    return verdicts


def find_jumps(
    y: ArrayLike,
    *,
    time: ArrayLike | None = None,
    mode: str = "auto",
    q0: float | None = None,
    r: float | None = None,
    threshold: float | None = None,
    q1: float | None = None,
    q_step: float | None = None,
    x0: float | None = None,
    p0: float | None = None,
    kind: str = "frequency",
    wrap: float | None = None,
) -> Jumps:
    """Estimate a frequency from its readings `y`, and find its jumps. All is done in float64.

    Variances are in the readings' unit squared. A process noise is that of one usual interval, the
    median of the first 200. What is None is learned, or has the paper's ratio to `r`.

    Args:
        y: The readings, in any unit. NaN marks a missing one.
        time: When each was taken, in any unit. None is evenly.
        mode: auto, or the paper's none, impulse, hold, ramp_up or ramp_down.
        q0: The process noise between jumps. For auto, the least.
        r: The noise of a reading.
        threshold: How many standard deviations make a jump.
        q1: The boost of impulse and hold, and the first of ramp_down.
        q_step: The change of a ramp's boost at each reading.
        x0: The starting estimate of the paper's modes.
        p0: Its variance; used if `r` is given too.
        kind: frequency, or phase for time offsets, which needs auto. Frequencies are then in the
            unit of `y` over that of `time`: fractional, if both are seconds. If they tick by
            a fixed step, as a coarse counter's or a GPS receiver's do, that is taken for noise.
        wrap: The period at which readings of phase wrap round.

    Raises:
        ValueError: A parameter is out of range, or `time` runs backwards.
    """
    one_of("kind", kind, ("frequency", "phase"))
    readings = as_real(y, "y")
    intervals, usual = (None, 1.0) if time is None else _intervals(time, len(readings))
    teeth = None
    if wrap is not None:
        if kind != "phase":
            raise ValueError("wrap is for readings of phase; give kind phase too")
        readings = unwrapped(readings, intervals, within("wrap", wrap, 1e-100, 1e100))
    if kind == "phase" and r is None:
        teeth = find_teeth(readings, intervals)
        if teeth and teeth.fills_the_range and teeth.is_one_way:
            teeth = None  # they wrap, and so each tick is a step
        r = teeth.variance if teeth else None
    estimate, found, noise, skipped = filter_readings(
        readings, intervals, mode, q0, r, threshold, q1, q_step, x0, p0, kind == "phase"
    )
    jumps, phase_steps, outliers = (
        found[found["kind"] == code][list(_EVENT.names or ())].astype(_EVENT) for code in range(3)
    )
    if kind == "frequency" and mode == "auto" and len(jumps):
        times = None if intervals is None else np.cumsum(intervals)
        jumps = jumps[~_were_drift(jumps, readings, times)]
    if kind == "phase":
        estimate /= usual
        jumps["size"] /= usual
        jumps["size_std"] /= usual
    return Jumps(estimate, jumps, phase_steps, outliers, teeth.noise if teeth else noise, skipped)
