"""kalmanfreq track"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from .._arrays import warn_of_skipped
from .._carrier import CarrierTrack, take_track
from .._io.output import Table
from .._io.recording import Recording
from .._io.sigmf_writer import sigmf_pair
from .._native.carrier import Tracker
from .batch import Job, run_files
from .derotator import LateDerotator
from .options import Flags, add_files, add_recording_flags, keywords, recording_of
from .spans import locked_time
from .suggestion import LoudestParts, suggest_modulation

_KEYWORDS = (
    "freq", "search_range", "rate", "max_accel", "modulation",
    "update_rate", "weak_signal", "smooth", "avoid_dc",
)  # fmt: skip
_SPELLINGS = {"gmsk": "fsk", "gfsk": "fsk", "msk": "fsk"}
_COLUMNS = {
    "time_s": "%.14g",
    "freq_hz": "%.12g",
    "rate_hz_s": "%.7g",
    "phase_rad": "%.15g",
    "freq_std_hz": "%.4g",
    "cn0_dbhz": "%.2f",
    "locked": "%d",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs = add_files(parser, "a WAV, SigMF or raw recording")
    outputs.path("derotated", "write the signal with its carrier moved to 0 Hz, as SigMF")
    outputs.path("doppler", "write seconds and Hz, for gr-satellites' Doppler correction")
    flags = Flags(parser, "tracking")
    flags.number("freq", "HZ", "the middle of the search, from the recording's centre", 0.0)
    flags.number("search_range", "HZ", "how far to search to each side; 0 starts at --freq")
    flags.number("rate", "HZ/S", "the Doppler rate to expect at the start", 0.0)
    flags.number("max_accel", "HZ/S2", "the fastest change of that rate to expect")
    flags.choice(
        "modulation", ("cw", "bpsk", "qpsk", "8psk", "fsk"), "what the carrier bears", _SPELLINGS
    )
    flags.number("update_rate", "HZ", "rows a second")
    flags.switch("weak_signal", "keep many hypotheses and search harder; slower")
    flags.switch("smooth", "improve each row with the samples after it")
    flags.switch("avoid_dc", "keep off the receiver's spike at 0 Hz")
    add_recording_flags(parser)


def run(args: argparse.Namespace) -> int:
    return run_files(_track, args)


class _Summary:
    def __init__(self) -> None:
        self.lock_changes: list[float] = []
        self._events: Counter[str] = Counter()
        self._freqs: list[float] = []
        self._rows = 0
        self._cn0_sum = 0.0

    def add(self, track: CarrierTrack) -> None:
        kinds = track.events["kind"]
        self._events.update(kinds.tolist())
        self.lock_changes += track.events["time"][np.isin(kinds, ("lock", "unlock"))].tolist()
        if len(freq := track.freq[track.locked]):
            self._freqs = [self._freqs[0] if self._freqs else freq[0], freq[-1]]
            self._rows += len(freq)
            self._cn0_sum += float(track.cn0[track.locked].sum())

    def text(self, recording: Recording, seconds: float, modulation: str | None) -> str:
        """`modulation` is one that would find a signal, where none was found."""
        kind = "IQ" if recording.is_complex else "real samples"
        tuned = (
            f", tuned to {recording.center_freq / 1e6:.10g} MHz" if recording.center_freq else ""
        )
        head = f"{seconds:.5g} s of {kind} at {recording.samp_rate:.10g} S/s{tuned}"
        if modulation:
            return f"{head}\n  no carrier found, but a data signal: try --modulation {modulation}"
        if not self._rows:
            return f"{head}\n  no carrier found; try --weak-signal, --search-range or --modulation"
        return (
            f"{head}\n  {locked_time(self.lock_changes, seconds)}; "
            f"losses {self._events['unlock']}, fades {self._events['fade']}, "
            f"jumps {self._events['freq_jump']}\n"
            f"  from {self._freqs[0]:.3f} to {self._freqs[1]:.3f} Hz, "
            f"mean C/N0 {self._cn0_sum / self._rows:.1f} dB-Hz"
        )


def _track(job: Job) -> str:
    recording = recording_of(job.name, job.args)
    samp_rate = recording.samp_rate
    tracker = Tracker(
        samp_rate, real_input=not recording.is_complex, **keywords(job.args, _KEYWORDS)
    )
    summary, table, picture = _Summary(), job.table(_COLUMNS), job.picture()
    doppler = derotated = late = None
    if file := job.open("doppler"):
        doppler = Table(file, {"s": "%.9f", "Hz": "%.6f"}, " ", header=False)
    if name := job.outputs.get("derotated"):
        description = f"{Path(job.name).name}, with its carrier moved to 0 Hz"
        derotated = job.exits.enter_context(sigmf_pair(name, samp_rate, description))
        late = LateDerotator(derotated, samp_rate) if job.args.smooth else None
    if picture:
        from .._plots import carrier, save, thinning, waterfall  # matplotlib is slow to load

        spectra, rows = waterfall.Waterfall(samp_rate, recording.source.length), thinning.Thinned(5)

    def pass_on(t: CarrierTrack) -> None:
        summary.add(t)
        if table:
            table.write([t.time, t.freq, t.rate, t.phase, t.freq_std, t.cn0, t.locked])
        if doppler:
            doppler.write([t.time[t.locked], t.freq[t.locked]])
        if late:
            late.add_rows(t)
        if picture:
            rows.add([t.time, t.freq, t.freq_std, t.cn0, t.locked])

    seconds = 0.0
    loudest = LoudestParts() if job.args.modulation == "cw" else None
    for before, samples in job.read(recording):
        gap = (before.gap or 0.0) if before else 0.0
        if before:
            tracker.skip(before.gap)
            if before.retune:
                tracker.retune(before.retune)
        turned = tracker.process(samples, derotate=bool(derotated and not late))
        seconds += gap + len(samples) / samp_rate
        if late:
            late.add_samples(samples, gap)
        elif derotated:
            derotated.write(turned.tobytes())
        if picture:
            spectra.add(samples, seconds)
        pass_on(take_track(tracker))
        if loudest and not summary.lock_changes:
            loudest.add(samples)
    tracker.finish()
    pass_on(take_track(tracker))
    if late:
        late.finish()
    warn_of_skipped(tracker.skipped())

    if picture:
        band = (-samp_rate / 2 if recording.is_complex else 0.0, samp_rate / 2)
        title = Path(job.name).name
        save(carrier.draw_track(title, spectra, band, rows.columns, summary.lock_changes), picture)
    modulation = None
    if loudest and not summary.lock_changes:
        where = keywords(job.args, ("freq", "search_range", "avoid_dc"))
        modulation = suggest_modulation(
            loudest, samp_rate, real_input=not recording.is_complex, **where
        )
    return summary.text(recording, seconds, modulation)
