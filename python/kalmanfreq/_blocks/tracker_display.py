"""The block that shows a tracker's status in a QT window."""

import threading
import time
from collections import deque
from typing import Any

from .._util.checks import within
from .._util.optional import need
from .messages import StatusBlock

_KEYS = ("rf_freq", "rate", "cn0", "modulation", "phase_locked", "coasting", "output", "ppm")
# The status of a live flowgraph never pauses for this many seconds.
_STALE = 3.0


def need_application() -> None:
    if need("PyQt5.QtWidgets").QApplication.instance() is None:
        raise RuntimeError("a window needs a QApplication; in GRC, generate a QT GUI")


class tracker_display(StatusBlock):
    """Shows lock, frequency, RF frequency, rate, C/N0 and modulation, and their recent history.

    Wire a tracker's status to the port status, and add `qwidget()` to a layout. Behind a
    multi-carrier tracker it has a line for each output.

    Args:
        label: A title.
        seconds: The strips show this many seconds of signal. With 0 there are none.
    """

    def __init__(self, label: str = "", seconds: float = 60.0) -> None:
        super().__init__("tracker_display", _KEYS)
        self._label = label
        self.set_seconds(seconds)
        self._lock = threading.Lock()
        self._outputs: dict[int, deque[dict[str, Any]]] = {}
        self._heard = -_STALE
        self._widget: Any = None

    def set_seconds(self, seconds: float) -> None:
        """Sets the seconds of signal that the strips show."""
        self._seconds = within("seconds", seconds, 0, 3600)

    def seconds(self) -> float:
        """Returns the seconds of signal that the strips show."""
        return self._seconds

    def label(self) -> str:
        """Returns the title."""
        return self._label

    def qwidget(self) -> Any:
        """Returns the PyQt widget. A QApplication must exist."""
        if self._widget is None:
            need_application()
            from .readout import Readout

            self._widget = Readout(self._label, self._snapshot)
        return self._widget

    def _take(self, status: dict[str, Any]) -> None:
        with self._lock:
            past = self._outputs.setdefault(status.get("output", 0), deque())
            now = status["time"]
            while past and not now - self._seconds <= past[0]["time"] <= past[-1]["time"] <= now:
                past.popleft()
            past.append(status)
            self._heard = time.monotonic()

    def _snapshot(self) -> tuple[list[list[dict[str, Any]]], float, bool]:
        """Returns each output's statuses, the seconds to show, and whether they are current."""
        with self._lock:
            outputs = [list(past) for _, past in sorted(self._outputs.items())]
            return outputs, self._seconds, time.monotonic() < self._heard + _STALE
