"""A measured Doppler curve, and what an orbit leaves of it.

Twenty minutes with no point part two passes. A long curve is thinned to about 1000 points, or 30 in
a pass.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._util.arrays import Floats
from .geometry import Observer

_BETWEEN_PASSES = 1200.0  # This many seconds with no point separate two passes.


def passes_of(utc: Floats, places: np.ndarray) -> list[np.ndarray]:
    """Returns the indexes of each pass at each place, for points that are in order of time."""
    group = np.unique(np.nan_to_num(places), axis=0, return_inverse=True)[1].ravel()
    found = []
    for own in (np.flatnonzero(group == each) for each in np.unique(group)):
        found += np.split(own, np.flatnonzero(np.diff(utc[own]) > _BETWEEN_PASSES) + 1)
    return sorted(found, key=lambda points: points[0])


@dataclass(frozen=True)
class Curve:
    """A curve holds received frequencies, in order of time."""

    utc: Floats
    freq: Floats  # Hz
    sites: np.ndarray  # There is a row for each point.
    transmitters: np.ndarray  # These are the same for a bistatic path, and NaN for a one-way one.

    def at(self, index: Sequence[int] | np.ndarray) -> "Curve":
        return Curve(self.utc[index], self.freq[index], self.sites[index], self.transmitters[index])

    def passes(self) -> list[np.ndarray]:
        return passes_of(self.utc, np.c_[self.sites, self.transmitters])

    def swing(self) -> float:
        """Returns the Hz RMS by which the frequency moves within a pass."""
        squares = (len(own) * np.var(self.freq[own]) for own in self.passes())
        return float(np.sqrt(sum(squares) / len(self.utc)))

    def mirrored(self) -> "Curve":
        """Returns the curve as it would be with I and Q exchanged, apart from an offset."""
        return replace(self, freq=2 * self.freq.mean() - self.freq)

    def look(self, models: Sequence[Any]) -> tuple[Floats, Floats]:
        """Returns received over sent frequency, and the elevation, by sgp4 model and point."""
        shift, elevation = Observer(self.utc, self.sites).look(models)
        ratio = 1 + shift
        if (lit := ~np.isnan(self.transmitters[:, 0])).any():
            ratio[:, lit] *= 1 + Observer(self.utc[lit], self.transmitters[lit]).look(models)[0]
        return ratio, elevation


def independent_points(residual: Floats) -> float:
    """Returns how many independent points a pass's residual is worth.

    That is n (1 - r) / (1 + r), where r is the correlation of neighbours, as for any first-order
    autoregression; see Bartlett (1935), "Some aspects of the time-correlation problem".
    """
    correlation = np.clip(
        1 - np.sum(np.diff(residual) ** 2) / (2 * residual @ residual + 1e-30), 0, 1
    )
    return max(len(residual) * (1 - correlation) / (1 + correlation), 1.0)
