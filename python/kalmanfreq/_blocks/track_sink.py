"""The block that logs a track."""

import math
import os
from collections.abc import Sequence
from io import FileIO
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._io.columns import BEACON_COLUMNS, COLUMNS, OPTIONAL_COLUMNS, chosen_columns
from .._io.output import cut_to_whole_rows
from .._io.overwriting import refuse_to_replace_recording
from .._util.checks import one_of
from .._util.utc import EARLIEST, LATEST, as_text
from .computer_clock import ComputerClock
from .messages import StatusBlock

_FORMATS = COLUMNS | OPTIONAL_COLUMNS | BEACON_COLUMNS
# Each column comes from this key of the status, and has this value where the key is missing.
_SOURCES = {
    "time_s": ("time", math.nan),
    "freq_hz": ("freq", math.nan),
    "rate_hz_s": ("rate", math.nan),
    "phase_rad": ("phase", math.nan),
    "freq_std_hz": ("freq_std", math.nan),
    "cn0_dbhz": ("cn0", math.nan),
    "locked": ("locked", False),
    "carrier": ("carrier", 0),
    "utc": ("rx_time", ""),
    "rf_freq_hz": ("rf_freq", math.nan),
    "phase_locked": ("phase_locked", False),
    "modulation": ("modulation", ""),
    "coasting": ("coasting", False),
    "freq_error_hz": ("freq_error", math.nan),
    "ppm": ("ppm", math.nan),
}


class track_sink(StatusBlock):
    """Writes the messages of a tracker's status port as the command's CSV, a row at a time.

    No row is lost: a tracker slows down if this block falls behind.

    Args:
        path: The file to write.
        columns: The names of the columns, as for the command's --columns, and behind a beacon lock
            also freq_error_hz and ppm. None gives the command's default columns.
        if_exists: What to do if the file is there and not empty: number writes NAME-2.csv or the
            next free name, append adds rows, replace overwrites it, and refuse raises an error.
        computer_clock: Where the source sends no date, fill the column utc from this computer's
            clock at the first row, and the count of samples since. That is late by the radio's
            buffers, and wrong for a recording.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        columns: str | Sequence[str] | None = None,
        if_exists: str = "number",
        computer_clock: bool = False,
    ) -> None:
        one_of("if_exists", if_exists, ("number", "append", "replace", "refuse"))
        if not os.fspath(path):
            raise ValueError("path is empty, but must name the file to write")
        self._columns = chosen_columns(columns, _FORMATS) if columns else None
        self._clock, self._has_failed = ComputerClock() if computer_clock else None, False
        self._has_header = False
        self._path = Path(path).expanduser()
        if if_exists == "append":
            self._take_header()
        elif if_exists == "replace":
            refuse_to_replace_recording(self._path)
        self._file = _open(self._path, if_exists)
        keys = [_SOURCES[name][0] for name in self._columns or COLUMNS]
        super().__init__("track_sink", [*keys, "carrier", "phase_locked"])
        if self.path() != str(self._path):
            gr.logger(self.alias()).info(f"{self._path} exists, so the track goes to {self.path()}")

    def path(self) -> str:
        """Returns the file that is being written."""
        return str(self._file.name)

    def _take_header(self) -> None:
        if not self._path.is_file() or not self._path.stat().st_size:
            return
        with self._path.open("r+b") as file:
            header = file.readline(4096).decode("utf-8-sig", "replace").strip().split(",")
            if header != (self._columns or header) or not _FORMATS.keys() >= set(header):
                raise ValueError(f"{self._path} has other columns, so rows cannot be added to it")
            file.seek(-1, os.SEEK_END)
            if file.read() != b"\n":
                file.write(b"\n")
        self._columns, self._has_header = header, True

    def _take(self, status: dict[str, Any]) -> None:
        columns = self._start("carrier" in status)
        if status.get("carrier", 0) < 0:  # The output has no track.
            return
        if not status.get("phase_locked", True):
            status["phase"] = math.nan
        if "utc" in columns:
            status["rx_time"] = self._date(status.get("rx_time", 0.0), status["time"])
        if "rf_freq_hz" in columns and "rf_freq" not in status:
            self._warnings.once("rf", "rf_freq_hz is not known; give the tracker center_freq")
        self._write(",".join(_FORMATS[name] % status.get(*_SOURCES[name]) for name in columns))

    def _date(self, utc: float, seconds: float) -> str:
        if not EARLIEST < utc < LATEST:
            if not self._clock:
                self._warnings.once("utc", "the source sends no date; see computer_clock")
                return ""
            utc = self._clock.utc(seconds)
        return str(as_text(np.array(utc)))

    def _start(self, has_carriers: bool) -> list[str]:
        """Writes the header, if that has not been done, and returns the columns."""
        self._columns = self._columns or [*COLUMNS, *["carrier"] * has_carriers]
        if not self._has_header:
            self._has_header = True
            self._write(",".join(self._columns))
        return self._columns

    def _write(self, line: str) -> None:
        data = f"{line}\n".encode()
        try:
            while data and not self._has_failed:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._has_failed = True
            cut_to_whole_rows(Path(self.path()))
            gr.logger(self.alias()).error(f"stopped writing {self.path()}: {error.strerror}")

    def stop(self) -> bool:
        """Writes the messages that still wait. The scheduler calls this."""
        while (message := self.delete_head_nowait(pmt.intern("status"))) is not None:
            self._handle(message)
        self._start(has_carriers=False)
        if self._clock:
            self._clock.restart()
        return True


def _open(path: Path, if_exists: str) -> FileIO:
    """Opens the file with no buffer, so that each row is in it at once."""
    if if_exists == "replace":
        return FileIO(str(path), "w")
    is_unused = path.exists() and not (path.is_file() and path.stat().st_size)
    if if_exists == "append" or is_unused:
        return FileIO(str(path), "a")
    numbers = count(2)
    name = path
    while True:
        try:
            return FileIO(str(name), "x")
        except FileExistsError:
            if if_exists == "refuse":
                raise
            name = path.with_stem(f"{path.stem}-{next(numbers)}")
