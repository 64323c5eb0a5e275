"""Jump detection on arrays."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._clocks.drift import explained_by_drift
from ._clocks.sawtooth import find_sawtooth, unwrapped
from ._io.columns import JUMP_COLUMNS
from ._io.errors import InputError
from ._io.inputs import Input, SignalSource, is_path
from ._io.log import read_log
from ._io.opening import Recording
from ._io.output import Column
from ._io.recording import is_recording
from ._native.jumps import filter_readings
from ._result import Result
from ._util.arrays import Floats, as_real
from ._util.checks import one_of, within
from ._util.utc import as_dates, as_text, from_dates

_EVENT = np.dtype(
    [("index", np.int64), ("detected", np.int64), ("size", float), ("size_std", float)]
)

_FREQ_JUMP, _PHASE_STEP, _OUTLIER = range(3)
_KINDS = {"freq_jump": "jumps", "phase_step": "phase_steps", "outlier": "outliers"}
_EARLY = 100_000  # The usual interval is sought among this many readings.
# The filter takes its first few readings on trust, so it is also run backwards over a stretch.
_TRUSTED, _SHORTEST_STRETCH, _STRETCH = 10, 30, 200


@dataclass(frozen=True, eq=False, repr=False)
class Jumps(Result):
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
        time: When each reading was taken, as given, or else its index.
        utc: The date of each reading, or None if the file does not give it.
        rf_freq: Always None, since readings have no centre frequency.
    """

    estimate: Floats
    jumps: np.ndarray
    phase_steps: np.ndarray
    outliers: np.ndarray
    noise: float
    skipped: int
    time: Floats = None  # type: ignore[assignment]
    utc: np.ndarray | None = None
    rf_freq: Floats | None = None

    _ROWS = ("time", "utc", "estimate")
    _CURVE = ("estimate", "")
    _CSV = JUMP_COLUMNS

    def __post_init__(self) -> None:
        if self.time is None:
            vars(self)["time"] = np.arange(len(self.estimate), dtype=float)

    def _events_in(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        """The events' indexes then count the rows that were kept."""
        places = np.full(len(self), -1)
        places[kept] = np.arange(len(kept))
        events = {}
        for name in _KINDS.values():
            own = getattr(self, name)
            own = events[name] = own[places[own["index"]] >= 0]
            own["detected"] += places[own["index"]] - own["index"]
            own["index"] = places[own["index"]]
        return events

    def _csv_columns(self) -> tuple[Mapping[str, str], list[Column | None]]:
        """The CSV has a row for each event."""
        events = np.concatenate([getattr(self, name) for name in _KINDS.values()])
        kinds = np.repeat(list(_KINDS), [len(getattr(self, name)) for name in _KINDS.values()])
        order = np.argsort(events["index"], kind="stable")
        index, size, size_std = (events[name][order] for name in ("index", "size", "size_std"))
        times = (
            np.char.mod("%.15g", self.time[index])
            if self.utc is None
            else as_text(from_dates(self.utc[index]))
        )
        return JUMP_COLUMNS, [index, times, kinds[order], size, size_std]

    def _remarks(self) -> list[str]:
        counts = ", ".join(f"{name} {len(getattr(self, name))}" for name in _KINDS.values())
        return [f"{counts}, noise {self.noise:.3g}"]


class _UnlessTheLogSays(str):
    """This marks the default of `kind`, which a log's header may overrule."""


_FREQUENCY = _UnlessTheLogSays("frequency")


def _from_file(y: Any, time: Any, kind: str) -> tuple[np.ndarray, Any, str, np.ndarray | None]:
    """Returns the readings of a log or a recording, with their times, kind and dates."""
    if isinstance(y, Recording) or is_recording(Path(y)):
        source = Input(y, None)
        source.need_one_rate("find_jumps")
        readings = np.concatenate([samples for _, samples in source.pieces()])
        seconds = source.with_gaps(np.arange(len(readings)) / source.samp_rate)
        return readings, seconds if time is None else time, kind, source.utc(seconds)
    try:
        log = read_log(os.fspath(y))
    except InputError as error:
        raise InputError(
            f"{y}: {error} (these are flags of 'kalmanfreq jumps')"
            if "--" in str(error)
            else f"{y}: {error}"
        ) from None
    dates = as_dates(log.times.values) if log.times and log.times.is_date else None
    kind = "phase" if log.is_phase and kind is _FREQUENCY else kind
    return log.readings, log.seconds() if time is None and log.times else time, kind, dates


def _intervals(time: ArrayLike, count: int) -> tuple[Floats, float]:
    """Returns the time before each reading, in usual intervals, and the usual interval."""
    times = as_real(time, "time").astype(float, copy=False)
    if len(times) != count:
        raise ValueError(f"time has {len(times)} values, but must have {count}, one a reading")
    steps = np.zeros(count)
    np.subtract(times[1:], times[:-1], out=steps[1:])
    steps[:1] = 0 * times[:1]
    if len(bad := np.flatnonzero(~(np.isfinite(steps) & (steps >= 0)))):
        raise ValueError(
            f"time[{bad[0]}] is {times[bad[0]]:.15g}, but must be finite and not run backwards"
        )
    early = steps[:_EARLY][steps[:_EARLY] > 0][:200]
    usual = float(np.median(early)) if len(early) else 1.0
    steps[:1] = usual
    steps /= usual
    return np.minimum(steps, 1e9, out=steps), usual


def _first_outliers(readings: np.ndarray, intervals: Floats | None, *options: Any) -> np.ndarray:
    """Returns the outliers among the first readings, as the later ones show them."""
    count = min(len(readings), _STRETCH)
    spans = None if intervals is None else np.roll(intervals[:count][::-1], 1)
    found = filter_readings(readings[:count][::-1], spans, *options)[1]
    found["index"] = count - 1 - found["index"]
    found["detected"] = count - 1
    return _of_kind(found[found["index"] < _TRUSTED], _OUTLIER)


def _of_kind(found: np.ndarray, code: int) -> np.ndarray:
    return found[found["kind"] == code][list(_EVENT.names or ())].astype(_EVENT)


def find_jumps(
    y: SignalSource,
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
    kind: str = _FREQUENCY,
    wrap: float | None = None,
) -> Jumps:
    """Estimate a frequency from its readings `y`, and find its jumps. All is done in float64.

    Variances are in the readings' unit squared. A process noise is that of one usual interval, the
    median of the first 200. What is None is learned, or has the paper's ratio to `r`.

    Args:
        y: The readings, in any unit. NaN marks a missing one. It may be the path of a clock's log,
            which gives `time` in seconds and may give `kind`, or a recording of real samples.
        time: When each was taken, in any unit. None is evenly.
        mode: auto, or the paper's none, impulse, hold, ramp_up or ramp_down.
        q0: The process noise between jumps. For auto, the least.
        r: The noise of a reading.
        threshold: How many standard deviations make a jump.
        q1: The boost of impulse and hold, and the first of ramp_down.
        q_step: The change of a ramp's boost at each reading.
        x0: The starting estimate of the paper's modes.
        p0: The variance of `x0`, used if `r` is given too.
        kind: frequency, or phase for time offsets, which needs auto. Frequencies are then in the
            unit of `y` over that of `time`: fractional, if both are seconds. If they tick by
            a fixed step, as a coarse counter's or a GPS receiver's do, that is taken for noise.
        wrap: The period at which readings of phase wrap round. They must move by less than half
            of it from one to the next.

    Raises:
        ValueError: A parameter is out of range, or `time` runs backwards.
    """
    one_of("kind", kind, ("frequency", "phase"))
    given: Any = y
    utc = None
    if is_path(y) or isinstance(y, Recording):
        given, time, kind, utc = _from_file(y, time, kind)
    readings = as_real(given, "y")
    intervals, usual = (None, 1.0) if time is None else _intervals(time, len(readings))
    sawtooth = None
    if wrap is not None:
        if kind != "phase":
            raise ValueError("wrap is for readings of phase; give kind phase too")
        readings = unwrapped(readings, intervals, within("wrap", wrap, 1e-100, 1e100))
    if kind == "phase" and r is None:
        sawtooth = find_sawtooth(readings, intervals)
        if sawtooth and sawtooth.fills_the_range and sawtooth.is_one_way:
            sawtooth = None  # The readings wrap, and so each tick is a phase step.
        r = sawtooth.variance if sawtooth else None
    options = (mode, q0, r, threshold, q1, q_step, x0, p0, kind == "phase")
    looks_back = mode == "auto" and len(readings) >= _SHORTEST_STRETCH
    early = _first_outliers(readings, intervals, *options) if looks_back else np.empty(0, _EVENT)
    if len(early):
        readings = readings.astype(float)
        readings[early["index"]] = np.nan
    estimate, found, noise, skipped = filter_readings(readings, intervals, *options)
    jumps, phase_steps, outliers = (_of_kind(found, k) for k in (_FREQ_JUMP, _PHASE_STEP, _OUTLIER))
    outliers = np.r_[early[::-1], outliers[outliers["index"] >= _TRUSTED * looks_back]]
    skipped -= len(early)
    if len(early) and np.isfinite(readings).any():
        first = np.argmax(np.isfinite(readings))
        estimate[:first] = estimate[first]
    if kind == "frequency" and mode == "auto" and len(jumps):
        times = None if intervals is None else np.cumsum(intervals)
        jumps = jumps[~explained_by_drift(jumps, readings, times)]
    if kind == "phase":
        estimate /= usual
        jumps["size"] /= usual
        jumps["size_std"] /= usual
    return Jumps(
        estimate,
        jumps,
        phase_steps,
        outliers,
        sawtooth.noise if sawtooth else noise,
        skipped,
        np.arange(len(estimate), dtype=float) if time is None else np.asarray(time, float),
        utc,
    )
