"""The numbers and dates in a log's fields, read a column at a time so that none is guessed at."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone

import numpy as np

from .problems import InputError

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "inf", "-inf", "+inf"}
_SPACES = str.maketrans({"\u2212": "-", "\xa0": None, "\u202f": None, "'": None, "’": None})
_NUMBER = re.compile(r"[+-]?(?:\d[\d., ]*|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_ISO = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)?"
    r" ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.ASCII,
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_OTHER_TIME = re.compile(
    rf"(?:\d\d?[./-]\w{{1,9}}[./-]\d{{2,4}}\b|\d\d?:\d\d"
    rf"|\d\d?\.? {_MONTH}\.? \d|{_MONTH}\.? \d\d?,? \d).*",
    re.IGNORECASE,
)
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+)(?:[{mark}]\d*)?(?:[eEdD][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
# What SCPI instruments send for "not a number".
_INSTRUMENT_NAN = 9.9e37


@dataclass(frozen=True)
class Column:
    values: np.ndarray
    is_date: bool  # then the values are seconds since 1970, UTC


def is_missing(field: str) -> bool:
    return field.lower() in _MISSING


def is_value(field: str) -> bool:
    """Whether a field looks like data rather than a name."""
    number = _NUMBER.fullmatch(field.translate(_SPACES))
    return bool(number or _ISO.fullmatch(field) or _OTHER_TIME.fullmatch(field))


def is_date(field: str) -> bool:
    return bool(_ISO.fullmatch(field))


def _seconds(field: str, line: int) -> float:
    if match := _ISO.fullmatch(field):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
        zone = (-1 if match[8] == "-" else 1) * (
            3600 * int(match[9] or 0) + 60 * int(match[10] or 0)
        )
        try:
            moment = datetime(year, month, day, hour, minute, min(second, 59), tzinfo=timezone.utc)
        except ValueError:
            pass
        else:
            return moment.timestamp() + (second == 60) + float(f"0.{match[7] or 0}") - zone
    raise InputError(f"line {line}: {field[:40]!r} is not a date and time like 2024-12-31 23:59:59")


def _decimal_mark(fields: Sequence[str], lines: Sequence[int], given: str | None) -> str:
    """The one mark that fits every field."""
    marks = [given] if given else list(_SPELLINGS)
    marked = None
    for field, line in zip(fields, lines, strict=True):
        if not is_missing(field):
            fits = _NUMBER.fullmatch(field) and [m for m in marks if _SPELLINGS[m].fullmatch(field)]
            if not fits:
                hint = (
                    "; write dates as 2024-12-31 23:59:59" if _OTHER_TIME.fullmatch(field) else ""
                )
                like = " like those above it" if _NUMBER.fullmatch(field) else ""
                raise InputError(f"line {line}: {field[:40]!r} is not a number{like}{hint}")
            marks = fits
            marked = marked or ("," in field and (field, line))
    if len(marks) > 1 and marked:
        raise InputError(
            f"line {marked[1]}: the comma in {marked[0]!r} may mark decimals or thousands; "
            "give --decimal comma or --decimal point"
        )
    return marks[0]


def parse_column(fields: Sequence[str], lines: Sequence[int], decimal: str | None) -> Column:
    """Missing fields become NaN. `decimal` is the mark, if the user has given it."""
    if is_date(next((field for field in fields if not is_missing(field)), "")):
        pairs = zip(fields, lines, strict=True)
        return Column(
            np.array([math.nan if is_missing(f) else _seconds(f, n) for f, n in pairs]), True
        )

    try:
        if decimal == "," or any("_" in field for field in fields):
            raise ValueError
        values = np.array(fields, float)  # the usual case, quickly
    except ValueError:
        fields = [field.translate(_SPACES) for field in fields]
        mark = _decimal_mark(fields, lines, decimal)
        plain = str.maketrans({".": None, ",": None, " ": None, "d": "e", "D": "e", mark: "."})
        values = np.array(
            [math.nan if is_missing(f) else float(f.translate(plain)) for f in fields]
        )
    values[~(np.abs(values) < _INSTRUMENT_NAN)] = np.nan
    return Column(values, False)
