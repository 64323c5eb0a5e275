"""kalmanfreq jumps"""

import argparse
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from .._checks import within
from .._io.log import Log, read_log
from .._io.log_table import SEPARATORS
from .._jumps import Jumps, find_jumps
from .batch import run_files
from .job import Job
from .options import Flags, add_files, keywords

_KEYWORDS = ("mode", "q0", "r", "threshold", "q1", "q_step", "x0", "p0")
_COLUMNS = {"index": "%d", "time": "%s", "kind": "%s", "size": "%.10g", "size_std": "%.4g"}
_SECONDS = {"s": 1.0, "ms": 1e-3, "min": 60.0, "hour": 3600.0, "day": 86400.0}
_SPELLINGS = {"second": "s", "sec": "s", "minute": "min", "h": "hour", "d": "day", "mjd": "day"}
_MARKS = {"point": ".", "comma": ","}
_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser, "a text log of readings", _COLUMNS)
    flags = Flags(parser, "reading the log")
    flags.add("column", "the readings' column, by name or number from 1", metavar="COLUMN")
    flags.add("time_column", "the times' column, or none", metavar="COLUMN")
    flags.choice("time_unit", tuple(_SECONDS), "of the times; day serves MJD", _SPELLINGS)
    flags.number("interval", "TIME", "between readings, if the log has no times", 1.0)
    kinds = ("frequency", "phase")
    flags.choice("kind", kinds, "phase is time offsets in seconds", {"freq": "frequency"})
    flags.add("separator", "between columns, if it cannot be told", choices=SEPARATORS)
    flags.add("decimal", "the decimal mark, if it cannot be told", choices=_MARKS)

    flags = Flags(parser, "detection")
    flags.number("min_size", "SIZE", "hide frequency jumps and outliers smaller than this", 0.0)
    modes = ("auto", "none", "impulse", "hold", "ramp_up", "ramp_down")
    flags.choice("mode", modes, "auto, or one of the paper's filters")
    flags.number("threshold", "SIGMAS", "how many standard deviations make a jump")
    flags.number("r", "VARIANCE", "the noise of a reading")
    flags.number("q0", "VARIANCE", "the process noise between jumps")
    flags.number("q1", "VARIANCE", "the boost of impulse and hold, and ramp_down's first")
    flags.number("q_step", "VARIANCE", "the change of a ramp's boost at each reading")
    flags.number("x0", "VALUE", "the starting estimate of the paper's filters")
    flags.number("p0", "VARIANCE", "its variance")


def run(args: argparse.Namespace) -> int:
    return run_files(_find, args)


def _seconds(log: Log, args: argparse.Namespace) -> np.ndarray:
    unit = _SECONDS[args.time_unit]
    if log.times is None:
        return np.arange(len(log.readings)) * within("interval", args.interval, 1e-30, 1e30) * unit
    return (log.times.values - log.times.values[0]) * (1.0 if log.times.is_date else unit)


def _analyse(log: Log, seconds: np.ndarray, args: argparse.Namespace) -> Jumps:
    options = keywords(args, _KEYWORDS)
    if args.kind == "phase" and args.mode != "auto":
        return find_jumps(_frequencies(log.readings, seconds), time=seconds, **options)
    return find_jumps(
        log.readings,
        time=seconds if log.times or args.kind == "phase" else None,
        kind=args.kind,
        **options,
    )


def _frequencies(phase: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The mean frequency before each reading."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.diff(phase, prepend=np.nan) / np.diff(seconds, prepend=np.nan)


def _time_text(log: Log, index: int) -> str:
    if log.times is None:
        return str(index)
    time = log.times.values[index]
    if log.times.is_date and 0 <= time < 2.5e11:
        return datetime.fromtimestamp(time, timezone.utc).isoformat().replace("+00:00", "Z")
    return f"{time:.15g}"


def _events(found: Jumps, args: argparse.Namespace) -> list[tuple[int, str, float, float]]:
    least = within("min_size", args.min_size, 0, np.inf)
    in_seconds = args.kind == "phase"  # so not to be compared with a frequency
    kinds = (
        ("freq_jump", found.jumps, least),
        ("phase_step", found.phase_steps, 0),
        ("outlier", found.outliers, 0 if in_seconds else least),
    )
    return sorted(
        (int(event["index"]), kind, event["size"], event["size_std"])
        for kind, events, smallest in kinds
        for event in events
        if abs(event["size"]) >= smallest
    )


def _find(job: Job) -> str:
    args = job.args
    separator, decimal = SEPARATORS.get(args.separator), _MARKS.get(args.decimal)
    log = read_log(job.name, args.column, args.time_column, separator, decimal)
    seconds = _seconds(log, args)
    found = _analyse(log, seconds, args)
    events = _events(found, args)

    rows = [(index, _time_text(log, index), *rest) for index, *rest in events]
    if (table := job.table(_COLUMNS)) and rows:
        table.write([np.array(column) for column in zip(*rows, strict=True)])
    if picture := job.picture():
        from .._plots import jumps, save  # matplotlib is slow to load

        freq = _frequencies(log.readings, seconds) if args.kind == "phase" else None
        save(jumps.draw_jumps(Path(job.name).name, log, freq, found.estimate, events), picture)

    steps = [row for row in rows if row[2] != "outlier"]
    kinds = [kind for _, kind, *_ in events]
    lines = [
        f"{len(log.readings)} readings in {log.name}, {'with' if log.times else 'without'} times, "
        f"{found.skipped} missing; noise {found.noise:.3g}",
        f"frequency jumps {kinds.count('freq_jump')}, "
        + (f"phase steps {kinds.count('phase_step')}, " if args.kind == "phase" else "")
        + f"outliers {kinds.count('outlier')}",
        *(
            f"{kind} at {time}: {size:+.4g} ± {std:.2g}"
            for _, time, kind, size, std in steps[:_LISTED]
        ),
    ]
    if len(steps) > _LISTED:
        lines.append(f"and {len(steps) - _LISTED} more; see -o and --min-size")
    return "\n  ".join(lines)
