"""`kalmanfreq identify` ranks orbits by their fit to a Doppler curve."""

import argparse
from pathlib import Path

import numpy as np

from .._io.columns import FIT_COLUMNS, NAME_COLUMN
from .._io.curves import read_curve, read_sites
from .._io.errors import InputError, warn
from .._io.orbits import read_orbits
from .._io.records import as_cell
from .._orbits.curve import Curve
from .._orbits.elements import Orbit, by_object, staleness
from .._orbits.ranking import Fit, is_poor, leaders, rank
from .._util.utc import show
from .batch import run_files
from .job import Job
from .options import Flags, add_files, add_site_flag

_LISTED = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = "a Doppler curve: strf's, or a track's CSV with the columns utc and rf_freq_hz"
    add_files(parser, what, FIT_COLUMNS, NAME_COLUMN)
    flags = Flags(parser, "orbits and stations")
    flags.add("orbit", "the candidates, as TLE or OMM", type=Path, metavar="FILE", required=True)
    flags.path("sites", "strf's list of stations")
    add_site_flag(flags, "in place of --sites: degrees north, degrees east and height")
    flags.add("station", "the one in --sites that made the curve", type=int, metavar="N")


def run(args: argparse.Namespace) -> int:
    return run_files(_identify, args)


def _valid_orbits(path: Path) -> list[Orbit]:
    orbits = read_orbits(path)
    if damaged := [each for each in orbits if each.fault]:
        first = damaged[0].complaint
        if len(damaged) == len(orbits):
            raise InputError(f"{path}: {first}")
        warn(f"left out {len(damaged)} of the orbits in {path}; {first}")
    return [each for each in orbits if not each.fault]


def _verdict(fits: list[Fit], curve: Curve) -> str:
    tied = leaders(fits)
    if is_poor(fits[0], curve):
        return "no orbit fits; check the time and the site, or try more orbits"
    if len(tied) > 1:
        is_shared = len({fit.orbit.number for fit in tied}) < len(tied)
        some = ", ".join(
            fit.orbit.label if is_shared else str(fit.orbit.number) for fit in tied[:_LISTED]
        )
        more = f" and {len(tied) - _LISTED} more" if len(tied) > _LISTED else ""
        return f"undecided: {some}{more} cannot be told apart; add another pass"
    if len(fits) == 1:
        return f"{fits[0].orbit.label} fits, and is the only candidate above the horizon"
    return f"it is {fits[0].orbit.label}, of these orbits"


def _identify(job: Job) -> str:
    args = job.args
    if bool(args.site) == bool(args.sites):
        raise ValueError("give either --sites FILE or --site LAT,LON,METRES")
    curve = read_curve(job.name, args.site or read_sites(args.sites), args.station)
    table, picture = job.table(FIT_COLUMNS | NAME_COLUMN), job.picture()
    orbits = _valid_orbits(args.orbit)
    fits, decayed = rank(orbits, curve)
    objects, middle = len(by_object(orbits)), float(np.median(curve.utc))
    if not fits:
        cause = "has decayed" if len(decayed) == objects else "is below the horizon"
        mend = staleness(orbits[0], middle) or "check the time, the site and the orbits"
        raise InputError(f"every object {cause} at {show(middle // 1)}; {mend}")
    if decayed:
        warn(f"left out {len(decayed)} of the objects as decayed, such as {decayed[0].label}")
    if remark := staleness(fits[0].orbit, middle):
        warn(remark)

    if table:
        rows = [(f.orbit.number, f.rms, f.freq, as_cell(f.orbit.name)) for f in fits]
        table.write([np.array(column) for column in zip(*rows, strict=True)])
    if picture:
        from .._plots import fits as plots  # matplotlib is slow to load.
        from .._plots import save

        save(plots.draw_fits(Path(job.name).name, curve, fits), picture)
    return "\n  ".join(
        [
            f"{len(curve.utc)} points from {show(curve.utc[0] // 1)} to {show(curve.utc[-1] // 1)}",
            f"objects {objects}; the best of those above the horizon:",
            *(
                f"  {f.orbit.label}: {f.rms:.1f} Hz RMS, at {f.freq / 1e6:.6f} MHz"
                for f in fits[:_LISTED]
            ),
            _verdict(fits, curve),
        ]
    )
