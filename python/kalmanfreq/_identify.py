"""Names the satellite that sent a Doppler curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._io.columns import FIT_COLUMNS, OPTIONAL_FIT_COLUMNS
from ._io.errors import InputError, warn
from ._io.opening import with_keywords
from ._io.orbits import OrbitSource, load_orbits
from ._io.orbits.curves import CurveSource, SiteSource, load_curve
from ._io.output import Column
from ._io.records import as_cell
from ._orbits.curve import Curve
from ._orbits.elements import Orbit, by_object, staleness
from ._orbits.ranking import MIRRORED, Fit, fits_as_mirror_image, is_poor, leaders, rank
from ._result import Result
from ._util.arrays import Floats
from ._util.utc import show

_LISTED = 6
_TRANSMITTERS = (
    "one frequency",
    "a frequency for each pass",
    "a frequency and drift for each pass",
)


@dataclass(frozen=True, eq=False, repr=False)
class Candidates(Result):
    """One row for each object that was above the horizon, best first.

    Attributes:
        id: Its catalogue number.
        name: Its name, if the orbit has one.
        residual: The Hz RMS that it leaves with this `transmitter`. The rows are in its order.
        rms: The Hz RMS that it leaves with one sent frequency for all points.
        freq: That frequency, in Hz.
        object: The catalogue number of the satellite, or None if the curve does not decide.
        verdict: The same in words, with the reason.
        transmitter: What was fitted: one frequency, or a frequency or also a drift for each pass.
    """

    id: NDArray[np.int_]
    name: NDArray[np.str_]
    residual: Floats
    rms: Floats
    freq: Floats
    object: int | None
    verdict: str
    transmitter: str
    _curve: Curve
    _residuals: Floats  # There is a row for each object.

    _ROWS = ("id", "name", "residual", "rms", "freq")
    _CURVE = ("residual", "Hz")
    _CSV = FIT_COLUMNS

    def _events_in(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        return {"_residuals": self._residuals[kept]}

    def _csv_columns(self) -> tuple[dict[str, str], list[Column | None]]:
        names = np.array([as_cell(each) for each in self.name], str)
        columns: list[Column | None] = [self.id, self.rms, self.freq, names, self.residual]
        return FIT_COLUMNS | OPTIONAL_FIT_COLUMNS, columns

    def _labels(self) -> list[str]:
        return [Orbit(*each).label for each in zip(self.id, self.name, strict=True)]

    def _traces(self) -> list[tuple[str, Floats]]:
        labels = (f"{a}: {b:.1f} Hz" for a, b in zip(self._labels(), self.residual, strict=True))
        return list(zip(labels, self._residuals, strict=True))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws what the best orbits leave of the curve, pass after pass, and returns the axes.

        Args:
            ax: The matplotlib axes to draw on. None makes a new figure.
            **style: Keywords for matplotlib's plot, such as marker.
        """
        from ._plots.fits import draw_residuals  # matplotlib is slow to load.

        return draw_residuals(ax, self._curve, self._traces(), **style)

    def _lines(self) -> list[str]:
        rows = list(zip(self._labels(), self.residual, self.freq, strict=True))[:_LISTED]
        return [
            f"the best of those above the horizon, with {self.transmitter}:",
            *(
                f"  {label}: {left:.1f} Hz RMS, at {freq / 1e6:.6f} MHz"
                for label, left, freq in rows
            ),
            self.verdict,
        ]

    def __repr__(self) -> str:
        return "\n  ".join([f"Candidates of {len(self)} rows", *self._lines()])


def _valid(orbits: list[Orbit]) -> list[Orbit]:
    if damaged := [each for each in orbits if each.fault]:
        if len(damaged) == len(orbits):
            raise InputError(damaged[0].complaint)
        warn(f"left out {len(damaged)} of the orbits; {damaged[0].complaint}")
    return [each for each in orbits if not each.fault]


def _verdict(fits: list[Fit], orbits: list[Orbit], curve: Curve) -> tuple[int | None, str]:
    best, tied = fits[0].orbit, leaders(fits, curve)
    if is_poor(fits[0], curve):
        mend = "check the time and the site, or try more orbits"
        return None, f"no orbit fits; {MIRRORED if fits_as_mirror_image(orbits, curve) else mend}"
    if len(tied) > 1:
        is_shared = len({fit.orbit.number for fit in tied}) < len(tied)
        some = ", ".join(
            fit.orbit.label if is_shared else str(fit.orbit.number) for fit in tied[:_LISTED]
        )
        more = f" and {len(tied) - _LISTED} more" if len(tied) > _LISTED else ""
        return None, f"undecided: {some}{more} cannot be told apart; add another pass"
    if len(fits) == 1:
        return best.number, f"{best.label} fits, and is the only candidate above the horizon"
    return best.number, f"it is {best.label}, of these orbits"


def candidates_for(curve: Curve, orbits: list[Orbit]) -> Candidates:
    orbits = _valid(orbits)
    fits, decayed = rank(orbits, curve)
    middle = float(np.median(curve.utc))
    if not fits:
        cause = "has decayed" if len(decayed) == len(by_object(orbits)) else "is below the horizon"
        mend = staleness(orbits[0], middle) or "check the time, the site and the orbits"
        raise InputError(f"every object {cause} at {show(middle // 1)}; {mend}")
    if decayed:
        warn(f"left out {len(decayed)} of the objects as decayed, such as {decayed[0].label}")
    if remark := staleness(fits[0].orbit, middle):
        warn(remark)
    rows = [(f.orbit.number, f.orbit.name, f.left, f.rms, f.freq) for f in fits]
    number, name, residual, rms, freq = map(np.array, zip(*rows, strict=True))
    return Candidates(
        number, name, residual, rms, freq, *_verdict(fits, orbits, curve),
        _TRANSMITTERS[fits[0].transmitter], curve, np.array([fit.residual for fit in fits]),
    )  # fmt: skip


def identify(
    curve: CurveSource, orbit: OrbitSource, site: SiteSource, *, station: int | None = None
) -> Candidates:
    """Rank orbits by how well they fit a Doppler curve, as `kalmanfreq identify` does.

    Damaged and decayed orbits are left out, with a warning.

    Args:
        curve: A file in strf's format, a TDM or a track's CSV; `Means` or a track with dates and
            RF; a pair of arrays of UTC and Hz; or a list of any of those.
        orbit: A file of TLEs or of OMM, the text of one, or its lines.
        site: Degrees north, degrees east and metres. For several stations, strf's list of them or
            a dictionary of sites by number.
        station: The one in that list that made the curve, in place of any that it names.

    Raises:
        ValueError: An input cannot be read, or no object was above the horizon.
        ImportError: sgp4 is not installed.
    """
    with with_keywords():
        return candidates_for(load_curve(curve, site, station), load_orbits(orbit))
