"""Carriers' tracks over their spectrogram."""

from collections.abc import Sequence
from typing import IO

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from .._io.recording import Recording
from .._rows import by_carrier
from . import ALARM, OURS, panels, save
from .series import shade_unlocked
from .thinning import Thinned
from .waterfall import Waterfall

_FIELDS = ("time", "freq", "freq_std", "cn0", "locked")
_MOST_TRACKS = 256
_COLOURS = (ALARM, OURS, "#e08a1e", "#2a9d3c", "#9c4dcc", "#00a6b4", "#e255a8", "#9aa000")


class TrackPlot:
    """Takes a recording's samples and rows as they come, in bounded memory."""

    def __init__(
        self, title: str, recording: Recording, target: tuple[IO[bytes], str], is_numbered: bool
    ) -> None:
        self._title, self._target, self._is_numbered = title, target, is_numbered
        edge = recording.samp_rate / 2
        self._band = (-edge if recording.is_complex else 0.0, edge)
        self._waterfall = Waterfall(recording.samp_rate, recording.source.length)
        self._tracks = {0: Thinned(len(_FIELDS))}
        self._end = 0.0

    def add_samples(self, samples: np.ndarray, end_time: float) -> None:
        self._waterfall.add(samples, end_time)
        self._end = end_time

    def add_rows(self, rows: np.ndarray) -> None:
        for number, own in by_carrier(rows[rows["carrier"] < _MOST_TRACKS]).items():
            self._tracks.setdefault(number, Thinned(len(_FIELDS))).add([own[f] for f in _FIELDS])

    def save(self, lock_changes: Sequence[float]) -> None:
        """`lock_changes` are those of a lone track, and begin with a lock."""
        tracks = {number: each.columns for number, each in self._tracks.items()}
        if self._is_numbered:
            figure = _draw_tracks(self._title, self._waterfall, self._band, tracks, self._end)
        else:
            figure = _draw_track(self._title, self._waterfall, self._band, tracks[0], lock_changes)
        save(figure, self._target)


def _draw_tracks(
    title: str,
    waterfall: Waterfall,
    band: tuple[float, float],
    tracks: dict[int, np.ndarray],
    end: float,
) -> Figure:
    figure, (above, middle, below) = panels(title, [3.2, 1.2, 1.1])
    waterfall.draw(above, band, np.concatenate([rows[1, rows[4] > 0] for rows in tracks.values()]))
    for number, (time, freq, _, cn0, locked) in tracks.items():
        if not len(heard := np.flatnonzero(locked)):
            continue
        freq, cn0 = np.where(locked, freq, np.nan), np.where(locked, cn0, np.nan)
        colour = _COLOURS[number % len(_COLOURS)]
        for axis, values in ((above, freq), (middle, freq - np.nanmedian(freq)), (below, cn0)):
            axis.plot(time, values, color=colour, linewidth=0.9)
        above.annotate(
            str(number), (time[heard[0]], freq[heard[0]]), (3, 3), textcoords="offset points",
            color=colour, fontsize=9, path_effects=[withStroke(linewidth=2, foreground="white")],
        )  # fmt: skip
    middle.set_ylabel("from median (Hz)")
    below.set(ylabel="C/N0 (dB-Hz)", xlabel="time (s)", xlim=(0, end))
    return figure


def _draw_track(
    title: str,
    waterfall: Waterfall,
    band: tuple[float, float],
    rows: np.ndarray,
    lock_changes: Sequence[float],
) -> Figure:
    time, freq, freq_std, cn0, locked = rows
    freq, cn0 = np.where(locked, freq, np.nan), np.where(locked, cn0, np.nan)
    figure, (above, middle, below) = panels(title, [2.6, 1.7, 1.1])

    waterfall.draw(above, band, freq[locked > 0])
    above.plot(time, freq, color=ALARM, linewidth=0.8, label="track")
    above.legend(loc="upper right")

    middle.plot(time, freq, color=OURS, linewidth=0.8, label="track")
    middle.set_ylim(middle.get_ylim())
    spread = (freq - 2 * freq_std, freq + 2 * freq_std)
    middle.fill_between(time, *spread, color=OURS, alpha=0.25, linewidth=0, label="±2σ")
    middle.set_ylabel("frequency (Hz)")
    middle.ticklabel_format(axis="y", useOffset=False)

    below.plot(time, cn0, color=OURS, linewidth=0.8)
    below.set(ylabel="C/N0 (dB-Hz)", xlabel="time (s)")

    for axis in (middle, below):
        shade_unlocked(axis, lock_changes, time[-1] if len(time) else 1.0)
    middle.legend(loc="upper right", ncol=3)
    return figure
