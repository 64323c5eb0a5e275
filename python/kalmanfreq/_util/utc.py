"""Instants of UTC, kept as seconds since 1970 with no leap seconds, as UNIX does."""

import re
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from dateutil import tz

from .arrays import Floats

DAY = 86400.0
MJD_OF_1970, JD_OF_1970 = 40587.0, 2440587.5
# A plausible time is between the years 1990 and 2200. A receiver that counts from when it was
# switched on gives an earlier one.
EARLIEST, LATEST = 631152000.0, 7258118400.0

Instant = datetime | np.datetime64 | str | float

_ISO = re.compile(
    r"(\d{4})-?(?:(\d\d)-?(\d\d)|(\d{3}))[T_ ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?"
    r" ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


def parse_iso(text: str) -> tuple[float, float, int] | None:
    """Returns whole seconds, their fraction and its number of digits. No zone means UTC.

    The date has a month and a day, or the day of the year, as CCSDS allows.
    """
    if not (match := _ISO.fullmatch(text.strip())):
        return None
    year, month, day, ordinal, hour, minute, second = (int(n or 0) for n in match.groups()[:7])
    ahead = timedelta(hours=int(match[10] or 0), minutes=int(match[11] or 0))
    try:
        zone = timezone(-ahead if match[9] == "-" else ahead)
        if match[4]:
            date = datetime(year, 1, 1) + timedelta(days=ordinal - 1)
            month, day = date.month, date.day if date.year == year else 0
        whole = datetime(year, month, day, hour, minute, second, tzinfo=zone).timestamp()
    except (ValueError, OverflowError):
        return None
    return whole, float(f"0.{match[8] or 0}"), len(match[8] or "")


def to_seconds(instant: Instant, name: str = "start") -> float:
    """Returns UNIX seconds. A number is that already, and a time with no zone is UTC."""
    if isinstance(instant, datetime):
        seconds = instant.replace(tzinfo=instant.tzinfo or timezone.utc).timestamp()
    elif isinstance(instant, np.datetime64):
        seconds = float((instant - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    elif isinstance(instant, str) and (parts := parse_iso(instant)):
        seconds = parts[0] + parts[1]
    else:
        try:
            seconds = float(instant)
        except (TypeError, ValueError):
            seconds = np.nan
        # A smaller number is an MJD, or a date without its time.
        seconds = seconds if seconds >= EARLIEST else np.nan
    if not 0 <= seconds < LATEST:
        raise ValueError(f"{name} is {instant}, but must be a time such as 2026-03-01T12:00:00Z")
    return seconds


def to_zone(text: str) -> tzinfo:
    """Returns the time zone with this name, or this offset from UTC."""
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", text, re.IGNORECASE):
        ahead = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-ahead if match[1] == "-" else ahead)
    if not text or (zone := tz.gettz(text)) is None:
        raise ValueError(f"{text!r} is not a zone such as UTC, Europe/Paris or +01:00")
    return zone


def as_dates(seconds: Floats) -> np.ndarray:
    """Converts UNIX seconds to dates, to the microsecond. NaN becomes NaT."""
    return np.rint(np.asarray(seconds) * 1e6).astype("datetime64[us]")


def from_dates(dates: np.ndarray) -> Floats:
    """Converts dates to UNIX seconds. NaT becomes NaN."""
    return np.asarray((dates - np.datetime64(0, "us")) / np.timedelta64(1, "s"))


def as_text(seconds: Floats) -> np.ndarray:
    """Formats UNIX seconds as ISO 8601, with an empty string for NaN."""
    return np.where(np.isnan(seconds), "", np.datetime_as_string(as_dates(seconds), timezone="UTC"))


def show(seconds: float) -> str:
    """Formats a time for a message, with milliseconds if it has any."""
    unit = "ms" if round(seconds, 3) % 1 else "s"
    return f"{as_dates(np.array(seconds + 5e-4)).astype(f'datetime64[{unit}]')}Z"
