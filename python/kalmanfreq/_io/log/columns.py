"""Which of a log's columns hold the readings and their times, and what the header says of them.

Two columns are time and readings. They are swapped if the second holds dates, is called time, or is
in seconds beside a named frequency or phase. Columns are numbered as they look, so a date and a
time of day with a space between are two, unless the header gives them one name.

Readings are phase if a header or a title says phase, time error, time offset or TIE, or if their
unit is seconds. A file whose suffix is .clk, or whose first comment names two clocks, has tempo2's
MJD and phase.
"""

import re

from ..._util.utc import DAY
from ..errors import AmbiguityError, InputError
from ..units import scale_in
from .dates import is_date
from .fields import is_value
from .table import LogTable

_PHASE = re.compile(
    r"phase(?![ _-]*(?:noise|lock))|time[ _-]*(?:offset|error|diff|interval)"
    r"|(?<![a-z])tie(?![a-z])",
    re.IGNORECASE,
)
_TIME = re.compile(r"(?<![a-z])(?:time|elapsed|(?:t|s|sec(?:ond)?s?)(?![a-z]))", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq|hz|hertz|doppler|pp[mb]", re.IGNORECASE)


def _find_column(table: LogTable, wanted: str, flag: str, width: int) -> int:
    for fold in (str, str.casefold):
        matches = [i for i, name in enumerate(table.names) if fold(name) == fold(wanted)]
        if len(matches) == 1:
            return matches[0]
    words = [
        i for i, name in enumerate(table.names) if wanted.casefold() in name.casefold().split()
    ]
    if len(words) == 1 and not wanted.isdecimal():
        return words[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        at, count = table.date_words
        # The later words of a date stand for that date, or as readings for the column after it.
        if at < int(wanted) - 1 <= at + count:
            return at if flag == "--time-column" else at + count + 1
        return int(wanted) - 1
    choices = ", ".join(table.label(i) for i in range(min(width, 12)))
    raise InputError(f"{flag} is {wanted!r}, but must name one of the columns {choices}")


def choose_columns(
    table: LogTable, column: str | None, time_column: str | None
) -> tuple[int, int | None]:
    """Returns the indexes of the readings and of their times, if there are any."""
    sample = table.rows[:200]
    width = table.width
    filled = [i for i in range(width) if any(i < len(row) and is_value(row[i]) for row in sample)]
    if len(table.names) == 2 and all(table.names) and filled == [0] and column is None:
        raise InputError(f"column {table.label(1)} has no readings; pick one with --column")
    if len(filled) == 2 and _has_times_last(table, *filled):
        filled.reverse()
    time = None
    if time_column not in (None, "none"):
        time = _find_column(table, str(time_column), "--time-column", width)
    if column is not None:
        index = _find_column(table, column, "--column", width)
    elif len(others := [i for i in filled if i != time]) == 1:
        index = others[0]
    elif not filled:
        raise InputError(f"line {table.lines[0]} has no readings")
    elif len(filled) == 2:
        index = filled[1]
    else:
        raise AmbiguityError(
            f"line {table.lines[0]} has values in columns "
            f"{', '.join(table.label(i) for i in filled[:12])}; "
            "pick the readings with --column, and their times with --time-column",
            column=str(filled[-1] + 1),
        )
    if time_column is None and filled and index != filled[0]:
        dated = filled[0] < len(sample[0]) and is_date(sample[0][filled[0]])
        if len(filled) == 2 or dated or time_unit_of(table, filled[0]) == DAY:
            time = filled[0]
    if time == index:
        raise InputError("--column and --time-column name the same column")
    return index, time


def _holds_times(table: LogTable, index: int) -> bool:
    name = table.names[index].casefold() if index < len(table.names) else ""
    first = table.rows[0][index] if index < len(table.rows[0]) else ""
    return is_date(first) or name in ("time", "date", "timestamp") or "mjd" in name


def _has_times_last(table: LogTable, first: int, last: int) -> bool:
    if _holds_times(table, last):
        return not _holds_times(table, first)
    # Readings of phase are in seconds too, so a looser name counts only beside one of readings.
    names = [table.heading(index) for index in (first, last)]
    are_readings = [bool(_FREQUENCY.search(name) or _PHASE.search(name)) for name in names]
    return are_readings == [True, False] and bool(_TIME.search(names[1]))


def time_unit_of(table: LogTable, index: int) -> float | None:
    """Returns the seconds in the unit of a column of times, if the log states it."""
    heading = table.heading(index)
    is_in_days = table.is_tempo2 or re.search(r"(?<![a-z])m?jd(?![a-z])", heading, re.IGNORECASE)
    return DAY if is_in_days else scale_in(heading, "s")


def phase_unit_of(table: LogTable, index: int) -> float | None:
    """Returns the seconds in the readings' unit if the header says that they are phase."""
    heading = table.heading(index)
    if _FREQUENCY.search(heading):
        return None
    if _PHASE.search(heading) or ("offset" in heading.lower() and scale_in(heading, "s")):
        return scale_in(heading, "s") or 1.0
    # A title speaks for the readings only if there are no others, and it names no other kind.
    is_alone = sum(map(is_value, table.rows[0])) <= 2
    title = next((line for line in table.preamble.splitlines() if _PHASE.search(line)), None)
    if (
        title is None
        or not is_alone
        or re.search("freq(?:uency)? (?:data|offset)", table.preamble, re.I)
    ):
        return None
    return (
        None
        if _FREQUENCY.search(title)
        else scale_in(title[title.lower().find("phase") :], "s") or 1.0
    )
