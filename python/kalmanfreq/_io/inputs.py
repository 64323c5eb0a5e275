"""What an array function is given: an array, a recording, or the path of one."""

import os
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._tracks.timeline import Break, Timeline
from .._util.arrays import Floats, as_signal
from .._util.checks import within
from .._util.utc import as_dates
from .opening import Recording, errors_of, open_recording
from .recording import Recording as Reader

SignalSource = ArrayLike | Recording | os.PathLike[str]

_PIECE = 1 << 18  # An array is taken this many samples at a time, so that Ctrl-C works.


def is_path(x: object) -> bool:
    return isinstance(x, str | os.PathLike)


class Input:
    """Gives the samples in pieces, and dates the rows that are made from them."""

    def __init__(self, x: Any, samp_rate: float | None) -> None:
        x = open_recording(x, samp_rate=samp_rate) if is_path(x) else x
        # The command gives a reader itself, whose errors name its flags.
        self._recording = x if isinstance(x, Recording) else None
        self._reader = x._reader if self._recording else x if isinstance(x, Reader) else None
        self._array = np.zeros(0) if self._reader else as_signal(x)
        if reader := self._reader:
            if samp_rate not in (None, reader.samp_rate):
                raise ValueError(
                    f"samp_rate is {samp_rate}, but the recording's is {reader.samp_rate:.10g}; "
                    "leave it out, or give it to open_recording"
                )
            self.timeline = reader.timeline
        elif samp_rate is None:
            raise ValueError("samp_rate must be given with an array")
        else:
            samp_rate = within("samp_rate", samp_rate, 1e-6, 1e12)
            self.timeline = Timeline(samp_rate, len(self._array), [], None)
        self.samp_rate, self.length = self.timeline.samp_rate, self.timeline.length
        self.is_complex = reader.is_complex if reader else np.iscomplexobj(self._array)
        self.is_live = self.length is None
        self.center_freq = reader.center_freq if reader else None
        self.is_excerpt = bool(reader and reader.source.is_excerpt)
        self.is_dated = bool(reader and reader.start)
        self.files = reader.source.files if reader else []

    def need_one_rate(self, purpose: str) -> None:
        with errors_of(self._recording.path) if self._recording else nullcontext():
            if self._reader:
                self._reader.need_one_rate(purpose)

    def pieces(self) -> Iterator[tuple[Break | None, np.ndarray]]:
        """Yields each piece, with any break that precedes it. An empty array is one piece."""
        if self._reader:
            return self._recording._pieces() if self._recording else self._reader.pieces()
        return (
            (None, self._array[k : k + _PIECE]) for k in range(0, len(self._array) or 1, _PIECE)
        )

    def with_gaps(self, seconds: Floats) -> Floats:
        """Returns the times of rows that were timed by counting samples."""
        return self.timeline.from_recorded(seconds)

    def utc(self, time: Floats) -> np.ndarray | None:
        return as_dates(self.timeline.utc(time)) if self.is_dated else None

    def rf_freq(self, time: Floats, freq: Floats) -> Floats | None:
        centre = self.center_freq
        return centre + self.timeline.tuning(time) + freq if centre else None
