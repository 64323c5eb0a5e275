"""Time as UTC and frequency as RF, where those are known."""

from dataclasses import dataclass, replace
from datetime import timezone
from typing import Any

import numpy as np
from matplotlib import dates

from .._util.utc import DAY, as_dates

_SMALL_SPAN = 100.0  # Hz: in MHz, a smaller span would need five decimals or more.
_RASTER = 500.0  # Stations are on multiples of so many Hz.


@dataclass(frozen=True)
class Scales:
    start: float | None = None
    centre: float | None = None
    origin: float | None = None  # If this RF is given, frequencies are in Hz from it.

    def around(self, freqs: np.ndarray, nominal: float | None = None) -> "Scales":
        """Returns scales in Hz from the station, if these Hz from the centre span only a little."""
        if not self.centre or not len(freqs) or np.ptp(freqs) > _SMALL_SPAN:
            return self
        middle = self.centre + float(np.median(freqs))
        is_near = nominal and abs(nominal - middle) < 10 * _SMALL_SPAN
        return replace(self, origin=nominal if is_near else round(middle / _RASTER) * _RASTER)

    def x(self, seconds: Any) -> Any:
        return (
            seconds
            if self.start is None
            else dates.date2num(as_dates(np.array(self.start))) + seconds / DAY
        )

    def y(self, freq: Any) -> Any:
        if self.centre and self.origin:
            return self.centre - self.origin + freq
        return (self.centre + freq) / 1e6 if self.centre else freq

    def label_x(self, axis: Any, end: float) -> None:
        axis.set_xlim(self.x(0.0), self.x(end or 1.0))
        if self.start is None:
            axis.set_xlabel("time (s)")
            return
        ticks = dates.AutoDateLocator(tz=timezone.utc, minticks=4, maxticks=9)
        formats = ["%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%H:%M:%S.%f"]
        zeros = ["%Y", "%Y-%m", "%m-%d", "%m-%d", "%H:%M", "%H:%M:%S.%f"]
        axis.xaxis.set_major_locator(ticks)
        axis.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ticks, timezone.utc, formats, None, zeros, show_offset=False)
        )
        axis.set_xlabel(f"UTC, from {as_dates(np.array(self.start)).astype('datetime64[D]')}")

    def label_y(self, axis: Any) -> None:
        whole = "frequency (MHz)" if self.centre else "frequency (Hz)"
        axis.set_ylabel(f"Hz from {self.origin / 1e6:.12g} MHz" if self.origin else whole)
        axis.ticklabel_format(axis="y", useOffset=False, style="plain")
