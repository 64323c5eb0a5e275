"""SigMF metadata, with the omissions of real writers forgiven."""

import json
import math
import re
from dataclasses import dataclass
from datetime import datetime, timezone
from itertools import pairwise
from typing import IO, Any

from .layout import Layout
from .problems import InputError
from .source import Break
from .text import decode

MAX_BYTES = 16 << 20
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]8|[iu]16|[iu]32)(?:_([lb])e)?")
_DATETIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d+)?(?:Z|[+-]00:?00)?")


@dataclass(frozen=True)
class Capture:
    start: int
    header_bytes: int
    freq: float | None
    stream_index: float | None
    clock: tuple[float, float] | None  # whole seconds, and their fraction


@dataclass(frozen=True)
class Metadata:
    layout: Layout
    samp_rate: float | None
    dataset: str | None
    trailing_bytes: int
    captures: list[Capture]

    def breaks(self) -> list[Break]:
        found, tuned = [], self.captures[0].freq
        for last, capture in pairwise(self.captures):
            freq = tuned if capture.freq is None else capture.freq
            retune = 0.0 if freq is None or tuned is None else freq - tuned
            gap, tuned = self._gap(last, capture), freq
            if retune or gap != 0:
                found.append(Break(capture.start, retune, gap))
        return found

    def _gap(self, last: Capture, capture: Capture) -> float | None:
        if not self.samp_rate:
            return None
        if last.stream_index is not None and capture.stream_index is not None:
            elapsed = (capture.stream_index - last.stream_index) / self.samp_rate
        elif last.clock and capture.clock:
            elapsed = (capture.clock[0] - last.clock[0]) + (capture.clock[1] - last.clock[1])
        else:
            return None
        gap = elapsed - (capture.start - last.start) / self.samp_rate
        if abs(gap) * self.samp_rate < 0.5:
            return 0.0
        return gap if 0 < gap < 1e7 else None


def _number(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(f"core:{key}")
    if value is None:
        return None
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 1e18:
        raise InputError(f"core:{key} is {value!r:.40}, but must be a number")
    return number


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    number = _number(fields, key)
    if number is not None and (number < 0 or number % 1):
        raise InputError(f"core:{key} is {number:g}, but must be a whole number from 0")
    return default if number is None else int(number)


def _clock(value: Any) -> tuple[float, float] | None:
    if not (match := _DATETIME.fullmatch(str(value))):
        return None
    try:
        whole = datetime.fromisoformat(match[1]).replace(tzinfo=timezone.utc)
    except ValueError:
        return None
    return whole.timestamp(), float(match[2] or 0)


def _load(file: IO[bytes]) -> dict[str, Any]:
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


def read_metadata(file: IO[bytes]) -> Metadata:
    document = _load(file)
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
    first = _count(fields, "offset")
    captures = [
        Capture(
            max(_count(entry, "sample_start") - first, 0),
            _count(entry, "header_bytes"),
            _number(entry, "frequency"),
            _number(entry, "global_index"),
            _clock(entry.get("core:datetime")),
        )
        for entry in entries
    ]
    dataset = fields.get("core:dataset")
    return Metadata(
        layout,
        _number(fields, "sample_rate"),
        dataset if isinstance(dataset, str) else None,
        _count(fields, "trailing_bytes"),
        sorted(captures, key=lambda capture: capture.start),
    )
