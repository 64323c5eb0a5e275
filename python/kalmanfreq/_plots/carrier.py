"""A carrier's track over its spectrogram."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from . import ALARM, OURS, panels
from .series import shade_unlocked
from .waterfall import Waterfall


def draw_track(
    title: str,
    waterfall: Waterfall,
    band: tuple[float, float],
    rows: np.ndarray,
    lock_changes: Sequence[float],
) -> Figure:
    """`rows` are time, freq, freq_std, cn0 and locked; `lock_changes` begin with a lock."""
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
