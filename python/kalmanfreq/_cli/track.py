"""kalmanfreq track"""

import argparse
from pathlib import Path

import numpy as np

from .._arrays import warn_of_skipped
from .._carrier import make_tracker
from .._io.output import Table
from .._io.prediction import read_prediction
from .._io.recording import Recording
from .._io.sigmf_writer import sigmf_pair
from .._native.carrier import Tracker
from .._rows import named_events
from .batch import Job, run_files
from .derotator import LateDerotator
from .options import Flags, add_files, add_recording_flags, keywords, recording_of
from .suggestion import LoudestParts, suggest_modulation
from .track_summary import Summary

_KEYWORDS = (
    "freq", "search_range", "rate", "max_accel", "modulation",
    "update_rate", "weak_signal", "smooth", "avoid_dc", "deep",
)  # fmt: skip
_SPELLINGS = {"gmsk": "fsk", "gfsk": "fsk", "msk": "fsk"}
_COLUMNS = {
    "time_s": "%.14g",
    "freq_hz": "%.12g",
    "rate_hz_s": "%.7g",
    "phase_rad": "%.15g",
    "freq_std_hz": "%.4g",
    "cn0_dbhz": "%.2f",
    "locked": "%d",
}
_MOST_CARRIERS = 64


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs = add_files(parser, "a WAV, SigMF or raw recording")
    outputs.path("derotated", "write the signal with its carrier moved to 0 Hz, as SigMF")
    outputs.path("doppler", "write seconds and Hz, for gr-satellites' Doppler correction")
    flags = Flags(parser, "tracking")
    flags.number("freq", "HZ", "the middle of the search, from the recording's centre", 0.0)
    flags.number("search_range", "HZ", "how far to search to each side; 0 starts at --freq")
    flags.number("rate", "HZ/S", "the Doppler rate to expect at the start", 0.0)
    flags.number("max_accel", "HZ/S2", "the fastest change of that rate to expect")
    flags.choice(
        "modulation", ("cw", "bpsk", "qpsk", "8psk", "fsk"), "what the carrier bears", _SPELLINGS
    )
    flags.number("update_rate", "HZ", "rows a second")
    flags.switch("weak_signal", "keep many hypotheses and search harder; slower")
    flags.switch("smooth", "improve each row with the samples after it")
    flags.switch("avoid_dc", "keep off the receiver's spike at 0 Hz")
    flags.add(
        "carriers", "follow up to N carriers at a time, and number them", type=int, metavar="N"
    )
    flags.switch("deep", "look at the whole recording first, for a far weaker carrier")
    flags.path("predicted", "seconds and Hz to expect; the search is then for the residual")
    add_recording_flags(parser)


def run(args: argparse.Namespace) -> int:
    return run_files(_track, args)


def _check_carriers(job: Job) -> None:
    count = job.args.carriers
    if count is None:
        return
    if not 1 <= count <= _MOST_CARRIERS:
        raise ValueError(f"--carriers is {count}, but must be from 1 to {_MOST_CARRIERS}")
    for flag in job.outputs.keys() & {"derotated", "doppler"}:
        raise ValueError(
            f"--{flag} is for one carrier; leave out --carriers, and name the one that you want "
            "with --freq and --search-range"
        )


class _Outputs:
    """The files and the summary, which take the samples and the rows as they come."""

    def __init__(self, job: Job, recording: Recording) -> None:
        args, samp_rate = job.args, recording.samp_rate
        self.summary = Summary(recording, args)
        self._table = job.table(_COLUMNS | ({"carrier": "%d"} if args.carriers else {}))
        self._fields = 7 + bool(args.carriers)
        self._doppler = self._derotated = self._late = self._plot = None
        if file := job.open("doppler"):
            self._doppler = Table(file, {"s": "%.9f", "Hz": "%.6f"}, " ", header=False)
        if name := job.outputs.get("derotated"):
            description = f"{Path(job.name).name}, with its carrier moved to 0 Hz"
            file = job.exits.enter_context(sigmf_pair(name, samp_rate, description))
            if args.smooth or args.deep:
                self._late = LateDerotator(file, samp_rate)
            else:
                self._derotated = file
        if picture := job.picture():
            from .._plots.carrier import TrackPlot  # matplotlib is slow to load

            self._plot = TrackPlot(Path(job.name).name, recording, picture, bool(args.carriers))

    @property
    def wants_derotated(self) -> bool:
        return self._derotated is not None

    def add_samples(self, samples: np.ndarray, turned: np.ndarray, gap: float, end: float) -> None:
        if self._late:
            self._late.add_samples(samples, gap)
        if self._derotated:
            self._derotated.write(turned.tobytes())
        if self._plot:
            self._plot.add_samples(samples, end)

    def add_results(self, rows: np.ndarray, events: np.ndarray) -> None:
        self.summary.add(rows, named_events(events))
        if self._table:
            self._table.write([rows[name] for name in rows.dtype.names[: self._fields]])
        if self._doppler:
            self._doppler.write([rows[name][rows["locked"]] for name in ("time", "freq")])
        if self._late:
            self._late.add_rows(rows)
        if self._plot:
            self._plot.add_rows(rows)

    def finish(self) -> None:
        if self._late:
            self._late.finish()
        if self._plot:
            self._plot.save(self.summary.lock_changes)


def _track(job: Job) -> str:
    args = job.args
    _check_carriers(job)
    recording = recording_of(job.name, args)
    samp_rate, real_input = recording.samp_rate, not recording.is_complex
    tracker = make_tracker(
        samp_rate, recording.source.length, real_input=real_input, count=args.carriers,
        predicted=args.predicted and read_prediction(args.predicted), **keywords(args, _KEYWORDS),
    )  # fmt: skip
    if not isinstance(tracker, Tracker):
        tracker.shows_progress = len(args.files) == 1
    outputs = _Outputs(job, recording)

    seconds = 0.0
    loudest = LoudestParts() if args.modulation == "cw" else None
    for before, samples in job.read(recording):
        gap = (before.gap or 0.0) if before else 0.0
        if before:
            tracker.skip(before.gap)
            if before.retune:
                tracker.retune(before.retune)
        turned = tracker.process(samples, derotate=outputs.wants_derotated)
        seconds += gap + len(samples) / samp_rate
        outputs.add_samples(samples, turned, gap, seconds)
        outputs.add_results(tracker.take_rows(), tracker.take_events())
        if loudest and outputs.summary.is_empty:
            loudest.add(samples)
    tracker.finish()
    outputs.add_results(tracker.take_rows(), tracker.take_events())
    outputs.finish()
    warn_of_skipped(tracker.skipped())

    modulation = None
    if loudest and outputs.summary.is_empty:
        where = keywords(
            args, ("avoid_dc",) if args.predicted else ("freq", "search_range", "avoid_dc")
        )
        modulation = suggest_modulation(loudest, samp_rate, real_input=real_input, **where)
    return outputs.summary.text(seconds, modulation, tracker.other_line())
