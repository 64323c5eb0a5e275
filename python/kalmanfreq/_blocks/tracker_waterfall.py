"""The block that shows a band's waterfall, with a tracker's tracks on it."""

import math
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np
import pmt

from .._util.checks import within
from .._util.optional import need
from .messages import StatusBlock
from .spectrogram import Spectrogram, Status, View
from .stream_clock import StreamClock
from .tracker_display import need_application

_KEYS = ("rf_freq", "rate", "cn0", "modulation", "phase_locked", "coasting", "output")
# Each call from the scheduler costs about 0.1 ms, so it is to make only so many a second.
_CALLS, _LARGEST_CALL = 100, 1 << 16
# The tracker may be ahead of this block by a buffer. So many statuses wait for their samples.
_MOST_WAITING = 8192


class tracker_waterfall(StatusBlock):
    """Shows minutes of a band, with each track drawn on it. A click picks a signal.

    Give it the samples that go into a tracker. Wire that tracker's status to the port status, and
    the port pick to the tracker's. Add `qwidget()` to a layout. It sets its own colour scale, and
    reads in RF if the tracker knows the tuning.

    Args:
        samp_rate: Samples a second at this block's input.
        seconds: It shows this many seconds of signal.
        label: A title.
    """

    def __init__(self, samp_rate: float, seconds: float = 180.0, label: str = "") -> None:
        super().__init__("tracker_waterfall", _KEYS, [np.complex64])
        self._label = label
        self._lock = threading.Lock()
        self._clock = StreamClock()
        self._waiting: deque[Status] = deque(maxlen=_MOST_WAITING)
        self._newest: dict[int, Status] = {}
        self._widget: Any = None
        self._begin(samp_rate, seconds)
        self.set_output_multiple(int(np.clip(samp_rate / _CALLS, 1, _LARGEST_CALL)))
        self.message_port_register_out(pmt.intern("pick"))

    def _begin(self, samp_rate: float, seconds: float) -> None:
        checked = within("samp_rate", samp_rate, 1e-6, 1e12), within("seconds", seconds, 1, 86400)
        with self._lock:
            self._samp_rate, self._seconds = checked
            self._spectrogram = Spectrogram(*checked)

    def set_samp_rate(self, samp_rate: float) -> None:
        """Sets the samples a second at the input. A new value clears the picture."""
        if samp_rate != self._samp_rate:
            self._begin(samp_rate, self._seconds)

    def set_seconds(self, seconds: float) -> None:
        """Sets the seconds of signal that it shows. A new value clears the picture."""
        if seconds != self._seconds:
            self._begin(self._samp_rate, seconds)

    def samp_rate(self) -> float:
        """Returns the samples a second at the input."""
        return self._samp_rate

    def seconds(self) -> float:
        """Returns the seconds of signal that it shows."""
        return self._seconds

    def label(self) -> str:
        """Returns the title."""
        return self._label

    def qwidget(self) -> Any:
        """Returns the PyQt widget. A QApplication must exist."""
        if self._widget is None:
            need_application()
            need("pyqtgraph")
            from .waterfall_plot import WaterfallPlot

            self._widget = WaterfallPlot(self._label, self._snapshot, self._pick, self._can_pick)
        return self._widget

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Takes the next samples. The scheduler calls this."""
        x, first, done = inputs[0], self.nitems_read(0), 0
        tags = self.get_tags_in_window(0, 0, len(x), pmt.intern("rx_time"))
        with self._lock:
            for tag in sorted(tags, key=lambda tag: tag.offset):
                self._add(x[done : tag.offset - first])
                done = tag.offset - first
                with suppress(TypeError, ValueError, RuntimeError):  # The tracker warns of it.
                    self._clock.read(tag.value)
            self._add(x[done:])
        self.consume(0, len(x))
        return 0

    def _add(self, x: np.ndarray) -> None:
        self._spectrogram.add(x, self._clock.seconds)
        self._clock.seconds += len(x) / self._samp_rate
        self._file_statuses()

    def _take(self, status: Status) -> None:
        if math.isfinite(status["time"] + status["freq"]):
            with self._lock:
                self._newest[status.get("output", 0)] = status
                self._waiting.append(status)
                self._file_statuses()

    def _file_statuses(self) -> None:
        while self._waiting and self._spectrogram.note(self._waiting[0]):
            self._waiting.popleft()

    def _snapshot(self) -> tuple[View, dict[int, Status]]:
        """Returns what to draw, and the newest status of each output."""
        with self._lock:
            return self._spectrogram.view(), self._newest.copy()

    def _can_pick(self) -> bool:
        return not pmt.is_null(self.message_subscribers(pmt.intern("pick")))

    def _pick(self, freq: float | None) -> None:
        self.message_port_pub(pmt.intern("pick"), pmt.cons(pmt.intern("freq"), pmt.to_pmt(freq)))
