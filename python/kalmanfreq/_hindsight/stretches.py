"""The stretches in which one run of the tracker has held a signal."""

from dataclasses import dataclass

import numpy as np

from .._native.carrier import TransmissionMeter
from .._tracks.rows import ROW, rows_at
from .._tracks.timeline import Timeline
from .._util.arrays import Floats
from .spool import Spool

USUAL_UPDATE = 2e-3  # With no update_rate, the rows are this many seconds apart.
_READ_SECONDS = 8.0  # The rows of this many seconds are read at once.


@dataclass(frozen=True)
class Known:
    """The frequency that is known beforehand, from the prediction and the tuning.

    Stretches hold the residual from it, which stays put while a signal keeps its course.
    """

    timeline: Timeline
    predicted: tuple[Floats, Floats] | None
    is_real: bool

    def freq(self, time: Floats) -> Floats:
        predicted = np.interp(time, *self.predicted) if self.predicted else 0.0
        return predicted - self.timeline.tuning(time)

    def rate(self, time: Floats) -> Floats | float:
        if not self.predicted:
            return 0.0
        times, freqs = self.predicted
        return np.r_[0, np.diff(freqs) / np.diff(times), 0][np.searchsorted(times, time)]

    def add_to(self, rows: np.ndarray, sign: int = 1) -> np.ndarray:
        rows["freq"] += sign * self.freq(rows["time"])
        rows["rate"] += sign * self.rate(rows["time"])
        return rows


@dataclass(eq=False)
class Stretch:
    """A stretch is one transmission as one run saw it. The fields are those of the kernel's."""

    spool: Spool
    start: float
    end: float
    freq: float
    freq_std: float
    rate: float
    first_freq: float
    last_freq: float
    lowest: float
    highest: float
    bandwidth: float
    cn0: float
    power: float
    baud: float
    seconds: float
    data_seconds: float
    modulation: int
    has_onset: bool
    has_stopped: bool
    coasts_on: bool
    carrier: int

    def rows(self, start: float, end: float) -> np.ndarray:
        """Returns its rows from `start` to `end`."""
        start, end = max(start, self.start), min(end, self.end)
        rows = self.spool.around(self.carrier, start, end)
        return rows[(rows["time"] >= start) & (rows["time"] <= end)]

    def rows_at(self, time: Floats) -> np.ndarray:
        """Returns a row for each of these times, which are in order."""
        rows = self.spool.around(self.carrier, *np.clip(time[[0, -1]], self.start, self.end))
        return rows_at(rows[(rows["time"] >= self.start) & (rows["time"] <= self.end)], time)

    def sample(self, time: Floats) -> np.ndarray:
        """Does the same for times that may be far apart, and reads few rows at once."""
        parts = np.split(time, np.flatnonzero(np.diff((time - time[0]) // _READ_SECONDS)) + 1)
        return np.concatenate([self.rows_at(each) for each in parts])

    def row_at(self, time: float) -> np.ndarray:
        """Returns the row at `time`, or at the nearer end if that lies outside."""
        return self.rows_at(np.clip([time], self.start, self.end))[0]


class Run:
    """Keeps the locked rows of one run of the tracker, and sums them up as stretches.

    A run that is `backwards` had the samples reversed and conjugated. Its time 0 is at `origin`.
    """

    def __init__(
        self,
        spool: Spool,
        known: Known,
        samp_rate: float,
        origin: float = 0.0,
        backwards: bool = False,
    ) -> None:
        self._spool, self._known, self._origin = spool, known, origin
        self._sign = -1 if backwards else 1
        self._meter = TransmissionMeter(samp_rate)
        self._stretches: list[Stretch] = []

    def add(self, rows: np.ndarray) -> None:
        rows = self._turned(rows.astype(ROW), self._origin)
        rows["time"] = rows["time"].clip(0)  # The first sample's may round to less.
        rows = self._known.add_to(rows, -1)
        self._spool.add(rows[rows["locked"]][:: self._sign])
        self._keep(self._meter.add(self._turned(rows.copy())))

    def finish(self) -> list[Stretch]:
        self._keep(self._meter.finish())
        return sorted(self._stretches, key=lambda each: each.start)

    def _turned(self, rows: np.ndarray, origin: float = 0.0) -> np.ndarray:
        for name in ("time", "rate", "phase"):
            rows[name] *= self._sign
        rows["time"] += origin
        return rows

    def _keep(self, transmissions: np.ndarray) -> None:
        for values in transmissions.tolist():
            own = Stretch(self._spool, *values)
            if self._sign < 0:
                own.start, own.end, own.rate = abs(own.end), abs(own.start), -own.rate
                own.first_freq, own.last_freq = own.last_freq, own.first_freq
                own.has_onset, own.has_stopped = own.has_stopped, own.has_onset
            self._stretches.append(own)
