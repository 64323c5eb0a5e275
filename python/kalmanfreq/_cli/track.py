"""`kalmanfreq track` follows the carriers in a recording."""

import argparse
from typing import TYPE_CHECKING

from dateutil import tz

from .._carrier import make_tracker, with_defaults
from .._hindsight import Hindsight
from .._io.columns import COLUMNS, MEAN_COLUMNS, OPTIONAL_COLUMNS
from .._io.errors import InputError, warn
from .._io.inputs import Input
from .._io.orbits.doppler_files import OWN_STATION
from .._io.recording import Recording
from .._native.carrier import Tracker
from .._signals import signals_of
from .._tracks.breaks import cross
from .._tracks.rows import MODULATIONS
from .._util.arrays import warn_of_skipped
from .batch import run_files
from .job import Job
from .options import (
    Flags,
    add_dating_flags,
    add_files,
    add_recording_flags,
    add_site_flag,
    keywords,
    number,
    recording_of,
)
from .track_outputs import Outputs
from .track_prediction import orbit_pass, prediction_of

if TYPE_CHECKING:
    from .._deep import DeepTracker

_KEYWORDS = (
    "freq", "search_range", "rate", "max_accel", "modulation",
    "update_rate", "weak_signal", "smooth", "avoid_dc", "deep", "lookahead", "ignore",
)  # fmt: skip
_SPELLINGS = {"gmsk": "fsk", "gfsk": "fsk", "msk": "fsk", "oqpsk": "qpsk"}
_MOST_CARRIERS = 64


def _numbers(text: str) -> list[float]:
    return [number(each.strip()) for each in text.split(",")]


def add_search_flags(flags: Flags, modulation_help: str) -> None:
    flags.number("freq", "HZ", "the middle of the search, from the recording's centre", 0.0)
    flags.number("search_range", "HZ", "how far to search to each side; 0 starts at --freq")
    flags.choice("modulation", MODULATIONS, modulation_help, _SPELLINGS, has_default=False)
    flags.switch("avoid_dc", "keep off the receiver's spike at 0 Hz")
    help_text = "never follow a line that stays at one of these, from the recording's centre"
    flags.add("ignore", help_text, type=_numbers, action="extend", default=[], metavar="HZ,HZ")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = "a WAV, SigMF or raw recording"
    outputs = add_files(parser, what, COLUMNS, OPTIONAL_COLUMNS | MEAN_COLUMNS)
    outputs.path("derotated", "write the signal with its carrier moved to 0 Hz, as SigMF")
    outputs.path("doppler", "write seconds and Hz, for gr-satellites' Doppler correction")
    outputs.choice(
        "doppler_time", ("samples", "unix"), "its seconds; unix suits a stream with rx_time"
    )
    outputs.number("every", "SECONDS", "write means over intervals this long")
    outputs.path("strf", "write dated means for strf and for identify; each second, or --every")
    outputs.path("tdm", "write the same as a CCSDS Tracking Data Message")
    help_text = f"your station's number in those two (default {OWN_STATION})"
    outputs.add("station", help_text, type=int, default=OWN_STATION, metavar="N")
    outputs.add("spacecraft", "the sender's name in the TDM", metavar="NAME")
    outputs.number("nominal", "HZ", "the station's true frequency; it gives the receiver's error")
    flags = Flags(parser, "tracking")
    add_search_flags(flags, "what the signal is (default auto; cw with --deep or --weak-signal)")
    flags.number("rate", "HZ/S", "the Doppler rate to expect at the start", 0.0)
    flags.number("max_accel", "HZ/S2", "the fastest change of that rate to expect")
    flags.number("update_rate", "HZ", "rows a second")
    flags.switch("weak_signal", "keep many hypotheses and search harder; slower")
    help_text = "how far after a row the samples may decide it (default all of a file, 0 on a pipe)"
    flags.number("lookahead", "SECONDS", help_text)
    help_text = "improve each row with the samples after it, as a look-ahead of a whole file does"
    flags.add("smooth", help_text, action=argparse.BooleanOptionalAction)
    flags.add(
        "carriers", "follow up to N signals at a time, and number them", type=int, metavar="N"
    )
    flags.switch("deep", "look at the whole recording first, for a far weaker carrier")
    flags.path("predicted", "seconds and Hz to expect; the search is then for the residual")
    flags.path("orbit", "TLE or OMM, from which to predict; it needs --site")
    add_site_flag(flags, "degrees north, degrees east and height")
    flags.add("object", "the catalogue number or name of one of several", metavar="ID")
    add_dating_flags(add_recording_flags(parser))


