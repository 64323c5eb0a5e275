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

from tqdm import tqdm

from .._io.output import drafts_in
from .._io.overwriting import refuse_to_replace
from .._util.optional import MissingPackageError
from .job import Job, describe
from .output_flags import SUFFIXES, refuse_to_replace_data, written_files
from .pools import Outcome, Task, on_cluster, on_cores

_OTHER_INPUTS = ("reference", "predicted", "orbit", "sites")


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


def _plan(args: argparse.Namespace) -> list[dict[str, Path]]:
    """Returns the output paths of each input, by flag."""
    several = len(args.files) > 1
    if several and "-" in args.files:
        raise ValueError("standard input must be the only FILE")
    if args.columns and not args.output:
        raise ValueError("--columns chooses those of -o FILE; give that too, or -o -")
    stems = _stems(args.files)

    plans: list[dict[str, Path]] = [{} for _ in stems]
    for flag, suffix in SUFFIXES.items():
        if (path := getattr(args, flag, None)) is None:
            continue
        if "{}" not in str(path) and (several or path.is_dir()):
            if not path.is_dir() and (path.suffix or str(path) == "-"):
                raise ValueError(f"with several FILEs, --{flag} must be a folder or hold {{}}")
            path.mkdir(parents=True, exist_ok=True)
            path = path / f"{{}}{suffix}"
        for plan, stem in zip(plans, stems, strict=True):
            plan[flag] = Path(str(path).replace("{}", stem))

    written = [path for plan in plans for path in written_files(plan)]
    places = [path.resolve() for path in written if path.is_file() or not path.exists()]
    if len(set(places)) < len(places):
        raise ValueError("two outputs would have the same name; rename one, or run them apart")
    others = (getattr(args, flag, None) for flag in _OTHER_INPUTS)
    inputs = [*map(Path, args.files), *filter(None, others)]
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


def _outcomes(tasks: list[Task], args: argparse.Namespace, exits: ExitStack) -> Iterator[Outcome]:
    if not tasks or (len(args.files) == 1 and not args.dask):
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
    plans = _plan(args)
    todo = [
        (name, plan)
        for name, plan in zip(args.files, plans, strict=True)
        if not (args.skip_done and all(path.is_file() for path in written_files(plan)))
    ]
    if len(todo) < len(plans):
        print(f"skipping {len(plans) - len(todo)} of {len(plans)} files, whose outputs exist")
    # The list of files is left out of the flags, since it is long and each task gets a copy.
    flags = argparse.Namespace(**vars(args) | {"files": None})
    flags.is_alone = len(plans) == 1
    tasks: list[Task] = [partial(_attempt, work, name, flags, plan) for name, plan in todo]

    status, summaries = 0, sys.stderr if Path("-") in plans[0].values() else sys.stdout
    with ExitStack() as exits:
        for (name, _), (summary, remarks) in zip(todo, _outcomes(tasks, args, exits), strict=True):
            shown = os.fsencode(name).decode(errors="replace")
            for remark in remarks:
                tqdm.write(f"kalmanfreq: {shown}: {remark}", sys.stderr)
            if summary is None:
                status = 2
            else:
                tqdm.write(f"{shown}: {summary}", summaries)
    if args.skip_done or args.dask or not flags.is_alone:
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
