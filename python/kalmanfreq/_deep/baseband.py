"""A line mixed down along its path, at a low sample rate."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .path import Path
from .store import Store

_RATE = 1000  # samples in the plan's unit: two for each of the tracker's updates
_FRAME_SAMPLES = 32  # at least


@dataclass(frozen=True)
class Baseband:
    samples: np.ndarray
    samp_rate: float
    start: float  # s

    @property
    def time(self) -> Floats:
        return self.start + np.arange(len(self.samples)) / self.samp_rate

    def frames(self, seconds: float, overlap: int = 1) -> tuple[Floats, np.ndarray]:
        """The times of their middles, and a row of samples for each."""
        size = int(np.clip(round(seconds * self.samp_rate), 2, len(self.samples)))
        hop = max(size // overlap, 1)
        rows = np.lib.stride_tricks.sliding_window_view(self.samples, size)[::hop]
        return self.start + (hop * np.arange(len(rows)) + (size - 1) / 2) / self.samp_rate, rows


def baseband_of(store: Store, path: Path, unit: float) -> Baseband:
    """Scaled so that white noise keeps its power."""
    decimation = max(int(store.samp_rate / max(_RATE / unit, _FRAME_SAMPLES / path.frame)), 1)
    first, end = path.samples(store.samp_rate, store.length)
    samples = store.along(path.curve, first, end, decimation).astype(complex) * decimation**0.5
    return Baseband(samples, store.samp_rate / decimation, first / store.samp_rate)