def run(args: argparse.Namespace) -> int:
    args.own_zone = tz.gettz()  # A cluster's workers may be in another time zone.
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


def dated_recording(job: Job) -> Recording:
    """Opens the recording, and refuses outputs that need a start or a centre that it lacks."""
    args = job.args
    dating = keywords(args, ("center_freq", "start", "time_zone", "own_zone"))
    recording = recording_of(job.name, args, **dating)
    job.protect(recording)
    both = [f"--{flag}" for flag in ("strf", "tdm", "orbit") if getattr(args, flag, None)]
    dated, tuned = (
        both + [f"the column {name}"] * (name in (args.columns or ()))
        for name in ("utc", "rf_freq_hz")
    )
    tuned += ["--nominal"] * bool(getattr(args, "nominal", None))
    dated += ["--doppler-time unix"] * (getattr(args, "doppler_time", None) == "unix")
    lacking = {}
    if dated and not recording.start:
        lacking["start"] = "--start"
    if tuned and not recording.centre:
        lacking["centre frequency"] = "--center-freq"
    if lacking:
        raise InputError(
            f"it does not give its {' or its '.join(lacking)}, which "
            f"{(dated if 'start' in lacking else tuned)[0]} needs; "
            f"give {' and '.join(lacking.values())}"
        )
    if dated and recording.start and recording.start.is_assumed:
        warn("its name has local time; if it was made in another zone, give --time-zone or --start")
    if dated and args.start and not args.is_one_file:
        warn("--start gives every FILE the same start")
    return recording


def _track(job: Job) -> str:
    args = job.args
    _check_carriers(job)
    recording = dated_recording(job)
    for flag in (flag for flag in ("deep", "derotated") if getattr(args, flag)):
        recording.need_one_rate(f"--{flag}")
    source, expected = Input(recording, None), orbit_pass(args, recording)
    predicted = prediction_of(args, recording, expected)
    options = with_defaults(source, **keywords(args, _KEYWORDS), predicted=predicted)
    tracker = make_tracker(source, count=args.carriers, **options)
    if not isinstance(tracker, Tracker):
        tracker.shows_progress = args.is_alone
    is_smoothed = options["smooth"] or args.deep
    outputs = Outputs(job, recording, expected, is_smoothed, isinstance(tracker, Tracker))

    if isinstance(tracker, Hindsight):
        seconds = _with_hindsight(tracker, job, recording, outputs)
    else:
        seconds = _as_it_comes(tracker, job, recording, outputs)
    boxes = None
    if args.plot and isinstance(tracker, Hindsight):
        names = ("freq", "search_range", "avoid_dc", "predicted", "ignore")
        search = {name: options[name] for name in names}
        search["search_range"] = search["search_range"] or None
        boxes = signals_of(source, args.is_alone, modulation="auto", **search)[0]._boxes()
    lines = outputs.finish(seconds, boxes)
    warn_of_skipped(tracker.skipped())
    return "\n  ".join([outputs.summary.text(seconds, tracker.other_line()), *lines])


def _with_hindsight(tracker: Hindsight, job: Job, recording: Recording, outputs: Outputs) -> float:
    """Gives the outputs their samples and rows, and returns the seconds that the recording has."""
    for before, samples, end in job.read_timed(recording) if outputs.wants_samples else ():
        outputs.add_samples(samples, before, end)
    for rows, events in tracker.track(recording.pieces):
        outputs.summary.take_survey(tracker)
        outputs.add_results(rows, events)
    return recording.timeline.seconds or 0.0


def _as_it_comes(
    tracker: "Tracker | DeepTracker", job: Job, recording: Recording, outputs: Outputs
) -> float:
    """Does the same in one reading."""
    end = 0.0
    for before, samples, end in job.read_timed(recording):
        cross(tracker, before)
        derotated = tracker.process(samples, derotate=outputs.wants_derotated)
        outputs.add_samples(samples, before, end)
        outputs.add_derotated(derotated)
        outputs.add_results(tracker.take_rows(), tracker.take_events())
    if isinstance(tracker, Tracker):
        outputs.add_derotated(tracker.finish(derotate=outputs.wants_derotated))
    else:
        tracker.finish()
    outputs.add_results(tracker.take_rows(), tracker.take_events())
    return end
