"""What the reader of each format returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Break:
    """Where a recording was retuned or paused."""

    sample: int
    retune: float  # Hz
    gap: float | None  # s, if known
    samp_rate: float | None = None  # from here on, if it changes
    utc: float | None = None  # after a gap of unknown length, if the recording says


@dataclass
class Source:
    frames: Callable[[], Iterator[np.ndarray]]  # pieces, with a column for each channel
    channels: int
    is_complex: bool
    length: int | None
    samp_rate: float | None = None
    center_freq: float | None = None
    stereo_is_iq: bool = False
    breaks: list[Break] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    start: float | None = None  # UTC of the first sample
    channel_freqs: list[float] = field(default_factory=list)  # where each has its own centre
    # Where samp_rate, center_freq and start came from: the first, unless the second has that key.
    origin: str = "its header"
    origins: dict[str, str] = field(default_factory=dict)
