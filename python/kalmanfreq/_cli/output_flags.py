"""The flags that name output files: the suffix of each, and what it may replace."""

import argparse
import re
from collections.abc import Mapping
from pathlib import Path

from .._io import columns, overwriting, sigmf
from .._io.sigmf.writer import pair_paths

SUFFIXES = {
    "output": ".csv", "plot": ".png", "doppler": ".txt", "derotated": sigmf.META,
    "strf": ".dat", "tdm": ".tdm", "cleaned": ".txt", "compensated": sigmf.META,
    "annotate": sigmf.META, "corrected": ".tle", "passes": ".csv",
}  # fmt: skip
_PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_SIGNATURES: dict[str, overwriting.Signature] = {
    "plot": re.compile(".PNG").match,
    "doppler": re.compile(r"-?\d+\.\d{9} -?\d+\.\d{6}\n").match,
    "strf": re.compile(r"\d+\.\d{10} \d+\.\d{6} \S+ \d{4}\n").match,
    "tdm": re.compile("^ORIGINATOR = KALMANFREQ$", re.MULTILINE).search,
    "cleaned": overwriting.is_cleaned_log,
    # The TLE has one object, with the set and revolution numbers that it always gets.
    "corrected": re.compile(r"KALMANFREQ|\A.*\n1 .* 999\d\n2 .*    0\d\n\Z").search,
    "passes": overwriting.csv_with(list(columns.PASS_COLUMNS)),
}


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".") or "png"
    if kind not in _PICTURE_FORMATS:
        raise ValueError(f"--plot is {path}, but must end in one of {', '.join(_PICTURE_FORMATS)}")
    return kind


def written_files(outputs: Mapping[str, Path]) -> list[Path]:
    return [
        file
        for flag, path in outputs.items()
        for file in (pair_paths(path) if SUFFIXES[flag] == sigmf.META else (path,))
    ]


def refuse_to_replace_data(
    name: str, outputs: Mapping[str, Path], args: argparse.Namespace
) -> None:
    """Raises ValueError if an output of the input `name` would replace what is not an output."""
    for flag, path in outputs.items():
        if SUFFIXES[flag] == sigmf.META:
            overwriting.refuse_to_replace_pair(*pair_paths(path))
        elif flag == "output" and str(path) != "-":
            # Another subcommand's CSV is an input of those that read CSV.
            others = () if Path(name).suffix == path.suffix else columns.EVERY_COLUMN
            overwriting.refuse_to_replace_data(
                path, overwriting.csv_with([*args.known_columns, *others])
            )
        elif str(path) != "-" and not (flag == "plot" and path.suffix):
            overwriting.refuse_to_replace_data(path, _SIGNATURES[flag])
