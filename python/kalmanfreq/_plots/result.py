"""One curve of a result, on axes that may be the user's."""

from typing import Any

import numpy as np
from matplotlib import dates


def axes_or_new(axis: Any) -> Any:
    """Returns `axis`, or that of a new pyplot figure if it is None."""
    if axis is not None:
        return axis
    from matplotlib import pyplot  # Importing it chooses a backend.

    return pyplot.subplots(layout="constrained")[1]


def draw_curve(
    axis: Any, x: np.ndarray, y: np.ndarray, labels: tuple[str, str], **style: Any
) -> Any:
    axis = axes_or_new(axis)
    axis.plot(x, y, **style)
    if x.dtype.kind == "M":
        axis.xaxis.set_major_formatter(dates.ConciseDateFormatter(axis.xaxis.get_major_locator()))
    axis.set(xlabel=labels[0], ylabel=labels[1])
    return axis
