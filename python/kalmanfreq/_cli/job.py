"""One input of a subcommand, with its outputs."""

import argparse
import os
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np
from tqdm import tqdm

from .._io.output import Table, publish, refuse_to_replace, whole_file
from .._io.recording import Recording
from .._io.sigmf_writer import pair_paths
from .._tracks.timeline import Break
from .interrupts import EndOnSignal

_PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_GROWING = ("output", "doppler", "strf")  # These outputs are of use before they are finished.


@dataclass
class Job:
    """A job is one input, with the outputs that were asked for, by flag."""

    name: str
    args: argparse.Namespace
    outputs: dict[str, Path]
    exits: ExitStack
    _growing: list[IO[bytes]] = field(default_factory=list)

    def open(self, flag: str, even_if_empty: bool = True) -> IO[bytes] | None:
        """Opens the file of an output flag.

        The file appears only when the job has succeeded, unless it is rows from a live input.
        Those appear with the first samples, so that a dead pipe leaves an older file as it was.
        """
        path = self.outputs.get(flag)
        if not path:
            return None
        file = self.exits.enter_context(whole_file(path, even_if_empty))
        if flag in _GROWING and str(path) != "-" and self._is_live():
            self._growing.append(file)
        return file

    def _is_live(self) -> bool:
        if self.name == "-":
            return not stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
        return Path(self.name).is_fifo()

    def table(self, formats: Mapping[str, str], *also: str) -> Table | None:
        """Opens the table of -o. Without --columns it has the default columns, and `also`."""
        file = self.open("output")
        chosen = self.args.columns or [*self.args.usual_columns, *also]
        return Table(file, formats, chosen=chosen) if file else None

    def picture(self) -> tuple[IO[bytes], str] | None:
        """Opens the file of --plot, and returns it with its format."""
        file = self.open("plot")
        return (file, picture_format(self.outputs["plot"])) if file else None

    def read(self, recording: Recording) -> Iterator[tuple[Break | None, np.ndarray]]:
        """Yields the recording's pieces, and shows a progress bar on a terminal."""
        refuse_to_replace(written_files(self.outputs), recording.source.files)
        hidden = None if self.args.is_alone else True
        length = recording.source.length
        pieces = recording.pieces()
        if recording.is_live:
            pieces = self.exits.enter_context(EndOnSignal()).until_then(pieces)
        with tqdm(total=length, unit="S", unit_scale=True, leave=False, disable=hidden) as bar:
            for before, samples in pieces:
                while self._growing and len(samples):
                    publish(self._growing.pop())
                yield before, samples
                bar.update(len(samples))


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".") or "png"
    if kind not in _PICTURE_FORMATS:
        raise ValueError(f"--plot is {path}, but must end in one of {', '.join(_PICTURE_FORMATS)}")
    return kind


def describe(error: Exception, subject: str = "") -> str:
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename and str(error.filename) != subject else ""
        return where + error.strerror
    return str(error)


def written_files(outputs: Mapping[str, Path]) -> list[Path]:
    return [
        file
        for flag, path in outputs.items()
        for file in (pair_paths(path) if flag in ("derotated", "compensated") else (path,))
    ]
