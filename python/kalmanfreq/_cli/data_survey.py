"""Looks in the loudest parts of a recording for a data signal, and for a carrier beside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native.carrier import Tracker
from .._tracks.rows import CARRIER, by_carrier, durations, main_modulation

_SEGMENT = 1 << 19  # A segment has this many samples, which are kept or dropped together.
_SEGMENTS = 4
_CLOSER_LOOKS = 2  # Carriers are sought too in this many segments, which is ten times the work.
_SIGNALS = 6
# A data signal counts if it is locked for this many periods of its width.
_LEAST_PERIODS = 100
# A line within this many widths of a data signal's middle is that signal's own.
_OWN_LINES = 0.65
# A line with less than this share of a data signal's power is a spur.
_SPUR = 0.05
# A line is the receiver's spike within this share of the sample rate from 0 Hz.
_SPIKE = 1e-4


class StrongestSegments:
    """Keeps the few segments of a recording that have the most power, as packets would."""

    def __init__(self) -> None:
        self._kept: list[tuple[float, np.ndarray]] = []
        self._waiting: list[np.ndarray] = []
        self._count = 0

    def add(self, samples: np.ndarray) -> None:
        self._waiting.append(samples.copy())
        self._count += len(samples)
        while self._count >= _SEGMENT:
            segment, rest = np.split(np.concatenate(self._waiting), [_SEGMENT])
            self._waiting, self._count = [rest], len(rest)
            with np.errstate(all="ignore"):
                power = float(np.nan_to_num(np.vdot(segment, segment).real))
            self._kept = sorted([*self._kept, (power, segment)], key=lambda each: -each[0])
            del self._kept[_SEGMENTS:]

    def segments(self) -> list[np.ndarray]:
        last = [np.concatenate(self._waiting)] if self._count else []
        return [*(segment for _, segment in self._kept), *last]


@dataclass(frozen=True)
class Signal:
    modulation: str
    freq: float
    bandwidth: float
    power: float
    seconds: float

    def holds(self, other: "Signal") -> bool:
        return abs(other.freq - self.freq) < _OWN_LINES * self.bandwidth


@dataclass(frozen=True)
class Survey:
    """Holds the strongest data signal, the strongest true carrier, and whether 0 Hz has a spike."""

    data: Signal
    carrier: Signal | None
    has_spike: bool


def _track(segment: np.ndarray, samp_rate: float, **options: Any) -> np.ndarray:
    tracker = Tracker(samp_rate, **options)
    tracker.process(segment)
    tracker.finish()
    return tracker.take_rows()


def _signals_of(rows: np.ndarray) -> list[Signal]:
    """Returns a signal for the carrier in each track, and one for its data."""
    signals = []
    for own in by_carrier(rows).values():
        seconds, is_carrier = durations(own["time"]), own["modulation"] == CARRIER
        for chosen in (own["locked"] & is_carrier, own["locked"] & ~is_carrier):
            if chosen.any():
                part = own[chosen]
                freq, width, power = (
                    float(np.median(part[name])) for name in ("freq", "bandwidth", "power")
                )
                name = main_modulation(np.bincount(part["modulation"], seconds[chosen]))
                signals.append(Signal(name, freq, width, power, float(seconds[chosen].sum())))
    return signals


def survey(parts: StrongestSegments, samp_rate: float, **options: Any) -> Survey | None:
    """Returns what `parts` hold, unless that is no data signal. `options` go to the tracker."""
    segments = parts.segments()
    locked = [
        _track(each, samp_rate, modulation="band", **options)["locked"].sum() for each in segments
    ]
    signals = [
        signal
        for index in np.argsort(locked)[::-1][:_CLOSER_LOOKS]
        if locked[index]
        for signal in _signals_of(
            _track(segments[index], samp_rate, modulation="auto", count=_SIGNALS, **options)
        )
    ]
    lines = [each for each in signals if each.modulation == "cw"]
    bands = [each for each in signals if each.modulation != "cw"]

    def is_plain(band: Signal) -> bool:
        """A carrier that is wide or has sidebands can pass for a band now and then."""
        as_band = sum(each.seconds for each in bands if band.holds(each))
        as_line = sum(e.seconds for e in lines if band.holds(e) and e.power > _SPUR * band.power)
        return band.seconds * band.bandwidth > _LEAST_PERIODS and as_band > as_line

    if not (plain := [each for each in bands if is_plain(each)]):
        return None
    data = max(plain, key=lambda each: each.power * each.seconds)
    spikes = [each for each in lines if abs(each.freq) < _SPIKE * samp_rate]
    carriers = [
        line
        for line in lines
        if line not in spikes
        and line.power > _SPUR * data.power
        and (line.freq > 0 or not options["real_input"])
        and not any(band.holds(line) for band in plain)
    ]
    carrier = max(carriers, key=lambda each: each.power * each.seconds, default=None)
    return Survey(data, carrier, has_spike=bool(spikes))
