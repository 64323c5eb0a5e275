"""`kalmanfreq track` follows the carriers in a recording."""

import argparse

from dateutil import tz

from .._carrier import make_tracker
from .._io.columns import COLUMNS, OPTIONAL_COLUMNS
from .._io.errors import InputError, warn
from .._io.recording import Recording
from .._native.carrier import Tracker
from .._tracks.breaks import cross
from .._tracks.rows import MODULATIONS
from .._util.arrays import warn_of_skipped
from .batch import run_files
from .job import Job
from .modulation_choice import ModulationChoice
from .options import (
    Flags,
    add_dating_flags,
    add_files,
    add_recording_flags,
    add_site_flag,
    keywords,
    recording_of,
)
from .track_outputs import Outputs
from .track_prediction import orbit_pass, prediction_of

_KEYWORDS = (
    "freq", "search_range", "rate", "max_accel", "modulation",
    "update_rate", "weak_signal", "smooth", "avoid_dc", "deep", "lookahead",
)  # fmt: skip
_SPELLINGS = {"gmsk": "fsk", "gfsk": "fsk", "msk": "fsk", "oqpsk": "qpsk"}
_MOST_CARRIERS = 64
_OWN_STATION = 9900  # No station in strf's own list has this number.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs = add_files(parser, "a WAV, SigMF or raw recording", COLUMNS, OPTIONAL_COLUMNS)
    outputs.path("derotated", "write the signal with its carrier moved to 0 Hz, as SigMF")
    outputs.path("doppler", "write seconds and Hz, for gr-satellites' Doppler correction")
    outputs.choice(
        "doppler_time", ("samples", "unix"), "its seconds; unix suits a stream with rx_time"
    )
    outputs.number("every", "SECONDS", "write means over intervals this long")
    outputs.path("strf", "write dated means for strf and for identify; each second, or --every")
    outputs.path("tdm", "write the same as a CCSDS Tracking Data Message")
    help_text = f"your station's number in those two (default {_OWN_STATION})"
    outputs.add("station", help_text, type=int, default=_OWN_STATION, metavar="N")
    flags = Flags(parser, "tracking")
    flags.number("freq", "HZ", "the middle of the search, from the recording's centre", 0.0)
    flags.number("search_range", "HZ", "how far to search to each side; 0 starts at --freq")
    flags.number("rate", "HZ/S", "the Doppler rate to expect at the start", 0.0)
    flags.number("max_accel", "HZ/S2", "the fastest change of that rate to expect")
    flags.choice(
        "modulation",
        MODULATIONS,
        "what the signal is; cw, or auto if there is only a data signal",
        _SPELLINGS,
        has_default=False,
    )
    flags.number("update_rate", "HZ", "rows a second")
    flags.switch("weak_signal", "keep many hypotheses and search harder; slower")
    flags.number("lookahead", "SECONDS", "how far after a row the samples may decide it", 0.0)
    flags.switch("smooth", "improve each row with the samples after it")
    flags.switch("avoid_dc", "keep off the receiver's spike at 0 Hz")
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


def _check_dating(job: Job, recording: Recording) -> None:
    """Refuses outputs that need an unknown start or centre, and warns of a doubtful start."""
    args = job.args
    both = [f"--{flag}" for flag in ("strf", "tdm", "orbit") if getattr(args, flag)]
    dated, tuned = (
        both + [f"the column {name}"] * (name in (args.columns or ()))
        for name in ("utc", "rf_freq_hz")
    )
    dated += ["--doppler-time unix"] * (args.doppler_time == "unix")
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
    if dated and args.start and not args.is_alone:
        warn("--start gives every FILE the same start")


def _track(job: Job) -> str:
    args = job.args
    _check_carriers(job)
    dating = keywords(args, ("center_freq", "start", "time_zone", "own_zone"))
    recording = recording_of(job.name, args, **dating)
    _check_dating(job, recording)
    for flag in (flag for flag in ("deep", "derotated") if getattr(args, flag)):
        recording.need_one_rate(f"--{flag}")
    samp_rate, real_input = recording.samp_rate, not recording.is_complex
    expected = orbit_pass(args, recording)
    predicted = prediction_of(args, recording, expected)
    choice = ModulationChoice(job.name, recording, args)
    options = keywords(args, _KEYWORDS) | choice.options
    tracker = make_tracker(
        samp_rate, recording.source.length, seconds=recording.timeline.seconds,
        real_input=real_input, count=args.carriers, predicted=predicted,
        **options,
    )  # fmt: skip
    if not isinstance(tracker, Tracker):
        tracker.shows_progress = args.is_alone
    outputs = Outputs(job, recording, expected)

    seconds = 0.0
    for before, samples in job.read(recording):
        cross(tracker, before)
        if before:
            seconds += before.gap or 0.0
            samp_rate = before.samp_rate or samp_rate
        derotated = tracker.process(samples, derotate=outputs.wants_derotated)
        seconds += len(samples) / samp_rate
        outputs.add_samples(samples, before, seconds)
        outputs.add_derotated(derotated)
        outputs.add_results(tracker.take_rows(), tracker.take_events())
        choice.add(before, samples)
    if isinstance(tracker, Tracker):
        outputs.add_derotated(tracker.finish(derotate=outputs.wants_derotated))
    else:
        tracker.finish()
    outputs.add_results(tracker.take_rows(), tracker.take_events())
    outputs.finish()
    warn_of_skipped(tracker.skipped())
    return outputs.summary.text(seconds, choice.note(), tracker.other_line())
