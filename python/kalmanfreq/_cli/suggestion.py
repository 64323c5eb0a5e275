"""Names the modulation that would find a signal where `track` has found no carrier."""

from typing import Any

import numpy as np

from .._native.carrier import Tracker

# Simplest first: BPSK also locks as QPSK or 8PSK, and MSK as QPSK.
_CANDIDATES = ("bpsk", "qpsk", "8psk", "fsk")
_STRETCH = 1 << 17  # samples that are kept or dropped together
_STRETCHES = 4
# A later candidate must see this many dB more of the signal, or hold it this many times as long.
_CLEARER = 1.0
_LONGER = 2.0


class LoudestParts:
    """Keeps the few stretches of a recording that have the most power, as packets would."""

    def __init__(self) -> None:
        self._kept: list[tuple[float, np.ndarray]] = []
        self._waiting = np.zeros(0, np.complex64)

    def add(self, samples: np.ndarray) -> None:
        self._waiting = np.concatenate([self._waiting, samples])
        while len(self._waiting) >= _STRETCH:
            stretch, self._waiting = np.split(self._waiting, [_STRETCH])
            with np.errstate(all="ignore"):
                power = float(np.nan_to_num(np.vdot(stretch, stretch).real))
            self._kept.append((power, stretch.copy()))
            self._kept = sorted(self._kept, key=lambda each: -each[0])[:_STRETCHES]

    def stretches(self) -> list[np.ndarray]:
        return [*(stretch for _, stretch in self._kept), self._waiting]


def suggest_modulation(parts: LoudestParts, samp_rate: float, **options: Any) -> str | None:
    """The modulation that locks best on `parts`, if any. `options` are the tracker's."""
    best, best_seconds, best_cn0 = None, 0.0, -np.inf
    for modulation in _CANDIDATES:
        seconds, cn0 = 0.0, []
        for stretch in parts.stretches():
            tracker = Tracker(samp_rate, modulation=modulation, **options)
            tracker.process(stretch)
            rows = tracker.take_rows()
            seconds += float(np.diff(rows["time"], prepend=0)[rows["locked"]].sum())
            cn0 += rows["cn0"][rows["locked"]].tolist()
        is_clearer = cn0 and np.median(cn0) > best_cn0 + _CLEARER
        if seconds > _LONGER * best_seconds or (is_clearer and seconds > best_seconds / _LONGER):
            best, best_seconds, best_cn0 = modulation, seconds, float(np.median(cn0))
    return best
