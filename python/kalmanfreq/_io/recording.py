"""One stream of samples from a recording of any supported kind."""

import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from . import raw, sigmf, wav
from .problems import InputError
from .source import Break, Source

_AUDIO_SUFFIXES = (".flac", ".ogg", ".opus", ".mp3", ".aif", ".aiff", ".au", ".w64")


@dataclass(frozen=True)
class Recording:
    source: Source
    samp_rate: float
    center_freq: float | None
    channel: int | None  # None makes I and Q of the first two
    swap_iq: bool

    @property
    def is_complex(self) -> bool:
        return self.source.is_complex or self.channel is None

    def pieces(self) -> Iterator[tuple[Break | None, np.ndarray]]:
        """float32 or complex64 samples, each piece with the break that comes before it, if any."""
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


def _open_source(name: str, format_name: str | None) -> Source:
    if name == "-":
        if format_name is None:
            raise InputError(f"standard input needs --format, one of {', '.join(raw.FORMATS)}")
        return raw.open_raw(None, format_name)
    path = Path(name)
    if path.is_dir():
        raise InputError("it is a folder; name the files in it")
    if not path.exists() and sigmf.sibling(path, sigmf.META):
        return sigmf.open_pair(path)
    if path.stat().st_size == 0 and path.is_file():
        raise InputError("it is empty")
    if format_name:
        return raw.open_raw(path, format_name)

    suffix = path.suffix.lower()
    if suffix in (sigmf.META, sigmf.DATA):
        return sigmf.open_pair(path)
    if path.name.lower().endswith(sigmf.ARCHIVES):
        return sigmf.open_archive(path)
    if suffix in _AUDIO_SUFFIXES:
        return wav.open_audio(path)
    if suffix == ".wav" or (path.is_file() and _begins_like_wav(path)):
        return wav.open_wav(path)
    if format_name := raw.format_of(path):
        return raw.open_raw(path, format_name)
    raise InputError(f"its format is unknown; give --format, one of {', '.join(raw.FORMATS)}")


def _begins_like_wav(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in wav.MAGIC


def _channels_are_equal(source: Source) -> bool:
    """Judged on the first few pieces that are not silent."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # reading it again will say the same
        sounding = list(islice((f for f in islice(source.frames(), 4096) if f.any()), 4))
    return bool(sounding) and all(np.array_equal(f[:, 0], f[:, 1]) for f in sounding)


def open_recording(
    name: str,
    *,
    samp_rate: float | None = None,
    format_name: str | None = None,
    channel: int | None = None,
    swap_iq: bool = False,
) -> Recording:
    """`name` is a path, or - for standard input. The other arguments override what a file says."""
    source = _open_source(name, format_name)
    if name != "-":
        source.files.append(Path(name))
    named_rate, named_freq = raw.facts_in_name(Path(name).name)
    if samp_rate is None:
        samp_rate = source.samp_rate or named_rate
        if not samp_rate or samp_rate < 0:
            raise InputError("it does not give its sample rate; give --samp-rate")

    last = source.channels - 1
    if channel is not None:
        if not 0 <= channel <= last:
            raise InputError(f"--channel is {channel}, but must be from 0 to {last}")
    elif source.stereo_is_iq and last == 1:
        channel = 0 if not swap_iq and _channels_are_equal(source) else None
    elif last > 0:
        raise InputError(f"it has {last + 1} channels; pick one with --channel 0 to {last}")
    else:
        channel = 0

    center_freq = named_freq if source.center_freq is None else source.center_freq
    recording = Recording(source, samp_rate, center_freq, channel, swap_iq)
    if swap_iq and not recording.is_complex:
        raise InputError("--swap-iq needs I and Q, but these samples are real")
    return recording
