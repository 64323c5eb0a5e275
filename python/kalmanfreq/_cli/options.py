"""Flags that several subcommands share."""

import argparse
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from .._io.columns import chosen_columns
from .._io.excerpt import as_bound, excerpt_of
from .._io.raw import FORMATS
from .._io.recording import Recording, open_recording
from .._orbits.geometry import as_site
from .._util.utc import to_seconds, to_zone

_PREFIXES = {"k": "e3", "K": "e3", "M": "e6", "G": "e9"}


def number(text: str) -> float:
    """Parses a float that may end in k, M or G."""
    try:
        if text[-1:] in _PREFIXES:
            return float(text[:-1] + _PREFIXES[text[-1]])
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 48k or 2.4M") from None


def number_or_auto(text: str) -> float | None:
    return None if text.lower() in ("auto", "none") else number(text)


def channel(text: str) -> int | str:
    return "all" if text.lower() == "all" else int(text)


def checked(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Makes `parse` an argparse type whose error has the message of its ValueError."""

    def parse_flag(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse_flag


class Flags:
    """This is a titled group of flags, each named after a keyword of the Python interface."""

    def __init__(self, parser: argparse.ArgumentParser, title: str) -> None:
        self._group = parser.add_argument_group(title)

    def add(self, keyword: str, help_text: str, *short: str, **options: Any) -> None:
        self._group.add_argument(
            *short, f"--{keyword.replace('_', '-')}", dest=keyword, help=help_text, **options
        )
        if "_" in keyword:  # GNU Radio's own programs spell flags with underscores.
            self._group.add_argument(f"--{keyword}", help=argparse.SUPPRESS, **options)

    def number(self, keyword: str, unit: str, help_text: str, default: float | None = None) -> None:
        kind = number_or_auto if default is None else number
        note = "" if default is None else f" (default {default:g})"
        self.add(keyword, help_text + note, type=kind, default=default, metavar=unit)

    def choice(
        self,
        keyword: str,
        choices: tuple[str, ...],
        help_text: str,
        spellings: Mapping[str, str] | None = None,
        has_default: bool = True,
    ) -> None:
        """Adds a flag whose default is its first choice. `spellings` maps synonyms to choices."""

        def word(text: str) -> str:
            return (spellings or {}).get(text.lower(), text.lower())

        default = choices[0] if has_default else None
        note = f" (default {default})" if default else ""
        self.add(keyword, help_text + note, type=word, choices=choices, default=default)

    def switch(self, keyword: str, help_text: str) -> None:
        self.add(keyword, help_text, action="store_true")

    def path(self, keyword: str, help_text: str, *short: str) -> None:
        self.add(keyword, help_text, *short, type=Path, metavar="FILE")


def add_files(
    parser: argparse.ArgumentParser, what: str, columns: Iterable[str], optional: Iterable[str] = ()
) -> Flags:
    """Adds the inputs, -o with its default `columns`, and --plot. Returns the group of outputs."""
    parser.add_argument("files", nargs="+", metavar="FILE", help=f"{what}; - is standard input")
    parser.epilog = (
        "Numbers may end in k, M or G. Several FILEs run in parallel; each output then names a "
        "folder, or has {} where the input's name goes."
    )
    known = [*columns, *optional]
    parser.set_defaults(usual_columns=list(columns), known_columns=known)
    chosen = checked(lambda text: chosen_columns(text, known))
    outputs = Flags(parser, "outputs")
    outputs.path("output", "write CSV; - is standard output", "-o")
    also = f"; there are also {', '.join(optional)}" if optional else ""
    help_text = f"the CSV's columns (default {', '.join(columns)}){also}"
    outputs.add("columns", help_text, type=chosen, metavar="A,B")
    outputs.path("plot", "draw a picture: .png, .svg or .pdf")
    batch = Flags(parser, "many files")
    batch.switch("skip_done", "leave out each FILE whose outputs all exist")
    batch.add("dask", "run on the Dask cluster with this scheduler", metavar="ADDRESS")
    return outputs


def add_dating_flags(flags: Flags) -> None:
    flags.number("center_freq", "HZ", "the radio frequency at its centre, if it does not say")
    help_text = "the time of its first sample, as in 2026-03-01T12:00:00Z"
    flags.add("start", help_text, type=checked(to_seconds), metavar="UTC")
    help_text = "of a local time in its name: Europe/Paris or +01:00 (default this computer's)"
    flags.add("time_zone", help_text, type=checked(to_zone), metavar="ZONE")


def add_site_flag(flags: Flags, help_text: str) -> None:
    flags.add("site", help_text, type=checked(as_site), metavar="LAT,LON,METRES")


def add_recording_flags(parser: argparse.ArgumentParser) -> Flags:
    flags = Flags(parser, "reading the recording")
    flags.number("samp_rate", "HZ", "samples a second, if the file does not say or is wrong")
    flags.add("format", "read raw samples of this kind", choices=FORMATS, type=str.lower)
    help_text = "use this channel alone, counted from 0; all takes each in turn"
    flags.add("channel", help_text, type=channel, metavar="N")
    for name, words in (("begin", "from"), ("end", "until")):
        help_text = f"use it only {words} then: seconds from its first sample, or a date in UTC"
        flags.add(name, help_text, type=checked(as_bound), metavar="WHEN")
    flags.switch("swap_iq", "exchange I and Q")
    return flags


def recording_of(name: str, args: argparse.Namespace, **dating: Any) -> Recording:
    whole = open_recording(
        name,
        samp_rate=args.samp_rate,
        format_name=args.format,
        channel=args.channel,
        swap_iq=args.swap_iq,
        **dating,
    )
    return excerpt_of(whole, args.begin, args.end)


def keywords(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}
