"""The files that `kalmanfreq track` writes."""

from pathlib import Path

import numpy as np

from .._io.output import Table
from .._io.recording import Recording
from .._io.sigmf.writer import sigmf_pair
from .._tracks.rows import named_events
from .._tracks.timeline import Break
from .derotator import LateDerotator
from .job import Job
from .track_measurements import Measurements
from .track_prediction import Pass
from .track_summary import Summary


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
        self._measurements = Measurements(job, recording, expected, is_smoothed)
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

            self._plot = TrackPlot(title, recording, picture, bool(args.carriers), args.nominal)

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

    def finish(self, seconds: float, boxes: np.ndarray | None) -> list[str]:
        """Returns more lines for the summary. The plot draws the `boxes` of any signals."""
        lines = self._measurements.finish(seconds)
        if self._late:
            self._late.finish()
        if self._plot:
            curve = self._expected.fit(*self.summary.trajectory)[1] if self._expected else None
            self._plot.add_means(self._measurements.shown())
            self._plot.save(self.summary.lock_changes, curve, boxes)
        return lines
