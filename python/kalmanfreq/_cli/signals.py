"""`kalmanfreq signals` lists every transmission in a recording."""

import argparse
from pathlib import Path

from dateutil import tz

from .._io.columns import OPTIONAL_SIGNAL_COLUMNS, SIGNAL_COLUMNS
from .._io.inputs import Input
from .._io.output import Table
from .._io.sigmf.annotations import own_metadata
from .._signals import signals_of
from .._util.arrays import warn_of_skipped
from .batch import run_files
from .job import Job
from .options import Flags, add_dating_flags, add_files, add_recording_flags, keywords
from .track import add_search_flags, dated_recording
from .track_summary import heading

_LISTED = 40  # The summary has this many rows.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = "a WAV, SigMF or raw recording"
    outputs = add_files(parser, what, SIGNAL_COLUMNS, OPTIONAL_SIGNAL_COLUMNS)
    outputs.add(
        "annotate", "write a SigMF copy with the signals marked (default NAME_signals.sigmf-meta)",
        type=Path, nargs="?", const=Path("{}_signals.sigmf-meta"), metavar="FILE",
    )  # fmt: skip
    outputs.switch("in_place", "mark them in a SigMF recording's own metadata")
    add_search_flags(Flags(parser, "searching"), "list this kind alone (default auto)")
    add_dating_flags(add_recording_flags(parser))


def run(args: argparse.Namespace) -> int:
    args.own_zone = tz.gettz()
    if args.in_place:
        args.annotate = None
    return run_files(_list, args)


def _list(job: Job) -> str:
    args = job.args
    recording = dated_recording(job)
    source = Input(recording, None)
    if args.in_place:
        own_metadata(source)
    table, picture = job.open("output"), job.picture()
    options = keywords(args, ("freq", "search_range", "avoid_dc", "ignore"))
    signals, skipped = signals_of(
        source, args.is_alone, modulation=args.modulation or "auto", predicted=None, **options
    )
    warn_of_skipped(skipped)
    if table:
        formats, columns = signals._csv_columns()
        Table(table, formats, chosen=job.columns()).write(columns)  # type: ignore[arg-type]
    if args.in_place or args.annotate:
        signals.to_sigmf(job.outputs.get("annotate"), in_place=args.in_place)
    if picture:
        from .._plots.carrier import TrackPlot  # matplotlib is slow to load.

        plot = TrackPlot(Path(job.name).name, recording, picture, False)
        for before, samples, end in job.read_timed(recording):
            plot.add_samples(samples, before, end)
        plot.save_band(signals._boxes())
    count = f"{len(signals) or 'no'} transmission{'s' * (len(signals) != 1)}"
    return "\n  ".join([*heading(recording), count, *signals._lines(_LISTED)])
