"""Output files that appear whole or not at all."""

import os
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from io import BufferedRandom, BufferedWriter, FileIO
from pathlib import Path
from typing import IO, Any

import numpy as np

# A draft's name keeps this many characters of the output's, so that it is not too long.
_DRAFT_STEM = 60
_LONGEST_ROW = 4096  # bytes


class _NamedFile(FileIO):
    """A failed write, as on a full disk, names the file that the user asked for."""

    shown = ""
    # A draft has the path that it is to be moved to, until it has been.
    target: Path | None = None

    def publish(self) -> None:
        if self.target is None:
            return
        try:
            Path(self.name).replace(self.target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.shown) from None
        self.target = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.shown) from None


def _open(path: Path, shown: Path, mode: str, target: Path | None = None) -> IO[bytes]:
    file = _NamedFile(path, mode)
    file.shown, file.target = str(shown), target
    return BufferedRandom(file) if file.readable() else BufferedWriter(file)


@contextmanager
def whole_file(path: Path, even_if_empty: bool = True) -> Iterator[IO[bytes]]:
    """Opens a draft that replaces `path` if the block succeeds. The path - is standard output."""
    if str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if path.exists() and not path.is_file():  # A pipe or a device is written directly.
        with _open(path, path, "w") as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name[:_DRAFT_STEM]}.{secrets.token_hex(4)}.part")
    try:
        file = _open(draft, path, "w+", target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        with file:
            yield file
            is_empty = not file.closed and file.seek(0, os.SEEK_END) == 0
        if even_if_empty or not is_empty:
            publish(file)
    except OSError:
        if _is_published(file):
            cut_to_whole_rows(target)
        raise
    finally:
        draft.unlink(missing_ok=True)


def publish(file: IO[bytes]) -> None:
    """Gives a draft from whole_file() its name now, so that it can be read while it grows."""
    raw = getattr(file, "raw", None)
    if isinstance(raw, _NamedFile):
        raw.publish()


def _is_published(file: IO[bytes]) -> bool:
    raw = getattr(file, "raw", None)
    return isinstance(raw, _NamedFile) and raw.target is None


def cut_to_whole_rows(path: Path) -> None:
    """Removes the half row that a failed write has left, since its last number would be wrong."""
    if not path.is_file():
        return
    with suppress(OSError), path.open("r+b") as file:
        start = file.seek(max(path.stat().st_size - _LONGEST_ROW, 0))
        file.truncate(start + file.read().rfind(b"\n") + 1)


def drafts_in(folder: Path, names: Iterable[str]) -> list[Path]:
    """Returns the drafts of files with these `names` that a killed whole_file() has left."""
    stems = {name[:_DRAFT_STEM] for name in names}
    return [path for path in folder.glob(".*.part") if path.name[1:].rsplit(".", 2)[0] in stems]


Column = np.ndarray | Callable[[], np.ndarray]


class Table:
    """Writes rows of text, given a column at a time."""

    def __init__(
        self,
        file: IO[bytes],
        formats: Mapping[str, str],
        separator: str = ",",
        header: bool = True,
        chosen: Sequence[str] | None = None,
    ) -> None:
        names = chosen or list(formats)
        self._file = file
        self._places = [list(formats).index(name) for name in names]
        self._line = separator.join(formats[name] for name in names) + "\n"
        if header:
            file.write((separator.join(names) + "\n").encode())
            file.flush()  # A full disk then shows before a long survey, and not after it.

    def write(self, columns: Sequence[Column]) -> None:
        """Writes rows, given a column for each format.

        A column may be a function, which is called only if that column was chosen.
        """
        chosen = [c() if callable(c) else c for c in (columns[place] for place in self._places)]
        for start in range(0, len(chosen[0]), 4096):
            rows = zip(*(column[start : start + 4096].tolist() for column in chosen), strict=True)
            self._file.write("".join(self._line % row for row in rows).encode())
        self._file.flush()
