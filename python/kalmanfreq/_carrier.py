"""The carrier tracker on arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Floats, as_signal, complex_chunks, warn_of_skipped
from ._native.carrier import Tracker

# By the kernel's kind of event, then by whether it is active.
_EVENT_NAMES = np.array([["unlock", "lock"], ["fade_end", "fade"], ["freq_jump", "freq_jump"]])
_EVENT_NUMBERS = ("time", "began", "size", "size_std")


@dataclass(frozen=True, eq=False)
class CarrierTrack:
    """One row for each update, or as `update_rate` asks, locked or not.

    Attributes:
        time: The instant that a row describes, in s from the first sample.
        freq: Hz.
        rate: Hz/s.
        phase: Radians, unwrapped.
        freq_std: The standard deviation of `freq`, in Hz.
        cn0: dB-Hz; 0 while there is no carrier.
        locked: Whether the row can be trusted.
        events: A structured array of `kind` (lock, unlock, fade, fade_end or freq_jump), the
            `time` at which it was declared, when it `began`, and a jump's `size` and `size_std`.
    """

    time: Floats
    freq: Floats
    rate: Floats
    phase: Floats
    freq_std: Floats
    cn0: Floats
    locked: NDArray[np.bool_]
    events: np.ndarray


def take_track(tracker: Tracker) -> CarrierTrack:
    """What `tracker` has produced since the last call."""
    rows, found = tracker.take_rows(), tracker.take_events()
    events = np.empty(len(found), [("kind", "U9"), *((name, float) for name in _EVENT_NUMBERS)])
    events["kind"] = _EVENT_NAMES[found["kind"], found["active"].astype(int)]
    for name in _EVENT_NUMBERS:
        events[name] = found[name]
    return CarrierTrack(**{name: rows[name].copy() for name in rows.dtype.names}, events=events)


def track_carrier(
    x: ArrayLike,
    samp_rate: float,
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
) -> CarrierTrack:
    """Find the strongest carrier in `x`, and follow it through fading, keying and static.

    Args:
        x: Complex samples, or real ones, of which only positive frequencies are searched.
        samp_rate: Samples a second.
        freq: The middle of the search, in Hz.
        search_range: Hz to each side of `freq`. None is the whole band, and 0 starts tracking at
            `freq` and `rate`.
        rate: The Doppler rate to expect at the start, in Hz/s.
        max_accel: The fastest change of that rate to expect, in Hz/s². None learns it.
        modulation: cw, bpsk, qpsk, 8psk, or fsk, which also serves GMSK. The baud rate is
            found from the signal.
        update_rate: Rows a second. None picks it from the signal. Fewer do not slow the filter.
        weak_signal: Keep many hypotheses and search harder, at a cost in time.
        smooth: Improve each row with the samples after it.
        avoid_dc: Keep off a receiver's spike at 0 Hz.

    Raises:
        ValueError: A parameter is out of range.
    """
    x = as_signal(x)
    real_input = not np.iscomplexobj(x)
    tracker = Tracker(
        samp_rate, freq, search_range, rate, max_accel, modulation, update_rate,
        weak_signal, avoid_dc, real_input, smooth,
    )  # fmt: skip
    for chunk in complex_chunks(x):
        tracker.process(chunk)
    tracker.finish()
    warn_of_skipped(tracker.skipped())
    return take_track(tracker)
