"""SigMF metadata, with the omissions of real writers forgiven."""

import json
import math
import re
from dataclasses import dataclass, replace
from typing import IO, Any

from ..._tracks.timeline import Break
from ..._util.utc import parse_iso
from ..errors import InputError
from ..layout import Layout
from ..segments import Segment, breaks_between
from ..text import decode

MAX_BYTES = 16 << 20
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]8|[iu]16|[iu]32)(?:_([lb])e)?")


@dataclass(frozen=True)
class Capture:
    start: int
    header_bytes: int
    freq: float | None
    samp_rate: float | None
    stream_index: float | None
    # The parts are whole seconds, their fraction, and its number of digits.
    clock: tuple[float, float, int] | None


@dataclass(frozen=True)
class Metadata:
    layout: Layout
    samp_rate: float | None
    dataset: str | None
    trailing_bytes: int
    captures: list[Capture]

    def breaks(self) -> list[Break]:
        segments: list[Segment] = []
        skipped = 0.0  # This counts the samples that the file lacks so far.
        for capture in self.captures:
            missing = None
            if capture.stream_index is not None:
                missing = capture.stream_index - capture.start - skipped
                skipped += missing
            elif capture.samp_rate and segments and segments[-1].freq != capture.freq:
                # SDRangel dates a retune by the computer's clock, while the samples run on.
                missing = 0.0
            clock = capture.clock[:2] if capture.clock else None
            segments.append(Segment(capture.start, capture.freq, capture.samp_rate, clock, missing))
        # A writer may leave out a fraction that is 0, so the finest stamp shows its precision.
        digits = max((capture.clock[2] for capture in self.captures if capture.clock), default=0)
        if self.samp_rate and self.samp_rate > 0:
            return breaks_between(segments, self.samp_rate, 10.0**-digits)
        return [replace(each, gap=None) for each in breaks_between(segments, 1.0)]


def _number(fields: dict[str, Any], key: str, space: str = "core") -> float | None:
    value = fields.get(f"{space}:{key}")
    if value is None:
        return None
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 1e18:
        raise InputError(f"{space}:{key} is {value!r:.40}, but must be a number")
    return number


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    number = _number(fields, key)
    if number is not None and (number < 0 or number % 1):
        raise InputError(f"core:{key} is {number:g}, but must be a whole number from 0")
    return default if number is None else int(number)


def _rate(capture: dict[str, Any]) -> float | None:
    rate = _number(capture, "sample_rate", "sdrangel")
    if rate is not None and rate <= 0:
        raise InputError(f"sdrangel:sample_rate is {rate:g}, but must be above 0")
    return rate


def load(file: IO[bytes]) -> dict[str, Any]:
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"its metadata is larger than the limit of {MAX_BYTES >> 20} MB")
    try:
        document = json.loads(decode(data))
    except (ValueError, RecursionError) as error:
        raise InputError(f"its metadata is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise InputError('its metadata has no "global" object')
    return document


def offset_of(document: dict[str, Any]) -> int:
    """Returns the index that the metadata gives to the first sample."""
    return _count(document["global"], "offset")


def read_metadata(file: IO[bytes]) -> Metadata:
    document = load(file)
    fields = document["global"]
    datatype = fields.get("core:datatype")
    if not (match := _DATATYPE.fullmatch(str(datatype).strip().lower())):
        raise InputError(
            f"core:datatype is {datatype!r:.40}, which SigMF does not have; "
            "name the data file and give --format"
        )
    layout = Layout(
        kind=match[2][0],
        width=int(match[2][1:]) // 8,
        is_complex=match[1] == "c",
        channels=_count(fields, "num_channels", 1),
        byte_order=">" if match[3] == "b" else "<",
    )

    entries = document.get("captures") or [{}]
    entries = [entries] if isinstance(entries, dict) else entries
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError('"captures" in its metadata must be a list of objects')
    first = offset_of(document)
    captures = [
        Capture(
            _count(entry, "sample_start", first) - first,
            _count(entry, "header_bytes"),
            _number(entry, "frequency") or None,  # Writers put 0 where they were given none.
            _rate(entry),
            None if (index := _number(entry, "global_index")) is None else index - first,
            parse_iso(str(entry.get("core:datetime"))),
        )
        for entry in entries
    ]
    captures.sort(key=lambda capture: capture.start)
    # Of the captures that began before this file did, only the last still holds.
    captures = captures[max(sum(capture.start <= 0 for capture in captures) - 1, 0) :]
    dataset = fields.get("core:dataset")
    return Metadata(
        layout,
        captures[0].samp_rate or _number(fields, "sample_rate"),
        dataset if isinstance(dataset, str) else None,
        _count(fields, "trailing_bytes"),
        captures,
    )
