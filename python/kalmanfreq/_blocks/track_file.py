"""The files of a Track Sink: their names, their headers and their rows.

A file that begins while the flowgraph runs takes a new name where if_exists would refuse it, or
would replace an earlier pass of that run.
"""

import os
import re
import time
from collections.abc import Collection
from io import FileIO
from itertools import count
from pathlib import Path

from .._io.output import cut_to_whole_rows
from .._io.overwriting import refuse_to_replace_recording

# These are strftime's codes for numbers. Any other per cent sign is a part of the name.
_DATE_CODE = re.compile(r"%[YymdjHMSF]")


def has_date(pattern: Path) -> bool:
    return bool(_DATE_CODE.search(str(pattern)))


def dated(pattern: Path, utc: float) -> Path:
    """Returns the name for a time in UNIX seconds."""
    return Path(_DATE_CODE.sub(lambda code: time.strftime(code[0], time.gmtime(utc)), str(pattern)))


def check_folder(pattern: Path) -> None:
    """Raises now what would otherwise be found only when the first signal comes."""
    folder = next(each for each in pattern.parents if not has_date(each))
    if not folder.is_dir():
        raise FileNotFoundError(f"the folder {folder} does not exist")
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"the folder {folder} cannot be written")


class TrackFile:
    """Writes a CSV with no buffer, so that each row is in it at once."""

    def __init__(self, path: Path, if_exists: str) -> None:
        if if_exists == "replace":
            refuse_to_replace_recording(path)
        self.header = _header_of(path) if if_exists == "append" else None
        self._file = _open(path, if_exists)
        self.path = Path(self._file.name)

    def check_header(self, columns: list[str] | None, known: Collection[str]) -> None:
        """Raises unless rows can be added. With no `columns`, any of the `known` will do."""
        if self.header and (self.header != (columns or self.header) or {*self.header} - {*known}):
            raise ValueError(f"{self.path} has other columns, so rows cannot be added to it")

    def begin(self, columns: list[str]) -> None:
        """Writes the header, or ends the last line of a file that has one."""
        if not self.header:
            self.write(",".join(columns))
            return
        with self.path.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            if file.read() != b"\n":
                self.write("")

    def write(self, line: str) -> None:
        """Adds a line. If that raises, the file is closed after its last whole row."""
        data = f"{line}\n".encode()
        try:
            while data and not self._file.closed:
                data = data[self._file.write(data) :]
        except OSError:
            self.close()
            cut_to_whole_rows(self.path)
            raise

    def close(self) -> None:
        self._file.close()


def _header_of(path: Path) -> list[str] | None:
    if not path.is_file() or not path.stat().st_size:
        return None
    with path.open("rb") as file:
        return file.readline(4096).decode("utf-8-sig", "replace").strip().split(",")


def _open(path: Path, if_exists: str) -> FileIO:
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
