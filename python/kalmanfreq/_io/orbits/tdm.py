"""Reads one-way Doppler from a CCSDS Tracking Data Message (503.0-B-2) in KVN."""

import re
from collections.abc import Iterator

from ..._util.utc import parse_iso
from ..errors import InputError

# The middle of an interval is this many of its lengths after the time that is given.
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}


def is_tdm(text: str) -> bool:
    return "CCSDS_TDM_VERS" in text[:4096]


def _ends(metadata: dict[str, str]) -> tuple[str, int | None]:
    """Returns a segment's sender, and the number of its station if that has one."""
    if metadata.get("TIME_SYSTEM", "UTC").upper() != "UTC":
        raise InputError(f"its TIME_SYSTEM is {metadata['TIME_SYSTEM']:.20}, but must be UTC")
    path = metadata.get("PATH", "1,2").replace(" ", "").split(",")
    if len(path) != 2:
        raise InputError(f"its PATH is {metadata['PATH']:.20}, but only one-way Doppler is read")
    sender, receiver = (metadata.get(f"PARTICIPANT_{each}", "") for each in path)
    number = re.fullmatch(r"\D*?(\d{1,9})", receiver)
    return sender, int(number[1]) if number else None


def tdm_points(text: str) -> Iterator[tuple[float, float, int | None]]:
    """Yields the UTC, the received Hz and the station of each measurement."""
    if text.lstrip().startswith("<"):
        raise InputError("it is a TDM in XML, but only KVN is read")
    metadata, senders, receivers = dict[str, str](), set(), set()
    for place, line in enumerate(text.splitlines(), 1):
        key, _, value = (each.strip() for each in line.partition("="))
        if key == "META_START":
            metadata = {}
        elif not re.fullmatch(r"RECEIVE_FREQ(_\d)?", key):
            metadata[key] = value
        else:
            sender, station = _ends(metadata)
            senders.add(sender)
            receivers.add(station is None and metadata.get("PARTICIPANT_2"))
            try:
                date, freq = value.split()
                whole, fraction, _ = parse_iso(date) or ()  # type: ignore[misc]
                late = _TO_MIDDLE[metadata.get("INTEGRATION_REF", "MIDDLE").upper()]
                utc = whole + fraction + late * float(metadata.get("INTEGRATION_INTERVAL", 0))
                yield utc, float(freq) + float(metadata.get("FREQ_OFFSET", 0)), station
            except (ValueError, KeyError):
                raise InputError(
                    f"line {place} must have a time and Hz, after valid metadata"
                ) from None
    for names, what in ((senders, "senders"), (receivers - {False}, "stations with no number")):
        if len(names) > 1:
            raise InputError(f"it has {len(names)} {what}; keep the segments of one")
