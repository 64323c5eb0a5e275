"""The Doppler shift and the elevation of a satellite during a pass."""

import warnings

import numpy as np

from .._util.arrays import Floats
from .._util.checks import within
from .._util.utc import DAY, show
from .elements import Orbit, staleness
from .geometry import Observer, Site, has_decayed

# The horizon is at this many degrees, since a signal bends over it and a prediction may be late.
HORIZON = -2.0
_LONGEST = 10 * DAY


def pass_of(orbit: Orbit, site: Site, start: float, times: Floats) -> tuple[Floats, Floats]:
    """Returns the fractional Doppler shift, and the elevation in degrees, at `times`."""
    (shift,), (elevation,) = Observer(start + times, site).look([orbit.model])
    if np.isnan(shift).any() or has_decayed(orbit.model, start):
        when = show((start + times[np.isnan(shift).argmax()]) // 1)
        raise ValueError(f"by its orbit, {orbit.label} has decayed by {when}; get a newer orbit")
    return shift, elevation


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
