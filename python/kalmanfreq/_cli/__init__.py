"""The kalmanfreq command. Each subcommand is a module with add_arguments(parser) and run(args)."""

import argparse
import io
import os
import re
import signal
import sys
from importlib import import_module
from typing import Any, NoReturn, TextIO

from .. import __version__
from .interrupts import exit_on_stop

_SIGPIPE = 13  # Windows has no such signal, but a closed pipe gives the same status there.
_COMMANDS = {
    "track": "follow the main signal in a recording",
    "signals": "list every transmission in a recording",
    "identify": "rank orbits by how well they fit a Doppler curve",
    "fit": "correct an orbit from a Doppler curve",
    "tone": "follow a real tone, sample by sample",
    "jumps": "find frequency jumps in a log of readings",
    "doppler": "estimate Doppler, its rate and its acceleration in open loop",
    "dispersion": "follow the ionosphere's dispersion slope in a sounding",
    "demo": "track a noisy satellite pass beside two PLLs",
    "grc": "open GNU Radio Companion with these blocks, from any kind of install",
    "doctor": "check the installation, and say how to mend it",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # This keeps a negative number such as -3.5k from being read as a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def main() -> int:
    try:
        try:
            return _dispatch()
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # The program that reads the output has closed the pipe.
        _discard(sys.stdout, sys.stderr)
        return 128 + _SIGPIPE
    except OSError as error:
        _discard(sys.stdout)
        print(
            f"kalmanfreq: {error.filename or 'standard output'}: {error.strerror}", file=sys.stderr
        )
        return 2


def _discard(*streams: TextIO) -> None:
    """Keeps Python from writing to these streams again, and failing again, as it exits."""
    for stream in streams:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _dispatch() -> int:
    parser = _Parser(prog="kalmanfreq", description="Frequency tracking with Kalman filters.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        subparser = commands.add_parser(name, help=purpose, description=purpose)
        # Only the chosen subcommand is imported, so that doctor runs where the others cannot.
        if sys.argv[1:2] == [name]:
            try:
                command = import_module(f".{name}", __name__)
            except ImportError as error:
                parser.exit(2, f"kalmanfreq: {error}; run 'kalmanfreq doctor'\n")
            command.add_arguments(subparser)
    args = parser.parse_args()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Any locale can then print ± and file names.

    exit_on_stop()
    return int(command.run(args))
