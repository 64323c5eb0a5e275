"""The Doppler shift and the elevation of a satellite during a pass."""

import warnings
from typing import Any

import numpy as np

from .._util.arrays import Floats
from .._util.checks import within
from .._util.utc import DAY, show
from .curve import Curve
from .elements import Orbit, staleness
from .geometry import Observer, Site, has_decayed

# The horizon is at this many degrees, since a signal bends over it and a prediction may be late.
HORIZON = -2.0
_LONGEST = 10 * DAY
_REACH, _STEP = 900.0, 4.0  # The closest approach is sought within so many seconds, in such steps.


def pass_of(orbit: Orbit, site: Site, start: float, times: Floats) -> tuple[Floats, Floats]:
    """Returns the fractional Doppler shift, and the elevation in degrees, at `times`."""
    (shift,), (elevation,) = Observer(start + times, site).look([orbit.model])
    if np.isnan(shift).any() or has_decayed(orbit.model, start):
        when = show((start + times[np.isnan(shift).argmax()]) // 1)
        raise ValueError(f"by its orbit, {orbit.label} has decayed by {when}; get a newer orbit")
    return shift, elevation


def closest_approach(model: Any, one_pass: Curve) -> float:
    """Returns the UTC of the least range near a pass, or else the pass's middle."""
    middle = one_pass.utc.mean()
    times = middle + np.arange(-_REACH, _REACH, _STEP)
    shift = Observer(times, one_pass.sites[0]).look([model])[0][0]
    (before,) = np.nonzero((shift[:-1] > 0) & (shift[1:] <= 0))
    found = times[before] + _STEP * shift[before] / (shift[before] - shift[before + 1])
    return float(min(found, key=lambda each: abs(each - middle), default=middle))


def predict(
    orbit: Orbit, site: Site, start: float, seconds: float, carrier_freq: float
) -> tuple[Floats, Floats]:
    within("carrier_freq", carrier_freq, 1, 1e15)
    times = np.arange(max(np.ceil(within("seconds", seconds, 0, _LONGEST)), 2) + 1)
    shift, elevation = pass_of(orbit, site, start, times)
    remark = staleness(orbit, start)
    if elevation.max() < HORIZON:
        mend = remark or "check the start, the site and the object"
        raise ValueError(
            f"{orbit.label} stays below the horizon from {show(start)} for {seconds:.5g} s, by "
            f"{-elevation.max():.0f}° or more; {mend}"
        )
    if remark:
        warnings.warn(remark, RuntimeWarning, stacklevel=3)
    return times, carrier_freq * shift
