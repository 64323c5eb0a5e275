"""Array types, and the check that every array function makes of its input."""

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Samples = NDArray[np.complex64]


def as_signal(x: ArrayLike, name: str = "x") -> np.ndarray:
    """Returns `x` as a one-dimensional array of numbers, with no copy if it is one already."""
    array = np.asarray(x)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} has type {array.dtype}, but must hold numbers")
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}, but must have one dimension")
    return array


def as_real(x: ArrayLike, name: str = "x") -> np.ndarray:
    array = as_signal(x, name)
    if np.iscomplexobj(array):
        raise ValueError(f"{name} is complex, but must be real")
    return array


def complex_chunks(x: np.ndarray, size: int = 1 << 18) -> Iterator[Samples]:
    """Yields `x` as complex64, converted a piece at a time. Ctrl-C works between pieces."""
    for start in range(0, len(x), size):
        with np.errstate(over="ignore"):  # The kernel skips and counts what overflows.
            chunk = np.ascontiguousarray(x[start : start + size], np.complex64)
        yield chunk


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def flags_from_changes(changes: np.ndarray, count: int) -> NDArray[np.bool_]:
    """Returns `count` flags that start false, and flip at each index in `changes`."""
    flags = np.zeros(count, bool)
    edges = [*changes, count]
    for start, end in zip(edges[::2], edges[1::2], strict=False):
        flags[start:end] = True
    return flags


def warn_of_skipped(count: int) -> None:
    """Tells the caller of an array function how many samples were NaN or infinite."""
    if count:
        warnings.warn(f"skipped {count} NaN or infinite samples", RuntimeWarning, stacklevel=3)
