"""Boxes in time and frequency, as the annotations of a SigMF recording."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._tracks.timeline import Timeline
from ..inputs import Input
from ..output import whole_file
from ..overwriting import refuse_to_replace, refuse_to_replace_pair
from . import META
from .meta import MAX_BYTES, load, offset_of
from .writer import PROGRAM, pair_paths, sigmf_pair

# A box has its start and end in s, its lowest and highest Hz, a label and a comment.
Box = tuple[float, float, float, float, str, str]


def _annotation(box: Box, timeline: Timeline, centre: float | None, offset: int) -> dict[str, Any]:
    start, end, low, high, label, comment = box
    first, last = (timeline.part_at(time).index_of(time) for time in (start, end))
    tuned = centre + timeline.part_at(start).tuning if centre else 0.0
    return {
        "core:sample_start": offset + first,
        "core:sample_count": last + 1 - first,
        "core:freq_lower_edge": tuned + low,
        "core:freq_upper_edge": tuned + high,
        "core:label": str(label),
        "core:comment": comment,
        "core:generator": PROGRAM,
    }


def write_annotated_copy(name: Path, source: Input, boxes: Iterable[Box]) -> None:
    """Writes the samples as a new SigMF pair, since viewers draw no other annotations."""
    source.need_one_rate("a SigMF copy")
    refuse_to_replace(pair_paths(name), source.files)
    refuse_to_replace_pair(*pair_paths(name))
    timeline, centre = source.timeline, source.center_freq
    annotations = [_annotation(box, timeline, centre, 0) for box in boxes]
    description = "A copy of a recording, with its signals marked"
    with sigmf_pair(name, timeline, centre, description, source.is_complex, annotations) as file:
        for _, piece in source.pieces():
            file.write(np.asarray(piece, "<c8" if source.is_complex else "<f4").tobytes())


def own_metadata(source: Input) -> Path:
    """Returns the metadata file of a recording that is a SigMF pair."""
    if source.is_excerpt:
        raise ValueError("only a whole recording is annotated in place; write a copy of this part")
    for path in source.files:
        if path.suffix.lower() == META and path.is_file():
            return path
    raise ValueError("only a SigMF pair has metadata to annotate in place; write a copy")


def annotate_in_place(source: Input, boxes: Iterable[Box]) -> None:
    """Puts the boxes in the recording's own metadata, in place of any earlier ones."""
    path = own_metadata(source)
    with path.open("rb") as file:
        document = load(file)
    others = document.get("annotations") or []
    if not isinstance(others, list) or not all(isinstance(each, dict) for each in others):
        raise ValueError(f'"annotations" in {path} must be a list of objects')
    offset, centre = offset_of(document), source.center_freq
    document["annotations"] = sorted(
        [each for each in others if each.get("core:generator") != PROGRAM]
        + [_annotation(box, source.timeline, centre, offset) for box in boxes],
        key=lambda each: float(each.get("core:sample_start") or 0),
    )
    data = json.dumps(document, indent=2).encode() + b"\n"
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path} would grow past the limit of {MAX_BYTES >> 20} MB; write a CSV")
    with whole_file(path) as file:
        file.write(data)
