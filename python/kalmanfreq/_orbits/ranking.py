"""Ranks orbits by how well they explain a Doppler curve.

The received frequency is f (1 - v/c), for a sent frequency f and a range rate v from SGP4.

A cheap transmitter has another f on each pass, and drifts. So each orbit is fitted three times:
with one f, with one for each pass, and with a drift too. The simplest whose best residual is within
a fifth of the freest is used for all. The drift is limited, or it could stand in for the Doppler.

Residuals are smooth, so n points are worth only n (1 − ρ)/(1 + ρ), where ρ is the correlation of
neighbours. With m such points, an orbit leads if the next one's RMS is √(1 + 4/m) times its own.

A leader must be better by a fifth in any case, or by half if a drift was fitted. No orbit fits if
the best leaves over 15 % of the curve's standard deviation.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .._util.arrays import Floats, rms
from .curve import Curve, independent_points
from .elements import Orbit, by_object, nearest
from .geometry import has_decayed

# An orbit is a candidate if it is above LOW degrees for half of the points. Seen near the horizon,
# a low orbit moves by less than _DEGREES_A_MINUTE.
LOW, _DEGREES_A_MINUTE = -5.0, 5.0
# A large catalogue is sifted on one point and then on _FEW, and only the _MOST_FITS best orbits are
# fitted to all the points.
_FEW, _MOST_FITS = 8, 200
# An orbit's errors are not noise, and more points do not average them away. So only this ratio of
# two residuals is a difference. Where a drift is fitted too it is the second, from Delfi-C3.
_CLEAR_LEAD, _LEAD_WITH_DRIFT = 1.2, 1.5
_LEAD_SIGMAS = 2.0  # The best orbit must also lead by this many standard errors.
# Any low orbit explains most of an S-shaped curve. The right one leaves less than this share.
POOR = 0.15
# A transmitter drifts by at most this share of its frequency in a second. Delfi-C3 has a fifth of
# that, and a low pass ten times as much.
MOST_DRIFT = 2e-8
_POINTS_A_TERM = 3  # A pass needs so many points for each term of its own.

MIRRORED = "it fits only as a mirror image, so I and Q are exchanged; track again with --swap-iq"


class Transmitter(IntEnum):
    """A transmitter's frequency has this many terms of its own in each pass."""

    STEADY = 0
    OFFSET = 1
    DRIFTING = 2


@dataclass(frozen=True)
class Fit:
    orbit: Orbit
    freq: float  # Hz: the one sent frequency that fits all points best
    rms: float  # Hz: what that leaves
    residual: Floats  # Hz: what the chosen kind of transmitter leaves
    transmitter: Transmitter

    @property
    def left(self) -> float:
        return rms(self.residual)


def _without(transmitter: Transmitter, residual: Floats, curve: Curve) -> Floats:
    """Takes each pass's own terms out of the residuals, which have a row for each orbit."""
    left, most = residual.copy(), MOST_DRIFT * curve.freq[0]
    for own in curve.passes():
        terms = min(transmitter, len(own) // _POINTS_A_TERM)
        if terms >= Transmitter.OFFSET:
            left[:, own] -= left[:, own].mean(axis=1, keepdims=True)
        if terms == Transmitter.DRIFTING and (age := curve.utc[own] - curve.utc[own].mean()).any():
            left[:, own] -= np.outer(np.clip(left[:, own] @ age / (age @ age), -most, most), age)
    return left


def _fits(objects: list[list[Orbit]], curve: Curve) -> list[tuple[Fit, list[Orbit]]]:
    """Returns the fit of each object that was in sight, best first.

    The transmitter is the simplest that fits nearly as well as a drifting one.
    """
    ratio, elevation = np.zeros((2, len(objects), len(curve.utc)))
    for own in curve.passes():
        models = [nearest(each, curve.utc[own[0]]).model for each in objects]
        ratio[:, own], elevation[:, own] = curve.at(own).look(models)
    is_seen = (np.mean(elevation > LOW, axis=1) >= 0.5) & np.isfinite(ratio).all(axis=1)
    if not len(seen := np.flatnonzero(is_seen)):
        return []
    ratio, middle = ratio[seen], float(np.median(curve.utc))
    freq = (ratio @ curve.freq) / np.sum(ratio**2, axis=1)
    left = [_without(each, curve.freq - freq[:, None] * ratio, curve) for each in Transmitter]
    rms = np.sqrt(np.mean(np.square(left), axis=2))
    kind = Transmitter(int(np.argmax(rms.min(axis=1) <= _CLEAR_LEAD * rms.min())))
    return [
        (Fit(nearest(own, middle), freq[k], rms[0, k], left[kind][k], kind), own)
        for k, own in ((k, objects[seen[k]]) for k in np.argsort(rms[kind]))
    ]


def rank(orbits: list[Orbit], curve: Curve) -> tuple[list[Fit], list[Orbit]]:
    """Returns the best fits, and the objects that have decayed.

    In each pass, an object is represented by its orbit nearest in time.
    """
    objects, one = by_object(orbits), curve.at([len(curve.utc) // 2])
    now = [nearest(own, one.utc[0]) for own in objects]
    elevation = one.look([each.model for each in now])[1][:, 0]
    decayed = [each for each, up in zip(now, elevation, strict=True) if np.isnan(up)]
    if len(objects) > _MOST_FITS:
        reach = _DEGREES_A_MINUTE * np.median(np.abs(curve.utc - one.utc)) / 60
        objects = [own for own, up in zip(objects, elevation, strict=True) if up > LOW - reach]
        longest = max(curve.passes(), key=len)
        few = curve.at(longest[np.linspace(0, len(longest) - 1, _FEW).astype(int)])
        objects = [own for _, own in _fits(objects, few)[:_MOST_FITS]]
    # This test is too slow for a whole catalogue.
    now = [nearest(own, one.utc[0]) for own in objects]
    risen = [each for each in now if each not in decayed and has_decayed(each.model, one.utc[0])]
    objects = [own for own, each in zip(objects, now, strict=True) if each not in risen]
    return [fit for fit, _ in _fits(objects, curve)], decayed + risen


def is_poor(fit: Fit, curve: Curve) -> bool:
    return fit.left > POOR * curve.swing()


def fits_as_mirror_image(orbits: list[Orbit], curve: Curve) -> bool:
    fits = rank(orbits, curve.mirrored())[0]
    return bool(fits) and not is_poor(fits[0], curve)


def leaders(fits: list[Fit], curve: Curve) -> list[Fit]:
    """Returns the fits that cannot be told from the best."""
    best = fits[0]
    count = sum(independent_points(best.residual[own]) for own in curve.passes())
    clear = _LEAD_WITH_DRIFT if best.transmitter == Transmitter.DRIFTING else _CLEAR_LEAD
    ratio = max(clear, np.sqrt(1 + _LEAD_SIGMAS**2 / count))
    return [fit for fit in fits if fit.left <= ratio * best.left]
