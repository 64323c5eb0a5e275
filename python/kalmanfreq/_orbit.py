"""A satellite's Doppler, predicted from its orbit."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ._arrays import Floats
from ._checks import within
from ._geometry import Observer, Site, as_site
from ._io.orbits import Orbit, parse_orbits, read_orbits
from ._utc import DAY, Instant, show, to_seconds

OrbitSource = str | os.PathLike[str] | Sequence[str]

STALE_DAYS = 14.0  # after which a low orbit is tens of seconds off
HORIZON = -2.0  # degrees: a signal bends over it, and a prediction may be a little late
_LONGEST = 10 * DAY


def load_orbits(orbit: OrbitSource) -> list[Orbit]:
    """From a file, the text of one, or its lines."""
    if isinstance(orbit, os.PathLike):
        return read_orbits(Path(orbit))
    text = orbit if isinstance(orbit, str) else "\n".join(orbit)
    is_text = "\n" in text or (
        text.lstrip().startswith(("{", "[", "<")) and not os.path.exists(text)
    )
    return parse_orbits(text) if is_text else read_orbits(Path(text))


def orbits_of(orbits: list[Orbit], wanted: int | str | None) -> list[Orbit]:
    """Those of the one object that has this catalogue number or name."""
    if wanted is not None:
        key = str(wanted).strip().casefold()
        by_number = [each for each in orbits if key.lstrip("0") == str(each.number)]
        orbits = by_number or [each for each in orbits if each.name.casefold() == key]
        if not orbits:
            raise ValueError(f"no orbit has the catalogue number or the name {wanted}")
    if len(labels := {each.number: each.label for each in orbits}) > 1:
        some = ", ".join(list(labels.values())[:6]) + ", …" * (len(labels) > 6)
        raise ValueError(
            f"there are {len(labels)} objects; pick one with --object (object): {some}"
        )
    if not (sound := [each for each in orbits if not each.fault]):
        raise ValueError(f"the orbit of {orbits[0].label} is damaged: {orbits[0].fault}")
    return sound


def nearest(orbits: list[Orbit], utc: float) -> Orbit:
    return min(orbits, key=lambda each: abs(each.epoch - utc))


def staleness(orbit: Orbit, utc: float) -> str | None:
    days = (utc - orbit.epoch) / DAY
    if abs(days) < STALE_DAYS:
        return None
    age = f"{days:.0f} days old" if days > 0 else f"from {-days:.0f} days later"
    mend = f"get one from near {show(utc // 1)}"
    return f"the orbit of {orbit.label} is {age}, and may be far off; {mend}"


def pass_of(orbit: Orbit, site: Site, start: float, times: Floats) -> tuple[Floats, Floats]:
    """Received over sent frequency, less 1, and the elevation."""
    (shift,), (elevation,) = Observer(start + times, site).look([orbit.model])
    if np.isnan(shift).any():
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


def predict_doppler(
    orbit: OrbitSource,
    site: Sequence[float],
    start: Instant,
    seconds: float,
    carrier_freq: float,
    *,
    object: int | str | None = None,
) -> tuple[Floats, Floats]:
    """Seconds from `start`, and the Doppler shift then in Hz: what `predicted` takes.

    If the recording is not centred on `carrier_freq`, give the tracker the difference as `freq`.
    It warns of an orbit that is over two weeks from `start`.

    Args:
        orbit: A file of TLEs or of OMM (CSV, JSON, XML or KVN), the text of one, or its lines.
        site: Degrees north, degrees east, and metres above sea level.
        start: A datetime, ISO 8601 text or UNIX seconds. With no zone it is UTC.
        seconds: How long to predict for. There is a point every second.
        carrier_freq: The Hz that the satellite sends.
        object: The catalogue number or the name of one of several. Of an object's several orbits,
            the one nearest to `start` is used.

    Raises:
        ValueError: The orbit is damaged, has decayed, or stays below the horizon.
        ImportError: sgp4 is not installed.
    """
    utc = to_seconds(start)
    chosen = nearest(orbits_of(load_orbits(orbit), object), utc)
    return predict(chosen, as_site(site), utc, seconds, carrier_freq)
