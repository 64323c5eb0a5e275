"""Writes complex samples as a SigMF pair."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from .output import whole_file
from .sigmf import DATA, META


def pair_paths(name: Path) -> tuple[Path, Path]:
    """The metadata and data files for `name`, which may have either suffix or none."""
    stem = name.stem if name.suffix.lower() in (META, DATA, ".sigmf") else name.name
    return name.with_name(stem + META), name.with_name(stem + DATA)


@contextmanager
def sigmf_pair(name: Path, samp_rate: float, description: str) -> Iterator[IO[bytes]]:
    """The data file, to be filled with little-endian complex64."""
    meta_path, data_path = pair_paths(name)
    fields = {
        "core:datatype": "cf32_le",
        "core:sample_rate": samp_rate,
        "core:version": "1.0.0",
        "core:recorder": "kalmanfreq",
        "core:description": description,
    }
    document = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
    with whole_file(meta_path) as meta, whole_file(data_path) as data:
        meta.write(json.dumps(document, indent=2).encode() + b"\n")
        yield data
