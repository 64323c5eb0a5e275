"""The seconds, UTC and tuning of a recording, through its gaps and retunes."""

from dataclasses import dataclass

import numpy as np

from .._util.arrays import Floats


@dataclass(frozen=True)
class Break:
    """A break is a place where a recording was retuned or paused."""

    sample: int
    retune: float  # Hz
    gap: float | None  # The gap is in seconds, or None if its length is unknown.
    samp_rate: float | None = None  # This is the new sample rate, if it changes.
    # This is the time after a gap of unknown length, if the recording gives it.
    utc: float | None = None


@dataclass(frozen=True)
class Part:
    """A part runs from one break to the next. It has the samples from `first` to before `stop`."""

    first: int
    stop: int
    start: float  # s
    samp_rate: float
    tuning: float  # Hz from the first centre

    @property
    def end(self) -> float:
        return self.time_of(self.stop)

    def time_of(self, index: int) -> float:
        return self.start + (index - self.first) / self.samp_rate

    def index_of(self, time: float) -> int:
        return min(self.first + round((time - self.start) * self.samp_rate), self.stop)


class Timeline:
    """Maps the tracker's time to UTC and tuning.

    The tracker's time is in seconds from the first sample, and includes the gaps of known length.
    """

    def __init__(
        self, samp_rate: float, length: int | None, breaks: list[Break], start: float | None
    ) -> None:
        self.samp_rate, self.length = samp_rate, length  # The rate is that at the start.
        self.start = start
        self.breaks = [each for each in breaks if length is None or each.sample < length]
        time = recorded = tuning = 0.0
        self._samples = [0, *(each.sample for each in self.breaks), length or 0]
        self._samp_rates = [samp_rate]
        sample, epoch = 0, np.nan if start is None else start
        parts = [(time, recorded, tuning, epoch, False)]
        for each in self.breaks:
            seconds = (each.sample - sample) / samp_rate
            time, recorded = time + seconds + (each.gap or 0), recorded + seconds
            sample, samp_rate = each.sample, each.samp_rate or samp_rate
            self._samp_rates.append(samp_rate)
            tuning += each.retune
            if each.gap is None:
                epoch = np.nan if each.utc is None else each.utc - time
            parts.append((time, recorded, tuning, epoch, each.gap != 0))
        self._time, self._recorded, self._tuning, self._epoch, gaps = np.transpose(parts)
        self._gaps = np.cumsum(gaps)
        self.seconds = None if length is None else time + (length - sample) / samp_rate

    def parts(self) -> list[tuple[float, float, float]]:
        """Returns the time, the tuning and the UTC of time 0, at the start and after each break."""
        return list(zip(self._time, self._tuning, self._epoch, strict=True))

    def part(self, time: Floats) -> np.ndarray:
        """Returns how many breaks have come by each time."""
        return np.searchsorted(self._time[1:], time + 1e-10, "right")

    def part_at(self, time: float) -> Part:
        """Returns the part that holds `time`, in a recording whose length is known."""
        k = int(self.part(np.array(time)))
        first, stop = self._samples[k : k + 2]
        return Part(first, stop, float(self._time[k]), self._samp_rates[k], float(self._tuning[k]))

    def gaps(self, time: Floats) -> Floats:
        """Returns how many gaps have come by each time."""
        return self._gaps[self.part(time)]

    def tuning(self, time: Floats) -> Floats:
        """Returns the tuning at each time, in Hz from the first centre frequency."""
        return self._tuning[self.part(time)]

    def utc(self, time: Floats) -> Floats:
        """Returns the UTC of each time, or NaN where it is not known."""
        return self._epoch[self.part(time)] + time

    def recorded(self, time: Floats) -> Floats:
        """Returns the seconds of samples before each time, with no gap counted."""
        return time - (self._time - self._recorded)[self.part(time)]

    def from_recorded(self, seconds: Floats) -> Floats:
        part = np.searchsorted(self._recorded[1:], seconds + 1e-10, "right")
        return seconds + (self._time - self._recorded)[part]
