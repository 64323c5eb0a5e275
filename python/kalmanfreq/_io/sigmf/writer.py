"""Writes samples as a SigMF pair."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..._tracks.timeline import Timeline
from ..._util.utc import as_text
from ..output import whole_file
from . import DATA, META

PROGRAM = "kalmanfreq"


def pair_paths(name: Path) -> tuple[Path, Path]:
    """Returns the metadata and data files for `name`, which may have either suffix or none."""
    stem = name.stem if name.suffix.lower() in (META, DATA, ".sigmf") else name.name
    return name.with_name(stem + META), name.with_name(stem + DATA)


def _captures(timeline: Timeline, centre: float | None) -> list[dict[str, object]]:
    samp_rate = timeline.samp_rate
    samples = np.array([0, *(each.sample for each in timeline.breaks)])
    times = timeline.from_recorded(samples / samp_rate)
    captures = []
    for sample, time, utc, tuning in zip(
        samples.tolist(), times, as_text(timeline.utc(times)), timeline.tuning(times), strict=True
    ):
        capture: dict[str, object] = {"core:sample_start": sample}
        if sample:
            capture["core:global_index"] = round(time * samp_rate)
        if centre is not None:
            capture["core:frequency"] = centre + tuning
        if utc:
            capture["core:datetime"] = str(utc)
        captures.append(capture)
    return captures


@contextmanager
def sigmf_pair(
    name: Path,
    timeline: Timeline,
    centre: float | None,
    description: str,
    is_complex: bool = True,
    annotations: Sequence[object] = (),
) -> Iterator[IO[bytes]]:
    """Yields the data file, to be filled with little-endian 32-bit floats along `timeline`."""
    meta_path, data_path = pair_paths(name)
    fields = {
        "core:datatype": "cf32_le" if is_complex else "rf32_le",
        "core:sample_rate": timeline.samp_rate,
        "core:version": "1.0.0",
        "core:recorder": PROGRAM,
        "core:description": description,
    }
    document = {
        "global": fields,
        "captures": _captures(timeline, centre),
        "annotations": annotations,
    }
    with whole_file(meta_path) as meta, whole_file(data_path) as data:
        meta.write(json.dumps(document, indent=2).encode() + b"\n")
        yield data
