"""Opens a recording for a program, which gives keywords where the command gives flags."""

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime, timezone, tzinfo

import numpy as np

from .._tracks.timeline import Break
from .._util.checks import one_of
from .._util.utc import Instant, show, to_seconds, to_zone
from . import raw, recording
from .errors import InputError, warn
from .excerpt import as_bound, excerpt_of
from .samples import LazySamples


@contextmanager
def with_keywords(prefix: str = "") -> Iterator[None]:
    """Makes a reader's errors name keywords in place of flags."""
    try:
        yield
    except InputError as error:
        text = re.sub(r"--([a-z][a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(error))
        raise InputError(prefix + text) from None


def errors_of(path: str) -> AbstractContextManager[None]:
    """Does the same, and makes them name the file."""
    return with_keywords(f"{path}: ")


class Recording:
    """A recording that `open_recording` has opened. Every array function takes one.

    Attributes:
        path: The file's name.
        samples: Its samples, as complex64 or float32. They act as an array, and are read when they
            are used. A slice takes memory only for itself.
        samp_rate: Samples a second, at its start.
        center_freq: The radio frequency at its centre in Hz, at its start, or None if unknown.
        start: The UTC of its first sample as a datetime, or None if unknown.
    """

    def __init__(self, path: str, reader: recording.Recording) -> None:
        self.path, self._reader = path, reader
        self.samp_rate, self.center_freq = reader.samp_rate, reader.center_freq
        self.start = reader.start and datetime.fromtimestamp(reader.start.value, timezone.utc)

    def _pieces(self) -> Iterator[tuple[Break | None, np.ndarray]]:
        with errors_of(self.path):
            yield from self._reader.pieces()

    @property
    def samples(self) -> LazySamples:
        """The samples, which are read when they are used."""
        if (length := self._reader.source.length) is None:
            raise ValueError(
                f"{self.path} is a pipe; give the recording itself to an array function"
            )
        return LazySamples(
            lambda: (piece for _, piece in self._pieces()), length, self._reader.is_complex
        )

    def __repr__(self) -> str:
        reader = self._reader
        seconds = "" if reader.is_live else f"{reader.timeline.seconds:.6g} s of "
        kind = "IQ" if reader.is_complex else "real samples"
        tuned = f", tuned to {self.center_freq / 1e6:.12g} MHz" if self.center_freq else ""
        dated = f", from {show(reader.start.value)}" if reader.start else ""
        return (
            f"<Recording {self.path}: {seconds}{kind} at {self.samp_rate:.10g} S/s{tuned}{dated}>"
        )


def open_recording(
    path: str | os.PathLike[str],
    *,
    samp_rate: float | None = None,
    format: str | None = None,
    channel: int | None = None,
    swap_iq: bool = False,
    center_freq: float | None = None,
    start: Instant | None = None,
    time_zone: tzinfo | str | None = None,
    begin: Instant | None = None,
    end: Instant | None = None,
) -> Recording:
    """Open any recording that the command reads. No samples are read until they are needed.

    Args:
        path: A WAV, SigMF, Digital RF, File Meta Sink or raw recording.
        samp_rate: Samples a second, if the file does not say or is wrong.
        format: Read raw samples of this kind, such as cu8, cs16 or cf32.
        channel: Use this channel alone, counted from 0.
        swap_iq: Exchange I and Q.
        center_freq: The radio frequency at its centre, in Hz.
        start: The UTC of its first sample: a datetime, ISO 8601 text or UNIX seconds.
        time_zone: That of a local time in its name, such as Europe/Paris or +01:00.
        begin: Use only what comes from then on: seconds from its first sample, or a date. Times
            then count from there, and dates and RF frequencies stay right.
        end: Use only what comes before then.

    Raises:
        ValueError: The file cannot be read. The message names the cause.
        OSError: The file cannot be opened.
    """
    if not (name := os.fspath(path)):
        raise ValueError("path is empty, but must name a recording")
    if format is not None:
        one_of("format", format, tuple(raw.FORMATS))
    with errors_of(name):
        reader = recording.open_recording(
            os.path.expanduser(name),
            samp_rate=samp_rate,
            format_name=format,
            channel=channel,
            swap_iq=swap_iq,
            center_freq=center_freq,
            start=None if start is None else to_seconds(start),
            time_zone=to_zone(time_zone) if isinstance(time_zone, str) else time_zone,
        )
        bounds = {"begin": begin, "end": end}.items()
        reader = excerpt_of(reader, *(x if x is None else as_bound(x, key) for key, x in bounds))
    if reader.start and reader.start.is_assumed:
        warn(f"{name} has local time in its name; if it was made in another zone, give time_zone")
    return Recording(name, reader)
