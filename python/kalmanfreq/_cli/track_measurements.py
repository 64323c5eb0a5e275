"""The CSV of `kalmanfreq track`, and all that it makes of means."""

import numpy as np

from .._io.columns import COLUMNS, MEAN_COLUMNS, OPTIONAL_COLUMNS
from .._io.errors import warn
from .._io.orbits.doppler_files import Strf, Tdm
from .._io.recording import Recording
from .._tracks.averaging import LONGEST_INTERVAL, MEAN, SHORTEST_INTERVAL, Averager
from .._tracks.moments import measure_lines
from .._tracks.oscillator import MOST_PPM, oscillator_ppm
from .._tracks.rows import modulation_names
from .._util.checks import whole, within
from .._util.utc import as_text
from .job import Job
from .track_prediction import Pass

_USUAL_INTERVAL = 1.0  # Means span this many seconds unless --every is given.


class Measurements:
    """Writes the CSV and the files of dated means, as the rows come."""

    def __init__(
        self, job: Job, recording: Recording, expected: Pass | None, is_smoothed: bool
    ) -> None:
        args = self._args = job.args
        self._recording, self._timeline = recording, recording.timeline
        self._centre = recording.center_freq or 0.0
        self._table_has_means = args.every is not None
        # The level and the spread need the samples again, so their rows wait for the end.
        self._reads_again = bool({"level_db", "spread_hz"} & set(job.columns()))
        self._check(job)
        formats = COLUMNS | OPTIONAL_COLUMNS | MEAN_COLUMNS
        self._table = job.table(formats, *["carrier"] * bool(args.carriers))
        self._interval = _USUAL_INTERVAL if args.every is None else args.every
        self._dated: list[Strf | Tdm] = []
        if file := job.open("strf"):
            self._dated.append(Strf(file, args.station))
        if file := job.open("tdm", even_if_empty=False):
            sender = args.spacecraft or (str(expected.orbit.number) if expected else None)
            self._dated.append(Tdm(file, self._centre, self._interval, sender, args.station))
        self._averager = None
        if self._dated or self._table_has_means or args.nominal:
            self._averager = Averager(self._interval, self._timeline, is_smoothed)
        self._keeps = self._reads_again or args.nominal or (self._table_has_means and args.plot)
        self._kept = [np.zeros(0, MEAN)]
        self._intervals = self._trusted = self._undated = 0

    def _check(self, job: Job) -> None:
        args = self._args
        whole("--station", args.station, 0, 9999)
        if self._table_has_means:
            within("--every", args.every, SHORTEST_INTERVAL, LONGEST_INTERVAL)
        elif names := sorted(MEAN_COLUMNS.keys() & set(job.columns())):
            raise ValueError(f"the column {names[0]} is that of a mean; give --every")
        if self._reads_again and self._recording.is_live:
            raise ValueError(
                "level_db and spread_hz need the samples twice; save the pipe to a file"
            )
        if args.spacecraft and not args.tdm:
            raise ValueError("--spacecraft is the name in a TDM; give --tdm")
        if args.nominal is not None:
            within("--nominal", args.nominal, 1, 1e15)
            if args.orbit or args.carriers:
                raise ValueError("--nominal is for one station, and so not for --orbit, --carriers")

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
                lambda: rows["locked_share"],
                lambda: rows["level"],
                lambda: rows["spread"],
            ])  # fmt: skip

    def _write_means(self, means: np.ndarray) -> None:
        if self._table_has_means and not self._reads_again:
            self._write_rows(means)
        if self._keeps and len(means):
            self._kept.append(means)
        utc = self._timeline.utc(means["time"])
        good = means[is_good := means["trusted"] & ~np.isnan(utc)]
        for file in self._dated:
            file.add(utc[is_good], self._rf_freq(good), good["cn0"], good["carrier"])
        self._intervals += len(means)
        self._trusted += np.count_nonzero(means["trusted"])
        self._undated += np.count_nonzero(means["trusted"] & ~is_good)

    def add(self, rows: np.ndarray) -> None:
        if not self._table_has_means:
            self._write_rows(rows)
        if self._averager:
            self._write_means(self._averager.add(rows))

    def shown(self) -> np.ndarray:
        """Returns the means that a plot shows."""
        means: np.ndarray = np.concatenate(self._kept)
        return means[means["locked"] & self._table_has_means]

    def finish(self, seconds: float) -> list[str]:
        """Takes the length of the recording, and returns lines for the summary."""
        if not self._averager:
            return []
        self._write_means(self._averager.finish(seconds))
        means = np.sort(np.concatenate(self._kept), order=["time", "carrier"])
        if self._reads_again:
            measure_lines(means, self._interval, self._timeline, self._recording.pieces())
            self._write_rows(means)
        for file in self._dated:
            file.finish()
        if not (self._trusted if self._dated or self._args.nominal else self._intervals):
            tdm = ", and so no TDM" * any(isinstance(file, Tdm) for file in self._dated)
            warn(
                f"there are no means{tdm}: lock held for no whole {self._interval:g} s; see --every"
            )
        if self._dated and self._undated:
            warn(f"left out {self._undated} means that have no date, after a gap of unknown length")
        return self._against_nominal(means[means["trusted"]]) if self._args.nominal else []

    def _against_nominal(self, means: np.ndarray) -> list[str]:
        if not len(means):
            return []
        nominal = self._args.nominal
        ppm, std = oscillator_ppm(self._rf_freq(means), means["freq_std"], nominal)
        heard = f"{-1e-6 * ppm * nominal:+.6g} Hz from {nominal / 1e6:.12g} MHz"
        if abs(ppm) > MOST_PPM:
            return [f"it is {heard}, and so not that station; pick it with --freq, --search-range"]
        digits = int(np.clip(1 - np.floor(np.log10(std or 1e-12)), 0, 12))
        return [f"it is {heard}, so the receiver is {ppm:+.{digits}f} ± {std:.{digits}f} ppm off"]
