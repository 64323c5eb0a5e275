"""The widget of tracker_waterfall. Importing this module needs PyQt and pyqtgraph."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtGui, QtWidgets

from .readout import colour_of, show_lock, show_value
from .spectrogram import ROWS, Status, View

_REFRESH_MS = 500  # A picture takes about 15 ms to draw.
_COLUMNS = 800  # The picture has at most so many, which bounds the time to draw it.
_RAIL_PIXELS = 6  # A track is a line to each side of its signal, so that it hides nothing.
_STATUS_PERIOD = 0.1  # s
# The colours begin at the noise, and span what the signals do, within these many dB.
_LEAST_SPAN, _MOST_SPAN = 12.0, 60.0
_SHADES = ("#000000", "#1c2858", "#6878a8", "#ffffff")  # No track has any of these colours.


def pooled(
    view: View, low: float, high: float, pixels: float = _COLUMNS
) -> tuple[np.ndarray, float, float]:
    """Returns the picture between two frequencies, by row and column, and its edges in Hz.

    A column is the highest of its bins. There are fewer columns than `pixels`, since scaling down
    would drop a steady line. A row from another tuning is moved to its own RF.
    """
    size = view.levels.shape[1]
    step = view.samp_rate / size
    origin = view.centres[-1] - (size + 1) / 2 * step
    first, last = math.floor((low - origin) / step), math.ceil((high - origin) / step)
    width = math.ceil((last - first) / np.clip(pixels - 2, 1, _COLUMNS))
    count = math.ceil((last - first) / width) * width
    levels = np.full((ROWS, count), np.nan, np.float32)
    shifts = np.rint((view.centres - view.centres[-1]) / step).astype(int) - first
    for row, shift in enumerate(shifts.tolist()):
        start, end = max(shift, 0), min(shift + size, count)
        if start < end:
            levels[row, start:end] = view.levels[row, start - shift : end - shift]
    picture = reduce(np.fmax, (levels[:, each::width] for each in range(width)))
    return picture, origin + first * step, origin + (first + count) * step


def shades(picture: np.ndarray) -> np.ndarray:
    """Returns an index into the colour map for each level. Index 0 stands for no samples."""
    some = picture[np.isfinite(picture).any(axis=1)][::-5]
    if not some.size:
        return np.zeros(picture.shape, np.uint8)
    floor = np.median(some[np.isfinite(some)][::7])
    span = np.clip(np.quantile(np.nanmax(some, axis=1), 0.95) - floor, _LEAST_SPAN, _MOST_SPAN)
    share = np.clip((picture - floor) * np.float32(0.9 / span) + 0.1, 1 / 255, 1)
    return np.fmax(255 * share, 0).astype(np.uint8)


def segments(view: View, output: int, coasting: bool) -> tuple[np.ndarray, np.ndarray]:
    """Returns the Hz and the age in seconds of both ends of each piece of a track."""
    period = view.seconds / ROWS
    rows = [
        (status["freq"] + centre, status.get("rate", 0.0), (ROWS - row - 0.5) * period)
        for row, (tracks, centre) in enumerate(zip(view.tracks, view.centres, strict=True))
        if (status := tracks.get(output)) and status.get("coasting", False) == coasting
    ]
    freq, rate, age = np.reshape(rows, (-1, 3, 1)).transpose(1, 0, 2)
    ends = np.array([-0.5, 0.5]) * max(period, _STATUS_PERIOD)
    return (freq - rate * ends).ravel(), (age + ends).ravel()


class FrequencyAxis(pg.AxisItem):
    """Writes kHz or MHz, with as many digits as tell its ticks apart."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self.unit = 1.0
        self.enableAutoSIPrefix(False)

    def set_unit(self, name: str, largest: float) -> None:
        unit, symbol = (
            (1e6, "MHz") if largest >= 1e6 else (1e3, "kHz") if largest >= 1e3 else (1, "Hz")
        )
        if (text := f"{name} ({symbol})") != self.labelText:
            self.unit = unit
            self.setLabel(text)

    def tickValues(self, low: float, high: float, pixels: float) -> Any:
        least = (high - low) * 110 / max(pixels, 220)  # An RF takes about 90 pixels to write.
        decade = 10 ** math.floor(math.log10(least))
        step = next(each * decade for each in (1, 2, 5, 10) if each * decade >= least)
        return [(step, list(step * np.arange(math.ceil(low / step), high // step + 1)))]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        digits = max(math.ceil(math.log10(self.unit / spacing) - 1e-9), 0)
        return [f"{value / self.unit:.{digits}f}" for value in values]


class WaterfallPlot(QtWidgets.QGroupBox):
    """Shows a lamp for each output above the waterfall, which has the newest row at the top."""

    def __init__(
        self,
        label: str,
        snapshot: Callable[[], tuple[View, dict[int, Status]]],
        pick: Callable[[float | None], None],
        can_pick: Callable[[], bool],
    ) -> None:
        super().__init__(label.replace("&", "&&"))
        self._snapshot, self._pick, self._can_pick = snapshot, pick, can_pick
        self._band = (0.0, 0.0, 0.0)
        self._lamps: dict[int, tuple[Any, Any]] = {}
        self._curves: dict[tuple[int, bool], Any] = {}

        self._axis = FrequencyAxis()
        self.plot = pg.PlotWidget(axisItems={"bottom": self._axis}, enableMenu=False)
        self.plot.setLabel("left", "Seconds ago")
        self.plot.getAxis("left").enableAutoSIPrefix(False)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setTextPen("w")
        self.plot.hideButtons()
        self.plot.setMinimumSize(240, 140)
        self._box = self.plot.getViewBox()
        self._box.invertY()
        self._box.setMouseEnabled(x=True, y=False)
        self._colours = pg.ColorMap(None, _SHADES).getLookupTable(nPts=256)
        self._image = pg.ImageItem(axisOrder="row-major")
        self.plot.addItem(self._image)
        self.plot.scene().sigMouseClicked.connect(self._on_click)

        self._hint = QtWidgets.QLabel()
        self._let_go = QtWidgets.QPushButton("Let go")
        self._let_go.clicked.connect(lambda: self._choose(None))
        self._show_choice(False)
        self._outputs = QtWidgets.QGridLayout()
        header = QtWidgets.QHBoxLayout()
        header.addLayout(self._outputs, 1)
        header.addWidget(self._hint)
        header.addWidget(self._let_go)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(header)
        layout.addWidget(self.plot, 1)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(lambda: self.refresh() if self.isVisible() else None)
        self._timer.start(_REFRESH_MS)
        self.refresh()

    def sizeHint(self) -> Any:
        return QtCore.QSize(300, 200)  # pyqtgraph's own is so large that GRC's window would scroll.

    def _on_click(self, event: Any) -> None:
        is_inside = self._box.sceneBoundingRect().contains(event.scenePos())
        if is_inside and self._can_pick():
            freq = float(self._box.mapSceneToView(event.scenePos()).x())
            self._choose(freq if event.button() == QtCore.Qt.LeftButton else None)

    def _choose(self, freq: float | None) -> None:
        self._pick(freq)
        self._show_choice(freq is not None)

    def _show_choice(self, is_picked: bool) -> None:
        self._hint.setText("Picked" if is_picked else "Click a signal")
        self._let_go.setEnabled(is_picked)

    def refresh(self) -> None:
        view, newest = self._snapshot()
        self._follow_band(view)
        low, high = self._box.viewRange()[0]
        picture, left, right = pooled(view, low, high, self._box.width())
        self._image.setImage(shades(picture)[::-1], autoLevels=False, lut=self._colours)
        self._image.setRect(QtCore.QRectF(left, 0, right - left, view.seconds))
        rail = _RAIL_PIXELS * (high - low) / max(self._box.width(), 1)
        for output, status in sorted(newest.items()):
            self._show_status(output, status, len(newest) > 1)
            for coasting in (False, True):
                freq, age = segments(view, output, coasting)
                rails = np.r_[freq - rail, freq + rail], np.r_[age, age]
                self._curve(output, coasting).setData(*rails, connect="pairs")
        for each in (self._hint, self._let_go):
            each.setVisible(self._can_pick())

    def _follow_band(self, view: View) -> None:
        """Shows the whole band after a retune, unless the user has zoomed in on a part of it."""
        centre, half = float(view.centres[-1]), view.samp_rate / 2
        if (centre, half, view.seconds) == self._band:
            return
        low, high = self._box.viewRange()[0]
        is_zoomed = high - low < 1.99 * self._band[1] and abs((low + high) / 2 - centre) < half
        self._band = centre, half, view.seconds
        narrowest = 16 * view.samp_rate / view.levels.shape[1]
        self._box.setLimits(xMin=centre - half, xMax=centre + half, minXRange=narrowest)
        shown = (low, high) if is_zoomed else (centre - half, centre + half)
        self._box.setRange(xRange=shown, yRange=(0, view.seconds), padding=0)
        self._axis.set_unit("RF frequency" if centre else "Frequency", abs(centre) + half)

    def _curve(self, output: int, coasting: bool) -> Any:
        if (output, coasting) not in self._curves:
            colour = QtGui.QColor("#909090" if coasting else colour_of(output))
            self._curves[output, coasting] = curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=2))
            self.plot.addItem(curve)
        return self._curves[output, coasting]

    def _show_status(self, output: int, status: Status, is_one_of_many: bool) -> None:
        if output not in self._lamps:
            self._lamps[output] = lamp, values = QtWidgets.QLabel(), QtWidgets.QLabel()
            lamp.setAlignment(QtCore.Qt.AlignCenter)
            lamp.setFixedWidth(lamp.fontMetrics().horizontalAdvance(" Locked, no phase "))
            values.setTextFormat(QtCore.Qt.PlainText)
            values.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
            row, column = divmod(output, 3)
            self._outputs.addWidget(lamp, row, 2 * column)
            self._outputs.addWidget(values, row, 2 * column + 1)
            self._outputs.setColumnStretch(2 * column + 1, 1)
        lamp, values = self._lamps[output]
        show_lock(lamp, status)
        keys = "rf_freq" if "rf_freq" in status else "freq", "cn0", "modulation"
        texts = [show_value(status, key) for key in keys] * status["locked"]
        values.setText("   ".join([f"Output {output}"] * is_one_of_many + texts))
        style = f"padding-left: 4px; border-left: 6px solid {colour_of(output)}"
        if is_one_of_many and values.styleSheet() != style:
            values.setStyleSheet(style)
