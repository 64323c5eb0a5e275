"""The seconds, UTC and tuning of a recording, through its gaps and retunes."""

import numpy as np

from .._arrays import Floats
from .source import Break


class Timeline:
    """Times are the tracker's: seconds from the first sample, with the gaps of known length."""

    def __init__(
        self, samp_rate: float, length: int | None, breaks: list[Break], start: float | None
    ) -> None:
        self.breaks = [each for each in breaks if length is None or each.sample < length]
        time = recorded = tuning = 0.0
        sample, epoch = 0, np.nan if start is None else start
        parts = [(time, recorded, tuning, epoch, False)]
        for each in self.breaks:
            seconds = (each.sample - sample) / samp_rate
            time, recorded = time + seconds + (each.gap or 0), recorded + seconds
            sample, samp_rate = each.sample, each.samp_rate or samp_rate
            tuning += each.retune
            if each.gap is None:
                epoch = np.nan if each.utc is None else each.utc - time
            parts.append((time, recorded, tuning, epoch, each.gap != 0))
        self._time, self._recorded, self._tuning, self._epoch, gaps = np.transpose(parts)
        self._gaps = np.cumsum(gaps)
        self.seconds = None if length is None else time + (length - sample) / samp_rate

    def part(self, time: Floats) -> np.ndarray:
        """How many breaks have come by each time."""
        return np.searchsorted(self._time[1:], time + 1e-10, "right")

    def gaps(self, time: Floats) -> Floats:
        """How many of those were gaps."""
        return self._gaps[self.part(time)]

    def tuning(self, time: Floats) -> Floats:
        """Hz from the first centre frequency."""
        return self._tuning[self.part(time)]

    def utc(self, time: Floats) -> Floats:
        """NaN where it is not known."""
        return self._epoch[self.part(time)] + time

    def recorded(self, time: Floats) -> Floats:
        """Seconds of samples, with no gap counted."""
        return time - (self._time - self._recorded)[self.part(time)]

    def from_recorded(self, seconds: Floats) -> Floats:
        part = np.searchsorted(self._recorded[1:], seconds + 1e-10, "right")
        return seconds + (self._time - self._recorded)[part]
