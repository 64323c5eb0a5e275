"""Tracking with hindsight: it surveys a whole recording, and then follows what it has found.

The survey is one run of the kernel's tracker. Its rows are kept, and summed up as stretches. Those
are grouped into signals and ranked. Each signal is then followed again into its holes, mostly
backwards. Last, the rows of all the runs are laid out as one track, or as one for each number.

While the survey holds one signal, it looks only for one that is as strong. So the summary may not
list a weaker one that lasts no longer.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from .._native.carrier import Tracker, TransmissionMeter
from .._tracks.breaks import cross
from .._tracks.rows import CARRIER, EVENT
from .._tracks.timeline import Break, Timeline
from .._util.arrays import Floats, complex_chunks
from .._util.progress import progress_bar
from .._util.rereading import quietly
from .association import Signal, associate, is_misread_carrier, without_spurs
from .fitting import with_courses
from .following import Follower, plan
from .layout import ADJOINING, Layout, Track
from .selection import Shown, select
from .spike import spike_in
from .spool import Spool
from .stretches import USUAL_UPDATE, Known, Run, Stretch

Pieces = Iterator[tuple[Break | None, np.ndarray]]

# Each run looks ahead by this many samples, which is the longest burst that the kernel measures
# whole, but by no more than this many seconds, whose updates take 15 MB.
_AHEAD_SAMPLES, _AHEAD_SECONDS = 1 << 18, 60.0
_LEAST_BUDGET = 1 << 21  # The second runs may take this many samples, however short the recording.


class Hindsight:
    """Tracks a recording that can be read again. The `options` are those of the kernel's tracker.

    Attributes:
        signals: What the survey has found, with the main signal first.
        shown: What the outputs show, in order of time.
        spike: The offset that was taken for the receiver's, and subtracted from the samples.
        keeps_spike: Whether that is left in, as it is for numbered tracks, which choose nothing.
    """

    def __init__(
        self, timeline: Timeline, predicted: tuple[Floats, Floats] | None, **options: Any
    ) -> None:
        self.known = Known(timeline, predicted, options["real_input"])
        self._samp_rate, self._length = timeline.samp_rate, timeline.length or 0
        self._options = options
        self._count = options.pop("count", None)
        self._survey = self._first_tracker()  # The kernel validates the options.
        self._update_rate = options["update_rate"]
        if self._update_rate and self._update_rate * USUAL_UPDATE <= 1:
            options["update_rate"] = None
        self.signals: list[Signal] = []
        self.shown: list[Shown] = []
        self.is_lone = self._count is None
        self.spike, self.keeps_spike = 0j, not self.is_lone
        self.shows_progress = True

    def _tracker(self, samp_rate: float, length: int, **options: Any) -> Tracker:
        ahead = min(min(_AHEAD_SAMPLES, length) / samp_rate, _AHEAD_SECONDS)
        return Tracker(samp_rate, lookahead=ahead, **self._options | options)

    def _first_tracker(self) -> Tracker:
        predicted = self.known.predicted
        return self._tracker(self._samp_rate, self._length, predicted=predicted, count=self._count)

    def skipped(self) -> int:
        return self._survey.skipped()

    def other_line(self) -> float | None:
        return self._survey.other_line()

    def edges_of_main(self) -> Floats:
        """Returns the times just outside each span in which a lone output shows the main signal."""
        own = [each for each in self.shown if each.signal is self.signals[0]]
        track = Track(own, max(USUAL_UPDATE, 1 / self._samp_rate))
        half = 0.5 / self._samp_rate
        return np.c_[track.locks - half, track.unlocks + half].ravel()

    def signal_at(self, time: Floats) -> np.ndarray:
        """Returns the rank of the signal that a lone output has last shown by each time."""
        ranks = {signal: rank for rank, signal in enumerate(self.signals)}
        starts, half = [each.start for each in self.shown], 0.5 / self._samp_rate
        shown = np.array([0, *(ranks[each.signal] for each in self.shown)])
        return shown[np.searchsorted(starts, time + half)]

    def track(self, read: Callable[[], Pieces]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yields the rows and events in order of time. Each call of `read` starts afresh."""
        is_lone = self.is_lone
        with closing(Spool()) as first, closing(Spool()) as second:
            stretches, events = self._survey_off_spike(read, first)
            resolution = TransmissionMeter.resolution(self._samp_rate)
            self.signals = associate(stretches, resolution)
            modulation = self._options["modulation"]
            if is_lone and modulation == "auto" and is_misread_carrier(self.signals, resolution):
                self._options["modulation"] = "cw"
                first.clear()
                stretches, events = self._take_survey(quietly(read()), first)
                self.signals = associate(stretches, resolution)
            signals = (
                without_spurs(self.signals, self._samp_rate, resolution)
                if is_lone
                else self.signals
            )
            followed = self._follow(signals, (x for _, x in quietly(read())), second)
            step = 1 / self._samp_rate
            shown = select(signals, followed, is_lone, step)
            self.shown = with_courses(shown, ADJOINING * max(USUAL_UPDATE, step), step)
            layout = Layout(self.shown, self.known, is_lone, self._update_rate, modulation)
            events = layout.events(events)
            for end, rows in layout.rows():
                count = np.searchsorted(events["time"], end)
                yield rows, events[:count]
                events = events[count:]

    def _survey_off_spike(
        self, read: Callable[[], Pieces], spool: Spool
    ) -> tuple[list[Stretch], np.ndarray]:
        """Takes the survey. A line that behaves like a spike is followed only if it is alone."""
        options = self._options
        is_moot = options["avoid_dc"] or options["real_input"] or options["search_range"] == 0
        if not (is_moot or self.keeps_spike):
            self.spike = spike_in((x for _, x in quietly(read())), self._length)
        if self.spike:
            stretches, events = self._take_survey(read(), spool)
            if stretches := [each for each in stretches if not self._is_left_of_spike(each)]:
                return stretches, events
            self.spike = 0j
            spool.clear()
            return self._take_survey(quietly(read()), spool)
        return self._take_survey(read(), spool)

    def _is_left_of_spike(self, own: Stretch) -> bool:
        """Returns whether a stretch is a line at 0 Hz with less power than the spike had."""
        freq = own.freq + self.known.freq(np.array((own.start + own.end) / 2))
        is_at_zero = bool(abs(freq) < max(own.freq_std, 1 / own.seconds))
        return own.modulation == CARRIER and is_at_zero and own.power < 2 * abs(self.spike) ** 2

    def _chunks(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        return (x - np.complex64(self.spike) if self.spike else x for x in complex_chunks(samples))

    def _take_survey(self, pieces: Pieces, spool: Spool) -> tuple[list[Stretch], np.ndarray]:
        tracker = self._survey = self._first_tracker()
        run = Run(spool, self.known, self._samp_rate)
        with self._bar("survey", self._length) as bar:
            for before, samples in pieces:
                cross(tracker, before)
                for chunk in self._chunks(samples):
                    tracker.process(chunk)
                    run.add(tracker.take_rows())
                    bar.update(len(chunk))
            tracker.finish()
        run.add(tracker.take_rows())
        return run.finish(), tracker.take_events().astype(EVENT)

    def _follow(
        self, signals: list[Signal], pieces: Iterator[np.ndarray], spool: Spool
    ) -> dict[Signal, list[Stretch]]:
        budget = max(self._length * (self._count or 1), _LEAST_BUDGET)
        tasks = plan(signals, self.known, self.is_lone, budget)
        followed = defaultdict[Signal, list[Stretch]](list)
        chunks = (chunk for each in pieces for chunk in self._chunks(each))
        with self._bar("follow", sum(len(each.samples) for each in tasks)) as bar:
            for task, found in Follower(self._tracker, self.known, spool).follow(tasks, chunks):
                followed[task.signal] += found
                bar.update(len(task.samples))
        return followed

    def _bar(self, name: str, samples: int) -> Any:
        is_wanted = self.shows_progress and samples > 0
        return progress_bar(samples, is_wanted, desc=name, unit="S", unit_scale=True)
