"""Logs of readings, as counters, clock daemons, TimeLab, Stable32 and spreadsheets write them.

An empty field, NaN, a spreadsheet's error such as #DIV/0!, and an instrument's 9.91E37 are missing
readings, and so is a row with no time. A row that begins with Total, Sum or Mean is skipped with a
warning.
"""

import io
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..errors import AmbiguityError, InputError, warn
from ..text import read_text
from ..units import scale_in, unit_of
from .columns import choose_columns, phase_unit_of, time_unit_of
from .fields import Column, ColumnParser, is_missing, is_value
from .programs import program_of
from .stamps import Channel, Stamps
from .table import LINE_END, LogTable, find_table, more_rows

# A log is parsed in stretches of about this many characters, since its rows take twenty times the
# memory of its text. The first stretch decides the layout.
_STRETCH = 1 << 17


@dataclass(frozen=True)
class Log:
    readings: np.ndarray
    name: str  # This names the column of the readings.
    times: Column | None
    is_phase: bool = False  # It is true if the log says that the readings are phase.
    time_unit: float | None = None  # This is in seconds, and None unless the log states it.
    hertz: float | None = None  # The readings' unit is this many Hz, if the log states it.

    def seconds(self, unit: float | None = None) -> np.ndarray:
        """Returns the seconds from the first reading. `unit` overrides that of the log's times."""
        if self.times is None:
            return np.arange(len(self.readings), dtype=float)
        seconds = self.times.values - self.times.values[0]
        seconds *= 1.0 if self.times.is_date else unit or self.time_unit or 1.0
        return seconds


@dataclass(frozen=True)
class _Choices:
    column: str | None
    time_column: str | None
    separator: str | None
    decimal: str | None
    date_order: str | None
    channel: str | None


def _stretches(text: str) -> Iterator[tuple[int, str]]:
    """Yields whole lines at a time, with the number of the first."""
    start, number = 0, 1
    while start < len(text) or not start:
        # The last stretch is a long one, so that a line that is cut short has others beside it.
        found = len(text) - start > 2 * _STRETCH and LINE_END.search(text, start + _STRETCH)
        end = found.end() if found else len(text) + 1
        yield number, (stretch := text[start:end])
        start, number = end, number + (stretch.count("\n") or stretch.count("\r"))


def _without_cut_end(table: LogTable, text: str) -> LogTable:
    """Drops the half line that a stopped logger leaves, whose number would look like a jump."""
    if (
        len(table.rows) < 5
        or text.endswith(("\n", "\r"))
        or not text.rstrip('" \t').endswith(table.rows[-1][-1])
    ):
        return table
    *before, last = (table.separator.join(row).replace("-", "") for row in table.rows[-50:])
    short = len({len(line) for line in before}) == 1 and len(last) < len(before[0])
    broken = not all(is_value(f) or is_missing(f) for f in table.rows[-1][-1:]) and is_value(
        table.rows[-2][-1]
    )
    if not (short or broken or len(table.rows[-1]) < len(table.rows[-2])):
        return table
    warn(f"line {table.lines[-1]} is cut short; reading what is before it")
    return replace(table, rows=table.rows[:-1], lines=table.lines[:-1])


def _check_widths(table: LogTable, needed: int) -> None:
    """Refuses a row with more or fewer fields than the rest, which would shift its columns."""

    def filled(row: list[str]) -> int:
        return max((i + 1 for i, field in enumerate(row) if field), default=0)

    width = table.width
    for row, line in zip(table.rows, table.lines, strict=True):
        # Between spaces an empty field leaves no trace, so only the last of two may be absent.
        shifted = table.separator == " " and len(row) < width and width > 2
        extra = filled(row) > width and any(map(is_value, row[width:]))
        if table.separator == " " and not all(map(is_value, row[width:])):
            extra = False  # The extra fields are a remark.
        if (
            shifted
            or extra
            or (len(row) < needed and not is_value(row[0]) and not is_missing(row[0]))
        ):
            raise InputError(
                f"line {line} has {len(row)} fields, but the others have {width}; "
                "mend it, or give --separator or --decimal"
            )


def _check_times(times: np.ndarray, lines: np.ndarray) -> None:
    if len(back := np.flatnonzero(times[1:] < times[:-1])):
        raise InputError(
            f"line {lines[back[0] + 1]}: time runs backwards from line {lines[back[0]]}; sort the "
            "file, or give --time-column (none, if it has no times)"
        )
    if len(times) > 2 and times[0] == times[-1]:
        raise InputError(f"line {lines[0]}: time stands still; give --column and --time-column")


