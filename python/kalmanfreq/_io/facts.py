"""Settles a recording's rate, centre and start between its flags, its contents and its name.

A centre of 0 counts as none. In Digital RF, one under 1000 is taken for MHz, as HamSCI writes it.
In the names of SDRuno, SDR Console, HDSDR and SDR#, a time that ends in Z is UTC, and any other is
local. An hour that summer time repeats needs --start.
"""

from dataclasses import dataclass
from datetime import datetime, timezone, tzinfo

from dateutil import tz

from .._util.utc import LATEST
from .errors import InputError
from .file_names import Named
from .source import Source
from .wav_metadata import AUXI

_AUXI_RANGE = 1 << 32  # Hz
# A file's name and its auxi chunk agree if their starts are within this many seconds.
_SAME_START = 2.0
_ZONE_STEP = 900.0  # The offset of every time zone is a multiple of this many seconds.


@dataclass(frozen=True)
class Fact:
    value: float
    origin: str
    is_assumed: bool = False


def _own(source: Source, key: str) -> Fact | None:
    value = getattr(source, key)
    return None if value is None else Fact(value, source.origins.get(key, source.origin))


def samp_rate_of(source: Source, named: Named, given: float | None) -> Fact:
    if given is not None:
        return Fact(given, "--samp-rate")
    fact = (
        _own(source, "samp_rate") if source.samp_rate else Fact(named.samp_rate or 0, named.origin)
    )
    if fact is None or not fact.value > 0:
        raise InputError("it does not give its sample rate; give --samp-rate")
    return fact


def centre_of(
    source: Source, named: Named, channel: int | None, given: float | None
) -> Fact | None:
    if given is not None:
        return Fact(given, "--center-freq")
    own = _own(source, "center_freq")
    if channel is not None and channel < len(source.channel_freqs):
        own = Fact(source.channel_freqs[channel], source.origin)
    own = own if own and own.value else None  # Writers put 0 where they were given no centre.
    if named.center_freq is None or (own and own.origin != AUXI):
        return own
    if own:  # The chunk has more digits, but only the name has room for a microwave frequency.
        whole = own.value + _AUXI_RANGE * round((named.center_freq - own.value) / _AUXI_RANGE)
        if named.center_freq < _AUXI_RANGE or abs(whole - named.center_freq) <= named.freq_step:
            return own if named.center_freq < _AUXI_RANGE else Fact(whole, f"{AUXI} and its name")
    return Fact(named.center_freq, named.origin)


def _local_start(
    time: datetime, origin: str, zone: tzinfo | None, own: tzinfo | None
) -> Fact | None:
    local = time.replace(tzinfo=zone or own or tz.gettz())
    if not 1970 < time.year < 2200 or tz.datetime_ambiguous(local) or not tz.datetime_exists(local):
        return None
    whose = "local time" if zone else "local time, taken to be this computer's"
    return Fact(local.timestamp(), f"{origin} ({whose}: UTC{local:%z})", is_assumed=not zone)


def start_of(
    source: Source, named: Named, given: float | None, zone: tzinfo | None, own_zone: tzinfo | None
) -> Fact | None:
    """Returns the recording's start.

    `zone` is the time zone of a file name in local time. Without it, `own_zone` is assumed.
    """
    if given is not None:
        return Fact(given, "--start")
    own = _own(source, "start")
    own = own if own and 0 < own.value < LATEST else None
    if named.time is None or (own and own.origin != AUXI):
        return own
    as_utc = named.time.replace(tzinfo=timezone.utc).timestamp()
    if own:
        ahead = 0 if named.is_utc else _ZONE_STEP * round((as_utc - own.value) / _ZONE_STEP)
        if abs(as_utc - ahead - own.value) < _SAME_START and named.time.microsecond:
            return Fact(as_utc - ahead, f"{AUXI} and {named.origin}")
        # If the chunk only repeats the local time of the name, it is not UTC either.
        is_local = not named.is_utc and not ahead and named.recorder != "SDR Console"
        if not is_local and (not named.is_utc or abs(as_utc - own.value) < _SAME_START):
            return own
    if named.is_utc:
        return Fact(as_utc, named.origin) if 0 < as_utc < LATEST else None
    return _local_start(named.time, named.origin, zone, own_zone)
