"""A spectrogram of a stream of any length, in bounded memory."""

from typing import Any

import numpy as np

_MAX_COLUMNS = 1024
_MAX_DEPTH = 8  # spectra in a column
_MAX_ROWS = 500


class Waterfall:
    """When its columns run out, neighbours are merged, and later ones cover twice the time."""

    def __init__(self, samp_rate: float, length: int | None) -> None:
        self._samp_rate = samp_rate
        self._size = 1 << int(np.clip(np.log2(length or 1 << 24) / 2 + 2, 5, 12))
        self._window = np.hanning(self._size)
        self._stride, self._depth = self._size // 4, 1
        self._columns: list[np.ndarray] = []
        self._times: list[float] = []
        self._pending: list[np.ndarray] = []
        self._tail = np.zeros(0, np.complex64)
        self._skip = 0

    def add(self, samples: np.ndarray, end_time: float) -> None:
        """`end_time` is that of the sample after these."""
        x = np.concatenate([self._tail, samples]) if len(self._tail) else samples
        start = self._skip
        while start + self._size <= len(x):
            frame = np.nan_to_num(x[start : start + self._size], posinf=0, neginf=0)
            self._pending.append(np.abs(np.fft.fft(frame * self._window)) ** 2)
            if len(self._pending) == self._depth:
                middle = start + (self._size - (self._depth - 1) * self._stride) / 2
                self._close_column(end_time - (len(x) - middle) / self._samp_rate)
            start += self._stride
        self._tail, self._skip = x[start:].copy(), max(start - len(x), 0)

    def _close_column(self, time: float) -> None:
        self._columns.append(np.mean(self._pending, axis=0))
        self._times.append(time)
        self._pending = []
        if len(self._columns) == _MAX_COLUMNS:
            pairs = zip(self._columns[::2], self._columns[1::2], strict=True)
            self._columns = [(a + b) / 2 for a, b in pairs]
            self._times = list(np.reshape(self._times, (-1, 2)).mean(axis=1))
            if self._depth < _MAX_DEPTH:
                self._depth *= 2
            else:
                self._stride *= 2

    def draw(self, axis: Any, band: tuple[float, float], around: np.ndarray) -> None:
        """Draws as much of `band` as shows the frequencies `around`, or all if there are none."""
        low, high = band
        if len(around):
            margin = max(0.25 * np.ptp(around), 60 * self._samp_rate / self._size)
            low, high = max(around.min() - margin, low), min(around.max() + margin, high)
        axis.set_ylabel("frequency (Hz)")
        axis.grid(False)
        freqs = np.fft.fftshift(np.fft.fftfreq(self._size, 1 / self._samp_rate))
        (kept,) = np.nonzero((freqs >= low) & (freqs <= high))
        if len(self._columns) < 2 or len(kept) < 2:
            return
        bins = (kept + self._size // 2) % self._size
        starts = np.arange(0, len(kept), -(-len(kept) // _MAX_ROWS))
        power = np.array([np.maximum.reduceat(column[bins], starts) for column in self._columns])
        level = 10 * np.log10(power.T + 1e-300)
        heard = level[power.T > 0] if power.any() else level
        floor, top = np.percentile(heard, 40), heard.max()
        middles = (freqs[kept][starts] + np.maximum.reduceat(freqs[kept], starts)) / 2
        axis.pcolormesh(
            self._times, middles, level, shading="nearest", cmap="Greys",
            vmin=floor, vmax=max(top, floor + 10), rasterized=True,
        )  # fmt: skip
        axis.set_ylim(low, high)
