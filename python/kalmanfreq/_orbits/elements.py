"""A satellite's orbital elements, and the choice among several sets of them.

Of an object's several orbits, the one nearest in time is used. Objects that share a made-up number
before a launch are told apart by name, and Alpha-5 numbers are known. An orbit that has decayed or
stays below the horizon is refused, and one that is over two weeks from the recording gets a
warning.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from .._util.utc import DAY, JD_OF_1970, show

JD_OF_SGP4 = 2433281.5  # SGP4 counts its epochs from this Julian date.
STALE_DAYS = 14.0  # After this many days, a low orbit is tens of seconds off.
# In the Alpha-5 scheme, a catalogue number begins with one of these characters.
_ALPHA5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"
# Catalogue numbers in this range are made up for analysts and for launches to come.
_MADE_UP = range(70_000, 100_000)
# One object has no two different orbits whose epochs are within this many seconds.
_SAME_EPOCH = 1.0


@dataclass(frozen=True)
class Orbit:
    number: int
    name: str
    model: Any = None  # This is sgp4's model, or None if there is a fault.
    fault: str = ""
    designator: str = ""  # This is the launch and the piece, as a TLE has them.

    @property
    def label(self) -> str:
        return f"{self.number} ({self.name})" if self.name else str(self.number)

    @property
    def complaint(self) -> str:
        verdict = "cannot be used" if "SGP4" in self.fault else "is damaged"
        return f"the orbit of {self.label} {verdict}: {self.fault}"

    @property
    def epoch(self) -> float:
        return float((self.model.jdsatepoch - JD_OF_1970 + self.model.jdsatepochF) * DAY)


def catalogue_number(text: str) -> int | None:
    """Reads a catalogue number, in digits or in Alpha-5."""
    text = text.strip().upper()
    if re.fullmatch(f"[{_ALPHA5}][0-9]{{4}}", text):
        return 10000 * _ALPHA5.index(text[0]) + int(text[1:])
    return int(text) if re.fullmatch("[0-9]{1,9}", text) else None


def as_alpha5(number: int) -> str | None:
    """Returns the five characters of a catalogue number, if it is small enough."""
    first, rest = divmod(number, 10000)
    return f"{_ALPHA5[first]}{rest:04d}" if 0 <= first < len(_ALPHA5) else None


def _are_rivals(orbits: list[Orbit]) -> bool:
    """Returns whether two of the orbits put an object in different places at one epoch."""
    valid = sorted((each for each in orbits if not each.fault), key=lambda each: each.epoch)
    return any(
        b.epoch - a.epoch < _SAME_EPOCH
        and (a.model.mo, a.model.no_kozai) != (b.model.mo, b.model.no_kozai)
        for a, b in pairwise(valid)
    )


def by_object(orbits: list[Orbit]) -> list[list[Orbit]]:
    """Groups the orbits of each object. Before a launch, several may share one number."""
    by_number, objects = defaultdict(list), []
    for each in orbits:
        by_number[each.number].append(each)
    for number, own in by_number.items():
        if len(own) == 1 or not (number in _MADE_UP or _are_rivals(own)):
            objects.append(own)
            continue
        for name in dict.fromkeys(each.name for each in own):
            named = [each for each in own if each.name == name]
            objects += [[each] for each in named] if _are_rivals(named) else [named]
    return objects


def orbits_of(orbits: list[Orbit], wanted: int | str | None) -> list[Orbit]:
    """Returns the valid orbits of the one object that has this catalogue number or name."""
    if wanted is not None:
        key = str(wanted).strip().casefold()
        number = catalogue_number(key)
        by_number = [each for each in orbits if each.number == number]
        orbits = by_number or [each for each in orbits if each.name.casefold() == key]
        if not orbits:
            raise ValueError(f"no orbit has the catalogue number or the name {wanted}")
    if len(labels := [own[-1].label for own in by_object(orbits)]) > 1:
        some = ", ".join(labels[:6]) + ", …" * (len(labels) > 6)
        raise ValueError(
            f"there are {len(labels)} objects; pick one with --object (object): {some}"
        )
    if not (valid := [each for each in orbits if not each.fault]):
        raise ValueError(orbits[0].complaint)
    return valid


def nearest(orbits: list[Orbit], utc: float) -> Orbit:
    return orbits[0] if len(orbits) == 1 else min(orbits, key=lambda each: abs(each.epoch - utc))


def staleness(orbit: Orbit, utc: float) -> str | None:
    days = (utc - orbit.epoch) / DAY
    if abs(days) < STALE_DAYS:
        return None
    age = f"{days:.0f} days old" if days > 0 else f"from {-days:.0f} days later"
    mend = f"get one from near {show(utc // 1)}"
    return f"the orbit of {orbit.label} is {age}, and may be far off; {mend}"
