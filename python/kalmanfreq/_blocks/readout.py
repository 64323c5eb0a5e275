"""The widgets of tracker_display. Importing this module needs PyQt."""

import math
from collections.abc import Callable
from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets

Status = dict[str, Any]

_REFRESH_MS = 200
# Each column is as wide as its widest usual text.
_WIDEST = (
    "Locked, no phase",
    "+000000.00 Hz",
    "00000.000000 MHz",
    "+0000.0 Hz/s",
    "00.0 dB-Hz",
    "Modulation",
    "+00.0000 ppm",
)
_GREEN, _AMBER, _RED, _GREY = "#1b7f3b", "#9a6700", "#b3261e", "#666666"
# Each output has a colour, which shows on white and on the waterfall.
_TRACES = ("#00b840", "#ff7800", "#e030c0", "#00a8e8", "#c0a800", "#ff3030", "#9060ff", "#00b0a0")
# Each key of the status has a column, with a heading, a scale and a format.
_COLUMNS = {
    "freq": ("Frequency", 1.0, "{:+.2f} Hz"),
    "rf_freq": ("RF frequency", 1e-6, "{:.6f} MHz"),
    "rate": ("Rate", 1.0, "{:+.1f} Hz/s"),
    "cn0": ("C/N0", 1.0, "{:.1f} dB-Hz"),
    "modulation": ("Modulation", None, "{}"),
    "ppm": ("Oscillator", 1.0, "{:+.4f} ppm"),
}


def colour_of(output: int) -> str:
    return _TRACES[output % len(_TRACES)]


def show_lock(lamp: Any, status: Status | None) -> None:
    """Sets the words and the colour of a label."""
    if status is None:
        words, colour = "No input", _GREY
    elif not status["locked"]:
        words, colour = "Unlocked", _RED
    elif status.get("coasting"):
        words, colour = "Coasting", _AMBER
    else:
        words, colour = "Locked" if status.get("phase_locked", True) else "Locked, no phase", _GREEN
    if lamp.text() != words:
        lamp.setText(words)
        lamp.setStyleSheet(f"color: white; background: {colour}; border-radius: 4px")


def show_value(status: Status | None, key: str) -> str:
    """Formats a value. One that cannot be trusted is a dash."""
    _, scale, form = _COLUMNS[key]
    if not status or not status["locked"] or key not in status:
        return "-"
    if scale is None:
        return str(status[key]).upper()
    return form.format(scale * status[key]) if math.isfinite(status[key]) else "-"


class Strip(QtWidgets.QWidget):
    """Draws one key of the locked statuses against time, with the newest at the right."""

    def __init__(self, least_span: float) -> None:
        super().__init__()
        self._least_span = least_span
        self._outputs: list[list[Status]] = []
        self._key, self._title, self._seconds = "", "", 1.0
        self.setMinimumHeight(3 * self.fontMetrics().height() + 8)

    def show_history(
        self, outputs: list[list[Status]], key: str, title: str, seconds: float
    ) -> None:
        self._outputs, self._key, self._title, self._seconds = outputs, key, title, seconds or 1.0
        self.update()

    def _value(self, status: Status) -> float:
        return float(status.get(self._key, math.nan)) if status["locked"] else math.nan

    def paintEvent(self, event: Any) -> None:
        painter = QtGui.QPainter(self)
        margin = self.fontMetrics().horizontalAdvance("00 000 000 000.0 ")
        area = QtCore.QRectF(self.rect()).adjusted(margin, 2, -2, -2)
        painter.fillRect(area, self.palette().base())
        # One status for each pixel is enough, however long the history is.
        stride = max(int(10 * self._seconds / max(area.width(), 1)), 1)
        traces = [
            [(each["time"] - past[-1]["time"], self._value(each)) for each in past[::-stride]]
            for past in self._outputs
        ]
        if values := [value for trace in traces for _, value in trace if math.isfinite(value)]:
            middle = (max(values) + min(values)) / 2
            span = max(1.1 * (max(values) - min(values)), self._least_span)
            labels = QtCore.QRectF(0, 0, margin - 4, self.height())
            for side, value in ((QtCore.Qt.AlignTop, 0.5), (QtCore.Qt.AlignBottom, -0.5)):
                text = f"{middle + value * span:,.1f}".replace(",", " ")
                painter.drawText(labels, int(QtCore.Qt.AlignRight | side), text)
            painter.save()
            painter.setRenderHint(QtGui.QPainter.Antialiasing)
            for number, trace in enumerate(traces):
                painter.setPen(QtGui.QPen(QtGui.QColor(colour_of(number)), 1.5))
                scaled = [(1 + age / self._seconds, 0.5 - (y - middle) / span) for age, y in trace]
                painter.drawPath(_path(scaled, area))
            painter.restore()
        title = f" {self._title}, last {self._seconds:g} s"
        painter.drawText(area, int(QtCore.Qt.AlignLeft | QtCore.Qt.AlignTop), title)


