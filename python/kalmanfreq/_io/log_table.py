"""Finds the table in a log: its separator, its header and its rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from .log_fields import is_missing, is_value
from .problems import InputError

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
MAX_COLUMNS = 1024
_COMMENT = re.compile(r"\s*(?:#(?!N/A)|%|//|\*|!)")
_TRAILING_COMMENT = re.compile(r"\s(?:#(?!N/A)|//).*")
_DATE_THEN_TIME = re.compile(r"(\d{4}-\d\d-\d\d) +(?=\d\d?:\d\d)")
_COMMA_NUMBER = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
_SAMPLE = 200  # lines that the layout is judged on


@dataclass(frozen=True)
class LogTable:
    names: list[str]  # empty if there is no header
    rows: list[list[str]]
    lines: list[int]  # of each row, from 1
    separator: str


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = _DATE_THEN_TIME.sub(r"\1T", line.replace("\t", " ").strip(" "))
    if '"' in line:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            fields = [line]
    elif separator == " ":
        fields = [field for field in line.split(" ") if field]
    else:
        fields = line.split(separator)
    return [field.strip() for field in fields]


def _is_data(fields: list[str]) -> bool:
    """A row may hold a unit or a label too, but it starts with a value or is mostly values."""
    values = sum(map(is_value, fields))
    words = sum(not is_value(field) and not is_missing(field) for field in fields)
    return values > 0 and (values >= words or is_value(fields[0]))


def _guess_separator(body: list[tuple[int, str]], decimal: str | None) -> str:
    sample = [line for _, line in body[-_SAMPLE:]]

    def splits(separator: str) -> bool:
        return sum(len(_split(line, separator)) > 1 for line in sample) > len(sample) / 2

    for separator in ";|":
        if splits(separator):
            return separator
    if splits("\t") and not any(" " in _DATE_THEN_TIME.sub("", line).strip() for line in sample):
        return "\t"
    if not splits(",") or decimal == ",":
        # Beside tabs, a space may be part of a field.
        return "\t" if all("\t" in line for _, line in body[:1] + body[-_SAMPLE:]) else " "

    by_spaces = [_split(line, " ") for line in sample]
    commas_are_decimal = all(
        _COMMA_NUMBER.fullmatch(field) or "," not in field for row in by_spaces for field in row
    )
    if not commas_are_decimal or decimal == ".":
        return "\t" if splits("\t") and not any(",\t" in line for line in sample) else ","
    if splits(" "):
        return "\t" if splits("\t") else " "
    return "," if _has_two_columns(body) else " "


def _has_two_columns(body: list[tuple[int, str]]) -> bool:
    """For lines like 12,5: is that one number, or two?"""
    first = next(i for i, (_, line) in enumerate(body) if _COMMA_NUMBER.fullmatch(line.strip()))
    if first and not is_value(header := body[first - 1][1].strip()):
        return len(_split(header, ",")) == 2
    pairs = [line.strip().partition(",") for _, line in body[first:][: 10 * _SAMPLE]]
    # A second column would have no leading zeros, and a first one would count upwards.
    padded = any(len(digits) > 1 and digits[0] == "0" for _, _, digits in pairs)
    firsts = [float(whole) for whole, _, _ in pairs if whole.lstrip("+-").isdecimal()]
    if padded or firsts != sorted(firsts) or len(set(firsts)) < len(firsts):
        return False
    raise InputError(
        f"line {body[first][0]}: {body[first][1].strip()[:40]!r} may be one number or two; "
        "give --decimal comma or --separator comma"
    )


def find_table(text: str, separator: str | None, decimal: str | None) -> LogTable:
    if "\0" in text.rstrip("\0"):
        raise InputError("it is not text; export the readings as text or CSV")
    body: list[tuple[int, str]] = []
    comments = {}
    for number, line in enumerate(re.split(r"\r*\n|\r", text.rstrip("\0\x1a")), 1):
        if mark := _COMMENT.match(line):
            comments[len(body)] = line[mark.end() :]
        elif declared := re.fullmatch(r"sep=([^\w\"\r\n])", line.strip('" ')):
            separator = separator or declared[1]
        elif line.strip(' \t,;|"\xa0'):
            body.append((number, _TRAILING_COMMENT.sub("", line)))
    if not body:
        raise InputError("it has no readings")
    separator = separator or _guess_separator(body, decimal)

    rows = [_split(line, separator) for _, line in body]
    if (width := Counter(map(len, rows[-_SAMPLE:])).most_common(1)[0][0]) > MAX_COLUMNS:
        raise InputError(f"it has {width} columns; the limit is {MAX_COLUMNS}, one reading a line")

    # The table starts at the first row that has values where the rows at its end have them.
    def pattern(fields: list[str]) -> list[bool]:
        return [is_value(field) or is_missing(field) for field in fields[:width]]

    usual = Counter(tuple(pattern(row)) for row in rows[-_SAMPLE:] if _is_data(row)).most_common(1)
    if not usual:
        raise InputError(f"it has no readings: line {body[-1][0]} is {body[-1][1][:40]!r}")
    first = next(
        i for i, row in enumerate(rows) if _is_data(row) and tuple(pattern(row)) == usual[0][0]
    )
    # A damaged first row is no title.
    while (
        first
        and _is_data(rows[first - 1])
        and is_value(rows[first - 1][0])
        and len(rows[first - 1]) == width
    ):
        first -= 1
    while first and width == 1 and all(map(is_missing, rows[first - 1])):
        first -= 1

    headers = rows[max(first - 2, 0) : first] + (
        [_split(comments[first].strip(), separator)] if first in comments else []
    )
    names = next(
        (header for header in headers[::-1] if len(header) == width and not _is_units(header)), []
    )
    kept = [i for i in range(first, len(rows)) if rows[i] != names]  # logs are often appended to
    return LogTable(names, [rows[i] for i in kept], [body[i][0] for i in kept], separator)


def _is_units(header: list[str]) -> bool:
    return all(re.fullmatch(r"[(\[].*[)\]]|-*|=*", field) for field in header)
