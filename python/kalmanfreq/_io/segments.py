"""Finds a recording's gaps and retunes from what it says of each of its parts.

A SigMF datetime shows a gap only if it is late by more than its last digit. SDRangel dates a retune
by the computer's clock, so there it must be 2 s late. A clock that runs backwards is a gap of
unknown length, which adds nothing to the time.
"""

from dataclasses import dataclass
from itertools import pairwise

from .._tracks.timeline import Break

_LONGEST_GAP = 1e7  # s
# A computer's clock may differ from an exact count of samples by this many seconds.
_CLOCK_ERROR = 2.0


@dataclass(frozen=True)
class Segment:
    sample: int  # This is the index in the file of the segment's first sample.
    freq: float | None = None
    samp_rate: float | None = None
    clock: tuple[float, float] | None = None  # The parts are whole seconds, and their fraction.
    # This many samples were lost before the segment, if they were counted.
    missing: float | None = None


def _gap(segment: Segment, late: float | None, samp_rate: float, resolution: float) -> float | None:
    """Returns the seconds of gap before a segment, or None if that is unknown.

    `late` is the seconds by which its clock is ahead of the samples.
    """
    if segment.missing is not None and segment.missing > 0:
        late, resolution = segment.missing / samp_rate, 0
    elif segment.missing == 0:
        resolution = max(resolution, _CLOCK_ERROR)
    if late is None:
        return None if segment.missing else 0.0
    if abs(late) < max(resolution, 0.5 / samp_rate):
        return 0.0
    return late if 0 < late < _LONGEST_GAP else None


def breaks_between(segments: list[Segment], samp_rate: float, resolution: float = 0) -> list[Break]:
    """Returns the breaks between segments.

    A clock that is off by less than its `resolution`, in s, shows no gap.
    """
    breaks, tuned, clock = [], segments[0].freq, segments[0].clock
    elapsed = 0.0  # This counts the seconds since `clock`.
    for last, segment in pairwise(segments):
        elapsed += (segment.sample - last.sample) / samp_rate
        late = None
        if clock and segment.clock:
            late = (segment.clock[0] - clock[0]) + (segment.clock[1] - clock[1]) - elapsed
        gap = _gap(segment, late, samp_rate, resolution)
        elapsed += gap or 0
        if segment.clock or gap is None:
            clock, elapsed = segment.clock, 0.0

        freq = tuned if segment.freq is None else segment.freq
        retune = 0.0 if freq is None or tuned is None else freq - tuned
        new_rate = None if segment.samp_rate == samp_rate else segment.samp_rate
        tuned, samp_rate = freq, new_rate or samp_rate
        if retune or gap != 0 or new_rate:
            utc = sum(clock) if clock and gap is None else None
            breaks.append(Break(segment.sample, retune, gap, new_rate, utc))
    return breaks
