"""A Doppler curve, and what some orbits leave of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._orbits.curve import Curve
from .._util.arrays import Floats
from .._util.utc import show
from . import COLOURS, TRUTH, fit_limits, legend_above, panels, plain
from .result import axes_or_new

_MOST_TRACES, _MOST_LABELS = 4, 6
_GAP_SHARE = 0.15  # The passes are drawn this share of their mean length apart.

Traces = Sequence[tuple[str, Floats]]  # Each has a label, and a residual in Hz.


def _lay_out(axis: Any, curve: Curve) -> Floats:
    """Labels an axis that has the passes end to end, and returns each point's minutes on it."""
    passes, x = curve.passes(), np.zeros(len(curve.utc))
    lengths = np.array([np.ptp(curve.utc[own]) for own in passes]) / 60
    starts = np.r_[0, np.cumsum(lengths + _GAP_SHARE * lengths.mean())[:-1]]
    for own, start in zip(passes, starts, strict=True):
        x[own] = start + (curve.utc[own] - curve.utc[own[0]]) / 60
    dates = [show(curve.utc[own[0]] // 1) for own in passes]
    if len(passes) == 1:
        axis.set_xlabel(f"minutes from {dates[0]}")
        return x
    step = -(-len(passes) // _MOST_LABELS)
    axis.set_xticks(starts[::step], [each[:16].replace("T", "\n") for each in dates[::step]])
    axis.set_xticks(starts, minor=True)
    axis.set_xlabel(f"the starts of {len(passes)} passes in UTC, with the time between left out")
    return x


def draw_residuals(axis: Any, curve: Curve, traces: Traces, **style: Any) -> Any:
    axis, traces = axes_or_new(axis), traces[:_MOST_TRACES]
    x = _lay_out(axis, curve)
    for place, (label, residual) in enumerate(traces):
        own = {"color": COLOURS[place], "zorder": 3 - place / 10, "label": plain(label)}
        axis.plot(x, residual, **{"marker": ".", "markersize": 3, "linestyle": ""} | own | style)
    axis.set_ylabel("residual (Hz)")
    if traces:
        fit_limits(axis, np.concatenate([residual for _, residual in traces]))
        legend_above(axis, 2)
    return axis


def draw_fits(title: str, curve: Curve, traces: Traces) -> Figure:
    figure, (above, below) = panels(title, [2.2, 2])
    above.plot(_lay_out(below, curve), curve.freq / 1e6, ".", color=TRUTH, markersize=3)
    above.set_ylabel("received (MHz)")
    above.ticklabel_format(axis="y", useOffset=False, style="plain")
    draw_residuals(below, curve, traces).margins(x=0.02)
    above.margins(x=0.02)
    return figure
