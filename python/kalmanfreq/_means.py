"""A track's means over whole intervals, as they are published."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ._io.columns import COLUMNS, MEAN_COLUMNS
from ._io.orbits.doppler_files import OWN_STATION, Strf, Tdm
from ._io.output import Column, whole_file
from ._io.overwriting import refuse_to_replace_recording
from ._result import Result
from ._tracks.oscillator import oscillator_ppm
from ._util.arrays import Floats
from ._util.checks import within
from ._util.utc import from_dates


@dataclass(frozen=True, eq=False, repr=False)
class Means(Result):
    """One row for each whole interval, counted from the first sample.

    Attributes:
        time: The middle of the interval, in s from the first sample.
        freq: The mean Hz of what was locked.
        rate: The mean Hz/s.
        phase: Radians at the middle, or NaN.
        freq_std: The standard deviation of `freq`, in Hz.
        cn0: The mean dB-Hz.
        locked: Whether half of the interval was locked.
        locked_share: The share that was.
        trusted: Whether nine tenths were, with no jump. strf and TDM files have only these rows.
        level: The line's power, in dB from a sample of size 1. NaN where it does not show, and
            for a track that has been pickled or was read from a pipe.
        spread: The standard deviation of its spectrum in Hz, which is its Doppler spread, or NaN.
        utc: The date of `time`, or None if the recording does not give its start.
        rf_freq: Hz at RF, or None if the recording does not give its centre.
        seconds: The length of each interval.
        carrier: The track's number.
    """

    time: Floats
    freq: Floats
    rate: Floats
    phase: Floats
    freq_std: Floats
    cn0: Floats
    locked: NDArray[np.bool_]
    locked_share: Floats
    trusted: NDArray[np.bool_]
    level: Floats
    spread: Floats
    utc: np.ndarray | None
    rf_freq: Floats | None
    seconds: float
    carrier: int
    _centre: float  # Hz

    _ROWS = (
        "time", "utc", "freq", "rf_freq", "rate", "phase", "freq_std", "cn0", "locked",
        "locked_share", "trusted", "level", "spread",
    )  # fmt: skip
    _CURVE = ("freq", "Hz")
    _CSV = COLUMNS

    def _csv_columns(self) -> tuple[dict[str, str], list[Column | None]]:
        formats, values = super()._csv_columns()
        return {**formats, **MEAN_COLUMNS}, [*values, self.locked_share, self.level, self.spread]

    def _remarks(self) -> list[str]:
        return [f"means over {self.seconds:g} s"]

    def _write(self, path: str | os.PathLike[str], make: Callable[[IO[bytes]], Any]) -> None:
        if self.utc is None or self.rf_freq is None:
            raise ValueError("the means have no UTC or RF; give open_recording start, center_freq")
        kept = self.trusted & ~np.isnat(self.utc)
        if not kept.any():
            raise ValueError(f"lock held for no whole {self.seconds:g} s, so there is no mean")
        refuse_to_replace_recording(path := Path(path).expanduser())
        with whole_file(path) as file:
            writer, carriers = make(file), np.full(kept.sum(), self.carrier)
            writer.add(from_dates(self.utc[kept]), self.rf_freq[kept], self.cn0[kept], carriers)
            writer.finish()

    def to_strf(self, path: str | os.PathLike[str], *, station: int = OWN_STATION) -> None:
        """Writes the trusted rows for strf, with your `station`'s number."""
        self._write(path, lambda file: Strf(file, station))

    def to_tdm(
        self,
        path: str | os.PathLike[str],
        *,
        station: int = OWN_STATION,
        spacecraft: str | None = None,
    ) -> None:
        """Writes them as a CCSDS Tracking Data Message, from the `spacecraft` of that name."""
        self._write(path, lambda file: Tdm(file, self._centre, self.seconds, spacecraft, station))

    def ppm(self, nominal: float) -> tuple[float, float]:
        """Returns the ppm by which the receiver is too high, and their standard deviation.

        Args:
            nominal: The Hz that the station truly sends.
        """
        if self.rf_freq is None:
            raise ValueError("the means have no RF; give open_recording center_freq")
        within("nominal", nominal, 1, 1e15)
        return oscillator_ppm(self.rf_freq[self.trusted], self.freq_std[self.trusted], nominal)
