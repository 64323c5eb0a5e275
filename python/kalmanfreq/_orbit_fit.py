"""Corrects a satellite's orbit from its Doppler curve."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._io.columns import PASS_COLUMNS
from ._io.errors import InputError, warn
from ._io.opening import with_keywords
from ._io.orbits import OrbitSource, load_orbits
from ._io.orbits.curves import CurveSource, SiteSource, load_curve
from ._io.orbits.writer import Omm, as_omm, as_tle, text_for
from ._io.output import Column, whole_file
from ._io.overwriting import refuse_to_replace_recording
from ._orbits.corrections import TERMS, at_epoch
from ._orbits.curve import Curve
from ._orbits.determination import Solution, determine
from ._orbits.elements import Orbit, nearest, orbits_of
from ._orbits.passes import closest_approach
from ._orbits.ranking import LOW, MIRRORED, POOR, fits_as_mirror_image
from ._result import Result
from ._util.arrays import Floats, rms
from ._util.utc import DAY, as_dates, as_text, from_dates, show

# The curve decides nothing if it leaves this share of the doubt about when the satellite passes.
_UNDECIDED = 0.7
_FAR_AHEAD = 30.0  # Another object of the same launch may be so many seconds away.
_LISTED = 12


@dataclass(frozen=True, eq=False, repr=False)
class OrbitFit(Result):
    """A corrected orbit, with one row for each pass at each station.

    Attributes:
        utc: The time of the closest approach.
        ahead: The seconds by which the satellite was ahead of the orbit that was given.
        ahead_std: The standard deviation of that, and so of `utc`.
        freq: The Hz that it sent at that time.
        freq_std: Their standard deviation.
        drift: The Hz/s by which those drifted.
        drift_std: Their standard deviation.
        residual: The Hz RMS that the corrected orbit leaves.
        points: The number of points that were fitted.
        outliers: The number that were left out.
        tle: Its three lines, with the last pass as their epoch. None past the number 339999.
        omm: The same as the keys and values of an OMM.
        corrections: The size and the standard deviation of each, at the given orbit's epoch.
        is_decided: Whether the curve says more of the satellite's place than the given orbit did.
        verdict: The same in words.
    """

    utc: np.ndarray
    ahead: Floats
    ahead_std: Floats
    freq: Floats
    freq_std: Floats
    drift: Floats
    drift_std: Floats
    residual: Floats
    points: NDArray[np.int_]
    outliers: NDArray[np.int_]
    tle: str | None
    omm: Omm
    corrections: dict[str, tuple[float, float]]
    is_decided: bool
    verdict: str
    _curve: Curve
    _traces: list[tuple[str, Floats]]

    _ROWS = (
        "utc", "ahead", "ahead_std", "freq", "freq_std", "drift", "drift_std", "residual", "points",
        "outliers",
    )  # fmt: skip
    _CURVE = ("freq", "Hz")
    _CSV = PASS_COLUMNS

    def _csv_columns(self) -> tuple[dict[str, str], list[Column | None]]:
        numbers = (getattr(self, name) for name in self._ROWS[1:])
        return PASS_COLUMNS, [as_text(from_dates(self.utc)), *numbers]

    def to_orbit(self, path: str | os.PathLike[str]) -> None:
        """Writes the TLE, or an OMM if `path` ends in .json, .csv, .xml, .kvn or .omm."""
        text = text_for(path := Path(path).expanduser(), self.omm, self.tle)
        refuse_to_replace_recording(path)
        with whole_file(path) as file:
            file.write(text.encode())

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws what both orbits leave of the curve, pass after pass, and returns the axes.

        Args:
            ax: The matplotlib axes to draw on. None makes a new figure.
            **style: Keywords for matplotlib's plot, such as marker.
        """
        from ._plots.fits import draw_residuals  # matplotlib is slow to load.

        return draw_residuals(ax, self._curve, self._traces, **style)

    def _lines(self) -> list[str]:
        passes = [
            f"closest at {show(round(utc, 1))}, {self.ahead[k]:+.2f} ± {self.ahead_std[k]:.2f} s "
            f"ahead; sent {self.freq[k]:.1f} ± {self.freq_std[k]:.1f} Hz, drifting "
            f"{self.drift[k]:+.2f} Hz/s; {self.residual[k]:.1f} Hz RMS; outliers {self.outliers[k]}"
            for k, utc in enumerate(from_dates(self.utc[:_LISTED]))
        ]
        more = [f"and {len(self) - _LISTED} more passes"] * (len(self) > _LISTED)
        terms = (
            f"  {name} {size:+.3g} ± {std:.2g} {TERMS[name]}".rstrip()
            for name, (size, std) in self.corrections.items()
        )
        return [*passes, *more, "corrections at the old epoch:", *terms, self.verdict]

    def __repr__(self) -> str:
        return "\n  ".join([f"OrbitFit of {len(self)} passes", *self._lines()])


