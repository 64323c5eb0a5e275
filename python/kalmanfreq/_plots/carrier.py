"""Carriers' tracks over their spectrogram."""

from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np
from matplotlib.patheffects import withStroke

from .._io.recording import Recording
from .._tracks.rows import ROW, by_carrier
from .._tracks.timeline import Break
from .._util.arrays import Floats
from .._util.thinning import Thinned
from . import (
    ALARM,
    COLOURS,
    OURS,
    PEER,
    TRUTH,
    fit_limits,
    legend_above,
    panels,
    save,
    without_spikes,
)
from .boxes import outlines
from .scales import Scales
from .series import shade_unlocked
from .waterfall import Waterfall

_MOST_TRACKS = 256
_MOST_MEANS = 2000  # More than this many would only hide each other.
_LEAST_DB = 0.5  # The scale of C/N0 reaches this far to each side.
_MOST_RATES = 16  # This many stretches of one sample rate get a spectrogram.
_BOX_MARGIN = (
    0.008  # A box stands this share of the sample rate off its signal, so as not to hide it.
)
# A light edge keeps a line in sight on a strong signal, which is black.
_HALO = [withStroke(linewidth=2.6, foreground="white")]

Curve = Callable[[Floats], Floats]  # It maps seconds to Hz from the first centre.


