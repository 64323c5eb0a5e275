"""A line's frequency through a recording, and how it is smoothed."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .._native.deep import Curve, smooth_path

# The Cramér-Rao bound of a frequency in cycles a frame is this over the frame's SNR.
BOUND = 6 / (2 * np.pi) ** 2


@dataclass(frozen=True)
class Path:
    """At even steps of time, in s and Hz within the stored band."""

    frame: float  # s for which the line keeps its phase
    time: Floats
    freq: Floats
    rate: Floats
    freq_std: Floats

    @property
    def curve(self) -> Curve:
        return Curve(self.time, self.freq)

    def samples(self, samp_rate: float, length: int) -> tuple[int, int]:
        """The first of a store's samples that it spans, and the one after the last."""
        first, end = (int(np.clip(time * samp_rate, 0, length)) for time in self.time[[0, -1]])
        return first, end


def smoothed(frame: float, time: Floats, freq: Floats, variance: Floats) -> Path:
    """`variance` is in cycles a frame, squared, and infinite where nothing was measured."""
    spacing = (time[1] - time[0]) / frame
    cycles, rate, std = smooth_path(freq * frame, variance, spacing)
    return Path(frame, time, cycles / frame, rate / frame**2, std / frame)
