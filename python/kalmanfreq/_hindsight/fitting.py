"""Fits one course to all of a transmission that has no phase to follow.

Such a signal is measured in parts, by whichever estimator had it. Each part errs in its own way,
and some have followed one tone or one sweep. The whole says more than any of them.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from .._native.carrier import main_kind
from .._tracks.rows import CARRIER, MODULATIONS
from .._util.arrays import Floats
from .association import FAR_BELOW_DB, agree
from .selection import Course, Shown

_POINTS = 256  # The rows are compared with the course at this many times.
_DEGREES = (0, 1, 2, 3)
_PASSES = 8
_DATA_SHARE = 1 / 3  # A transmission is data if this share of it was seen to be.
_SKIRT_SHARE = 0.75  # Its tones and sweeps lie within this share of its width from its middle.
_OUTLIER_SIGMAS = 3.0  # A row that is further from the course is an outlier.
_LEAST_KEPT = 0.75  # At least this share of the rows are not.
_MOST_SCATTER = 1.3  # Those scatter about the course by at most this many of their freq_std.
# A hole with no measured edge is a fade if it has under this share of the time around it.
_FADE_SHARE = 0.15

_BAND = MODULATIONS.index("band")
# A band's outermost edges and its whole width are those that this share of its rows go beyond.
_OUTER_SHARE = 0.05
# It is notched if this share of its rows have less than the second share of that width.
_NARROW_SHARE, _NOTCHED = 0.2, 0.85
# It stands still if its edges are within this many times the most that showed at once, and its
# middle is the same in both halves to this share of that. On fading_band they differ by up to 0.03.
_STILL, _UNMOVED = 1.6, 0.1
_EDGE_ERROR = 0.02  # Its middle errs by this share of its width, on fading_band.
# Its pieces lie within this many of their widths, and follow each other within so many seconds.
_NEIGHBOURLY, _LONGEST_FADE = 2.0, 5.0


def _is_within(own: Shown, band: Shown) -> bool:
    """Returns whether a part may be one tone or one sweep of a data signal."""
    apart = abs(own.stretch.freq - band.stretch.freq)
    is_alike = abs(own.signal.level - band.signal.level) < FAR_BELOW_DB
    return is_alike and apart < _SKIRT_SHARE * band.stretch.bandwidth


def _is_one(before: list[Shown], own: Shown, bands: list[Shown], adjoining: float) -> bool:
    last, hole = before[-1], own.start - before[-1].end
    if last.stretch.has_stopped and own.stretch.has_onset:
        return False
    if last.signal is not own.signal:
        return hole <= adjoining and any(_is_within(last, s) and _is_within(own, s) for s in bands)
    return hole <= max(adjoining, _FADE_SHARE * (last.end - before[0].start + own.end - own.start))


def _transmissions(shown: list[Shown], adjoining: float) -> Iterator[list[Shown]]:
    """Splits the parts of one track."""
    bands = [each for each in shown if each.stretch.bandwidth]
    before: list[Shown] = []
    for each in shown:
        index = bisect(bands, each.start, key=lambda band: band.start)
        if before and not _is_one(before, each, bands[max(index - 2, 0) : index + 1], adjoining):
            yield before
            before = []
        before.append(each)
    yield before


def _sampled(parts: list[Shown]) -> np.ndarray:
    times = np.linspace(parts[0].start, parts[-1].end, _POINTS)
    own = ((each, times[(times >= each.start) & (times <= each.end)]) for each in parts)
    rows = np.concatenate([each.stretch.sample(time) for each, time in own if len(time)])
    return rows[~rows["coasting"]]


def _fit(time: Floats, freq: Floats, freq_std: Floats) -> Polynomial | None:
    """Returns the lowest polynomial that fits, by Tukey's reweighted least squares."""
    course = Polynomial([np.median(freq)])
    for degree in _DEGREES:
        for _ in range(_PASSES):
            miss = np.abs(freq - course(time)) / freq_std
            cut = _OUTLIER_SIGMAS * max(1.5 * np.median(miss), 1.0)
            weights = np.maximum(1 - (miss / cut) ** 2, 1e-6) / freq_std
            course = Polynomial.fit(time, freq, degree, w=weights)
        miss = np.abs(freq - course(time)) / freq_std
        kept = miss[miss < _OUTLIER_SIGMAS]
        if len(kept) >= _LEAST_KEPT * len(miss) and np.mean(kept**2) < _MOST_SCATTER**2:
            return course
    return None


