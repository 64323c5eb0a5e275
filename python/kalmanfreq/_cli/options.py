"""Flags that several subcommands share."""

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._io.raw import FORMATS
from .._io.recording import Recording, open_recording

_PREFIXES = {"k": "e3", "K": "e3", "M": "e6", "G": "e9"}


def number(text: str) -> float:
    """A float that may end in k, M or G."""
    try:
        if text[-1:] in _PREFIXES:
            return float(text[:-1] + _PREFIXES[text[-1]])
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 48k or 2.4M") from None


def number_or_auto(text: str) -> float | None:
    return None if text.lower() in ("auto", "none") else number(text)


class Flags:
    """A titled group of flags, each named after a keyword of the Python interface."""

    def __init__(self, parser: argparse.ArgumentParser, title: str) -> None:
        self._group = parser.add_argument_group(title)

    def add(self, keyword: str, help_text: str, *short: str, **options: Any) -> None:
        self._group.add_argument(
            *short, f"--{keyword.replace('_', '-')}", dest=keyword, help=help_text, **options
        )
        if "_" in keyword:  # GNU Radio's own programs spell flags this way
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
    ) -> None:
        """The first choice is the default. `spellings` are other words for some."""

        def word(text: str) -> str:
            return (spellings or {}).get(text.lower(), text.lower())

        note = f"{help_text} (default {choices[0]})"
        self.add(keyword, note, type=word, choices=choices, default=choices[0])

    def switch(self, keyword: str, help_text: str) -> None:
        self.add(keyword, help_text, action="store_true")

    def path(self, keyword: str, help_text: str, *short: str) -> None:
        self.add(keyword, help_text, *short, type=Path, metavar="FILE")


def add_files(parser: argparse.ArgumentParser, what: str) -> Flags:
    """The inputs, -o and --plot. Returns the group of outputs."""
    parser.add_argument("files", nargs="+", metavar="FILE", help=f"{what}; - is standard input")
    parser.epilog = (
        "Numbers may end in k, M or G. Several FILEs run in parallel; each output then names a "
        "folder, or has {} where the input's name goes."
    )
    outputs = Flags(parser, "outputs")
    outputs.path("output", "write CSV; - is standard output", "-o")
    outputs.path("plot", "draw a picture: .png, .svg or .pdf")
    return outputs


def add_recording_flags(parser: argparse.ArgumentParser) -> None:
    flags = Flags(parser, "reading the recording")
    flags.number("samp_rate", "HZ", "samples a second, if the file does not say or is wrong")
    flags.add("format", "read raw samples of this kind", choices=FORMATS, type=str.lower)
    flags.add("channel", "use this channel alone, counted from 0", type=int, metavar="N")
    flags.switch("swap_iq", "exchange I and Q")


def recording_of(name: str, args: argparse.Namespace) -> Recording:
    return open_recording(
        name,
        samp_rate=args.samp_rate,
        format_name=args.format,
        channel=args.channel,
        swap_iq=args.swap_iq,
    )


def keywords(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}
