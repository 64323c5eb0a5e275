"""The carrier tracker on arrays."""

import math
import operator
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import ArrayLike, NDArray

from ._hindsight import Hindsight
from ._io.columns import COLUMNS
from ._io.inputs import Input, SignalSource
from ._means import Means
from ._native.carrier import Tracker
from ._result import Result
from ._tracks.averaging import LONGEST_INTERVAL, MEAN, SHORTEST_INTERVAL, Averager
from ._tracks.breaks import cross
from ._tracks.moments import measure_lines
from ._tracks.prediction import Prediction, as_table
from ._tracks.rows import (
    ROW,
    by_carrier,
    durations,
    main_modulation,
    modulation_names,
    named_events,
)
from ._tracks.timeline import Break, Timeline
from ._util.arrays import Floats, complex_chunks, warn_of_skipped
from ._util.checks import within
from ._util.utc import as_dates, from_dates

if TYPE_CHECKING:
    from ._deep import DeepTracker

_COLUMNS = ("time", "freq", "rate", "phase", "freq_std", "cn0", "locked", "phase_locked")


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
    _is_smoothed: bool = False
    _timeline: Timeline | None = None
    _center_freq: float | None = None
    _source: Input | None = None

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

    def __getstate__(self) -> dict[str, Any]:
        clock = self._timeline
        plain = clock and (
            clock.samp_rate,
            clock.length,
            list(map(astuple, clock.breaks)),
            clock.start,
        )
        return vars(self) | {"_source": None, "_timeline": plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if plain := state.get("_timeline"):
            samp_rate, length, breaks, start = plain
            state["_timeline"] = Timeline(samp_rate, length, [Break(*b) for b in breaks], start)
        super().__setstate__(state)

    def _clock(self) -> tuple[Timeline, float | None]:
        """Returns the recording's times and centre. An old pickle has them only in its rows."""
        if self._timeline or not len(self):
            return self._timeline or Timeline(1.0, 0, [], None), self._center_freq
        start = None if self.utc is None else from_dates(self.utc[0]) - self.time[0]
        centres = None if self.rf_freq is None else self.rf_freq - self.freq
        step = float(np.median(durations(self.time)))
        timeline = Timeline(1 / step, round(self.time[-1] / step) + 1, [], start)
        if centres is not None and np.ptp(centres) > 1e-3:
            raise ValueError("this pickle does not say when its recording was retuned; track again")
        return timeline, None if centres is None else float(centres[0])

    def means(self, seconds: float) -> Means:
        """Returns the means over each `seconds`, as `kalmanfreq track --every` gives them.

        It reads the samples again, for the level and the spread. Take the means before you choose
        rows, since the time between two rows counts as locked if both are.
        """
        within("seconds", seconds, SHORTEST_INTERVAL, LONGEST_INTERVAL)
        rows = np.zeros(len(self), ROW)
        for name in (*_COLUMNS, "coasting"):
            rows[name] = getattr(self, name)
        timeline, centre = self._clock()
        averager = Averager(seconds, timeline, self._is_smoothed)
        found = np.r_[
            averager.add(rows), averager.finish(timeline.seconds or self.time.max(initial=0))
        ]
        if self._source and not self._source.is_live:
            measure_lines(found, seconds, timeline, self._source.pieces())
        time, names = found["time"], (each for each in Means._ROWS if each in (MEAN.names or ()))
        return Means(
            **{name: found[name].copy() for name in names},
            utc=None if self.utc is None else as_dates(timeline.utc(time)),
            rf_freq=centre + timeline.tuning(time) + found["freq"] if centre else None,
            seconds=seconds,
            carrier=self.carrier,
            _centre=centre or 0.0,
        )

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


def _lone_track(
    source: Input, rows: np.ndarray, events: np.ndarray, told: str, is_smoothed: bool
) -> CarrierTrack:
    unnumbered = repack_fields(events[list(events.dtype.names[:-1])])
    return _track_of(source, rows, unnumbered, told, is_smoothed)


def _track_of(
    source: Input,
    rows: np.ndarray,
    events: np.ndarray,
    modulation: str,
    is_smoothed: bool,
    carrier: int = 0,
) -> CarrierTrack:
    if (locked := rows["locked"]).any():
        seconds = np.bincount(rows["modulation"][locked], durations(rows["time"])[locked])
        modulation = main_modulation(seconds)
    return CarrierTrack(
        **{name: rows[name].copy() for name in _COLUMNS},
        events=events,
        carrier=carrier,
        modulation=modulation,
        modulations=modulation_names(rows),
        utc=source.utc(rows["time"]),
        rf_freq=source.rf_freq(rows["time"], rows["freq"]),
        coasting=rows["coasting"] & rows["locked"],
        _is_smoothed=is_smoothed,
        _timeline=source.timeline,
        _center_freq=source.center_freq,
        _source=source,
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
    return _lone_track(source, rows, events, modulation, smooth or deep)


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
    return _lone_track(source, rows, events, options["modulation"], options["smooth"] or deep)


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
        _track_of(source, own_rows.get(number, rows[:0]), own, modulation, smooth or deep, number)
        for number, own in by_carrier(events).items()
    ]
