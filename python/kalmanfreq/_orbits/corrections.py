"""Small changes of an orbit, in terms that stay regular when it is circular."""

from typing import Any

import numpy as np

from .._util.arrays import Floats
from .._util.optional import need
from .._util.utc import DAY, JD_OF_1970
from .elements import JD_OF_SGP4
from .geometry import state_of

# These are the terms and their units. The first is the time by which the satellite is ahead.
TERMS = {
    "ahead": "s",
    "gaining": "s/day",
    "bstar": "per Earth radius",
    "inclination": "°",
    "node": "°",
    "eccentricity_x": "",
    "eccentricity_y": "",
}
# A change of this much in each term moves a low satellite by about 10 m.
STEPS = np.array([1e-3, 1e-3, 1e-7, 1e-4, 1e-4, 1e-6, 1e-6])
_MATCHED = np.linspace(-0.5, 0.5, 23)  # An orbit is matched at these days from its new epoch.


def corrected(model: Any, change: Floats, minutes: float = 0.0) -> Any:
    """Returns an sgp4 model with these TERMS added, and its epoch roughly moved by `minutes`."""
    ahead, gaining, bstar, inclination, node, *vector = change.tolist()
    perigee = model.argpo + model.argpdot * minutes
    latitude = perigee + model.mo + model.mdot * minutes + model.no_kozai * ahead / 60
    eccentricity = model.ecco * np.exp(1j * perigee) + complex(*vector)
    perigee, turn, api = float(np.angle(eccentricity)), 2 * np.pi, need("sgp4.api")
    new = api.Satrec()
    new.sgp4init(
        api.WGS72, "i", 0, model.jdsatepoch - JD_OF_SGP4 + model.jdsatepochF + minutes / 1440,
        model.bstar + bstar, model.ndot, 0.0, float(abs(eccentricity)), perigee % turn,
        abs(model.inclo + float(np.radians(inclination))), (latitude - perigee) % turn,
        model.no_kozai * (1 + gaining / DAY),
        (model.nodeo + model.nodedot * minutes + float(np.radians(node))) % turn,
    )  # fmt: skip
    return new


def at_epoch(model: Any, utc: float) -> Any:
    """Returns a model of the same path whose epoch is `utc`."""
    from scipy.optimize import least_squares  # SciPy is slow to load.

    def path(own: Any) -> Floats:
        day, part = divmod(utc / DAY, 1)
        return np.ravel([state_of(own, day + JD_OF_1970, part + each)[:3] for each in _MATCHED])

    def moved(steps: Floats) -> Any:
        return corrected(model, np.insert(steps, 2, 0) * STEPS, minutes)

    minutes, wanted = (
        (utc / DAY + JD_OF_1970 - model.jdsatepoch - model.jdsatepochF) * 1440,
        path(model),
    )
    found = least_squares(
        lambda steps: path(moved(steps)) - wanted, np.ones(6), method="lm", diff_step=1e-3
    )
    return moved(found.x)
