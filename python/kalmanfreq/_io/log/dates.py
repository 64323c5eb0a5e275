"""A log's dates. The whole column decides which number is the day.

They may be ISO, or like 13/03/2025, 3/13/2025, 13.03.2025 or 13 Mar 2025. The time of day may
follow in the same column or the next.
"""

import math
import re
from array import array
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone

import numpy as np

from ..errors import AmbiguityError, InputError

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DAY = "|".join([
    r"\d{4}-\d\d?-\d\d?", r"\d{4}/\d\d?/\d\d?", r"\d{4}\.\d\d?\.\d\d?(?!\d)",
    *(rf"\d\d?{mark}\d\d?{mark}{_YEAR}(?!\d)" for mark in ("/", "-", r"\.")),
    rf"\d\d?\.?[ /-]{_MONTH}[ /-]{_YEAR}", rf"{_MONTH} \d\d?,? \d{{4}}",
])  # fmt: skip
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?([ap]m))?"
_ZONE = r"(?: ?(?:Z|UTC)|(?<=\d) ?([+-])(\d\d):?(\d\d)?)?"
_FLAGS = re.ASCII | re.IGNORECASE
_DATE = re.compile(rf"({_DAY})(?:(?:T|,? +){_CLOCK}{_ZONE}|Z)?", _FLAGS)
_CLOCK_TIME = re.compile(_CLOCK + _ZONE, _FLAGS)
# This matches as much of a date within a line as may hold spaces.
SPACED_DATE = re.compile(
    rf"(?<![\w.,+-])(?:{_DAY})(?: +\d\d?:\d\d(?::\d\d)?(?: [ap]m\b)?)?", _FLAGS
)
_CENTURY_TURNS = 69  # As in POSIX, a two-digit year from this one on is of the 1900s.


def is_date(field: str) -> bool:
    return bool(_DATE.fullmatch(field))


def is_clock_time(field: str) -> bool:
    return bool(_CLOCK_TIME.fullmatch(field))


def _midnight(text: str, order: str) -> float:
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    if not parts[1].isdigit():
        order = "dmy"
    elif not parts[0].isdigit():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    century = 0 if len(year) == 4 else 1900 if int(year) >= _CENTURY_TURNS else 2000
    if len(year) == 1:
        raise ValueError
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    return datetime(century + int(year), number, int(day), tzinfo=timezone.utc).timestamp()


def _since_midnight(match: re.Match[str]) -> float:
    hour, minute, second = (int(match[k] or 0) for k in (2, 3, 4))
    if hour > (12 if match[6] else 23) or minute > 59 or second > 60:
        raise ValueError
    if match[6]:
        hour = hour % 12 + 12 * (match[6].lower() == "pm")
    ahead = (-60 if match[7] == "-" else 60) * (60 * int(match[8] or 0) + int(match[9] or 0))
    return 3600 * hour + 60 * minute + second + float(f"0.{match[5] or 0}") - ahead


class Dates:
    """Collects a column of dates. `order` is one of ORDERS, if given."""

    def __init__(self, order: str | None) -> None:
        self._order = order
        self._numbers = {"": 0}  # Each day's text has a number, and a missing one has 0.
        # Each order that still fits has the midnight of every numbered day.
        self._midnights = {each: [math.nan] for each in ([order] if order else ORDERS)}
        self._days, self._clocks = array("i"), array("d")
        self._first_line = 0

    def add(self, fields: Iterable[str | None], lines: Sequence[int]) -> None:
        """Takes the next fields, of which a missing one is None."""
        self._first_line = self._first_line or lines[0]
        for field, line in zip(fields, lines, strict=True):
            try:
                day, clock = ("", math.nan) if field is None else self._parse(field)
            except ValueError:
                like = "like the others, or like 2024-12-31 23:59:59"
                like = f"in the order {self._order}" if self._order else like
                raise InputError(f"line {line}: {str(field)[:40]!r} is not a date {like}") from None
            self._days.append(self._numbers[day])
            self._clocks.append(clock)

    def _parse(self, field: str) -> tuple[str, float]:
        if not (match := _DATE.fullmatch(field)):
            raise ValueError
        if match[1] not in self._numbers:
            self._numbers[match[1]] = len(self._numbers)
            for order, known in list(self._midnights.items()):
                try:
                    known.append(_midnight(match[1], order))
                except ValueError:
                    del self._midnights[order]
        if not self._midnights:
            raise ValueError
        return match[1], _since_midnight(match)

    def _seconds(self, order: str) -> np.ndarray:
        return np.array(self._midnights[order])[np.asarray(self._days)] + np.asarray(self._clocks)

    def finish(self) -> np.ndarray:
        """Returns seconds since 1970 in UTC, with NaN for a missing date."""
        forwards = [o for o in self._midnights if not np.any(np.diff(self._seconds(o)) < 0)]
        first, *others = forwards or self._midnights
        if forwards and any(
            self._midnights[each][1:] != self._midnights[first][1:] for each in others
        ):
            raise AmbiguityError(
                f"line {self._first_line}: dates like {list(self._numbers)[1]!r} can be read in "
                f"more than one way; give --date-order {' or '.join(forwards)}",
                date_order=first,
            )
        return self._seconds(first)
