"""The signals that stop the command. They end a live recording, and not the program."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, TypeVar

Item = TypeVar("Item")

# These are Ctrl-C, kill, and the hang-up of a terminal, which Windows lacks.
_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
# A shell or a supervisor may send one signal twice. A repeat after this many seconds is the user's.
_REPEAT = 1.0
_stopped_at: list[float] = []  # This holds the times at which exit_on_stop() has acted.


def on_stop(handler: Callable[[int, FrameType | None], None]) -> dict[int, Any]:
    """Handles the signals, and returns the handlers that they had.

    A hang-up stays ignored under nohup.
    """
    return {
        number: signal.signal(number, handler)
        for number in _SIGNALS
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
    }


def exit_on_stop() -> None:
    """Makes those signals an exception, so that half-written outputs are removed.

    A prompt repeat is passed over, since it would break off their removal.
    """

    def stop(number: int, frame: FrameType | None) -> None:
        if not _stopped_at or time.monotonic() > _stopped_at[0] + _REPEAT:
            _stopped_at.append(time.monotonic())
            sys.exit(128 + number)

    on_stop(stop)


def is_stopping() -> bool:
    """Returns whether exit_on_stop() has had its signal."""
    return bool(_stopped_at)


class _Stopped(BaseException):
    """This breaks off a wait for samples."""


class EndOnSignal:
    """Within this context the first signal ends until_then(), and a later one aborts as usual."""

    def __init__(self) -> None:
        self._asked_at: float | None = None
        self._is_waiting = False
        self._before: dict[int, Any] = {}

    def __enter__(self) -> "EndOnSignal":
        self._before = on_stop(self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        # After a signal only the summary is left to print, and a repeat must not stop that.
        if self._asked_at is None:
            for number, handler in self._before.items():
                signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._asked_at is None:
            self._asked_at = time.monotonic()
            if self._is_waiting:
                raise _Stopped
        elif time.monotonic() > self._asked_at + _REPEAT:
            raise SystemExit(128 + number)

    def until_then(self, items: Iterator[Item]) -> Iterator[Item]:
        while True:
            try:
                self._is_waiting = True
                item = next(items, None) if self._asked_at is None else None
                self._is_waiting = False
            except _Stopped:
                return
            if item is None:
                return
            yield item
