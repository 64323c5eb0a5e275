"""Corrects an orbit from a Doppler curve, by least squares with a prior.

Seven terms are corrected: the time by which the satellite is ahead and its rate, B*, the
inclination, the node, and the eccentricity vector. They stay regular in a circular orbit. One pass
decides only two or three of them, so each has a Gaussian prior at the TLE's epoch. The rate and B*
make that grow with the TLE's age.

Each pass's own terms are f, a drift, a timing error of 0.1 s, and a wander in Legendre terms of
orders 2 to 5. They are projected out. The wander's prior grows with the drift and with the smooth
part of the residual. Without it, the transmitter's wander goes into the orbit, and makes a fresh
TLE worse.

The points' errors come from the residual of a fit with a very wide prior, and allow for its
correlation. A point beyond four robust standard deviations is left out.

The prior's width is doubled, up to nine times, while the evidence gains over 2 nats from that. So a
TLE from just after a launch can move far.

Gauss-Newton steps repeat all this, from the best shift in time within ten minutes. The result is
then matched, over a day of its path, by elements whose epoch is the last pass.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from .._util.arrays import Floats
from .corrections import STEPS, corrected
from .curve import Curve, independent_points
from .ranking import MOST_DRIFT

# A catalogue's TLE has these standard deviations at its epoch, in corrections.TERMS. Its drag term
# is wrong by the second share of itself as well. They were tried on the passes of Delfi-C3.
_PRIOR, _DRAG_SHARE = np.array([0.15, 0.05, 1e-5, 0.002, 0.003, 3e-5, 3e-5]), 0.3
# An orbit may be this many times worse, as after a launch. Each step down costs so many nats.
_SCALES, _SCALE_NATS = 2.0 ** np.arange(10), 2.0
_TIMING_STD = 0.1  # s: a pass is late by so much, from SGP4's own errors and the station's clock.
_LEAST_STD = 1e-10  # A point errs by at least this share of its frequency.
_OUTLIER_SIGMAS, _MAD_SIGMAS = 4.0, 1.4826
_PRIOR_POINTS = 2.0  # The scatter of all passes counts for so many points of each one.
_MOST_STEPS, _SETTLED = 20, 0.01  # The iteration ends at a step of this many standard deviations.
_FIRST_SHARE = 0.03  # The points are first taken to err by this share of the curve's swing.
# The first guess is the least of these seconds ahead that leaves within this ratio of the best.
_GUESSES, _GUESS_RATIO = np.array(sorted(range(-600, 601, 15), key=abs), float), 2.0
_FREE_TERMS = 3  # The fit of a pass takes about so many degrees of freedom from its residual.
# A transmitter also wanders, in Legendre terms of these orders, which fall as the order squared.
# The first is this share of what it drifts in half a pass, and this many times the residual's RMS.
_WANDER_ORDERS, _WANDER_SHARE, _WANDER_RATIO = np.arange(2, 6), 0.2, 1.5


@dataclass(frozen=True)
class Solution:
    model: Any
    change: Floats  # These are in corrections.TERMS.
    covariance: Floats
    prior: Floats  # These are the standard deviations that were assumed.
    passes: list[np.ndarray]
    sent: Floats  # Each pass has the Hz at its mean time, and their Hz/s.
    sent_covariance: Floats
    residual: Floats
    is_kept: np.ndarray
    ahead_slopes: Floats  # Each pass is this many seconds further ahead for each of TERMS.


class _Errors(NamedTuple):
    weights: Floats  # These are one over each point's error, allowing for their correlation.
    wander: Floats  # Each pass wanders by about so many Hz.


def _sent(model: Any, curve: Curve) -> Floats:
    return curve.freq / curve.look([model])[0][0]


def _first_guess(model: Any, curve: Curve) -> Floats:
    """Returns a change of the time alone, which is near enough for the problem to be linear."""
    changes = np.outer(_GUESSES, np.eye(len(STEPS))[0])
    sent = curve.freq / curve.look([corrected(model, each) for each in changes])[0]
    left = np.hstack([sent[:, own] - np.median(sent[:, own], 1)[:, None] for own in curve.passes()])
    misfit = np.median(np.abs(left), axis=1)
    return changes[np.argmax(misfit <= _GUESS_RATIO * misfit.min())]


class _Problem:
    """The least-squares problem around one orbit. Each pass's own terms are projected out."""

    def __init__(self, model: Any, change: Floats, curve: Curve) -> None:
        self.curve, self.passes, self.change = curve, curve.passes(), change
        self.sent = _sent(corrected(model, change), curve)
        trials = (corrected(model, change + step) for step in np.diag(STEPS))
        self.slopes = (self.sent - [_sent(each, curve) for each in trials]).T / STEPS
        if not np.isfinite(self.slopes).all():
            raise ValueError("the orbit has decayed by the time of the curve, or cannot be fitted")

    def _terms(self, own: np.ndarray) -> Floats:
        """Returns a pass's offset, drift, timing error and wander, by point."""
        age = self.curve.utc[own] - self.curve.utc[own].mean()
        wander = legvander(age / (np.abs(age).max() or 1), _WANDER_ORDERS[-1])[:, _WANDER_ORDERS]
        return np.c_[np.ones(len(own)), age, self.slopes[own, 0], wander]

    def _own_fits(self, errors: _Errors) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yields each pass's weighted terms and data, with rows for its priors, and their fit."""
        drift = MOST_DRIFT * self.curve.freq[0] / 2
        for own, wander in zip(self.passes, errors.wander, strict=True):
            stds = np.r_[np.inf, drift, _TIMING_STD, wander * (2 / _WANDER_ORDERS) ** 2]
            weights = errors.weights[own, None]
            terms = np.r_[self._terms(own) * weights, np.diag(1 / stds)]
            data = np.c_[self.slopes[own], self.sent[own] - self.sent[own[0]]] * weights
            data = np.pad(data, ((0, len(stds)), (0, 0)))
            yield terms, data, np.linalg.lstsq(terms, data, rcond=None)[0]

    def solve(self, errors: _Errors, prior: Floats) -> tuple[Floats, Floats, float]:
        """Returns the change, its covariance, and the logarithm of the evidence for `prior`."""
        left = np.concatenate([data - terms @ fit for terms, data, fit in self._own_fits(errors)])
        slopes, wanted = left[:, :-1] * prior, left[:, -1] + left[:, :-1] @ self.change
        covariance = np.linalg.inv(slopes.T @ slopes + np.eye(len(prior)))
        z = covariance @ (slopes.T @ wanted)
        misfit = np.sum((wanted - slopes @ z) ** 2) + z @ z
        evidence = (np.linalg.slogdet(covariance)[1] - misfit) / 2
        return z * prior, covariance * np.outer(prior, prior), float(evidence)

    def explain(self, errors: _Errors, change: Floats, covariance: Floats) -> tuple[Floats, ...]:
        """Returns the residual with its wander, and each pass's terms with their covariance."""
        step, residual, found, spreads = np.r_[self.change - change, 1], self.sent.copy(), [], []
        for own, (terms, _, fit) in zip(self.passes, self._own_fits(errors), strict=True):
            found.append(fit @ step)
            found[-1][0] += self.sent[own[0]]
            spreads.append(
                np.linalg.pinv(terms.T @ terms) + fit[:, :-1] @ covariance @ fit[:, :-1].T
            )
            residual[own] += self.slopes[own] @ step[:-1] - self._terms(own)[:, :3] @ found[-1][:3]
        return residual, np.array(found), np.array(spreads)

    def errors(self, residual: Floats, drifts: Floats) -> _Errors:
        least, weights, wander = _LEAST_STD * self.curve.freq[0], np.zeros(len(residual)), []
        usual = max(_MAD_SIGMAS * np.median(np.abs(residual)), least)
        for own, drift in zip(self.passes, drifts, strict=True):
            spread = _MAD_SIGMAS * np.median(np.abs(residual[own]))
            kept = own[np.abs(residual[own]) <= _OUTLIER_SIGMAS * max(spread, least, usual / 2)]
            count = independent_points(residual[kept])
            # The fit has taken some of the error for its own terms, and more of a correlated one.
            squares = count * np.mean(residual[kept] ** 2) + _PRIOR_POINTS * usual**2
            variance = squares / max(count + _PRIOR_POINTS - _FREE_TERMS, 0.5)
            weights[kept] = np.sqrt(count / len(kept) / variance)
            # Only the correlated part of a residual is wander.
            smooth = np.sqrt(np.mean(residual[kept] ** 2) * max(1 - count / len(kept), 0)) + least
            drifted = abs(drift) * np.ptp(self.curve.utc[own]) / 2
            wander.append(np.hypot(_WANDER_SHARE * drifted, _WANDER_RATIO * smooth))
        return _Errors(weights, np.array(wander))

    def ahead_slopes(self) -> Floats:
        """Returns the part of each term that shows in each pass as a time."""
        parts = (self.slopes[own] - self.slopes[own].mean(axis=0) for own in self.passes)
        return np.array([each[:, 0] @ each / (each[:, 0] @ each[:, 0] + 1e-30) for each in parts])


