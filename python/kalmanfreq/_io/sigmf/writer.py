"""Writes complex samples as a SigMF pair."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..._util.utc import as_text
from ..output import whole_file
from ..recording import Recording
from . import DATA, META


def pair_paths(name: Path) -> tuple[Path, Path]:
    """Returns the metadata and data files for `name`, which may have either suffix or none."""
    stem = name.stem if name.suffix.lower() in (META, DATA, ".sigmf") else name.name
    return name.with_name(stem + META), name.with_name(stem + DATA)


def _captures(recording: Recording) -> list[dict[str, object]]:
    timeline, samp_rate = recording.timeline, recording.samp_rate
    samples = np.array([0, *(each.sample for each in timeline.breaks)])
    times = timeline.from_recorded(samples / samp_rate)
    captures = []
    for sample, time, utc, tuning in zip(
        samples.tolist(), times, as_text(timeline.utc(times)), timeline.tuning(times), strict=True
    ):
        capture: dict[str, object] = {"core:sample_start": sample}
        if sample:
            capture["core:global_index"] = round(time * samp_rate)
        if recording.center_freq is not None:
            capture["core:frequency"] = recording.center_freq + tuning
        if utc:
            capture["core:datetime"] = str(utc)
        captures.append(capture)
    return captures


@contextmanager
def sigmf_pair(name: Path, recording: Recording, description: str) -> Iterator[IO[bytes]]:
    """Yields the data file, to be filled with little-endian complex64 in step with `recording`."""
    meta_path, data_path = pair_paths(name)
    fields = {
        "core:datatype": "cf32_le",
        "core:sample_rate": recording.samp_rate,
        "core:version": "1.0.0",
        "core:recorder": "kalmanfreq",
        "core:description": description,
    }
    document = {"global": fields, "captures": _captures(recording), "annotations": []}
    with whole_file(meta_path) as meta, whole_file(data_path) as data:
        meta.write(json.dumps(document, indent=2).encode() + b"\n")
        yield data
