"""What `kalmanfreq track` says of a recording."""

import argparse
from collections import Counter, defaultdict

import numpy as np

from .._hindsight import Hindsight
from .._hindsight.association import Signal
from .._hindsight.stretches import USUAL_UPDATE
from .._io.recording import Recording
from .._tracks.rows import CARRIER, MODULATIONS, by_carrier, durations, main_modulation
from .._tracks.timeline import Timeline
from .._util.arrays import Floats, rms
from .._util.thinning import Thinned
from .lock_summary import locked_time
from .track_prediction import Pass

_LISTED = 64  # The summary lists this many tracks: those that were locked longest.
_OTHERS = 5  # It lists this many signals beside the main one.
# A track is taken for the DC spike if it is mostly near 0 Hz. Near means within _SPIKE_HZ, or
# _SPIKE_SHARE of the sample rate if that is less. For a vague row it means up to _SPIKE_SIGMAS of
# its standard deviation, but never over _SPIKE_SLACK times as far.
_SPIKE_HZ, _SPIKE_SHARE, _SPIKE_SIGMAS, _SPIKE_SLACK = 1.0, 1e-4, 3.0, 10.0
# Another line is the track's own if the track spent _OWN_TIME of its time near it. Near means
# within _OWN_WIDTHS of a data signal's width, or within _OWN_SHARE of the sample rate.
_OWN_TIME, _OWN_WIDTHS, _OWN_SHARE = 0.03, 0.65, 5e-4
_OWN_CROSSINGS = 20  # So is one that the track crosses so often, as it does the middle of FSK.


class _Locked:
    """Holds the statistics of some locked rows, each weighted by the time that it stands for."""

    def __init__(self) -> None:
        self.seconds = self.seconds_at_zero = self._seconds_with_phase = 0.0
        self._kept = Thinned(3)  # The columns are seconds, Hz from the first centre, and bandwidth.
        self._lowest, self._highest = np.inf, -np.inf
        self._cn0_sum = 0.0

    def add(self, rows: np.ndarray, freq: Floats, seconds: Floats, spike_width: float) -> None:
        self._kept.add([seconds, freq, rows["bandwidth"]])
        self._lowest, self._highest = min(self._lowest, freq.min()), max(self._highest, freq.max())
        self._cn0_sum += float(rows["cn0"] @ seconds)
        self.seconds += seconds.sum()
        self._seconds_with_phase += seconds[rows["phase_locked"]].sum()
        width = np.clip(_SPIKE_SIGMAS * rows["freq_std"], spike_width, _SPIKE_SLACK * spike_width)
        self.seconds_at_zero += seconds[np.abs(rows["freq"]) < width].sum()

    def was_on(self, line: float, samp_rate: float) -> bool:
        seconds, freq, bandwidth = self._kept.columns
        near = np.abs(freq - line) < np.maximum(_OWN_WIDTHS * bandwidth, _OWN_SHARE * samp_rate)
        crossings = np.count_nonzero(np.diff(freq > line))
        return bool(seconds[near].sum() > _OWN_TIME * seconds.sum()) or crossings > _OWN_CROSSINGS

    def statistics(self, centre: float | None) -> str:
        seconds, freq, _ = self._kept.columns[:, np.argsort(self._kept.columns[1])]
        median = freq[np.searchsorted(np.cumsum(seconds), seconds.sum() / 2)]
        on_air = f" ({(centre + median) / 1e6:.6f} MHz)" if centre else ""
        text = (
            f"median {median:.3f} Hz{on_air}, range {self._lowest:.3f} to {self._highest:.3f} Hz, "
            f"mean C/N0 {self._cn0_sum / self.seconds:.1f} dB-Hz"
        )
        if not self._seconds_with_phase:
            return f"{text}; the phase is not usable (nan)"
        if (share := 1 - self._seconds_with_phase / self.seconds) >= 0.01:
            return f"{text}; the phase is not usable (nan) for {share:.0%} of that time"
        return text


