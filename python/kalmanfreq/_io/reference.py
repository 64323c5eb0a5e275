"""One period of a sounding, as a recording or as a text file of chips."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._native.dispersion import MAX_REFERENCE
from . import raw
from .errors import InputError
from .log import read_log
from .overwriting import refuse_to_replace
from .recording import open_recording


def read_reference(
    path: Path, format_name: str | None = None, outputs: Iterable[Path] = ()
) -> np.ndarray:
    """Reads the period. `format_name` is for a file that gives no format of its own."""
    if path.suffix.lower() in (".txt", ".csv"):
        return read_log(str(path)).readings
    own_format = raw.format_of(path) or path.suffix.lower().startswith((".wav", ".sigmf"))
    recording = open_recording(
        str(path), samp_rate=1.0, format_name=None if own_format else format_name
    )
    refuse_to_replace(outputs, recording.source.files)
    pieces = []
    for _, piece in recording.pieces():
        pieces.append(piece)
        if sum(map(len, pieces)) > MAX_REFERENCE:
            raise InputError(f"it is longer than the limit of {MAX_REFERENCE} samples")
    return np.concatenate(pieces)
