"""`kalmanfreq identify` ranks orbits by their fit to a Doppler curve."""

import argparse
from pathlib import Path
from typing import Any

from .._identify import candidates_for
from .._io.columns import FIT_COLUMNS, OPTIONAL_FIT_COLUMNS
from .._io.orbits import read_orbits
from .._io.orbits.curves import load_curve
from .._orbits.curve import Curve
from .._orbits.elements import by_object
from .._util.utc import show
from .batch import run_files
from .job import Job
from .options import Flags, add_files, add_site_flag

CURVE = "a Doppler curve: strf's, a TDM, or a track's CSV with the columns utc and rf_freq_hz"


def add_orbit_flags(parser: argparse.ArgumentParser, orbit_help: str) -> Flags:
    flags = Flags(parser, "orbits and stations")
    flags.add("orbit", orbit_help, type=Path, metavar="FILE", required=True)
    flags.path("sites", "strf's list of stations")
    add_site_flag(flags, "in place of --sites: degrees north, degrees east and height")
    flags.add("station", "the one in --sites that made the curve", type=int, metavar="N")
    return flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser, CURVE, FIT_COLUMNS, OPTIONAL_FIT_COLUMNS)
    add_orbit_flags(parser, "the candidates, as TLE or OMM")


def run(args: argparse.Namespace) -> int:
    return run_files(_identify, args)


def curve_of(names: list[str], args: argparse.Namespace) -> tuple[Curve, str]:
    """Returns the curve in these files, and a line that describes it."""
    if bool(args.site) == bool(args.sites):
        raise ValueError("give either --sites FILE or --site LAT,LON,METRES")
    curve = load_curve(names, args.site or args.sites, args.station)
    first, last = (show(each // 1) for each in curve.utc[[0, -1]])
    return curve, f"{len(curve.utc)} points from {first} to {last}; passes {len(curve.passes())}"


def draw(job: Job, picture: Any, curve: Curve, traces: Any) -> None:
    if picture:
        from .._plots import fits, save  # matplotlib is slow to load.

        save(fits.draw_fits(Path(job.name).name, curve, traces), picture)


def _identify(job: Job) -> str:
    curve, heading = curve_of([job.name], job.args)
    table, picture = job.table(FIT_COLUMNS | OPTIONAL_FIT_COLUMNS), job.picture()
    orbits = read_orbits(job.args.orbit)
    found = candidates_for(curve, orbits)
    if table:
        table.write(found._csv_columns()[1])  # type: ignore[arg-type]
    draw(job, picture, curve, found._traces())
    return "\n  ".join([f"{heading}; objects {len(by_object(orbits))}", *found._lines()])
