"""Derotates a recording along a smoothed track, whose rows come long after their samples."""

from typing import IO

import numpy as np

_SAMPLE = np.dtype("<c8")
_PIECE = 1 << 17


class LateDerotator:
    """Writes samples as they come, and derotates them in the file once their rows are known."""

    def __init__(self, file: IO[bytes], samp_rate: float) -> None:
        self._file = file
        self._samp_rate = samp_rate
        self._written = self._derotated = 0
        # The time of a sample is its index over the rate, plus the gaps before it.
        self._gap_samples, self._gap_sums = [0], [0.0]
        self._last: np.ndarray | None = None

    def add_samples(self, samples: np.ndarray, gap_before: float) -> None:
        if gap_before:
            self._gap_samples.append(self._written)
            self._gap_sums.append(self._gap_sums[-1] + gap_before)
        self._file.seek(self._written * _SAMPLE.itemsize)
        self._file.write(np.where(np.isfinite(samples), samples, 0).astype(_SAMPLE).tobytes())
        self._written += len(samples)

    def add_rows(self, rows: np.ndarray) -> None:
        """Derotates the samples up to the last of `rows`.

        A row that has no phase carries on from the one before, by the integral of its frequency.
        """
        if not len(rows):
            return
        time, freq, rate = rows["time"], rows["freq"], rows["rate"]
        last_time, last_phase = (0.0, 0.0) if self._last is None else self._last[:2, -1]
        dt = np.diff(time, prepend=last_time)
        integral = 2 * np.pi * np.cumsum(dt * (freq - rate * dt / 2))
        # Each row takes the constant of integration from the newest row that has a phase.
        constants = np.r_[last_phase, rows["phase"] - integral]
        newest = np.maximum.accumulate(np.arange(len(constants)) * ~np.isnan(constants))
        self._last = np.array([time, integral + constants[newest[1:]], freq, rate])
        self._derotate(self._last, time[-1])

    def finish(self) -> None:
        if self._last is not None:
            self._derotate(self._last, np.inf)

    def _derotate(self, rows: np.ndarray, until: float) -> None:
        slack = 0.25 / self._samp_rate
        while self._derotated < self._written:
            index = np.arange(self._derotated, min(self._derotated + _PIECE, self._written))
            gaps = np.take(self._gap_sums, np.searchsorted(self._gap_samples, index, "right") - 1)
            time = index / self._samp_rate + gaps
            time = time[time <= until + slack]
            if not len(time):
                return
            which = np.minimum(np.searchsorted(rows[0], time - slack), rows.shape[1] - 1)
            row_time, phase, freq, rate = rows[:, which]
            dt = time - row_time
            rotation = np.exp(-1j * (phase + 2 * np.pi * dt * (freq + rate * dt / 2)))

            self._file.seek(self._derotated * _SAMPLE.itemsize)
            samples = np.frombuffer(self._file.read(len(time) * _SAMPLE.itemsize), _SAMPLE)
            self._file.seek(self._derotated * _SAMPLE.itemsize)
            self._file.write((samples * rotation).astype(_SAMPLE).tobytes())
            self._derotated += len(time)
