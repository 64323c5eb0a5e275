"""Headerless samples, and what recorders put in their file names."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .layout import Layout
from .source import Source

FORMATS = {
    "cu8": Layout("u", 1, True, zero=127.5),
    "cs8": Layout("i", 1, True),
    "cs16": Layout("i", 2, True),
    "cf32": Layout("f", 4, True),
    "f32": Layout("f", 4),
}
_OTHER_SUFFIXES = {
    "c64": "cf32", "cfile": "cf32", "fc32": "cf32",
    "ci16": "cs16", "sc16": "cs16", "ci8": "cs8", "sc8": "cs8",
}  # fmt: skip
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc", re.IGNORECASE)
_TUNED = re.compile(r"(?:^|[_ -])(\d+(?:\.\d+)?)([kmg]?)hz[_ -](?:iq|rf)", re.IGNORECASE)
_KIWI = re.compile(r"\d{8}T\d{6}Z_(\d+)_.*iq", re.IGNORECASE)


def format_of(path: Path) -> str | None:
    suffix = path.suffix.lower().lstrip(".")
    if suffix in FORMATS:
        return suffix
    return _OTHER_SUFFIXES.get(suffix, "cf32" if _GQRX.search(path.name) else None)


def facts_in_name(name: str) -> tuple[float | None, float | None]:
    """The sample rate and centre frequency in a name from gqrx, SDR#, HDSDR or KiwiSDR."""
    if match := _GQRX.search(name):
        return float(match[2]), float(match[1])
    if match := _TUNED.search(name):
        return None, float(match[1]) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[match[2].lower()]
    if match := _KIWI.match(name):
        return None, float(match[1])
    return None, None


def open_raw(path: Path | None, format_name: str) -> Source:
    """No path stands for standard input."""
    layout = FORMATS[format_name]

    def frames() -> Iterator[np.ndarray]:
        if path is None:
            yield from layout.read(sys.stdin.buffer)
            return
        with path.open("rb") as file:
            yield from layout.read(file)

    length = path.stat().st_size // layout.frame_bytes if path and path.is_file() else None
    return Source(frames, 1, layout.is_complex, length)
