"""Rows that are kept for later, in a temporary file once they are many."""

from collections import defaultdict
from tempfile import SpooledTemporaryFile

import numpy as np

from .._tracks.rows import ROW, by_carrier

_IN_MEMORY = 1 << 22  # bytes
_BLOCK = 1024  # Rows are read in blocks of at most this many.


class Spool:
    """Holds the rows of each numbered track, in order of time."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        # Each block has its first and last time, its place in the file, and its size.
        self._blocks: defaultdict[int, list[tuple[float, float, int, int]]] = defaultdict(list)
        self._tables: dict[int, np.ndarray] = {}

    def close(self) -> None:
        self._file.close()

    def clear(self) -> None:
        self._blocks.clear()
        self._tables.clear()

    def add(self, rows: np.ndarray) -> None:
        """Takes rows that are in order of time, and all before or after those of their track."""
        for number, own in by_carrier(rows).items():
            self._tables.pop(number, None)
            for block in np.split(own, range(_BLOCK, len(own), _BLOCK)):
                first, last = block["time"][[0, -1]]
                self._blocks[number].append((first, last, self._file.seek(0, 2), block.nbytes))
                self._file.write(block.tobytes())

    def around(self, number: int, start: float, end: float) -> np.ndarray:
        """Returns a track's rows from `start` to `end`, with some to each side if it has any."""
        if number not in self._tables:
            self._tables[number] = np.transpose(sorted(self._blocks[number])).copy()
        firsts, lasts, places, sizes = self._tables[number]
        low = max(int(np.searchsorted(firsts, start, "right")) - 1, 0)
        chosen = slice(low, np.searchsorted(lasts, end) + 1)
        data = bytearray()
        for place, size in zip(places[chosen], sizes[chosen], strict=True):
            self._file.seek(int(place))
            data += self._file.read(int(size))
        return np.frombuffer(data, ROW)
