"""`kalmanfreq dispersion` follows the dispersion slope of a recorded sounding."""

import argparse
from pathlib import Path

import numpy as np

from .._dispersion import period_ends
from .._io.columns import DISPERSION_COLUMNS
from .._io.errors import InputError
from .._io.reference import read_reference
from .._io.sigmf.writer import sigmf_pair
from .._native.dispersion import Compensator
from .._util.arrays import warn_of_skipped
from .._util.thinning import Thinned
from .batch import run_files
from .job import Job, describe
from .lock_summary import locked_time
from .options import Flags, add_files, add_recording_flags, keywords, recording_of

_KEYWORDS = ("method", "slope", "slope_std", "walk", "damping", "alpha", "beta", "noise")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs = add_files(parser, "a WAV, SigMF or raw recording of a sounding", DISPERSION_COLUMNS)
    outputs.path("compensated", "write the signal with the dispersion undone, as SigMF")
    flags = Flags(parser, "tracking (slopes in us/MHz)")
    help_text = "one period of the sounding: a recording, or a .txt or .csv file of chips"
    flags.add("reference", help_text, type=Path, metavar="FILE", required=True)
    methods = ("auto", "open_loop", "closed_loop")
    flags.choice("method", methods, "auto, or one of the paper's filters")
    flags.number("slope", "SLOPE", "the slope to start from", 0.0)
    flags.number("slope_std", "SLOPE", "its uncertainty; auto searches 3 of these each way, or 100")
    flags.number("walk", "SLOPE", "the slope's random step in each period", 0.01)
    flags.number("damping", "SHARE", "the share of the slope left after a period", 1.0)
    flags.number("alpha", "NUMBER", "the spread of the paper's sigma points", 10.0)
    flags.number("beta", "NUMBER", "their weight for the shape of the prior", 2.0)
    flags.number("noise", "POWER", "the paper's noise at the correlator's output")
    add_recording_flags(parser)


def run(args: argparse.Namespace) -> int:
    return run_files(_track, args)


def _read_reference(job: Job) -> np.ndarray:
    path = job.args.reference
    try:
        return read_reference(path, job.args.format, job.outputs.values())
    except (InputError, OSError) as error:
        raise InputError(f"--reference {path}: {describe(error, str(path))}") from None


def _track(job: Job) -> str:
    recording, reference = recording_of(job.name, job.args), _read_reference(job)
    if not recording.is_complex:
        raise InputError("it is real, but a sounding needs I and Q; see --format and --channel")
    recording.need_one_rate("a sounding")
    samp_rate = recording.samp_rate
    tracker = Compensator(reference, samp_rate, **keywords(job.args, _KEYWORDS))
    table, picture = job.table(DISPERSION_COLUMNS), job.picture()
    kept, tail, clearest = Thinned(3), np.zeros(0, np.complex64), None
    signal = None
    if name := job.outputs.get("compensated"):
        description = f"{Path(job.name).name}, with its dispersion undone"
        pair = sigmf_pair(name, recording.timeline, recording.center_freq, description)
        signal = job.exits.enter_context(pair)

    count, last = 0, None
    changes: list[float] = []
    for _, samples in job.read(recording):
        compensated = tracker.process(samples, compensate=signal is not None)
        if signal:
            signal.write(compensated.tobytes())
        tail = np.r_[tail, samples[-len(reference) :]][-len(reference) :]
        if not len(rows := tracker.take_rows()):
            continue
        time = period_ends(count, len(rows), len(reference), samp_rate)
        changes += time[np.diff(rows["locked"], prepend=len(changes) % 2 == 1)].tolist()
        count, last = count + len(rows), rows[-1]
        if table:
            table.write([time, rows["slope"], rows["slope_std"]])
        if picture:
            kept.add([time, rows["slope"], rows["slope_std"]])
            if last["locked"] or not changes or not clearest:
                clearest = tail, last["slope"]
    if last is None:
        raise InputError("it is shorter than one period of the reference")
    if signal:
        signal.write(tracker.flush().tobytes())
    warn_of_skipped(tracker.skipped())

    if picture and clearest:
        from .._plots import dispersion, save  # matplotlib is slow to load.

        shown = dispersion.Sounding(clearest[0], reference, samp_rate, clearest[1])
        save(
            dispersion.draw_dispersion(Path(job.name).name, kept.columns, changes, time[-1], shown),
            picture,
        )
    head = f"{count} periods of {len(reference)} samples at {samp_rate:.10g} S/s\n  "
    if not changes:
        return head + "no sounding found; check --reference, --slope and --slope-std"
    return (
        f"{head}{locked_time(changes, count * len(reference) / samp_rate)}\n"
        f"  at the end {last['slope']:.3f} ± {last['slope_std']:.2g} µs/MHz"
    )