class _Track:
    def __init__(self) -> None:
        self.lock_changes: list[float] = []
        self.events: Counter[str] = Counter()
        self.kept = Thinned(2)  # The columns are time, and Hz from the first centre.
        self.modulations = np.zeros(len(MODULATIONS))  # These are the seconds locked as each.
        self._as_carrier, self._as_data = _Locked(), _Locked()
        self._last_time: float | None = None

    @property
    def locked(self) -> _Locked:
        """Returns the rows of a data signal if that was mostly followed, or else a carrier's."""
        return max(self._as_carrier, self._as_data, key=lambda each: each.seconds)

    def add_events(self, events: np.ndarray) -> None:
        self.events.update(events["kind"].tolist())
        self.lock_changes += events["time"][np.isin(events["kind"], ("lock", "unlock"))].tolist()

    def add_rows(self, rows: np.ndarray, timeline: Timeline, spike_width: float) -> None:
        recorded = timeline.recorded(rows["time"])  # A row after a gap does not stand for that gap.
        seconds = np.maximum(durations(recorded, self._last_time), np.finfo(float).tiny)
        self._last_time = recorded[-1]
        locked = rows["locked"] & ~rows["coasting"]
        freq = rows["freq"] + timeline.tuning(rows["time"])
        self.kept.add([rows["time"][locked], freq[locked]])
        self.modulations += np.bincount(rows["modulation"], seconds * locked, len(MODULATIONS))
        is_carrier = rows["modulation"] == CARRIER
        for part, own in ((self._as_carrier, is_carrier), (self._as_data, ~is_carrier)):
            if (own := own & locked).any():
                part.add(rows[own], freq[own], seconds[own], spike_width)

    def seconds_locked(self, end: float) -> float:
        return float(np.diff([*self.lock_changes, end])[::2].sum())


def heading(recording: Recording, seconds: float | None = None) -> list[str]:
    """Returns the lines that say what the recording is. A pipe's `seconds` must be given."""
    kind = "IQ" if recording.is_complex else "real samples"
    head = (
        f"{seconds or recording.timeline.seconds:.5g} s of {kind} at {recording.samp_rate:.10g} S/s"
    )
    if recording.center_freq:
        head += f", tuned to {recording.center_freq / 1e6:.10g} MHz"
    breaks = recording.timeline.breaks
    changes = {
        "gaps": sum(each.gap != 0 for each in breaks),
        "retunes": sum(each.retune != 0 for each in breaks),
        "changes of rate": sum(each.samp_rate is not None for each in breaks),
    }
    head += "".join(f"; {kind} {count}" for kind, count in changes.items() if count)
    return [head, recording.provenance()]


