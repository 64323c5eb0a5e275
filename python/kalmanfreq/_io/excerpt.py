"""A part of a recording, with its dates and RF frequencies."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from .._util.utc import EARLIEST, Instant, show, to_seconds
from .errors import InputError
from .facts import Fact
from .recording import Recording


def as_bound(when: Instant, name: str = "it") -> float:
    """Returns seconds from the first sample, or UNIX seconds for a date."""
    with suppress(TypeError, ValueError):
        if not isinstance(when, datetime | np.datetime64) and 0 <= float(when) < EARLIEST:
            return float(when)
    try:
        return to_seconds(when, name)
    except ValueError as error:
        raise ValueError(f"{error}, or seconds from the first sample") from None


def _sample_at(recording: Recording, bound: float, flag: str) -> int:
    timeline = recording.timeline
    if bound >= EARLIEST:
        times = [(start, bound - epoch) for start, _, epoch in timeline.parts() if epoch > 0]
        if not times:
            raise InputError(f"{flag} is a date, but it does not give its start; give --start")
        bound = max([time for start, time in times if time >= start], default=0.0)
    if recording.is_live:
        return round(bound * recording.samp_rate)
    return timeline.part_at(bound).index_of(bound)


def excerpt_of(recording: Recording, begin: float | None, end: float | None) -> Recording:
    """Returns the part between two results of as_bound(). None is the recording's own end."""
    if begin is None and end is None:
        return recording
    source, timeline = recording.source, recording.timeline
    first = 0 if begin is None else _sample_at(recording, begin, "--begin")
    stop = source.length if end is None else _sample_at(recording, end, "--end")
    if stop is not None and stop <= first:
        since = f" from {show(recording.start.value)}" if recording.start else ""
        lasts = f"; it lasts {timeline.seconds:.6g} s{since}" if timeline.seconds else ""
        raise InputError(f"it has no samples between --begin and --end{lasts}")

    def frames() -> Iterator[np.ndarray]:
        done = 0
        for piece in source.frames():
            if len(own := piece[max(first - done, 0) : stop and stop - done]):
                yield own
            done += len(piece)
            if stop and done >= stop:
                return

    before = [each for each in timeline.breaks if each.sample <= first]
    later = timeline.breaks[len(before) :]
    start, tuning, epoch = timeline.parts()[len(before)]
    part = timeline.part_at(start)
    utc, centre = epoch + part.time_of(first), recording.centre
    return replace(
        recording,
        source=replace(
            source,
            frames=frames,
            length=None if stop is None or recording.is_live else stop - first,
            breaks=[replace(each, sample=each.sample - first) for each in later],
            is_excerpt=True,
        ),
        rate=replace(recording.rate, value=part.samp_rate),
        centre=centre and Fact(float(centre.value + tuning), centre.origin),
        start=replace(recording.start, value=float(utc)) if recording.start and utc > 0 else None,
    )
