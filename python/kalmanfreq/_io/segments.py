"""Finds a recording's gaps and retunes from what it says of each of its parts."""

from dataclasses import dataclass
from itertools import pairwise

from .source import Break

_LONGEST_GAP = 1e7  # s
_CLOCK_ERROR = 2.0  # s by which a computer's clock may differ from an exact count of samples


@dataclass(frozen=True)
class Segment:
    sample: int  # its first, in the file
    freq: float | None = None
    samp_rate: float | None = None
    clock: tuple[float, float] | None = None  # whole seconds, and their fraction
    missing: float | None = None  # samples before it, if they were counted


def _gap(segment: Segment, late: float | None, samp_rate: float, resolution: float) -> float | None:
    """`late` is the seconds by which its clock is ahead of the samples."""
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
    """A clock that is off by less than its `resolution`, in s, shows no gap."""
    breaks, tuned, clock = [], segments[0].freq, segments[0].clock
    elapsed = 0.0  # since that clock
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