def _solution(orbit: Orbit, curve: Curve) -> Solution:
    """Returns the fit, or raises an error that says why there is none."""
    if np.mean(curve.look([orbit.model])[1] < LOW) > 0.5:
        raise InputError(
            f"{orbit.label} is below the horizon at {show(curve.utc[0] // 1)}; check the time, the "
            "site and the object"
        )
    found = determine(orbit.model, curve) if _falls(curve, orbit) else None
    if found and rms(found.residual[found.is_kept]) <= POOR * curve.swing():
        return found
    is_mirrored = fits_as_mirror_image([orbit], curve)
    mend = MIRRORED if is_mirrored else "check the time, the site and the object"
    raise InputError(f"no orbit near that of {orbit.label} fits the curve; {mend}")


def _falls(curve: Curve, orbit: Orbit) -> bool:
    """Returns whether the curve moves the way that the orbit's does. Else a fit would run wild."""
    ratio = curve.look([orbit.model])[0][0]
    return not sum(np.cov(ratio[own], curve.freq[own], ddof=0)[0, 1] for own in curve.passes()) < 0


def _left_by(orbit: Orbit, curve: Curve, found: Solution) -> Floats:
    """Returns what an orbit leaves of the kept points, with a frequency and drift for each pass."""
    sent, left = curve.freq / curve.look([orbit.model])[0][0], np.full(len(curve.utc), np.nan)
    for own in (each[found.is_kept[each]] for each in found.passes):
        terms, freq = np.vander(curve.utc[own] - curve.utc[own[0]], 2), sent[own] - sent[own[0]]
        left[own] = freq - terms @ np.linalg.lstsq(terms, freq, rcond=None)[0]
    return left


def fit_of(curve: Curve, orbits: list[Orbit], object: int | str | None) -> OrbitFit:
    orbit = nearest(orbits_of(orbits, object), float(np.median(curve.utc)))
    found = _solution(orbit, curve)
    slopes = found.ahead_slopes
    ahead, ahead_std = slopes @ found.change, np.sqrt(np.sum(slopes @ found.covariance * slopes, 1))
    closest = np.array([closest_approach(found.model, curve.at(own)) for own in found.passes])
    ages = np.c_[np.ones(len(closest)), closest - [curve.utc[own].mean() for own in found.passes]]
    kept = [own[found.is_kept[own]] for own in found.passes]
    points = np.array([len(own) for own in kept])

    is_decided = bool(np.any(ahead_std < _UNDECIDED * np.linalg.norm(slopes * found.prior, axis=1)))
    age = abs(closest[-1] - orbit.epoch) / DAY
    verdict = f"corrected the orbit of {orbit.label}, which was {age:.1f} days from the last pass"
    if not is_decided:
        verdict = (
            f"the curve cannot improve the orbit of {orbit.label}, which is nearly unchanged; add "
            "a later pass, or one that spans its closest approach"
        )
    if np.abs(ahead).max() > _FAR_AHEAD:
        warn(f"the orbit was {np.abs(ahead).max():.0f} s off; check the clock, and run identify")
    new = replace(orbit, model=at_epoch(found.model, round(closest.max())))
    lefts = {"corrected": _left_by(new, curve, found), "as given": _left_by(orbit, curve, found)}
    return OrbitFit(
        utc=as_dates(closest),
        ahead=ahead,
        ahead_std=ahead_std,
        freq=np.sum(ages * found.sent, axis=1),
        freq_std=np.sqrt(np.einsum("pi,pij,pj->p", ages, found.sent_covariance, ages)),
        drift=found.sent[:, 1],
        drift_std=np.sqrt(found.sent_covariance[:, 1, 1]),
        residual=np.array([rms(lefts["corrected"][own]) for own in kept]),
        points=points,
        outliers=[len(own) for own in found.passes] - points,
        tle=as_tle(new),
        omm=as_omm(new),
        corrections={
            name: (float(found.change[k]), float(np.sqrt(found.covariance[k, k])))
            for k, name in enumerate(TERMS)
        },
        is_decided=is_decided,
        verdict=verdict,
        _curve=curve,
        _traces=[(f"{k}: {rms(left[found.is_kept]):.1f} Hz", left) for k, left in lefts.items()],
    )


def fit_orbit(
    curve: CurveSource,
    orbit: OrbitSource,
    site: SiteSource,
    object: int | str | None = None,
    *,
    station: int | None = None,
) -> OrbitFit:
    """Correct an orbit from one pass or many, as `kalmanfreq fit` does.

    Any orbit of a launch can be made to fit any of its objects, so `identify` it first. The other
    arguments are those of that function.

    Args:
        object: The catalogue number or the name of one of several.

    Raises:
        ValueError: An input cannot be read, or no orbit near the given one fits.
        ImportError: sgp4 is not installed.
    """
    with with_keywords():
        return fit_of(load_curve(curve, site, station), load_orbits(orbit), object)
