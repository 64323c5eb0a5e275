"""Headerless samples.

The suffixes .cfile, .fc32 and .c64 mean cf32, and .sc16, .ci16, .sc8 and .ci8 are known too. In a
file that SatDump named, .f32, .s16, .s8 and .u8 are complex. Any other .s16, .s8 or .u8 is
ambiguous.
"""

import sys
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path
from typing import cast

import numpy as np

from . import meta_sink
from .errors import InputError
from .file_names import facts_in_name
from .layout import Layout
from .source import Source

FORMATS = {
    "cu8": Layout("u", 1, True, zero=127.5),
    "cs8": Layout("i", 1, True),
    "cs16": Layout("i", 2, True),
    "cf32": Layout("f", 4, True),
    "f32": Layout("f", 4),
    "s16": Layout("i", 2),
    "s8": Layout("i", 1),
    "u8": Layout("u", 1),
}
_OTHER_SUFFIXES = {
    "c64": "cf32", "cfile": "cf32", "fc32": "cf32",
    "ci16": "cs16", "sc16": "cs16", "ci8": "cs8", "sc8": "cs8",
}  # fmt: skip
# Up to release 1.1.4 SatDump left the c out of its suffixes.
_SATDUMP_SUFFIXES = {"f32": "cf32", "s16": "cs16", "s8": "cs8", "u8": "cu8"}
# Samples that begin with one of these bytes are packed. Each has what it is, and what unpacks it.
_PACKINGS = {
    b"ZIQ_": ("SatDump's ZIQ", "convert it to cs16 or cf32 with SatDump"),
    b"ZIQ2": ("SatDump's ZIQ2", "convert it to cs16 or cf32 with SatDump"),
    b"\x1f\x8b\x08": ("compressed with gzip", "unpack it, or pipe it in with zcat"),
    b"\xfd7zXZ": ("compressed with xz", "unpack it, or pipe it in with xzcat"),
    b"\x28\xb5\x2f\xfd": ("compressed with zstd", "unpack it, or pipe it in with zstdcat"),
    b"BZh": ("compressed with bzip2", "unpack it, or pipe it in with bzcat"),
    b"PK\x03\x04": ("a zip archive", "unpack it"),
}


def refuse_if_packed(start: bytes) -> None:
    """Raises InputError if bytes that begin with `start` would be noise as raw samples."""
    for magic, (what, mend) in _PACKINGS.items():
        if start.startswith(magic):
            raise InputError(f"it is {what}; {mend}")


def format_of(path: Path) -> str | None:
    suffix, named = path.suffix.lower().lstrip("."), facts_in_name(path.name)
    if named.recorder == "SatDump":
        suffix = _SATDUMP_SUFFIXES.get(suffix, suffix)
    # Programs disagree on whether a file of bare integers is real, so that is never guessed.
    if suffix in FORMATS and suffix not in ("s16", "s8", "u8"):
        return suffix
    is_gqrx = named.recorder == "gqrx" and named.samp_rate
    return _OTHER_SUFFIXES.get(suffix, "cf32" if is_gqrx else None)


def open_raw(path: Path | None, format_name: str) -> Source:
    """Opens headerless samples at `path`, or on standard input if that is None."""
    layout = FORMATS[format_name]

    def frames() -> Iterator[np.ndarray]:
        if path is None:
            refuse_if_packed(start := cast(BufferedReader, sys.stdin.buffer).peek())
            if meta_sink.is_header(start):
                raise InputError("it has a File Meta Sink's headers; give it as a file")
            yield from layout.read_as_it_comes(sys.stdin.buffer)
            return
        with path.open("rb") as file:
            yield from layout.read(file) if path.is_file() else layout.read_as_it_comes(file)

    length = path.stat().st_size // layout.frame_bytes if path and path.is_file() else None
    return Source(frames, 1, layout.is_complex, length)
