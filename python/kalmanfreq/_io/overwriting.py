"""Which existing files an output may replace.

In `-o *.wav` the shell makes the first input the output, so its name alone does not protect a file.
"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from .recording import is_recording
from .text import decode

# A file is judged by this many of its first bytes, which hold a long title and some rows.
_HEAD_BYTES = 1 << 14
# Samples have control characters or, if they are bytes around 128, hardly any line ends.
_NOT_TEXT = re.compile(r"[\0-\x08\x0e-\x19]|^[^\r\n]{4096}", re.MULTILINE)
_NUMBER = re.compile(r"(?<![A-Za-z])\d")
# Text is data if this many of its lines have numbers, as the shortest input, a TLE, does.
_LEAST_LINES = 2

# A signature tells from the start of a file whether an output of one kind has made it.
Signature = Callable[[str], object]


def refuse_to_replace(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    def identity(path: Path) -> tuple[int, int]:
        status = path.stat()
        return status.st_dev, status.st_ino

    existing = {identity(path) for path in inputs if path.exists()}
    for output in outputs:
        if output.exists() and identity(output) in existing:
            raise ValueError(f"writing {output} would replace an input; name another file")


def _head_of(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return decode(file.read(_HEAD_BYTES))


def _refuse(path: Path, what: str) -> None:
    raise ValueError(
        f"writing {path} would replace {what}; name another file for the output, or delete that one"
    )


def refuse_to_replace_recording(path: Path) -> None:
    """Raises ValueError if `path` holds samples, or anything else that is not text."""
    head = _head_of(path)
    if head and is_recording(path) and not head.startswith("time_s,"):
        _refuse(path, "a recording")
    if _NOT_TEXT.search(head):
        _refuse(path, "a recording, or another file that is not text")


def refuse_to_replace_data(path: Path, is_own: Signature) -> None:
    """Raises ValueError if `path` holds a recording, a log, orbits or the like."""
    head = _head_of(path)
    if not head or is_own(head):
        return
    refuse_to_replace_recording(path)
    if sum(bool(_NUMBER.search(line)) for line in head.splitlines()) >= _LEAST_LINES or (
        "MEAN_MOTION" in head.upper() or '"tle1"' in head
    ):
        _refuse(path, "data that this output did not write")


def csv_with(columns: Iterable[str]) -> Signature:
    """Returns the signature of a CSV that has only some of these `columns`."""
    return lambda head: set(head.splitlines()[0].split(",")) <= set(columns)


def is_cleaned_log(head: str) -> bool:
    """Such a log has one number on a line, with more digits than any instrument prints."""
    lines = head.splitlines()[:-1]
    try:
        is_exact = all(f"{float(line):.17g}" == line for line in lines)
    except ValueError:
        return False
    return is_exact and any(repr(float(line)).removesuffix(".0") != line for line in lines)


def refuse_to_replace_pair(meta: Path, data: Path) -> None:
    """Raises ValueError if either file of a SigMF pair is part of another program's recording."""
    if '"core:recorder": "kalmanfreq"' not in _head_of(meta):
        refuse_to_replace_recording(meta)
        refuse_to_replace_recording(data)
