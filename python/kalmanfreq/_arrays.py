"""Array types, and the check that every array function makes of its input."""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Samples = NDArray[np.complex64]


def as_signal(x: ArrayLike, name: str = "x") -> np.ndarray:
    """`x` as a one-dimensional array of numbers, uncopied where it is one already."""
    array = np.asarray(x)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} has type {array.dtype}, but must hold numbers")
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}, but must have one dimension")
    return array


def warn_of_skipped(count: int) -> None:
    """Tell the caller of an array function how many samples were NaN or infinite."""
    if count:
        warnings.warn(f"skipped {count} NaN or infinite samples", RuntimeWarning, stacklevel=3)