def determine(model: Any, curve: Curve) -> Solution:
    """Returns the best orbit near the sgp4 `model`."""
    prior = _PRIOR.copy()
    prior[2] = np.hypot(prior[2], _DRAG_SHARE * model.bstar)
    change, scale = _first_guess(model, curve), _SCALES[-1]
    vague = _FIRST_SHARE * curve.swing() + 1
    errors = _Errors(np.full(len(curve.utc), 1 / vague), np.full(len(curve.passes()), vague))
    for _ in range(_MOST_STEPS):
        problem = _Problem(model, change, curve)
        # The errors of the points are judged by the freest fit, which leaves only them.
        for _ in range(3):
            freest = problem.solve(errors, _SCALES[-1] * prior)[:2]
            residual, sent, _ = problem.explain(errors, *freest)
            errors = problem.errors(residual, sent[:, 1])
        fits = [problem.solve(errors, each * prior) for each in _SCALES]
        best = int(np.argmax([fit[2] - _SCALE_NATS * k for k, fit in enumerate(fits)]))
        (change, covariance, _), scale = fits[best], _SCALES[best]
        step = change - problem.change
        if step @ np.linalg.solve(covariance, step) < _SETTLED**2:
            break
    residual, sent, spreads = problem.explain(errors, change, covariance)
    return Solution(
        corrected(model, change), change, covariance, scale * prior, problem.passes, sent[:, :2],
        spreads[:, :2, :2], residual, errors.weights > 0, problem.ahead_slopes(),
    )  # fmt: skip
