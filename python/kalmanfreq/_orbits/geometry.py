"""How an orbit looks from a place on the ground."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._util.arrays import Floats
from .._util.checks import within
from .._util.utc import DAY, JD_OF_1970

_LIGHT = 299_792.458  # km/s
# These are the WGS 84 ellipsoid's equatorial radius in km, and its flattening.
_EQUATOR, _FLATTENING = 6378.137, 1 / 298.257223563
# Greenwich mean sidereal time is _ANGLE degrees at the UNIX time _J2000, which is noon on
# 2000-01-01, and advances by _TURN degrees a day.
_J2000, _ANGLE, _TURN = 946728000.0, 280.46061837, 360.98564736629
# A decay is sought at ages in this ratio, down to so many days. SGP4 reports it from one age to
# well over twice that.
_AGE_RATIO, _SOONEST_DECAY = 1.25, 0.05


class Site(NamedTuple):
    latitude: float  # degrees north
    longitude: float  # degrees east
    metres: float


def as_site(site: Sequence[float] | str) -> Site:
    try:
        latitude, longitude, metres = map(float, site.split(",") if isinstance(site, str) else site)
    except (TypeError, ValueError):
        raise ValueError(
            f"site is {site}, but must be degrees north, degrees east and metres, as in 52.8,6.4,10"
        ) from None
    return Site(
        within("the site's latitude", latitude, -90, 90),
        within("the site's longitude", longitude, -180, 360),
        within("the site's height in metres", metres, -1e3, 1e5),
    )


class Observer:
    """An observer is a site at each of some instants, in SGP4's frame (TEME), in km and km/s."""

    def __init__(self, utc: Floats, sites: Site | np.ndarray) -> None:
        """Places the observer. `sites` is one site, or has a row for each instant."""
        latitude, longitude, metres = np.transpose(sites)
        days, part = np.divmod(utc / DAY, 1)
        self._dates = list(zip((days + JD_OF_1970).tolist(), part.tolist(), strict=True))
        angle = np.radians(_ANGLE + _TURN * (utc - _J2000) / DAY + longitude)
        sine, cosine = (f(np.radians(latitude)) + 0 * angle for f in (np.sin, np.cos))
        squashed = (1 - _FLATTENING) ** 2
        radius = _EQUATOR / np.sqrt(cosine**2 + squashed * sine**2)
        self._up = np.column_stack([cosine * np.cos(angle), cosine * np.sin(angle), sine])
        self._place = self._up * (
            np.outer(radius, [1, 1, squashed]) + np.reshape(metres, (-1, 1)) / 1e3
        )
        self._motion = np.cross([0, 0, np.radians(_TURN) / DAY], self._place)

    def look(self, models: Sequence[Any]) -> tuple[Floats, Floats]:
        """Returns the fractional Doppler shift and the elevation in degrees, by model and instant.

        Both are NaN where an sgp4 model fails, as it does after decay.
        """
        states = np.array([[state_of(model, *date) for date in self._dates] for model in models])
        states = states.reshape(len(models), len(self._dates), 6)
        sight = states[..., :3] - self._place
        sight /= np.linalg.norm(sight, axis=-1, keepdims=True)
        range_rate = np.sum(sight * (states[..., 3:] - self._motion), axis=-1)
        return -range_rate / _LIGHT, np.degrees(np.arcsin(np.sum(sight * self._up, axis=-1)))


def has_decayed(model: Any, utc: float) -> bool:
    """Returns whether an sgp4 model comes down at any time between its epoch and `utc`.

    SGP4 reports that only while the orbit lies inside the Earth. Its radius is the square of a
    polynomial in time, and so grows again.
    """
    days = utc / DAY + JD_OF_1970 - model.jdsatepoch - model.jdsatepochF
    while abs(days) > _SOONEST_DECAY:
        if np.isnan(state_of(model, model.jdsatepoch, model.jdsatepochF + days)[0]):
            return True
        days /= _AGE_RATIO
    return False


def state_of(model: Any, day: float, part: float) -> tuple[float, ...]:
    """Returns the position in km and the velocity in km/s at a Julian date, or NaN."""
    try:
        error, position, velocity = model.sgp4(day, part)
    except (ArithmeticError, ValueError, TypeError):
        error = True
    return (np.nan,) * 6 if error else (*position, *velocity)
