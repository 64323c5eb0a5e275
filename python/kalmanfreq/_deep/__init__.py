"""The deep search: finds each line's path through a whole recording, and tracks along it.

Lines within about 15 Hz of each other are one, and a weak one within about 30 Hz of a strong one is
hidden.

Near the threshold, the last second or two of a line can be a few Hz off, or be noise, and still be
locked.

A weak Morse beacon whose marks each have a new phase is several Hz wide. Near the threshold its
error can then be over 1 Hz, and twice freq_std.

The search stops at 500 lines.
"""

import warnings
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from .._tracks.rows import EVENT, ROW
from .._util.arrays import Floats, Samples
from .._util.progress import progress_bar
from .association import associate, favour_carrier, select
from .band import Band
from .baseband import baseband_of
from .measuring import carrier_to_noise
from .plan import make_plan
from .rows import Layout
from .search import MOST_LINES, Line, find_lines
from .store import Store
from .whitening import whiten

# For the progress bar, whitening costs as much as a scan of this many chirp rates.
_WHITENING_RATES = 60


class DeepTracker:
    """Has the interface of the kernel's tracker, but gives no rows until finish() is called."""

    def __init__(
        self,
        samp_rate: float,
        length: int | None,
        *,
        freq: float,
        search_range: float | None,
        rate: float,
        max_accel: float | None,
        modulation: str,
        update_rate: float | None,
        weak_signal: bool,
        smooth: bool,
        avoid_dc: bool,
        real_input: bool,
        predicted: tuple[Floats, Floats] | None,
        ignore: list[float],
        count: int | None = None,
    ) -> None:
        if modulation != "cw":
            raise ValueError(f"modulation is {modulation}, but a deep search is only for cw")
        self._plan = make_plan(samp_rate, search_range, rate, max_accel)
        self._plan.check_size((length or 0) / samp_rate)
        self._band = Band(samp_rate, self._plan, freq, predicted)
        self._wanted = partial(
            self._band.wanted, real_input=real_input, ignore=[0.0] * avoid_dc + ignore
        )
        self._options = update_rate, weak_signal
        self._count = count
        self._rows, self._events = np.zeros(0, ROW), np.zeros(0, EVENT)
        self._other_line: float | None = None
        self.shows_progress = True

    def process(self, x: np.ndarray, derotate: bool = False) -> Samples:
        self._band.add(x)
        return np.zeros(0, np.complex64)

    def retune(self, change: float) -> None:
        self._band.retune(change)

    def skip(self, seconds: float | None) -> None:
        self._band.skip(seconds or 0.0)

    def skipped(self) -> int:
        return self._band.skipped()

    def other_line(self) -> float | None:
        return self._other_line

    def take_rows(self) -> np.ndarray:
        rows, self._rows = self._rows, np.zeros(0, ROW)
        return rows

    def take_events(self) -> np.ndarray:
        events, self._events = self._events, np.zeros(0, EVENT)
        return events

    def finish(self) -> None:
        self._band.finish()
        with closing(self._band.store) as store:
            lines = [self._with_level(store, line) for line in self._search(store)]
            tracks = associate(lines, self._plan.unit)
            if not self._count:
                favour_carrier(tracks)
            chosen = select(tracks, self._count or 1)
            layout = Layout(self._band, self._plan, lines, *self._options)
            self._rows, self._events = (layout.as_tracks if self._count else layout.as_one)(chosen)
        if others := [track for track in tracks if all(track is not each for each, _ in chosen)]:
            path = max(others, key=lambda track: track.cn0).lines[0].path
            freq = np.median(path.freq + self._band.mixed_out(path.time)[1])
            self._other_line = float(self._band.wrapped(freq))

    def _with_level(self, store: Store, line: Line) -> Line:
        _, levels = carrier_to_noise(baseband_of(store, line.path, self._plan.unit), line)
        return replace(line, cn0=float(levels.mean()))

    def _search(self, store: Store) -> list[Line]:
        rates = _WHITENING_RATES + sum(stage.rates for stage in self._plan.stages)
        bar = progress_bar(
            store.length * rates, self.shows_progress, desc="deep search",
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        )  # fmt: skip
        with bar, closing(Store(store.samp_rate)) as white:
            for count in whiten(store, white, self._plan.unit, self._wanted):
                bar.update(count * _WHITENING_RATES)
            lines = find_lines(
                white, self._plan, lambda work: bar.update(min(work, bar.total - bar.n))
            )
        if len(lines) == MOST_LINES:
            message = f"the deep search stopped at {MOST_LINES} lines; narrow its search_range"
            warnings.warn(message, RuntimeWarning, stacklevel=5)
        return lines
