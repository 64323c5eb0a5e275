"""Output files that appear whole or not at all."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np


def refuse_to_replace(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    existing = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in existing):
            raise ValueError(f"writing {output} would replace an input; name another file")


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` if the block ends well. - is standard output."""
    if str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if path.exists() and not path.is_file():  # a pipe or a device
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name[:60]}.{os.getpid()}.part")
    try:
        file = draft.open("w+b")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        with file:
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


class Table:
    """Writes rows of text, given a column at a time."""

    def __init__(
        self, file: IO[bytes], formats: Mapping[str, str], separator: str = ",", header: bool = True
    ) -> None:
        self._file = file
        self._line = separator.join(formats.values()) + "\n"
        if header:
            file.write((separator.join(formats) + "\n").encode())

    def write(self, columns: Sequence[np.ndarray]) -> None:
        for start in range(0, len(columns[0]), 4096):
            rows = zip(*(column[start : start + 4096].tolist() for column in columns), strict=True)
            self._file.write("".join(self._line % row for row in rows).encode())