def _path(points: list[tuple[float, float]], area: Any) -> Any:
    """Joins points that are given as shares of `area`, and leaves a gap at each NaN."""
    path, is_drawing = QtGui.QPainterPath(), False
    for x, y in points:
        if math.isfinite(y):
            place = QtCore.QPointF(area.left() + x * area.width(), area.top() + y * area.height())
            (path.lineTo if is_drawing else path.moveTo)(place)
        is_drawing = math.isfinite(y)
    return path


class Readout(QtWidgets.QGroupBox):
    """Shows a line of values for each output, above strips of frequency and C/N0."""

    def __init__(
        self, label: str, snapshot: Callable[[], tuple[list[list[Status]], float, bool]]
    ) -> None:
        super().__init__(label.replace("&", "&&"))
        self._snapshot = snapshot
        self._grid = QtWidgets.QGridLayout()
        self._lines = [self._add_line(0, "Lock", *(column[0] for column in _COLUMNS.values()))]
        self._freq, self._cn0 = Strip(least_span=2.0), Strip(least_span=6.0)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(self._grid)
        layout.addWidget(self._freq, 2)
        layout.addWidget(self._cn0, 1)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)
        self.refresh()

    def _add_line(self, row: int, *texts: str) -> list[Any]:
        cells = [QtWidgets.QLabel(text) for text in texts]
        for column, cell in enumerate(cells):
            cell.setTextFormat(QtCore.Qt.PlainText)
            cell.setAlignment(QtCore.Qt.AlignCenter)
            # The columns keep their widths while the numbers change.
            cell.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
            cell.setMinimumWidth(cell.fontMetrics().horizontalAdvance(_WIDEST[column]))
            self._grid.addWidget(cell, row, column)
        return cells

    def refresh(self) -> None:
        outputs, seconds, is_current = self._snapshot()
        newest = [past[-1] if is_current else None for past in outputs] or [None]
        for row, status in enumerate(newest, 1):
            if row == len(self._lines):
                self._lines.append(self._add_line(row, *[""] * (1 + len(_COLUMNS))))
            lamp, *cells = self._lines[row]
            show_lock(lamp, status)
            for number, (cell, name) in enumerate(zip(cells, _COLUMNS, strict=True)):
                cell.setText(show_value(status, name))
                if number == 0 and len(newest) > 1:
                    cell.setStyleSheet(f"color: {colour_of(row - 1)}")
        known = outputs[0][-1] if outputs else {}
        for line in self._lines:
            line[-1].setVisible("ppm" in known)
        self._freq.setVisible(seconds > 0)
        self._cn0.setVisible(seconds > 0)
        at_rf = "rf_freq" in known
        key, title = ("rf_freq", "RF frequency (Hz)") if at_rf else ("freq", "Frequency (Hz)")
        self._freq.show_history(outputs, key, title, seconds)
        self._cn0.show_history(outputs, "cn0", "C/N0 (dB-Hz)", seconds)
