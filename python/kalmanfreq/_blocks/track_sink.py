"""The block that logs a track."""

import math
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._io.columns import BEACON_COLUMNS, COLUMNS, OPTIONAL_COLUMNS, chosen_columns
from .._util.checks import one_of, within
from .._util.utc import EARLIEST, LATEST, as_text
from .computer_clock import ComputerClock
from .messages import StatusBlock
from .track_file import TrackFile, check_folder, dated, has_date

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
        path: The file to write. %Y, %m, %d, %H, %M and %S in it stand for the UTC of its first
            row, by the source's clock or else by this computer's.
        columns: The names of the columns, as for the command's --columns, and behind a beacon lock
            also freq_error_hz and ppm. None gives the command's default columns.
        if_exists: What to do if the file is there and not empty: number writes NAME-2.csv or the
            next free name, append adds rows, replace overwrites it, and refuse raises an error.
        computer_clock: Where the source sends no date, fill the column utc from this computer's
            clock at the first row, and the count of samples since. That is late by the radio's
            buffers, and wrong for a recording.
        split_after: End the file after this many seconds without lock, and begin the next at the
            next lock. That gives a file for each pass.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        columns: str | Sequence[str] | None = None,
        if_exists: str = "number",
        computer_clock: bool = False,
        split_after: float | None = None,
    ) -> None:
        one_of("if_exists", if_exists, ("number", "append", "replace", "refuse"))
        if not os.fspath(path):
            raise ValueError("path is empty, but must name the file to write")
        self._columns = chosen_columns(columns, _FORMATS) if columns else None
        self._clock = ComputerClock() if computer_clock else None
        self._pattern = self._path = Path(path).expanduser()
        self._if_exists = if_exists
        self._file: TrackFile | None = None
        self._written: set[Path] = set()
        self._has_begun = False  # A file is being written, or has failed.
        self._last_lock = -math.inf
        self.set_split_after(split_after)
        if has_date(self._pattern):
            check_folder(self._pattern)
        else:
            self._open(self._pattern, if_exists)
        may_adopt = if_exists == "append" and not self._file  # An earlier file has its own columns.
        keys = [_SOURCES[name][0] for name in self._columns or (_FORMATS if may_adopt else COLUMNS)]
        super().__init__("track_sink", [*keys, "carrier", "phase_locked", "rx_time"])
        if self._path != self._pattern:
            gr.logger(self.alias()).info(
                f"{self._pattern} exists, so the track goes to {self._path}"
            )

    def path(self) -> str:
        """Returns the file that is being written, or was last. Before any it is the parameter."""
        return str(self._path)

    def set_split_after(self, split_after: float | None) -> None:
        """Sets the seconds without lock that end a file, or None."""
        if split_after is not None:
            within("split_after", split_after, 0, 1e9)
        self._split_after = split_after

    def split_after(self) -> float | None:
        """Returns the seconds without lock that end a file, or None."""
        return self._split_after

    def _open(self, path: Path, if_exists: str) -> None:
        file = TrackFile(path, if_exists)
        file.check_header(self._columns, _FORMATS)
        self._file, self._path, self._columns = file, file.path, file.header or self._columns
        self._written.add(file.path)

    def _open_next(self, utc: float) -> None:
        """Opens a file while the flowgraph runs, when a new name is better than a lost pass."""
        path = dated(self._pattern, utc if EARLIEST < utc < LATEST else time.time())
        path.parent.mkdir(parents=True, exist_ok=True)
        is_ours = self._if_exists == "replace" and path in self._written
        try:
            self._open(path, "number" if is_ours else self._if_exists)
        except (ValueError, FileExistsError):
            self._open(path, "number")
        gr.logger(self.alias()).info(f"the track goes to {self._path}")

    def _take(self, status: dict[str, Any]) -> None:
        self._last_lock = status["time"] if status["locked"] else self._last_lock
        if self._split_after is not None and status["time"] - self._last_lock > self._split_after:
            if self._has_begun and self._file:
                self._file.close()
                self._file = None
            self._has_begun = False
            return
        try:
            self._begin(status)
            if self._file and status.get("carrier", 0) >= 0:  # Otherwise the output has no track.
                self._file.write(self._row(status))
        except OSError as error:
            self._say_failure(error)

    def _say_failure(self, error: OSError) -> None:
        name = error.filename or self._path
        gr.logger(self.alias()).error(f"stopped writing {name}: {error.strerror}")

    def _begin(self, status: dict[str, Any]) -> None:
        if self._has_begun:
            return
        self._has_begun = True
        if not self._file:
            self._open_next(status.get("rx_time", 0.0))
        self._columns = self._columns or [*COLUMNS, *["carrier"] * ("carrier" in status)]
        if self._file:
            self._file.begin(self._columns)

    def _row(self, status: dict[str, Any]) -> str:
        columns = self._columns or []
        if not status.get("phase_locked", True):
            status["phase"] = math.nan
        if "utc" in columns:
            status["rx_time"] = self._date(status.get("rx_time", 0.0), status["time"])
        if "rf_freq_hz" in columns and "rf_freq" not in status:
            self._warnings.once("rf", "rf_freq_hz is not known; give the tracker center_freq")
        return ",".join(_FORMATS[name] % status.get(*_SOURCES[name]) for name in columns)

    def _date(self, utc: float, seconds: float) -> str:
        if not EARLIEST < utc < LATEST:
            if not self._clock:
                self._warnings.once("utc", "the source sends no date; see computer_clock")
                return ""
            utc = self._clock.utc(seconds)
        return str(as_text(np.array(utc)))

    def stop(self) -> bool:
        """Writes the messages that still wait. The scheduler calls this."""
        while (message := self.delete_head_nowait(pmt.intern("status"))) is not None:
            self._handle(message)
        if self._file and self._split_after is None:
            try:
                self._begin({})
            except OSError as error:
                self._say_failure(error)
        if self._clock:
            self._clock.restart()
        return True
