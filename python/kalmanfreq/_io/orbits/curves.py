"""Doppler curves, from files or from results, and strf's list of stations.

A fifth column in strf's format is the transmitter of a bistatic path, which must be in the list of
stations.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._orbits.curve import Curve, passes_of
from ..._orbits.geometry import Site, as_site
from ..._util.utc import DAY, EARLIEST, LATEST, MJD_OF_1970, from_dates, parse_iso
from ..errors import InputError
from ..records import csv_records, is_true
from ..text import read_text
from ..units import scale_in
from .tdm import is_tdm, tdm_points

CurveSource = Any  # See identify().
SiteSource = Sequence[float] | Mapping[int, Sequence[float]] | str | os.PathLike[str]

_FEWEST_POINTS = 3
# A curve with more points is averaged over each second, and then thinned, but not to fewer than the
# second number in a pass.
_MOST_POINTS, _POINTS_A_PASS = 1000, 30


def _lines(text: str) -> list[tuple[int, str]]:
    numbered = enumerate(map(str.strip, text.splitlines()), 1)
    return [(place, line) for place, line in numbered if line and not line.startswith("#")]


def read_sites(path: Path) -> dict[int, Site]:
    sites = {}
    for place, line in _lines(read_text(path)):
        try:
            number, _, latitude, longitude, metres, *_ = line.split()
            sites[int(number)] = as_site(f"{latitude},{longitude},{metres}")
        except ValueError:
            raise InputError(
                f"line {place} of {path} must have a number, two letters, a latitude, a longitude "
                "and a height"
            ) from None
    return sites


class _Point(NamedTuple):
    utc: float
    freq: float
    station: int | None = None
    transmitter: int = 0  # This is the station that lights the satellite, on a bistatic path.


def _strf_points(text: str) -> Iterator[_Point]:
    for place, line in _lines(text):
        try:
            mjd, freq, _, station, *more = line.split()
            utc = (float(mjd) - MJD_OF_1970) * DAY
            if not (0 < utc < LATEST and 0 < float(freq) < 1e15):
                raise ValueError
            transmitter = int(more[0]) if more and more[0].isdecimal() else 0
            yield _Point(utc, float(freq), int(station), transmitter)
        except ValueError:
            raise InputError(f"line {place} must have an MJD, Hz, a flux and a station") from None


def _track_points(text: str) -> Iterator[_Point]:
    carriers, name, scale = set(), "", 1.0
    for place, row in csv_records(text, "freq"):
        if not name:
            name = next((key for key in row if re.match("rf[_ ]?freq", key)), "")
            scale = scale_in(name.replace("mhz", "MHz"), "Hz") or 1.0
        if not name or "utc" not in row:
            raise InputError(
                "it has no UTC or RF; track again with --columns utc,rf_freq_hz,locked"
            )
        try:
            is_locked = is_true(row.get("locked", "1"))
        except ValueError:
            raise InputError(f"line {place} must have true or false in locked") from None
        if not is_locked or not row["utc"]:
            continue
        carriers.add(row.get("carrier"))
        try:
            utc, freq = parse_iso(row["utc"]), scale * float(row[name].replace(",", "."))
        except ValueError:
            utc = None
        if not utc or not 0 < freq < 1e15 or not 0 < utc[0] < LATEST:
            raise InputError(f"line {place} must have a time in utc, and a number in {name}")
        yield _Point(utc[0] + utc[1], freq)
    if len(carriers) > 1:
        raise InputError(f"it has {len(carriers)} carriers; keep the rows of one")


def _transmitter_of(number: int, sites: Mapping[int, Site] | Site) -> tuple[float, ...]:
    """Returns whether a path is bistatic, and its transmitter's site."""
    if number == 0:
        return 0, 0, 0, 0
    if isinstance(sites, Site) or number not in sites:
        raise InputError(
            f"it is bistatic, with station {number} as its transmitter; give --sites with both "
            "that station and the receiver's"
        )
    return 1, *sites[number]


def _site_of(station: int | None, sites: Mapping[int, Site] | Site) -> Site:
    if isinstance(sites, Site):
        return sites
    if station is None and len(sites) == 1:
        return next(iter(sites.values()))
    if station is None:
        raise InputError("it does not name its station; give --station, or --site")
    if station not in sites:
        raise InputError(f"--sites has no station {station}; add it, or give --station or --site")
    return sites[station]