class Summary:
    def __init__(
        self, recording: Recording, args: argparse.Namespace, expected: Pass | None
    ) -> None:
        self._recording, self._args, self._expected = recording, args, expected
        self._tracks: defaultdict[int, _Track] = defaultdict(_Track)
        self._survey: Hindsight | None = None
        # With a survey, the main signal is shown from each even one of these times to the next.
        self._main: Floats | None = None

    def take_survey(self, tracker: Hindsight) -> None:
        """Keeps the statistics of a lone track to the main signal."""
        if self._survey is None and tracker.signals and not self._args.carriers:
            self._survey, self._main = tracker, tracker.edges_of_main()

    @property
    def lock_changes(self) -> list[float]:
        """Returns the times at which the first track gained and lost lock."""
        return self._tracks[0].lock_changes

    @property
    def trajectory(self) -> np.ndarray:
        """Returns a sample of the first track's times, and its Hz from the first centre at them."""
        return self._tracks[0].kept.columns

    def add(self, rows: np.ndarray, events: np.ndarray) -> None:
        spike_width = min(_SPIKE_HZ, _SPIKE_SHARE * self._recording.samp_rate)
        for number, own in by_carrier(events).items():
            self._tracks[number].add_events(own)
        timeline = self._recording.timeline
        if self._main is not None:
            rows = rows.copy()
            rows["locked"] &= np.searchsorted(self._main, rows["time"]) % 2 == 1
        for number, own in by_carrier(rows).items():
            self._tracks[number].add_rows(own, timeline, spike_width)

    def text(self, seconds: float, other_line: float | None) -> str:
        tracks = {number: track for number, track in self._tracks.items() if track.locked.seconds}
        if not tracks:
            mends = "--max-accel, --predicted" if self._args.deep else "--deep, --weak-signal"
            lines = [f"no carrier found; try {mends}, --search-range or --modulation"]
        elif self._args.carriers:
            lines = self._several(tracks, seconds)
        else:
            lines = self._one(tracks[0], seconds, other_line)
        return "\n  ".join([*heading(self._recording, seconds), *lines])

    def _one(self, track: _Track, seconds: float, other_line: float | None) -> list[str]:
        events = track.events
        changes = track.lock_changes if self._main is None else self._main.clip(0, seconds).tolist()
        losses = sum(time < seconds - USUAL_UPDATE for time in changes[1::2])
        lines = [
            f"{locked_time(changes, seconds)}; losses {losses}, "
            f"fades {events['fade']}, jumps {events['freq_jump']}",
            track.locked.statistics(self._recording.center_freq),
            *self._modulation(track),
            *self._against_orbit(track),
        ]
        if (
            self._recording.is_complex
            and not self._args.avoid_dc
            and 2 * track.locked.seconds_at_zero > track.locked.seconds
            and main_modulation(track.modulations) in ("cw", "bpsk", "qpsk", "8psk")
        ):
            lines.append("it sits on 0 Hz; if that is the receiver's own spike, give --avoid-dc")
        if self._survey and self._survey.spike:
            lines.append("a steady line at 0 Hz was taken for the receiver's spike, and subtracted")
        others = self._survey.signals[1:] if self._survey else []
        lines += [self._other(each) for each in others[:_OTHERS]]
        if len(others) > _OTHERS:
            lines.append(f"and {len(others) - _OTHERS} more; 'kalmanfreq signals' lists them all")
        samp_rate = self._recording.samp_rate
        if not (others or other_line is None or track.locked.was_on(other_line, samp_rate)):
            lines.append(
                f"other lines were seen, the strongest near {other_line:.5g} Hz; --carriers N "
                "follows several, and --freq with --search-range picks one"
            )
        return lines

    def _other(self, signal: Signal) -> str:
        assert self._survey
        first, own = signal.stretches[0], max(signal.stretches, key=lambda each: each.seconds)
        middle = np.array((own.start + own.end) / 2)
        freq = own.freq + self._survey.known.freq(middle) + self._recording.timeline.tuning(middle)
        return (
            f"another signal: {MODULATIONS[signal.modulation]} near {freq:.6g} Hz at "
            f"{own.cn0:.1f} dB-Hz, from {first.start:.4g} s, for {signal.seconds:.3g} s"
        )

    def _modulation(self, track: _Track) -> list[str]:
        """Says what auto has found, unless that is a plain carrier."""
        name = main_modulation(track.modulations)
        if name == (self._args.modulation or "cw"):
            return []
        share = track.modulations[MODULATIONS.index(name)] / track.modulations.sum()
        return [f"modulation {name}" + f", for {share:.0%} of the time in lock" * (share < 0.995)]

    def _against_orbit(self, track: _Track) -> list[str]:
        if not (expected := self._expected):
            return []
        time, freq = track.kept.columns
        sent, curve = expected.fit(time, freq)
        left = rms(freq - curve(time))
        label = expected.orbit.label
        return [f"{left:.3g} Hz RMS from the orbit of {label}, sending on {sent / 1e6:.6f} MHz"]

    def _several(self, tracks: dict[int, _Track], seconds: float) -> list[str]:
        def parts(track: _Track) -> list[str]:
            statistics = track.locked.statistics(self._recording.center_freq)
            return [
                locked_time(track.lock_changes, seconds),
                statistics,
                *self._modulation(track),
                *self._against_orbit(track),
            ]

        longest = sorted(tracks, key=lambda number: -tracks[number].seconds_locked(seconds))
        lines = [
            f"carrier {number}: {'; '.join(parts(track))}"
            for number, track in sorted(tracks.items())
            if number in longest[:_LISTED]
        ]
        if len(tracks) > _LISTED:
            lines.append(f"and {len(tracks) - _LISTED} shorter tracks")
        return lines
