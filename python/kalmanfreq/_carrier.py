"""The carrier tracker on arrays."""

import math
import operator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import ArrayLike, NDArray

from ._hindsight import Hindsight
from ._io.columns import COLUMNS
from ._io.inputs import Input, SignalSource
from ._native.carrier import Tracker
from ._result import Result
from ._tracks.breaks import cross
from ._tracks.prediction import Prediction, as_table
from ._tracks.rows import by_carrier, durations, main_modulation, modulation_names, named_events
from ._util.arrays import Floats, complex_chunks, warn_of_skipped

if TYPE_CHECKING:
    from ._deep import DeepTracker


@dataclass(frozen=True, eq=False, repr=False)
class CarrierTrack(Result):
    """One row for each update, or as `update_rate` asks, locked or not.

    Attributes:
        time: The instant that a row describes, in s from the first sample.
        freq: Hz.
        rate: Hz/s.
        phase: Radians, unwrapped. NaN where `phase_locked` is false.
        freq_std: The standard deviation of `freq`, in Hz.
        cn0: dB-Hz; 0 while there is no carrier.
        locked: Whether the row can be trusted.
        events: A structured array of `kind` (lock, unlock, fade, fade_end, freq_jump or
            track_end), the `time` at which it was declared, when it `began`, and a jump's `size`
            and `size_std`. Those of `track_carriers` also have `carrier`.
        carrier: The track's number.
        phase_locked: Whether the row is locked and the carrier's phase is followed too.
        modulation: The one that was given or, with auto, the one that the signal mostly had. It is
            auto if none was found, and in a track that was pickled before release 0.3.0.
        modulations: The same for each row.
        utc: The date of each row, or None if the recording does not give its start.
        rf_freq: Hz at RF, or None if the recording does not give its centre.
        coasting: Whether the row is locked but is only a prediction, since its signal is away. It
            is false throughout in a track that was pickled by release 0.3.0 or before.
    """

    time: Floats
    freq: Floats
    rate: Floats
    phase: Floats
    freq_std: Floats
    cn0: Floats
    locked: NDArray[np.bool_]
    events: np.ndarray
    carrier: int = 0
    phase_locked: NDArray[np.bool_] = None  # type: ignore[assignment]
    modulation: str = "auto"
    modulations: NDArray[np.str_] = None  # type: ignore[assignment]
    utc: np.ndarray | None = None
    rf_freq: Floats | None = None
    coasting: NDArray[np.bool_] = None  # type: ignore[assignment]

    _ROWS = (
        "time",
        "utc",
        "freq",
        "rf_freq",
        "rate",
        "phase",
        "freq_std",
        "cn0",
        "locked",
        "phase_locked",
        "modulations",
        "coasting",
    )
    _CURVE = ("freq", "Hz")
    _CSV = COLUMNS

    def __post_init__(self) -> None:
        if self.modulations is None:
            vars(self)["modulations"] = np.full(np.shape(self.time), self.modulation)
        if self.coasting is None:
            vars(self)["coasting"] = np.zeros(np.shape(self.time), bool)
        if self.phase_locked is None:
            vars(self)["phase_locked"] = np.logical_and(self.locked, ~np.isnan(self.phase))

    def _events_in(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        rows = np.minimum(np.searchsorted(self.time, self.events["time"]), len(self) - 1)
        return {"events": self.events[np.isin(rows, kept)]}

    def _remarks(self) -> list[str]:
        return [f"carrier {self.carrier}, modulation {self.modulation}, events {len(self.events)}"]


def make_tracker(
    source: Input, *, deep: bool, predicted: Prediction | None, lookahead: float, **options: Any
) -> "Tracker | DeepTracker | Hindsight":
    """Makes what tracks `source`. The other `options` are those of the kernel's tracker."""
    samp_rate, length = source.samp_rate, source.length
    options |= {
        "real_input": not source.is_complex,
        "ignore": np.ravel(options.get("ignore", ())).astype(float).tolist(),
        "predicted": as_table(predicted, source.timeline.seconds),
    }
    if deep:
        source.need_one_rate("deep")
    elif lookahead == math.inf and length is None:
        raise ValueError("lookahead is inf, but a pipe has no end; give a number of seconds")
    elif lookahead == math.inf and length:
        return Hindsight(source.timeline, **options)
    if lookahead > 0 and (deep or length is not None):
        lookahead = 0.0 if deep else min(lookahead, (length or 0) / samp_rate)
    # The kernel validates the options, for the deep search too.
    tracker = Tracker(samp_rate, lookahead=lookahead, **options)
    if not deep:
        return tracker
    from ._deep import DeepTracker  # It imports SciPy, which is slow to load.

    return DeepTracker(samp_rate, length, **options)


def with_defaults(source: Input, **options: Any) -> dict[str, Any]:
    """Fills in the `modulation`, `lookahead` and `smooth` that are None, as the command does."""
    if options["lookahead"] is None:
        options["lookahead"] = 0.0 if source.is_live else math.inf
    if options["smooth"] is None:
        options["smooth"] = options["lookahead"] == math.inf
    if options["modulation"] is None:
        is_for_a_line = options["deep"] or options["weak_signal"] or options["search_range"] == 0
        options["modulation"] = "cw" if is_for_a_line else "auto"
    return options


def _follow(source: Input, **options: Any) -> tuple[np.ndarray, np.ndarray, int]:
    """Tracks the input, and returns the rows, the events and the number of skipped samples."""
    tracker = make_tracker(source, **options)
    if isinstance(tracker, Hindsight):
        rows, events = map(np.concatenate, zip(*tracker.track(source.pieces), strict=True))
        return rows, named_events(events), tracker.skipped()
    for before, samples in source.pieces():
        cross(tracker, before)
        for chunk in complex_chunks(samples):
            tracker.process(chunk)
    tracker.finish()
    return tracker.take_rows(), named_events(tracker.take_events()), tracker.skipped()


def _lone_track(source: Input, rows: np.ndarray, events: np.ndarray, told: str) -> CarrierTrack:
    return _track_of(source, rows, repack_fields(events[list(events.dtype.names[:-1])]), told)


def _track_of(
    source: Input, rows: np.ndarray, events: np.ndarray, modulation: str, carrier: int = 0
) -> CarrierTrack:
    names = ("time", "freq", "rate", "phase", "freq_std", "cn0", "locked", "phase_locked")
    if (locked := rows["locked"]).any():
        seconds = np.bincount(rows["modulation"][locked], durations(rows["time"])[locked])
        modulation = main_modulation(seconds)
    return CarrierTrack(
        **{name: rows[name].copy() for name in names},
        events=events,
        carrier=carrier,
        modulation=modulation,
        modulations=modulation_names(rows),
        utc=source.utc(rows["time"]),
        rf_freq=source.rf_freq(rows["time"], rows["freq"]),
        coasting=rows["coasting"] & rows["locked"],
    )


def track_carrier(
    x: SignalSource,
    samp_rate: float | None = None,
    *,
    freq: float = 0.0,
    search_range: float | None = None,
    rate: float = 0.0,
    max_accel: float | None = None,
    modulation: str = "cw",
    update_rate: float | None = None,
    weak_signal: bool = False,
    smooth: bool = False,
    avoid_dc: bool = False,
    predicted: Prediction | None = None,
    deep: bool = False,
    lookahead: float = 0.0,
    ignore: ArrayLike = (),
) -> CarrierTrack:
    """Find the strongest carrier in `x`, and follow it however it moves, fades or is keyed.

    Args:
        x: Samples, a recording or its path. Real ones are searched at positive frequencies.
        samp_rate: Samples a second. A recording gives its own.
        freq: The middle of the search, in Hz.
        search_range: Hz to each side of `freq`. None is the whole band, and 0 starts tracking at
            `freq` and `rate`.
        rate: The Doppler rate to expect at the start, in Hz/s.
        max_accel: The fastest change of that rate to expect, in Hz/s². None learns it.
        modulation: cw for a carrier; bpsk, qpsk, 8psk, fsk or fm; band for the middle of any
            occupied band; or auto, which finds out. The baud rate is found from the signal.
        update_rate: Rows a second. None picks it from the signal. Fewer do not slow the filter.
        weak_signal: Keep many hypotheses and search harder, at a cost in time.
        smooth: Improve each row with the samples after it.
        avoid_dc: Keep off a receiver's spike at 0 Hz.
        predicted: Times in s from the first sample, and the Hz expected then. Only the residual
            is followed, and `freq`, `rate` and `max_accel` are the residual's. Rows still give
            the whole frequency.
        deep: Look at all of `x` before deciding anything. It finds a far weaker carrier, and
            smooths its rows.
        lookahead: The seconds after a row that may decide it. Lock then begins at a signal's
            first sample and ends at its last. With `math.inf`, the whole recording is surveyed
            first, and its main signal is followed. `deep` looks at everything anyway.
        ignore: The Hz from the centre of birdies. A line that stays at one is never followed.

    Raises:
        ValueError: A parameter is out of range.
    """
    source = Input(x, samp_rate)
    rows, events, skipped = _follow(
        source, freq=freq, search_range=search_range, rate=rate, max_accel=max_accel,
        modulation=modulation, update_rate=update_rate, weak_signal=weak_signal, smooth=smooth,
        avoid_dc=avoid_dc, predicted=predicted, deep=deep, lookahead=lookahead, ignore=ignore,
    )  # fmt: skip
    warn_of_skipped(skipped)
    return _lone_track(source, rows, events, modulation)


def track_signal(
    x: SignalSource,
    samp_rate: float | None = None,
    *,
    freq: float = 0.0,
    search_range: float | None = None,
    rate: float = 0.0,
    max_accel: float | None = None,
    modulation: str | None = None,
    update_rate: float | None = None,
    weak_signal: bool = False,
    smooth: bool | None = None,
    avoid_dc: bool = False,
    predicted: Prediction | None = None,
    deep: bool = False,
    lookahead: float | None = None,
    ignore: ArrayLike = (),
) -> CarrierTrack:
    """Follow the main signal in `x`, of any kind, from its first sample to its last.

    It gives what `kalmanfreq track` gives. The arguments are those of `track_carrier`, with other
    defaults.

    Args:
        modulation: None is auto, but cw with `deep`, `weak_signal` or a `search_range` of 0.
        lookahead: None is the whole recording, and 0 on a pipe.
        smooth: None smooths if the look-ahead is the whole recording.

    Raises:
        ValueError: A parameter is out of range.
    """
    source = Input(x, samp_rate)
    options = with_defaults(
        source, freq=freq, search_range=search_range, rate=rate, max_accel=max_accel,
        modulation=modulation, update_rate=update_rate, weak_signal=weak_signal, smooth=smooth,
        avoid_dc=avoid_dc, predicted=predicted, deep=deep, lookahead=lookahead, ignore=ignore,
    )  # fmt: skip
    rows, events, skipped = _follow(source, **options)
    warn_of_skipped(skipped)
    return _lone_track(source, rows, events, options["modulation"])


def track_carriers(
    x: SignalSource,
    samp_rate: float | None = None,
    *,
    count: int = 8,
    freq: float = 0.0,
    search_range: float | None = None,
    rate: float = 0.0,
    max_accel: float | None = None,
    modulation: str = "cw",
    update_rate: float | None = None,
    weak_signal: bool = False,
    smooth: bool = False,
    avoid_dc: bool = False,
    predicted: Prediction | None = None,
    deep: bool = False,
    lookahead: float = 0.0,
    ignore: ArrayLike = (),
) -> list[CarrierTrack]:
    """Follow every carrier in `x`, or the `count` strongest at any one time.

    Each track runs from its carrier's first lock to its last, through fades and crossings. They
    come in the order in which they began, and there may be more than `count` in all.

    Args:
        count: From 1 to 64. The other arguments are those of `track_carrier`, but
            `search_range` cannot be 0. With a `modulation`, the tracks are of data signals.

    Raises:
        ValueError: A parameter is out of range.
    """
    source = Input(x, samp_rate)
    rows, events, skipped = _follow(
        source, freq=freq, search_range=search_range, rate=rate, max_accel=max_accel,
        modulation=modulation, update_rate=update_rate, weak_signal=weak_signal, smooth=smooth,
        avoid_dc=avoid_dc, predicted=predicted, deep=deep, count=operator.index(count),
        lookahead=lookahead, ignore=ignore,
    )  # fmt: skip
    warn_of_skipped(skipped)
    own_rows = by_carrier(rows)
    return [
        _track_of(source, own_rows.get(number, rows[:0]), own, modulation, number)
        for number, own in by_carrier(events).items()
    ]
