"""One stream of samples from a recording of any supported kind.

If a recorder died before it wrote the true size in a header, all the samples are still read. The
unwritten stretches of Digital RF are skipped, as NaN is. Compressed raw samples, SatDump's ZIQ and
a SigMF collection are refused by name.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from pathlib import Path

import numpy as np

from .._tracks.timeline import Break, Timeline
from .._util.checks import within
from .._util.utc import show
from . import audio, digital_rf, meta_sink, raw, sdriq, sigmf, wav
from .errors import InputError
from .facts import Fact, centre_of, samp_rate_of, start_of
from .file_names import facts_in_name
from .source import Source
from .stereo import mono_channel


@dataclass(frozen=True)
class Recording:
    source: Source
    rate: Fact
    centre: Fact | None
    start: Fact | None
    channel: int | None  # If it is None, the first two channels are I and Q.
    swap_iq: bool

    @property
    def is_complex(self) -> bool:
        return self.source.is_complex or self.channel is None

    @property
    def samp_rate(self) -> float:
        return self.rate.value

    @property
    def center_freq(self) -> float | None:
        return self.centre.value if self.centre else None

    @cached_property
    def timeline(self) -> Timeline:
        start = self.start.value if self.start else None
        return Timeline(self.samp_rate, self.source.length, self.source.breaks, start)

    @property
    def is_live(self) -> bool:
        """Whether the samples come from a pipe, and so have no length and can be read only once."""
        return self.source.length is None

    def provenance(self) -> str:
        """Says where the rate, the centre and the start were taken from."""
        facts = {"rate": self.rate, "centre": self.centre}
        if self.start:
            facts[f"start {show(self.start.value)}"] = self.start
        by_origin: dict[str, list[str]] = {}
        for what, fact in facts.items():
            if fact:
                by_origin.setdefault(fact.origin, []).append(what)
        return "; ".join(f"{', '.join(whats)} from {origin}" for origin, whats in by_origin.items())

    def need_one_rate(self, purpose: str) -> None:
        if any(each.samp_rate for each in self.timeline.breaks):
            raise InputError(f"its sample rate changes, and {purpose} needs one rate")

    def pieces(self) -> Iterator[tuple[Break | None, np.ndarray]]:
        """Yields pieces of float32 or complex64 samples, each with any break that precedes it."""
        breaks, done = deque(self.source.breaks), 0
        for frames in self.source.frames():
            samples = self._pick(frames)
            while len(samples):
                before = breaks.popleft() if breaks and breaks[0].sample <= done else None
                count = min(len(samples), max(breaks[0].sample - done, 0)) if breaks else None
                piece = samples[:count]
                yield before, piece
                samples, done = samples[len(piece) :], done + len(piece)
        if done == 0:
            raise InputError("it has no samples")

    def _pick(self, frames: np.ndarray) -> np.ndarray:
        if self.channel is None:
            samples = np.ascontiguousarray(frames).view(np.complex64)[:, 0]
        else:
            samples = np.ascontiguousarray(frames[:, self.channel])
        if self.swap_iq:
            samples = samples.view(np.float32).reshape(-1, 2)[:, ::-1].ravel().view(np.complex64)
        return samples


def _open_source(name: str, format_name: str | None, channel: int | None) -> Source:
    if name == "-":
        if format_name is None:
            raise InputError(f"standard input needs --format, one of {', '.join(raw.FORMATS)}")
        return raw.open_raw(None, format_name)
    path = Path(name)
    if folder := digital_rf.channel_folder(path):
        return digital_rf.open_digital_rf(folder, channel)
    if path.is_dir():
        raise InputError("it is a folder; name the files in it")
    if not path.exists() and sigmf.sibling(path, sigmf.META):
        return sigmf.open_pair(path)
    if path.stat().st_size == 0 and path.is_file():
        raise InputError("it is empty")
    if path.suffix == ".hdr" and meta_sink.header_file(path.with_suffix("")) == path:
        path = path.with_suffix("")
    if headers := meta_sink.header_file(path):
        return meta_sink.open_meta_sink(path, headers)
    if path.suffix.lower() == sigmf.COLLECTION:
        raise InputError(f"it is a SigMF collection; name the {sigmf.META} of each recording in it")
    if path.is_file() and (format_name or not path.name.lower().endswith(sigmf.ARCHIVES)):
        raw.refuse_if_packed(_start_of(path))
    if format_name:
        return raw.open_raw(path, format_name)

    suffix = path.suffix.lower()
    if suffix in (sigmf.META, sigmf.DATA):
        return sigmf.open_pair(path)
    if path.name.lower().endswith(sigmf.ARCHIVES):
        return sigmf.open_archive(path)
    if suffix in audio.SUFFIXES:
        return audio.open_audio(path)
    if suffix == ".sdriq":
        return sdriq.open_sdriq(path)
    if suffix == ".wav" or (path.is_file() and _start_of(path).startswith(wav.MAGIC)):
        return wav.open_wav(path)
    if format_name := raw.format_of(path):
        return raw.open_raw(path, format_name)
    raise InputError(f"its format is unknown; give --format, one of {', '.join(raw.FORMATS)}")


def count_channels(name: str, format_name: str | None) -> int:
    """Returns the number of channels. I and Q in stereo count as two."""
    return _open_source(name, format_name, None).channels


def is_recording(path: Path) -> bool:
    """Returns whether the name is that of a recording, and not that of a text file."""
    suffixes = (
        ".wav",
        ".sdriq",
        sigmf.META,
        sigmf.DATA,
        sigmf.COLLECTION,
        *sigmf.ARCHIVES,
        *audio.SUFFIXES,
    )
    return path.name.lower().endswith(suffixes) or path.is_dir() or bool(raw.format_of(path))


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _overridden(each: Break, scale: float, shift: float) -> Break:
    """Returns the break with its sample rate times `scale`, and its clock later by `shift`."""
    return replace(
        each, samp_rate=each.samp_rate and scale * each.samp_rate, utc=each.utc and each.utc + shift
    )


def open_recording(
    name: str,
    *,
    samp_rate: float | None = None,
    format_name: str | None = None,
    channel: int | None = None,
    swap_iq: bool = False,
    center_freq: float | None = None,
    start: float | None = None,
    time_zone: tzinfo | None = None,
    own_zone: tzinfo | None = None,
) -> Recording:
    """Opens the recording at the path `name`, or standard input for -.

    The other arguments override what the file says.
    """
    source = _open_source(name, format_name, channel)
    if name != "-":
        source.files.append(Path(name))
    named = facts_in_name(Path(name).name)
    rate = samp_rate_of(source, named, samp_rate)
    within("samp_rate", rate.value, 1e-6, 1e12)

    last = source.channels - 1
    if channel is not None:
        if not 0 <= channel <= last:
            raise InputError(f"--channel is {channel}, but must be from 0 to {last}")
    elif source.stereo_is_iq and last == 1:
        channel = None if swap_iq else mono_channel(source)
    elif last > 0:
        centres = ", ".join(f"{freq / 1e6:.10g}" for freq in source.channel_freqs[:16])
        at = f", at {centres} MHz" if centres else ""
        raise InputError(f"it has {last + 1} channels{at}; pick one with --channel 0 to {last}")
    else:
        channel = 0

    if center_freq is not None:
        within("center_freq", center_freq, 0, 1e15)
    began = start_of(source, named, start, time_zone, own_zone)
    scale = rate.value / (source.samp_rate or rate.value)
    shift = began.value - source.start if began and source.start else 0.0
    source.breaks = [_overridden(each, scale, shift) for each in source.breaks]
    centre = centre_of(source, named, channel, center_freq)
    recording = Recording(source, rate, centre, began, channel, swap_iq)
    if swap_iq and not recording.is_complex:
        raise InputError("--swap-iq needs I and Q, but these samples are real")
    return recording
