"""The last minutes of a band and of the tracks in it, as tracker_waterfall keeps them.

It keeps 500 rows of up to 4096 bins. Above 600 kS/s it transforms only a share of the samples, so a
pulse of a few milliseconds may not show.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

Status = dict[str, Any]

ROWS = 500  # That is about a row for each pixel of a window's height.
_MOST_BINS, _FEWEST_BINS = 4096, 64
_FRAMES = 3  # A row is the mean of at least so many spectra, unless it has the fewest bins.
# At most so many samples a second are transformed, which takes a hundredth of a processor.
_MOST_RATE = 600e3


@dataclass(frozen=True)
class View:
    """This is what there is to draw. Its rows run from the oldest to the newest."""

    levels: np.ndarray  # dB, by row and bin, and NaN in a row that has no samples
    centres: np.ndarray  # Hz: the RF at the middle of each row, or 0 if that is not known
    tracks: list[dict[int, Status]]  # For each row, a locked status of each output that had one.
    samp_rate: float
    seconds: float


class Spectrogram:
    """Holds a ring of Welch spectra, each for an equal span of the stream's time."""

    def __init__(self, samp_rate: float, seconds: float) -> None:
        self._samp_rate, self._seconds = samp_rate, seconds
        self._period = seconds / ROWS
        wanted = 2 ** math.floor(math.log2(samp_rate * self._period / _FRAMES))
        self._size = int(np.clip(wanted, _FEWEST_BINS, _MOST_BINS))
        self._window = np.hanning(self._size).astype(np.float32)
        self._hop = self._size * math.ceil(samp_rate / _MOST_RATE)
        self._levels = np.full((ROWS, self._size), np.nan, np.float32)
        self._centres = np.full(ROWS, np.nan)
        self._tracks: list[dict[int, Status]] = [{} for _ in range(ROWS)]
        self._newest = -1  # Rows are numbered from the stream's first sample.
        self._sum, self._count = np.zeros(self._size), 0
        self._left, self._skip = np.empty(0, np.complex64), 0

    def add(self, x: np.ndarray, time: float) -> None:
        """Takes samples, of which the first is at `time` seconds."""
        time += (self._skip - len(self._left)) / self._samp_rate
        x, self._skip = x[self._skip :], max(self._skip - len(x), 0)
        x = np.concatenate([self._left, x]) if len(self._left) else x
        starts = np.arange(0, len(x) - self._size + 1, self._hop)
        used = len(starts) * self._hop
        self._left, self._skip = x[used:].copy(), self._skip + max(used - len(x), 0)
        if not len(starts):
            return
        frames = np.lib.stride_tricks.sliding_window_view(x, self._size)[:: self._hop]
        with np.errstate(invalid="ignore", over="ignore"):
            power = np.square(abs(fft.fft(frames * self._window)), dtype=float)
        rows = (time + (starts + self._size - 0.5) / self._samp_rate) // self._period
        for row, spectrum in zip(rows.astype(int).tolist(), power, strict=True):
            if row > self._newest:
                self._begin(row)
            if math.isfinite(spectrum[0]):
                self._sum += spectrum
                self._count += 1

    def _begin(self, row: int) -> None:
        level = np.full(self._size, np.nan)
        if self._sum.any():
            level = 10 * np.log10(fft.fftshift(self._sum) / self._count + np.finfo(float).tiny)
        self._levels[self._newest % ROWS] = level
        # At a low sample rate one spectrum spans several rows. Any further rows are a gap.
        spanned = self._newest + math.ceil(self._hop / self._samp_rate / self._period)
        for each in range(max(self._newest + 1, row - ROWS + 1), row + 1):
            self._levels[each % ROWS] = level if each <= spanned else np.nan
            self._centres[each % ROWS] = np.nan
            self._tracks[each % ROWS] = {}
        self._newest, self._count = row, 0
        self._sum[:] = 0

    def note(self, status: Status) -> bool:
        """Files a tracker's status under its own time. Returns False if that is yet to come."""
        row = status["time"] // self._period
        if self._newest - ROWS < row <= self._newest:
            self._centres[int(row) % ROWS] = status.get("rf_freq", math.nan) - status["freq"]
            if status["locked"]:
                self._tracks[int(row) % ROWS][status.get("output", 0)] = status
        return not row > self._newest

    def view(self) -> View:
        order = (self._newest + 1 + np.arange(ROWS)) % ROWS
        centres = self._centres[order]
        known = np.flatnonzero(np.isfinite(centres))
        # A row with no status of its own has the last tuning before it.
        last = known[np.searchsorted(known[1:], np.arange(ROWS), "right")] if len(known) else None
        return View(
            self._levels[order],
            np.zeros(ROWS) if last is None else centres[last],
            [self._tracks[each].copy() for each in order],
            self._samp_rate,
            self._seconds,
        )
