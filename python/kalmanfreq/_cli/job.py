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

from .._io.output import Table, publish, whole_file
from .._io.overwriting import refuse_to_replace
from .._io.recording import Recording
from .._tracks.timeline import Break
from .._util.progress import progress_bar
from .interrupts import EndOnSignal
from .output_flags import picture_format, written_files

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
        return Table(file, formats, chosen=self.columns(*also)) if file else None

    def columns(self, *also: str) -> list[str]:
        return list(self.args.columns or [*self.args.usual_columns, *also])

    def picture(self) -> tuple[IO[bytes], str] | None:
        """Opens the file of --plot, and returns it with its format."""
        file = self.open("plot")
        return (file, picture_format(self.outputs["plot"])) if file else None

    def protect(self, recording: Recording) -> None:
        """Refuses outputs that would replace a file of the recording."""
        refuse_to_replace(written_files(self.outputs), recording.source.files)

    def read(self, recording: Recording) -> Iterator[tuple[Break | None, np.ndarray]]:
        """Yields the recording's pieces, and shows a progress bar on a terminal."""
        self.protect(recording)
        length = recording.source.length
        pieces = recording.pieces()
        if recording.is_live:
            pieces = self.exits.enter_context(EndOnSignal()).until_then(pieces)
        with progress_bar(length, self.args.is_alone, unit="S", unit_scale=True) as bar:
            for before, samples in pieces:
                while self._growing and len(samples):
                    publish(self._growing.pop())
                yield before, samples
                bar.update(len(samples))

    def read_timed(self, recording: Recording) -> Iterator[tuple[Break | None, np.ndarray, float]]:
        """Does the same, and gives the time at which each piece ends."""
        seconds, samp_rate = 0.0, recording.samp_rate
        for before, samples in self.read(recording):
            if before:
                seconds += before.gap or 0.0
                samp_rate = before.samp_rate or samp_rate
            seconds += len(samples) / samp_rate
            yield before, samples, seconds


def describe(error: Exception, subject: str = "") -> str:
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename and str(error.filename) != subject else ""
        return where + error.strerror
    return str(error)
