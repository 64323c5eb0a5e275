"""`kalmanfreq tone` follows a real tone in a recording."""

import argparse
from pathlib import Path

import numpy as np

from .._io.columns import LOCKED_COLUMN, TONE_COLUMNS, tone_freq
from .._io.errors import InputError
from .._native.tone import Tracker
from .._util.arrays import flags_from_changes, warn_of_skipped
from .._util.checks import within
from .._util.thinning import Thinned
from .batch import run_files
from .job import Job
from .lock_summary import locked_time
from .options import Flags, add_files, add_recording_flags, number_or_auto, recording_of


def _noises(text: str) -> float | tuple[float | None, float | None] | None:
    fast, comma, slow = text.partition(",")
    return (number_or_auto(fast), number_or_auto(slow)) if comma else number_or_auto(fast)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs = add_files(
        parser, "a WAV, SigMF or raw recording of real samples", TONE_COLUMNS, LOCKED_COLUMN
    )
    outputs.number("update_rate", "HZ", "rows a second, each the mean of its samples", 100.0)
    flags = Flags(parser, "tracking")
    flags.number("freq", "HZ", "the line to start from; auto stays on it while it is there")
    flags.number("search_range", "HZ", "confine the tone to so far from --freq")
    flags.choice("method", ("auto", "ekf", "ukf", "dual"), "auto, or one of the papers' filters")
    flags.add("q", "the process noise; for dual, FAST,SLOW", type=_noises, metavar="VARIANCE")
    flags.number("r", "VARIANCE", "the measurement noise")
    flags.number("p0", "VARIANCE", "the starting variance")
    add_recording_flags(parser)


def run(args: argparse.Namespace) -> int:
    return run_files(_track, args)


class _Means:
    """Averages columns over rows of a number of samples that need not be whole."""

    def __init__(self, samples_a_row: float) -> None:
        self._step = samples_a_row
        self._seen = self._rows = 0
        self._open = np.zeros(5)  # This holds the count and the sums of the unfinished row.

    def add(self, columns: list[np.ndarray]) -> np.ndarray:
        """Adds samples, and returns the rows that they complete."""
        count = len(columns[0])
        row = (np.arange(self._seen, self._seen + count + 1) / self._step).astype(int) - self._rows
        sums = np.array(
            [np.bincount(row[:-1], c, row[-1] + 1) for c in (np.ones(count), *columns)], float
        )
        sums[:, 0] += self._open
        self._open, self._seen, self._rows = sums[:, -1], self._seen + count, self._rows + row[-1]
        return np.asarray(sums[1:, :-1] / sums[0, :-1])


def _track(job: Job) -> str:
    args = job.args
    recording = recording_of(job.name, args)
    if recording.is_complex:
        mend = "pick one with --channel" if recording.channel is None else "use 'kalmanfreq track'"
        raise InputError(f"it has I and Q, but a tone is real; {mend}")
    recording.need_one_rate("a tone")
    samp_rate = recording.samp_rate
    tracker = Tracker(samp_rate, args.freq, args.method, args.q, args.r, args.p0, args.search_range)
    means = _Means(max(samp_rate / within("update_rate", args.update_rate, 1e-9, 1e12), 1))
    table, picture = job.table(TONE_COLUMNS | LOCKED_COLUMN), job.picture()
    if picture:
        from .._plots import save, tone, waterfall  # matplotlib is slow to load.

        spectra = waterfall.Waterfall(samp_rate, recording.source.length, is_complex=False)

    count, kept, low, high = 0, Thinned(4), np.inf, -np.inf
    changes: list[float] = []
    for _, samples in job.read(recording):
        freq, _, amplitude, _ = tracker.process(samples)
        fresh = tracker.take_lock_changes()
        locked = flags_from_changes(fresh - count, len(freq)) ^ (len(changes) % 2 == 1)
        changes += list(fresh / samp_rate)
        rows = means.add([np.arange(count, count + len(freq)) / samp_rate, freq, amplitude, locked])
        rows[3] = rows[3] == 1
        count += len(freq)
        kept.add(list(rows))
        locked_freq = rows[1, rows[3] > 0]
        low, high = locked_freq.min(initial=low), locked_freq.max(initial=high)
        if table:
            table.write([rows[0], tone_freq(rows[1], rows[3], job.columns()), *rows[2:]])
        if picture:
            spectra.add(samples, count / samp_rate)
    warn_of_skipped(tracker.skipped())

    seconds = count / samp_rate
    if picture:
        save(tone.draw_tone(Path(job.name).name, spectra, kept.columns, changes, seconds), picture)
    lines = [f"{seconds:.5g} s at {samp_rate:.10g} S/s"]
    lines.append(locked_time(changes, seconds) if changes else "no tone found")
    _, freq, amplitude, _ = kept.columns[:, kept.columns[3] > 0]
    if len(freq):
        lines.append(
            f"median {np.median(freq):.4f} Hz, range {low:.4f} to {high:.4f} Hz, "
            f"median amplitude {np.median(amplitude):.4g}"
        )
    return "\n  ".join(lines)