class _Collector:
    """Gathers the readings and their times from each stretch of a log that begins with `table`."""

    def __init__(self, table: LogTable, choices: _Choices) -> None:
        self._channel = Channel(table, choices.channel)
        self._first = self._channel.rows_of(table)
        self._index, self._time = choose_columns(self._first, choices.column, choices.time_column)
        self._readings = ColumnParser(choices.decimal, choices.date_order)
        self._times = ColumnParser(choices.decimal, choices.date_order)
        self._stamps = Stamps.of(self._first.column(self._index)) if self._time is None else None
        # A counter follows each reading with its unit, whose prefix may change from line to line.
        self._unit = unit_of(self._first.column(self._index + 1)[0])
        self._lines, self._scales = array("i"), array("d")

    def add(self, table: LogTable) -> None:
        table = self._channel.rows_of(table)
        _check_widths(table, self._index + 1)
        self._lines.extend(table.lines)
        (self._stamps or self._readings).add(table.column(self._index), table.lines)
        if self._time is not None:
            self._times.add(table.column(self._time), table.lines)
        if self._unit:
            words = table.column(self._index + 1)
            scales = {word: (unit_of(word) or self._unit)[1] for word in set(words)}
            self._scales.extend(scales[word] for word in words)

    def add_plain(self, text: str, first_line: int) -> bool:
        """Takes a stretch quickly if it holds only plain numbers, and returns whether it did."""
        table = self._first
        is_special = self._stamps or self._unit or self._channel.index is not None
        if is_special or not (self._readings.is_plain and self._times.is_plain and text.strip()):
            return False
        try:
            separator = None if table.separator == " " else table.separator
            numbers = np.loadtxt(io.StringIO(text), comments=None, delimiter=separator, ndmin=2)
        except ValueError:
            return False
        if numbers.shape != (text.count("\n"), table.width):
            return False
        self._lines.extend(range(first_line, first_line + len(numbers)))
        self._readings.add_numbers(numbers[:, self._index])
        if self._time is not None:
            self._times.add_numbers(numbers[:, self._time])
        return True

    def finish(self) -> Log:
        table, lines = self._first, np.asarray(self._lines)
        name = f"column {table.label(self._index)}"
        if self._stamps:
            times = Column(np.asarray(self._stamps.seconds), False)
            _check_times(times.values, lines)
            late = np.asarray(self._stamps.lateness)
            return Log(late, f"the time stamps of {name}", times, True, 1.0)
        column = self._readings.finish()
        if column.is_date:
            raise InputError(f"{name} holds dates; pick another with --column")
        readings, seconds = column.values, phase_unit_of(table, self._index)
        if np.isnan(readings).all():
            raise InputError(f"{name} has no readings; pick one with --column")
        if self._unit:
            seconds = self._unit[1] if self._unit[0] == "s" else None
            readings *= np.asarray(self._scales) / self._unit[1]
        readings *= seconds or 1.0
        is_phase = table.is_tempo2 or seconds is not None
        hertz = scale_in(f"{table.heading(self._index)} {table.column(self._index + 1)[0]}", "Hz")
        if self._time is None:
            return Log(readings, name, None, is_phase, None, hertz)
        times = self._times.finish()
        _fill_times(times.values, readings)
        _check_times(times.values, lines)
        return Log(readings, name, times, is_phase, time_unit_of(table, self._time), hertz)


def _fill_times(times: np.ndarray, readings: np.ndarray) -> None:
    """Makes each reading that has no time a missing one, at a time between its neighbours'."""
    if (absent := np.isnan(times)).all():
        raise InputError("no line has a time; give --time-column none")
    if absent.any():
        times[absent] = np.interp(np.flatnonzero(absent), np.flatnonzero(~absent), times[~absent])
        readings[absent] = np.nan


def _collect(text: str, is_tempo2: bool, choices: _Choices) -> tuple[_Collector, str | None, bool]:
    """Parses a log. Also returns the program that wrote it, and whether its times are dates."""
    stretches = _stretches(text)
    _, head = next(stretches)
    if program := program_of(head):
        table = program.table(head, 1)
        column, time = choices.column or program.column, choices.time_column or "1"
        collector = _Collector(table, replace(choices, column=column, time_column=time))
        collector.add(table)
        for number, stretch in stretches:
            collector.add(program.table(stretch, number))
        return collector, program.title, program.has_dates
    table = find_table(head, choices.separator, choices.decimal, is_tempo2)
    table = _without_cut_end(table, head)
    collector = _Collector(table, choices)
    collector.add(table)
    for number, stretch in stretches:
        if not collector.add_plain(stretch, number):
            collector.add(_without_cut_end(more_rows(table, stretch, number), stretch))
    return collector, None, False


def _parse(text: str, is_tempo2: bool, choices: _Choices) -> Log:
    collector, title, has_dates = _collect(text, is_tempo2, choices)
    log = collector.finish()
    if title is None:
        return log
    times = log.times and replace(log.times, is_date=has_dates)
    return replace(log, name=f"{log.name} of {title}", times=times, time_unit=1.0)


def read_log(
    name: str,
    column: str | None = None,
    time_column: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    channel: str | None = None,
) -> Log:
    """Reads the log at the path `name`, or standard input for -.

    Columns are named, or numbered from 1. One error names all that the user has to settle.
    """
    text = read_text(name)
    is_tempo2 = bool(re.search(r"\.clk(?:\.\w{2,3})?$", name, re.IGNORECASE))
    choices = _Choices(column, time_column, separator, decimal, date_order, channel)
    faults: list[str] = []
    while True:
        try:
            log = _parse(text, is_tempo2, choices)
        except InputError as error:
            faults.append(str(error))
            guessed = (
                replace(choices, **error.guess) if isinstance(error, AmbiguityError) else choices
            )
            if guessed != choices:
                choices = guessed
                continue
        if faults:
            raise InputError(". Also, ".join(faults))
        return log