class TrackPlot:
    """Takes a recording's samples and rows as they come, in bounded memory."""

    def __init__(
        self,
        title: str,
        recording: Recording,
        target: tuple[IO[bytes], str],
        is_numbered: bool,
        nominal: float | None = None,
    ) -> None:
        self._title, self._target, self._is_numbered = title, target, is_numbered
        self._recording, self._nominal, self._means = recording, nominal, np.zeros(0, ROW)
        is_dated = recording.start and all(b.gap is not None for b in recording.timeline.breaks)
        start = recording.start.value if recording.start and is_dated else None
        self._scales = Scales(start, recording.center_freq)
        self._waterfalls = [self._waterfall(recording.samp_rate)]
        self._tracks = {0: Thinned(4)}
        self._end = self._tuning = self._bandwidth = 0.0

    def _waterfall(self, samp_rate: float) -> Waterfall:
        return Waterfall(samp_rate, self._recording.source.length, self._recording.is_complex)

    def add_samples(self, samples: np.ndarray, before: Break | None, end_time: float) -> None:
        self._end = end_time
        self._tuning += before.retune if before else 0.0
        if before and before.samp_rate:
            self._waterfalls = [
                *self._waterfalls[1 - _MOST_RATES :],
                self._waterfall(before.samp_rate),
            ]
        if before:
            self._waterfalls[-1].cut_before(len(samples))
        self._waterfalls[-1].add(samples, end_time, self._tuning)

    def add_rows(self, rows: np.ndarray) -> None:
        if len(widths := rows["bandwidth"][rows["locked"]]):
            self._bandwidth = max(self._bandwidth, float(np.median(widths)))
        for number, own in by_carrier(rows[rows["carrier"] < _MOST_TRACKS]).items():
            freq = own["freq"] + self._recording.timeline.tuning(own["time"])
            values = np.where(own["locked"], [freq, own["freq_std"], own["cn0"]], np.nan)
            self._tracks.setdefault(number, Thinned(4)).add([own["time"], *values])

    def add_means(self, means: np.ndarray) -> None:
        self._means = means[:: len(means) // _MOST_MEANS + 1]

    def _draw_means(self, axis: Any, scales: Scales, expected: Curve | None) -> None:
        means: np.ndarray = self._means
        if len(means):
            freq = means["freq"] + self._recording.timeline.tuning(means["time"])
            freq -= expected(means["time"]) if expected else 0
            y, x = scales.y(freq), self._scales.x(means["time"])
            axis.errorbar(
                x, y, scales.y(freq + 2 * means["freq_std"]) - y, fmt=".", color=TRUTH,
                markersize=3, elinewidth=0.6, label="means", zorder=4,
            )  # fmt: skip

    def _draw_band(self, axis: Any, boxes: Floats | None) -> None:
        """Draws the whole band. `boxes` holds starts, ends, and lowest and highest Hz."""
        edges = np.array([-0.5, 0.5]) * self._recording.samp_rate
        scales = self._scales.around(edges, self._nominal)
        for waterfall in self._waterfalls:
            waterfall.draw(axis, scales, np.zeros(0))
        axis.set_title("the whole band", loc="left", fontsize="small")
        if boxes is not None and boxes.size:
            start, end, low, high = boxes
            tuning = self._recording.timeline.tuning(start)
            margin, wider = _BOX_MARGIN * self._recording.samp_rate, _BOX_MARGIN * self._end / 4
            x, y = outlines(
                start - wider, end + wider, low + tuning - margin, high + tuning + margin
            )
            x, y = scales.x(x), scales.y(y)
            axis.plot(x, y, color=OURS, linewidth=1, label="signals", scaley=False)
            legend_above(axis)

    def save_band(self, boxes: Floats) -> None:
        figure, (axis,) = panels(self._title, [4])
        self._draw_band(axis, boxes)
        self._scales.label_x(axis, self._end)
        save(figure, self._target)

    def save(
        self, lock_changes: Sequence[float], expected: Curve | None, boxes: Floats | None
    ) -> None:
        """Draws and saves the plot. `lock_changes` are a lone track's, and begin with a lock."""
        figure, (band, *axes) = panels(
            self._title, [2, 2.4, 1.2, 1] if self._is_numbered else [2, 2, 1.5, 1]
        )
        self._draw_band(band, boxes)
        axes[0].set_title("around the track", loc="left", fontsize="small")
        freqs, cn0s = np.hstack([each.columns[[1, 3]] for each in self._tracks.values()])
        self._scales = self._scales.around(without_spikes(freqs), self._nominal)
        for waterfall in self._waterfalls:
            waterfall.draw(axes[0], self._scales, freqs, self._bandwidth)
        if expected:
            time = np.linspace(0, self._end, 1000)
            axes[0].plot(
                self._scales.x(time), self._scales.y(expected(time)), "--", color=PEER,
                linewidth=1.6, label="predicted", scaley=False,
            )  # fmt: skip
        if self._is_numbered:
            self._draw_tracks(axes, expected)
        else:
            self._draw_track(axes, expected)
            for axis in axes[1:]:
                shade_unlocked(axis, self._scales, lock_changes, self._end)
            legend_above(axes[1])
        if expected or not self._is_numbered:
            legend_above(axes[0])
        axes[2].set_ylabel("C/N0 (dB-Hz)")
        fit_limits(axes[2], np.r_[cn0s - _LEAST_DB, cn0s + _LEAST_DB])
        self._scales.label_x(axes[2], self._end)
        save(figure, self._target)

    def _parted(self, track: Thinned) -> np.ndarray:
        """Returns the track's columns, with NaN at each gap so that no line crosses it."""
        gaps = self._recording.timeline.gaps(track.columns[0])
        columns = track.columns.copy()
        columns[1:, np.flatnonzero(np.diff(gaps))] = np.nan
        return columns

    def _draw_tracks(self, axes: Any, expected: Curve | None) -> None:
        above, middle, below = axes
        departures = [np.zeros(0)]
        for number, track in self._tracks.items():
            time, freq, _, cn0 = self._parted(track)
            if not len(locked := np.flatnonzero(~np.isnan(freq))):
                continue
            x, y, colour = (
                self._scales.x(time),
                self._scales.y(freq),
                COLOURS[number % len(COLOURS)],
            )
            left = freq - expected(time) if expected else freq
            departures.append(left - np.nanmedian(left))
            for axis, values in ((above, y), (middle, departures[-1]), (below, cn0)):
                axis.plot(x, values, color=colour, linewidth=1.1, path_effects=_HALO)
            above.annotate(
                str(number), (x[locked[0]], y[locked[0]]), (3, 3), textcoords="offset points",
                color=colour, fontsize=9, path_effects=_HALO,
            )  # fmt: skip
        self._draw_means(above, self._scales, None)
        middle.set_ylabel("residual (Hz)" if expected else "from median (Hz)")
        fit_limits(middle, np.concatenate(departures))

    def _draw_track(self, axes: Any, expected: Curve | None) -> None:
        above, middle, below = axes
        time, freq, freq_std, cn0 = self._parted(self._tracks[0])
        x, scales = self._scales.x(time), self._scales
        above.plot(x, scales.y(freq), color=ALARM, linewidth=1.3, label="track", path_effects=_HALO)
        below.plot(x, cn0, color=OURS, linewidth=0.8)

        scales.label_y(middle)
        if expected:
            freq, scales = freq - expected(time), Scales()
            middle.set_ylabel("residual (Hz)")
        middle.plot(x, scales.y(freq), color=OURS, linewidth=0.8, label="track")
        spread = (scales.y(freq - 2 * freq_std), scales.y(freq + 2 * freq_std))
        middle.fill_between(x, *spread, color=OURS, alpha=0.25, linewidth=0, label="±2σ")
        self._draw_means(middle, scales, expected)
        usual = 3 * np.median(freq_std[np.isfinite(freq_std)]) if np.isfinite(freq_std).any() else 0
        fit_limits(middle, scales.y(np.r_[freq - usual, freq + usual]))
