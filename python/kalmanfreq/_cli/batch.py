"""Runs a subcommand on each of its files, and reports how each went."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from tqdm import tqdm

from .._io import sigmf
from .._io.output import Table, refuse_to_replace, whole_file
from .._io.recording import Recording
from .._io.sigmf_writer import pair_paths
from .._io.source import Break

_OUTPUT_SUFFIXES = {"output": ".csv", "plot": ".png", "doppler": ".txt", "derotated": sigmf.META}
_PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


@dataclass
class Job:
    """One input, and the outputs that were asked for, by flag."""

    name: str
    args: argparse.Namespace
    outputs: dict[str, Path]
    exits: ExitStack

    def open(self, flag: str) -> IO[bytes] | None:
        """The file for an output flag. It appears when the job has ended well."""
        path = self.outputs.get(flag)
        return self.exits.enter_context(whole_file(path)) if path else None

    def table(self, formats: Mapping[str, str]) -> Table | None:
        file = self.open("output")
        return Table(file, formats) if file else None

    def picture(self) -> tuple[IO[bytes], str] | None:
        """The file for --plot, and its format."""
        file = self.open("plot")
        return (file, picture_format(self.outputs["plot"])) if file else None

    def read(self, recording: Recording) -> Iterator[tuple[Break | None, np.ndarray]]:
        """The recording's pieces, with a progress bar on a terminal."""
        refuse_to_replace(_written(self.outputs), recording.source.files)
        hidden = True if len(self.args.files) > 1 else None
        length = recording.source.length
        with tqdm(total=length, unit="S", unit_scale=True, leave=False, disable=hidden) as bar:
            for before, samples in recording.pieces():
                yield before, samples
                bar.update(len(samples))


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".") or "png"
    if kind not in _PICTURE_FORMATS:
        raise ValueError(f"--plot is {path}, but must end in one of {', '.join(_PICTURE_FORMATS)}")
    return kind


def describe(error: Exception, subject: str = "") -> str:
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename and str(error.filename) != subject else ""
        return where + error.strerror
    return str(error)


def _written(outputs: Mapping[str, Path]) -> list[Path]:
    return [
        file
        for flag, path in outputs.items()
        for file in (pair_paths(path) if flag == "derotated" else (path,))
    ]


def _plan(args: argparse.Namespace) -> list[dict[str, Path]]:
    """The outputs of each input."""
    several = len(args.files) > 1
    if several and "-" in args.files:
        raise ValueError("standard input must be the only FILE")
    stems = [Path(name).stem for name in args.files]
    if len(set(stems)) < len(stems):
        stems = [Path(name).name for name in args.files]

    plans: list[dict[str, Path]] = [{} for _ in stems]
    for flag, suffix in _OUTPUT_SUFFIXES.items():
        if (path := getattr(args, flag, None)) is None:
            continue
        if "{}" not in str(path) and (several or path.is_dir()):
            if not path.is_dir() and (path.suffix or str(path) == "-"):
                raise ValueError(f"with several FILEs, --{flag} must be a folder or hold {{}}")
            path.mkdir(parents=True, exist_ok=True)
            path = path / f"{{}}{suffix}"
        for plan, stem in zip(plans, stems, strict=True):
            plan[flag] = Path(str(path).replace("{}", stem))

    written = [path for plan in plans for path in _written(plan)]
    places = [path.resolve() for path in written if path.is_file() or not path.exists()]
    if len(set(places)) < len(places):
        raise ValueError("two outputs would have the same name; rename one, or run them apart")
    others = (getattr(args, flag, None) for flag in ("reference", "predicted"))
    inputs = [*map(Path, args.files), *filter(None, others)]
    refuse_to_replace(written, inputs)
    return plans


def _attempt(
    work: Callable[[Job], str], name: str, args: argparse.Namespace, outputs: dict[str, Path]
) -> tuple[str | None, list[str]]:
    """The summary, or None after an error; and the lines for standard error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            with ExitStack() as exits:
                summary = work(Job(name, args, outputs, exits))
        except BrokenPipeError:  # the reader has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return None, []
        except (ValueError, OSError) as error:
            return None, [describe(error, name)]
    return summary, list(dict.fromkeys(f"warning: {warning.message}" for warning in caught))


def run_files(work: Callable[[Job], str], args: argparse.Namespace) -> int:
    """Runs `work`, which returns a summary, on each file. Returns the exit status."""
    try:
        plans = _plan(args)
    except (ValueError, OSError) as error:
        print(f"kalmanfreq: {describe(error)}", file=sys.stderr)
        return 2

    count, status = len(plans), 0
    stdout_is_taken = any(str(path) == "-" for path in plans[0].values())
    with ExitStack() as exits:
        columns = ([work] * count, args.files, [args] * count, plans)
        if count == 1:
            results: Iterator[tuple[str | None, list[str]]] = map(_attempt, *columns)
        else:
            pool = ProcessPoolExecutor(min(count, os.cpu_count() or 1))
            exits.callback(pool.shutdown, cancel_futures=True)
            results = iter(
                tqdm(pool.map(_attempt, *columns), total=count, leave=False, disable=None)
            )
        for name, (summary, remarks) in zip(args.files, results, strict=True):
            shown = os.fsencode(name).decode(errors="replace")
            for remark in remarks:
                tqdm.write(f"kalmanfreq: {shown}: {remark}", sys.stderr)
            if summary is None:
                status = 2
            else:
                tqdm.write(f"{shown}: {summary}", sys.stderr if stdout_is_taken else sys.stdout)
    return status
