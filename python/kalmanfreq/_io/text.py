"""Bytes to text, however an editor or a spreadsheet saved them."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import sys
import zlib
from pathlib import Path
from typing import IO, Any

from .errors import InputError, warn

MAX_BYTES = 256 << 20
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def _as_cp1252(error: Any) -> tuple[str, int]:
    """Takes bytes that are not Unicode from the Western Windows code page, which has µ and °."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("kalmanfreq.cp1252", _as_cp1252)


def _read_all(file: IO[bytes]) -> bytearray:
    data = bytearray()
    try:
        while piece := getattr(file, "read1", file.read)(1 << 20):
            data += piece
            if len(data) > MAX_BYTES:
                raise InputError(f"it is larger than the limit of {MAX_BYTES >> 20} MB")
    except EOFError:
        warn("it is cut short; reading what is there")
        del data[data.rfind(b"\n") + 1 :]
    return data


def read_text(name: str | Path) -> str:
    """Returns the text of a file, which may be compressed, or of standard input for -."""
    with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
        data = _read_all(file)
    for magic, unpack in _UNPACKERS.items():
        if data.startswith(magic):
            try:
                return decode(_read_all(unpack(io.BytesIO(data))))
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"it is compressed, and damaged: {error}") from None
    return decode(data)


def decode(data: bytes | bytearray) -> str:
    """Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    return data.decode(json.detect_encoding(data), "kalmanfreq.cp1252").lstrip("\ufeff")
