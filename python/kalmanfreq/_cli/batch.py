"""Runs a subcommand on each of its files, and reports how each went."""

import argparse
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from .._io.output import drafts_in
from .._io.overwriting import refuse_to_replace
from .._io.recording import count_channels
from .._util.optional import MissingPackageError
from .job import Job, describe
from .output_flags import SUFFIXES, refuse_to_replace_data, written_files
from .pools import Outcome, Task, on_cluster, on_cores

_OTHER_INPUTS = ("reference", "predicted", "orbit", "sites")


class _Input(NamedTuple):
    name: str
    stem: str
    channel: int | None = None  # It is given only with --channel all.


def _stems(names: Sequence[str]) -> list[str]:
    """Returns the shortest stems that tell the inputs apart.

    The folders of an archive often hold files of the same name.
    """
    paths = [Path(os.path.abspath(name)) for name in names]
    for stems in ([path.stem for path in paths], [path.name for path in paths]):
        if len(set(stems)) == len(stems):
            return stems
    shared = os.path.commonpath([path.parent for path in paths])
    return ["_".join(path.relative_to(shared).with_suffix("").parts) for path in paths]


def _inputs(args: argparse.Namespace) -> list[_Input]:
    if len(args.files) > 1 and "-" in args.files:
        raise ValueError("standard input must be the only FILE")
    named = list(zip(args.files, _stems(args.files), strict=True))
    if getattr(args, "channel", None) != "all":
        return [_Input(name, stem) for name, stem in named]
    if any(name == "-" or Path(name).is_fifo() for name in args.files):
        raise ValueError("--channel all reads each FILE once for each channel, and so needs files")
    return [
        _Input(name, stem, channel)
        for name, stem in named
        for channel in range(_channels_in(name, args))
    ]


def _channels_in(name: str, args: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return count_channels(name, args.format)
    except (ValueError, OSError, MissingPackageError):
        return 1  # Its job meets the same fault, and reports it.


def _plan(args: argparse.Namespace, jobs: list[_Input]) -> list[dict[str, Path]]:
    """Returns the output paths of each input, by flag."""
    several = len(args.files) > 1
    if args.columns and not args.output:
        raise ValueError("--columns chooses those of -o FILE; give that too, or -o -")

    plans: list[dict[str, Path]] = [{} for _ in jobs]
    for flag, suffix in SUFFIXES.items():
        if (path := getattr(args, flag, None)) is None:
            continue
        if "{}" not in str(path) and (several or path.is_dir()):
            if not path.is_dir() and (path.suffix or str(path) == "-"):
                raise ValueError(f"with several FILEs, --{flag} must be a folder or hold {{}}")
            path.mkdir(parents=True, exist_ok=True)
            path = path / f"{{}}{suffix}"
        if str(path) == "-" and len(jobs) > 1:
            raise ValueError(f"--channel all writes a file for each, so --{flag} must name one")
        for plan, (_, stem, channel) in zip(plans, jobs, strict=True):
            own = Path(str(path).replace("{}", stem))
            is_whole = channel is None or str(path) == "-"
            plan[flag] = own if is_whole else own.with_stem(f"{own.stem}_ch{channel}")

    written = [path for plan in plans for path in written_files(plan)]
    places = [path.resolve() for path in written if path.is_file() or not path.exists()]
    if len(set(places)) < len(places):
        raise ValueError("two outputs would have the same name; rename one, or run them apart")
    others = (getattr(args, flag, None) for flag in _OTHER_INPUTS)
    inputs = [*map(Path, getattr(args, "curves", args.files)), *filter(None, others)]
    refuse_to_replace(written, inputs)
    if args.skip_done and (not written or Path("-") in written):
        raise ValueError("--skip-done looks for a FILE's outputs; name some, as in -o tracks")
    if args.dask and Path("-") in [*written, *inputs]:
        raise ValueError("--dask needs files, and not standard input or output")
    return plans


def _attempt(
    work: Callable[[Job], str], name: str, args: argparse.Namespace, outputs: dict[str, Path]
) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            refuse_to_replace_data(name, outputs, args)
            with ExitStack() as exits:
                summary = work(Job(name, args, outputs, exits))
        except BrokenPipeError:
            raise
        except (ValueError, OSError, MissingPackageError) as error:
            return Outcome(None, [describe(error, name)])
    return Outcome(summary, list(dict.fromkeys(f"warning: {each.message}" for each in caught)))


def _outcomes(
    tasks: list[Task], args: argparse.Namespace, is_alone: bool, exits: ExitStack
) -> Iterator[Outcome]:
    if not tasks or (is_alone and not args.dask):
        return (task() for task in tasks)
    pool = on_cluster(tasks, args.dask, exits) if args.dask else on_cores(tasks, exits)
    return iter(tqdm(pool, total=len(tasks), leave=False, disable=None))


def _remove_drafts(plans: list[dict[str, Path]]) -> None:
    """Removes the partial outputs that killed processes have left."""
    names = defaultdict(list)
    for path in (path.resolve() for plan in plans for path in written_files(plan)):
        names[path.parent].append(path.name)
    for folder, own in names.items():
        for draft in drafts_in(folder, own):
            draft.unlink(missing_ok=True)


def _run(work: Callable[[Job], str], args: argparse.Namespace) -> int:
    jobs = _inputs(args)
    plans = _plan(args, jobs)
    todo = [
        (job, plan)
        for job, plan in zip(jobs, plans, strict=True)
        if not (args.skip_done and all(path.is_file() for path in written_files(plan)))
    ]
    if len(todo) < len(plans):
        print(f"skipping {len(plans) - len(todo)} of {len(plans)} files, whose outputs exist")
    # The list of files is left out of the flags, since it is long and each task gets a copy.
    is_alone = len(plans) == 1
    flags = vars(args) | {"files": None, "is_alone": is_alone, "is_one_file": len(args.files) == 1}
    tasks: list[Task] = []
    for job, plan in todo:
        own = flags if job.channel is None else flags | {"channel": job.channel}
        tasks.append(partial(_attempt, work, job.name, argparse.Namespace(**own), plan))

    status, summaries = 0, sys.stderr if Path("-") in plans[0].values() else sys.stdout
    with ExitStack() as exits:
        outcomes = _outcomes(tasks, args, is_alone, exits)
        for (job, _), (summary, remarks) in zip(todo, outcomes, strict=True):
            shown = os.fsencode(job.name).decode(errors="replace")
            shown += "" if job.channel is None else f", channel {job.channel}"
            for remark in remarks:
                tqdm.write(f"kalmanfreq: {shown}: {remark}", sys.stderr)
            if summary is None:
                status = 2
            else:
                tqdm.write(f"{shown}: {summary}", summaries)
    if args.skip_done or args.dask or not is_alone:
        _remove_drafts(plans)
    return status


def run_files(work: Callable[[Job], str], args: argparse.Namespace) -> int:
    """Runs `work`, which returns a summary, on each file. Returns the exit status."""
    try:
        return _run(work, args)
    except BrokenPipeError:
        raise
    except (ValueError, OSError, MissingPackageError) as error:
        print(f"kalmanfreq: {describe(error)}", file=sys.stderr)
        return 2
