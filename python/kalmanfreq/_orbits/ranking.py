"""Ranks orbits by how well they explain a Doppler curve."""

from dataclasses import dataclass

import numpy as np

from .._util.arrays import Floats
from .curve import Curve
from .elements import Orbit, by_object, nearest
from .geometry import Observer, has_decayed

# An orbit is a candidate if it is above _LOW degrees for half of the points. Seen near the horizon,
# a low orbit moves by less than _DEGREES_A_MINUTE.
_LOW, _DEGREES_A_MINUTE = -5.0, 5.0
# A large catalogue is sifted on one point and then on _FEW, and only the _MOST_FITS best orbits are
# fitted to all the points.
_FEW, _MOST_FITS = 8, 200
# An orbit's errors are not noise, and more points do not average them away. So an orbit leads only
# if the next is worse by the ratio _CLEAR_LEAD, and by _LEAD_SIGMAS standard errors.
_CLEAR_LEAD, _LEAD_SIGMAS = 1.2, 2.0
# Any low orbit explains most of an S-shaped curve. The right one leaves less than this share.
_POOR = 0.15


@dataclass(frozen=True)
class Fit:
    orbit: Orbit
    rms: float  # Hz
    freq: float  # This is the fitted transmit frequency, in Hz.
    residual: Floats


def _fits(orbits: list[Orbit], curve: Curve) -> list[Fit]:
    """Returns the fits, best first. One transmit frequency is fitted for all stations."""
    models = [each.model for each in orbits]
    shift, elevation = Observer(curve.utc, curve.sites).look(models)
    ratio = 1 + shift
    if (lit := ~np.isnan(curve.transmitters[:, 0])).any():
        ratio[:, lit] *= 1 + Observer(curve.utc[lit], curve.transmitters[lit]).look(models)[0]
    freq = (ratio @ curve.freq) / np.sum(ratio**2, axis=1)
    residual = curve.freq - freq[:, None] * ratio
    rms = np.sqrt(np.mean(residual**2, axis=1))
    (seen,) = np.nonzero((np.mean(elevation > _LOW, axis=1) >= 0.5) & np.isfinite(rms))
    return [Fit(orbits[k], rms[k], freq[k], residual[k]) for k in seen[np.argsort(rms[seen])]]


def rank(orbits: list[Orbit], curve: Curve) -> tuple[list[Fit], list[Orbit]]:
    """Returns the best fits, and the objects that have decayed.

    Each object is represented by its orbit nearest in time.
    """
    middle = len(curve.utc) // 2
    orbits = [
        own[0] if len(own) == 1 else nearest(own, curve.utc[middle]) for own in by_object(orbits)
    ]

    one = curve.at([middle])
    elevation = Observer(one.utc, one.sites).look([each.model for each in orbits])[1][:, 0]
    decayed = [each for each, up in zip(orbits, elevation, strict=True) if np.isnan(up)]
    if len(orbits) > _MOST_FITS:
        reach = _DEGREES_A_MINUTE * np.median(np.abs(curve.utc - one.utc)) / 60
        orbits = [each for each, up in zip(orbits, elevation, strict=True) if up > _LOW - reach]
        few = curve.at(np.linspace(0, len(curve.utc) - 1, _FEW).astype(int))
        orbits = [fit.orbit for fit in _fits(orbits, few)[:_MOST_FITS]]
    # This test is too slow for a whole catalogue.
    risen = [each for each in orbits if each not in decayed and has_decayed(each.model, one.utc[0])]
    return _fits([each for each in orbits if each not in risen], curve), decayed + risen


def is_poor(fit: Fit, curve: Curve) -> bool:
    return fit.rms > _POOR * float(np.std(curve.freq))


def leaders(fits: list[Fit]) -> list[Fit]:
    """Returns the fits that cannot be told from the best."""
    ratio = max(_CLEAR_LEAD, 1 + _LEAD_SIGMAS / np.sqrt(len(fits[0].residual)))
    return [fit for fit in fits if fit.rms <= ratio * fits[0].rms]
