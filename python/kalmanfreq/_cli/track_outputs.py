"""The files that `kalmanfreq track` writes."""

from pathlib import Path

import numpy as np

from .._io.columns import COLUMNS, OPTIONAL_COLUMNS
from .._io.doppler_files import Strf, Tdm
from .._io.errors import warn
from .._io.output import Table
from .._io.recording import Recording
from .._io.sigmf.writer import sigmf_pair
from .._tracks.means import Means
from .._tracks.rows import modulation_names, named_events
from .._tracks.timeline import Break
from .._util.checks import whole, within
from .._util.utc import as_text
from .derotator import LateDerotator
from .job import Job
from .track_prediction import Pass
from .track_summary import Summary

_USUAL_INTERVAL = 1.0  # Dated means span this many seconds unless --every is given.


class _Measurements:
    """Writes the CSV, and the files of dated means."""

    def __init__(
        self, job: Job, recording: Recording, expected: Pass | None, is_smoothed: bool
    ) -> None:
        args = job.args
        self._timeline, self._centre = recording.timeline, recording.center_freq or 0.0
        self._table = job.table(COLUMNS | OPTIONAL_COLUMNS, *["carrier"] * bool(args.carriers))
        self._table_has_means = args.every is not None
        self._interval = _USUAL_INTERVAL
        if self._table_has_means:
            self._interval = within("--every", args.every, 1e-3, 1e7)
        station = whole("--station", args.station, 0, 9999)
        self._dated: list[Strf | Tdm] = []
        if file := job.open("strf"):
            self._dated.append(Strf(file, station))
        if file := job.open("tdm", even_if_empty=False):
            sender = str(expected.orbit.number) if expected else None
            self._dated.append(Tdm(file, self._centre, self._interval, sender, station))
        self._means = None
        if self._dated or self._table_has_means:
            self._means = Means(self._interval, self._timeline, is_smoothed)
        self._intervals = self._locked = self._undated = 0

    def _rf_freq(self, rows: np.ndarray) -> np.ndarray:
        return self._centre + self._timeline.tuning(rows["time"]) + rows["freq"]

    def _write_rows(self, rows: np.ndarray) -> None:
        if self._table:
            self._table.write([
                *(rows[name] for name in rows.dtype.names[: len(COLUMNS)]),
                rows["carrier"],
                lambda: as_text(self._timeline.utc(rows["time"])),
                lambda: self._rf_freq(rows),
                rows["phase_locked"],
                lambda: modulation_names(rows),
                rows["coasting"] & rows["locked"],
            ])  # fmt: skip

    def _write_means(self, means: np.ndarray) -> None:
        if self._table_has_means:
            self._write_rows(means)
        utc = self._timeline.utc(means["time"])
        good = means["locked"] & ~np.isnan(utc)
        for file in self._dated:
            file.add(utc[good], self._rf_freq(means[good]), means[good])
        self._intervals += len(means)
        self._locked += np.count_nonzero(means["locked"])
        self._undated += np.count_nonzero(means["locked"] & ~good)

    def add(self, rows: np.ndarray) -> None:
        if not self._table_has_means:
            self._write_rows(rows)
        if self._means:
            self._write_means(self._means.add(rows))

    def finish(self) -> None:
        if not self._means:
            return
        self._write_means(self._means.finish())
        for file in self._dated:
            file.finish()
        if not (self._locked if self._dated else self._intervals):
            tdm = ", and so no TDM" * any(isinstance(file, Tdm) for file in self._dated)
            warn(
                f"there are no means{tdm}: lock held for no whole {self._interval:g} s; see --every"
            )
        if self._dated and self._undated:
            warn(f"left out {self._undated} means that have no date, after a gap of unknown length")


class Outputs:
    """Passes the samples and the rows, as they come, to the output files and the summary."""

    def __init__(
        self,
        job: Job,
        recording: Recording,
        expected: Pass | None,
        is_smoothed: bool,
        can_derotate: bool,
    ) -> None:
        """A tracker that `can_derotate` gives the derotated samples itself, unless it smooths."""
        args, title = job.args, Path(job.name).name
        self.summary = Summary(recording, args, expected)
        self._timeline, self._expected = recording.timeline, expected
        self._measurements = _Measurements(job, recording, expected, is_smoothed)
        self._doppler = self._derotated = self._late = self._plot = None
        # With no time tags gr-satellites counts samples, so its times then leave out the gaps.
        is_dated = args.doppler_time == "unix"
        self._doppler_time = self._timeline.utc if is_dated else self._timeline.recorded
        if file := job.open("doppler"):
            self._doppler = Table(file, {"s": "%.9f", "Hz": "%.6f"}, " ", header=False)
        if name := job.outputs.get("derotated"):
            description = f"{title}, with its carrier moved to 0 Hz"
            pair = sigmf_pair(name, self._timeline, recording.center_freq, description)
            file = job.exits.enter_context(pair)
            if is_smoothed or not can_derotate:
                self._late = LateDerotator(file, recording.samp_rate)
            else:
                self._derotated = file
        if picture := job.picture():
            from .._plots.carrier import TrackPlot  # matplotlib is slow to load.

            self._plot = TrackPlot(title, recording, picture, bool(args.carriers))

    @property
    def wants_derotated(self) -> bool:
        return self._derotated is not None

    @property
    def wants_samples(self) -> bool:
        return bool(self._late or self._plot)

    def add_samples(self, samples: np.ndarray, before: Break | None, end: float) -> None:
        if self._late:
            self._late.add_samples(samples, (before and before.gap) or 0.0)
        if self._plot:
            self._plot.add_samples(samples, before, end)

    def add_derotated(self, derotated: np.ndarray) -> None:
        if self._derotated:
            self._derotated.write(derotated.tobytes())

    def add_results(self, rows: np.ndarray, events: np.ndarray) -> None:
        self.summary.add(rows, named_events(events))
        self._measurements.add(rows)
        if self._doppler:
            locked = rows[rows["locked"]]
            seconds = self._doppler_time(locked["time"])
            self._doppler.write([seconds[~np.isnan(seconds)], locked["freq"][~np.isnan(seconds)]])
        if self._late:
            self._late.add_rows(rows)
        if self._plot:
            self._plot.add_rows(rows)

    def finish(self, boxes: np.ndarray | None) -> None:
        """The plot draws the `boxes` of the signals, if there are any."""
        self._measurements.finish()
        if self._late:
            self._late.finish()
        if self._plot:
            curve = self._expected.fit(*self.summary.trajectory)[1] if self._expected else None
            self._plot.save(self.summary.lock_changes, curve, boxes)
