"""`kalmanfreq fit` corrects an orbit from a Doppler curve."""

import argparse
from pathlib import Path

from .._io.columns import PASS_COLUMNS
from .._io.orbits import read_orbits
from .._io.orbits.writer import text_for
from .._io.output import Table
from .._orbit_fit import fit_of
from .batch import run_files
from .identify import CURVE, add_orbit_flags, curve_of, draw
from .job import Job
from .options import Flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    help_text = f"{CURVE}; several are fitted together"
    parser.add_argument("curves", nargs="+", metavar="FILE", help=help_text)
    help_text = "write the corrected TLE, or OMM if it ends in .json, .csv, .xml or .kvn"
    parser.add_argument(
        "-o", "--output", dest="corrected", type=Path, metavar="FILE", help=help_text
    )
    outputs = Flags(parser, "more outputs")
    outputs.path("passes", "write a CSV with a row for each pass")
    outputs.path("plot", "draw a picture: .png, .svg or .pdf")
    flags = add_orbit_flags(parser, "the orbit to correct, as TLE or OMM")
    flags.add("object", "the catalogue number or name of one of several", metavar="ID")
    parser.set_defaults(columns=None, skip_done=False, dask=None)


def run(args: argparse.Namespace) -> int:
    args.files = args.curves[:1]
    return run_files(_fit, args)


def _fit(job: Job) -> str:
    curve, heading = curve_of(job.args.curves, job.args)
    corrected, passes, picture = job.open("corrected"), job.open("passes"), job.picture()
    found = fit_of(curve, read_orbits(job.args.orbit), job.args.object)
    if corrected:
        corrected.write(text_for(job.outputs["corrected"], found.omm, found.tle).encode())
    if passes:
        Table(passes, PASS_COLUMNS).write(found._csv_columns()[1])  # type: ignore[arg-type]
    draw(job, picture, curve, found._traces)
    tle = [] if corrected else (found.tle or "").splitlines()
    return "\n  ".join([heading, *found._lines(), *tle])
