"""What GNU Radio's File Meta Sink writes: a header before each segment, or all beside it."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from .._util.utc import EARLIEST, LATEST
from .errors import InputError, warn
from .layout import Layout
from .segments import Segment, breaks_between
from .source import Source

_HEADER_BYTES = 149
_MOST_EXTRA_BYTES = 1 << 20
# The header's type indexes this table of a number's kind and bytes.
_TYPES = (("i", 1), ("i", 2), ("i", 4), ("i", 4), ("i", 8), ("f", 4), ("f", 8))
# In a serialised PMT, these bytes give the type of what follows.
_SYMBOL, _TUPLE = 0x02, 0x0C
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
# A time that the sink has derived by counting samples is exact to this many seconds.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class _Header:
    layout: Layout
    samp_rate: float
    clock: tuple[float, float]
    freq: float | None
    size: int  # The segment's samples take this many bytes.


def is_header(head: bytes) -> bool:
    return all(b"\x02\x00\x04" + key in head[:_HEADER_BYTES] for key in (b"strt", b"cplx"))


def header_file(path: Path) -> Path | None:
    """Returns the file that has the headers of `path`, which may be `path` itself."""
    for each in (path, path.with_name(path.name + ".hdr")):
        if each.is_file():
            with each.open("rb") as file:
                if is_header(file.read(_HEADER_BYTES)):
                    return each
    return None


def _numbers(data: bytes, key: str, count: int = 1) -> list[float]:
    """Returns a key's serialised number, or tuple of them.

    pmt's own reader is not used, since it can hang on damaged data.
    """
    rest = data.partition(struct.pack(">BH", _SYMBOL, len(key)) + key.encode())[2]
    rest = rest.removeprefix(struct.pack(">BI", _TUPLE, count))
    numbers = []
    for _ in range(count):
        if not rest or rest[0] not in _NUMBERS:
            raise ValueError(key)
        form = _NUMBERS[rest[0]]
        numbers.append(float(struct.unpack_from(form, rest, 1)[0]))
        rest = rest[1 + struct.calcsize(form) :]
    if not all(abs(number) < 1e18 for number in numbers):
        raise ValueError(key)
    return numbers


def _read_header(file: IO[bytes]) -> _Header | None:
    head = file.read(_HEADER_BYTES)
    if len(head) < _HEADER_BYTES or not is_header(head):
        return None
    try:
        code, item, length, size = (
            int(_numbers(head, key)[0]) for key in ("type", "size", "strt", "bytes")
        )
        (samp_rate,), (seconds, fraction) = _numbers(head, "rx_rate"), _numbers(head, "rx_time", 2)
        kind, width = _TYPES[code]
        is_complex = b"cplx\x00" in head
        layout = Layout(kind, width, is_complex, item // (width * (1 + is_complex)))
    except (ValueError, IndexError, struct.error):
        return None
    if not (
        0 <= length - len(head) < _MOST_EXTRA_BYTES and 1e-6 <= samp_rate <= 1e12 and size >= 0
    ):
        return None
    try:
        freq = _numbers(file.read(length - len(head)), "rx_freq")[0]
    except (ValueError, struct.error):
        freq = None
    return _Header(layout, samp_rate, (seconds, fraction), freq, size)


def _is_counted(header: _Header, last: _Header) -> bool:
    """Returns whether a header's time was derived from the last header's, and not from a tag.

    Without an rx_time tag the sink counts on from its last header. At any other tag it repeats that
    header's time, and is behind from then on.
    """
    later = (header.clock[0] - last.clock[0]) + (header.clock[1] - last.clock[1])
    seconds = last.size // last.layout.frame_bytes / last.samp_rate
    return later == 0 or abs(later - seconds) < _ROUNDING


def open_meta_sink(path: Path, headers: Path) -> Source:
    end, headers_end = path.stat().st_size, headers.stat().st_size
    found: list[_Header] = []
    segments, spans, offset, sample = [], [], 0, 0
    with headers.open("rb") as file:
        while (header := _read_header(file)) and header.layout == (found or [header])[0].layout:
            offset = file.tell() if headers == path else offset
            # The last size is written only when the sink is closed.
            is_last = file.tell() == headers_end or (headers == path and not is_header(_peek(file)))
            size = min(header.size or (end if is_last else 0), end - offset)
            if size < header.size:
                warn("it is cut short; reading what is there")
            if size > 0:
                clock = None if found and _is_counted(header, found[-1]) else header.clock
                found.append(header)
                segments.append(Segment(sample, header.freq, header.samp_rate, clock))
                spans.append((offset, size))
                offset, sample = offset + size, sample + size // header.layout.frame_bytes
            if headers == path:
                file.seek(offset)
    if not found:
        raise InputError("its File Meta Sink header is damaged, or it has no samples")
    if offset < end:
        warn("a header is damaged or cut short; reading what is before it")
    first = found[0]

    def frames() -> Iterator[np.ndarray]:
        with path.open("rb") as file:
            yield from first.layout.read_spans(file, spans)

    start = sum(first.clock)
    return Source(
        frames, first.layout.channels, first.layout.is_complex, sample, first.samp_rate, first.freq,
        breaks=breaks_between(segments, first.samp_rate, _ROUNDING),
        files=[path, headers], start=start if EARLIEST < start < LATEST else None,
        origin="its File Meta Sink header",
    )  # fmt: skip


def _peek(file: IO[bytes]) -> bytes:
    head = file.read(_HEADER_BYTES)
    file.seek(-len(head), 1)
    return head
