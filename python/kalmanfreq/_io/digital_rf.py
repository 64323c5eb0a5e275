"""Digital RF: a folder of HDF5 files for each channel."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._tracks.timeline import Break
from .._util.optional import need
from .errors import InputError, warn
from .layout import CHUNK_BYTES, Layout
from .segments import Segment, breaks_between
from .source import Source

_PROPERTIES = "drf_properties.h5"
# HamSCI writes centres in MHz, and gr-digital_rf in Hz. A centre below this is taken for MHz.
_MOST_MHZ = 1e3
# A real sample at the lowest integer may only be clipped, unless this many in a row are.
_SHORTEST_FILL = 64


def channel_folder(path: Path) -> Path | None:
    """Returns the channel folder that `path` is, or lies in, or holds as its only one."""
    places = (
        [path] if path.is_dir() else path.absolute().parents[:2] if path.suffix == ".h5" else []
    )
    if own := [place for place in places if (place / _PROPERTIES).is_file()]:
        return own[0]
    inside = sorted(each.parent for each in path.glob(f"*/{_PROPERTIES}")) if path.is_dir() else []
    if len(inside) > 1:
        raise InputError(f"it has {len(inside)} Digital RF channels; name one, as in {inside[0]}")
    return inside[0] if inside else None


@contextmanager
def _hdf5(path: Path) -> Iterator[Any]:
    h5py = need("h5py")
    try:
        with h5py.File(path, "r") as file:
            yield file
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, ZeroDivisionError):
        raise InputError(f"{path.name} is damaged, or is not Digital RF") from None


def _decoded(rows: np.ndarray) -> np.ndarray:
    """Decodes samples. The lowest integer, which is 0 if unsigned, marks a missing one as NaN."""
    is_complex = bool(rows.dtype.names) or rows.dtype.kind == "c"
    number = rows.dtype[0] if rows.dtype.names else rows.real.dtype
    order = ">" if number.byteorder == ">" else "<"
    samples = Layout(number.kind, number.itemsize, is_complex, rows.shape[1], order).decode(
        rows.tobytes()
    )
    if number.kind in "iu" and is_complex:
        samples[samples == -1 - 1j] = np.nan
    elif number.kind in "iu" and (samples == -1).any():
        from scipy.ndimage import binary_opening  # SciPy is slow to load.

        samples[binary_opening(samples == -1, np.ones((_SHORTEST_FILL, 1)))] = np.nan
    return samples


def _centres(folder: Path) -> dict[int, list[float]]:
    """Returns the subchannels' centre frequencies in Hz, by the sample from which they hold."""
    noted = {}
    for path in sorted(folder.glob("metadata/*/*@*.h5")):
        with _hdf5(path) as file:
            for index, group in file.items():
                if "center_frequencies" in group:
                    centres = np.ravel(group["center_frequencies"][()]).astype(float)
                    scale = 1e6 if centres.max() < _MOST_MHZ else 1
                    noted[int(index)] = np.round(scale * centres, 3).tolist()
    return dict(sorted(noted.items()))


def _breaks(
    blocks: list[tuple[int, int]], centres: dict[int, list[float]], channel: int, samp_rate: float
) -> list[Break]:
    """Returns a subchannel's gaps and retunes. A block has its first row, and its sample index."""
    rows, indexes = (list(each) for each in zip(*blocks, strict=True))
    missing = dict(
        zip(
            rows,
            np.diff(np.subtract(indexes, rows), prepend=indexes[0] - rows[0]).tolist(),
            strict=True,
        )
    )
    tunings = {}
    for index, freqs in centres.items():
        k = max(bisect_right(indexes, index) - 1, 0)
        row = min([rows[k] + max(index - indexes[k], 0), *rows[k + 1 : k + 2]])
        tunings[row] = (freqs[channel] or None) if channel < len(freqs) else None
    tunings.setdefault(rows[0], next(iter(tunings.values()), None))
    places = sorted(missing.keys() | tunings.keys())
    return breaks_between(
        [Segment(row, tunings.get(row), missing=missing.get(row, 0)) for row in places], samp_rate
    )


def open_digital_rf(folder: Path, channel: int | None) -> Source:
    with _hdf5(folder / _PROPERTIES) as file:
        numerator, denominator = (
            int(file.attrs[f"sample_rate_{part}"]) for part in ("numerator", "denominator")
        )
        samp_rate = numerator / denominator
        is_complex, channels = bool(file.attrs["is_complex"]), int(file.attrs["num_subchannels"])

    blocks: list[tuple[int, int]] = []
    paths, length = [], 0
    for path in sorted(folder.glob("*/rf@*.h5"), key=lambda each: (len(each.name), each.name)):
        try:
            with _hdf5(path) as file:
                starts, rows = file["rf_data_index"][()].tolist(), len(file["rf_data"])
        except InputError as error:
            warn(f"{error}; taking it for a gap")
            continue
        blocks += [(length + row, index) for index, row in starts if row < rows]
        paths.append(path)
        length += rows
    if not blocks or numerator <= 0:
        raise InputError("it has no samples")
    first, centres = blocks[0][1], _centres(folder)
    at_first = (
        centres[max((i for i in centres if i <= first), default=min(centres))] if centres else []
    )

    def frames() -> Iterator[np.ndarray]:
        step = max(CHUNK_BYTES // (8 * channels), 1)
        for path in paths:
            with _hdf5(path) as file:
                data = file["rf_data"]
                for start in range(0, len(data), step):
                    yield _decoded(data[start : start + step].reshape(-1, channels))

    return Source(
        frames, channels, is_complex, length, samp_rate,
        breaks=_breaks(blocks, centres, channel or 0, samp_rate),
        files=[folder / _PROPERTIES, *paths], start=first * denominator / numerator,
        channel_freqs=at_first, origin="its Digital RF files",
    )  # fmt: skip
