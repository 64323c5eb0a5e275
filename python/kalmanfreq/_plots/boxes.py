"""Boxes around transmissions."""

import numpy as np

from .._util.arrays import Floats


def outlines(start: Floats, end: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Returns the x and y of one line that draws every box, with NaN between them."""
    lifted = np.full(len(start), np.nan)
    x, y = np.c_[start, end, end, start, start, start], np.c_[low, low, high, high, low, lifted]
    return x.ravel(), y.ravel()