def _is_numbers(item: object) -> bool:
    return isinstance(item, np.ndarray | list) and all(isinstance(x, Real) for x in item[:1])


def _points_in(source: CurveSource) -> Iterator[_Point]:
    if isinstance(source, str | os.PathLike):
        text = read_text(os.path.expanduser(source))
        head = (line.lower() for _, line in _lines(text[:4096]))
        if is_tdm(text):
            yield from (_Point(*each) for each in tdm_points(text))
        elif any(re.search("freq_hz|rf[_ ]freq|time_s", line) for line in head):
            yield from _track_points(text)
        else:
            yield from _strf_points(text)
    elif hasattr(source, "rf_freq"):
        if source.utc is None or source.rf_freq is None:
            raise InputError(
                "the curve has no UTC or RF; give the recording --start, --center-freq"
            )
        kept = source.trusted if hasattr(source, "trusted") else source.locked & ~source.coasting
        yield from _points_in((source.utc[kept], source.rf_freq[kept]))
    elif len(source) == 2 and _is_numbers(source[1]):
        utc, freq = map(np.asarray, source)
        utc = from_dates(utc) if utc.dtype.kind == "M" else utc
        if utc.shape != freq.shape or np.any(utc < EARLIEST):
            raise InputError("the curve must have a date or UNIX seconds for each frequency")
        is_known = np.isfinite(utc + freq)
        yield from map(_Point, utc[is_known].tolist(), freq[is_known].tolist())
    else:
        for each in source:
            try:
                yield from _points_in(each)
            except InputError as error:
                is_named = len(source) > 1 and isinstance(each, str | os.PathLike)
                raise InputError(f"{each}: " * is_named + str(error)) from None


def _sites_of(site: SiteSource) -> Mapping[int, Site] | Site:
    if isinstance(site, Mapping):
        return {number: as_site(each) for number, each in site.items()}
    if isinstance(site, os.PathLike) or (isinstance(site, str) and site.count(",") != 2):
        return read_sites(Path(site).expanduser())
    return as_site(site)


def _thinned(table: np.ndarray) -> np.ndarray:
    """Returns rows of UTC, Hz and places in order of time, and no more than a fit needs."""
    if len(table) > _MOST_POINTS:
        keys = np.column_stack([table[:, 0] // 1, table[:, 2:]])
        group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        sums = [np.bincount(group, column) for column in (table - table[0])[:, :2].T]
        means = table[0, :2] + np.transpose(sums) / np.bincount(group)[:, None]
        table = np.c_[means, np.unique(keys, axis=0)[:, 1:]]
    table = table[np.argsort(table[:, 0], kind="stable")]
    step = -(-len(table) // _MOST_POINTS)
    passes = passes_of(table[:, 0], table[:, 2:])
    kept = [own[:: np.clip(len(own) // _POINTS_A_PASS, 1, step)] for own in passes]
    return table[np.sort(np.concatenate(kept))]


def load_curve(source: CurveSource, site: SiteSource, station: int | None) -> Curve:
    """Loads a Doppler curve. `station`, if given, replaces the one that it names."""
    sites, points = _sites_of(site), list(_points_in(source))
    if not all(0 < point.freq < 1e15 for point in points):
        raise InputError("its frequencies must be at RF, in Hz")
    if len(points) < _FEWEST_POINTS:
        raise InputError(f"it has {len(points)} locked points, but needs at least {_FEWEST_POINTS}")
    stations = {point.station for point in points}
    if len(stations - {None}) > 1 and (station is not None or isinstance(sites, Site)):
        raise InputError(
            f"it has {len(stations)} stations; give --sites, and no --station or --site"
        )
    places = {own: _site_of(own if station is None else station, sites) for own in stations}
    senders = {n: _transmitter_of(n, sites) for n in {point.transmitter for point in points}}
    table = np.array([(utc, freq, *places[own], *senders[n]) for utc, freq, own, n in points])
    table = _thinned(table)
    return Curve(
        table[:, 0], table[:, 1], table[:, 2:5], np.where(table[:, 5:6] > 0.5, table[:, 6:], np.nan)
    )