def _course_of(parts: list[Shown]) -> Course | None:
    if all(each.stretch.modulation == CARRIER for each in parts):
        return None
    rows = _sampled(parts)
    data = rows[rows["modulation"] != CARRIER]
    if len(rows) < _POINTS // 2 or len(data) < _DATA_SHARE * len(rows):
        return None
    if 2 * data["phase_locked"].sum() > len(data):
        return None
    kind = main_kind(np.bincount(data["modulation"], minlength=len(MODULATIONS)))
    # A row that claims far more than the others is no better than they are.
    usual = float(np.median(data["freq_std"]))
    freq = _fit(data["time"], data["freq"], np.maximum(data["freq_std"], usual))
    if freq is None:
        return None
    # A phase that was followed on the course is worth more than the fit.
    is_on_course = np.abs(rows["freq"] - freq(rows["time"])) < _OUTLIER_SIGMAS * usual
    if 2 * np.sum(rows["phase_locked"] & is_on_course) > len(rows):
        return None
    return Course(freq, usual, kind, float(np.median(data["bandwidth"])))


def _outer_edges(rows: np.ndarray) -> tuple[float, float]:
    low = np.quantile(rows["freq"] - rows["bandwidth"] / 2, _OUTER_SHARE)
    return low, np.quantile(rows["freq"] + rows["bandwidth"] / 2, 1 - _OUTER_SHARE)


def _faded_band(parts: list[Shown]) -> Course | None:
    """Returns the course of a band that stands still, while notches hide its edges by turns.

    A notch only moves an edge inwards, so the outermost edges are the true ones.
    """
    rows = _sampled(parts)
    if len(rows := rows[rows["modulation"] == _BAND]) < _POINTS // 2:
        return None
    narrow, wide = np.quantile(rows["bandwidth"], [_NARROW_SHARE, 1 - _OUTER_SHARE])
    low, high = _outer_edges(rows)
    early, late = (np.mean(_outer_edges(half)) for half in np.array_split(rows, 2))
    if (
        narrow > _NOTCHED * wide
        or high - low > _STILL * wide
        or abs(late - early) > _UNMOVED * wide
    ):
        return None
    freq_std = max(_EDGE_ERROR * wide, (high - low - wide) / 8)
    return Course(Polynomial([(low + high) / 2]), freq_std, _BAND, high - low)


def _channels(shown: list[Shown], adjoining: float) -> Iterator[list[Shown]]:
    """Yields the runs of a track's parts that may be the pieces of one band."""
    by_number: defaultdict[int, list[Shown]] = defaultdict(list)
    for each in shown:
        before, own = by_number[each.number], each.stretch
        if before and each.start - before[-1].end > adjoining:
            last = before[-1].stretch
            reach = _NEIGHBOURLY * max(own.bandwidth, *(s.stretch.bandwidth for s in before[-3:]))
            if abs(own.first_freq - last.last_freq) > reach or own.start - last.end > _LONGEST_FADE:
                yield by_number.pop(each.number)
        by_number[each.number].append(each)
    yield from by_number.values()


def _through_pauses(shown: list[Shown], step: float) -> list[Shown]:
    """Keeps lock through the pauses of a keyed carrier, where the survey did and it stayed put."""
    result, following = [], dict[int, Shown]()
    for each in reversed(shown):
        own, after = each.stretch, following.get(each.number)
        following[each.number] = each
        if (
            after
            and own.coasts_on
            and (each.end, after.start) == (own.end, after.stretch.start)
            and all(s.modulation == CARRIER and not s.baud for s in (own, after.stretch))
            and agree(own, after.stretch, 1 / min(own.seconds, after.stretch.seconds))
        ):
            each = replace(each, end=after.start - step, resumed=after.stretch)
        result.append(each)
    return result[::-1]


def with_courses(shown: list[Shown], adjoining: float, step: float) -> list[Shown]:
    """Gives each transmission that has a course that one, and carries it through its fades.

    Parts adjoin within `adjoining` seconds, and `step` is the seconds from one sample to the next.
    """
    result = []
    for channel in _channels(_through_pauses(shown, step), adjoining):
        whole = _faded_band(channel) if channel[-1].end - channel[0].start > _LONGEST_FADE else None
        for parts in [channel] if whole else _transmissions(channel, adjoining):
            if course := whole or _course_of(parts):
                ends = [*(each.start - step for each in parts[1:]), parts[-1].end]
                parts = [replace(p, course=course, end=e) for p, e in zip(parts, ends, strict=True)]
            result += parts
    return sorted(result, key=lambda each: each.start)
