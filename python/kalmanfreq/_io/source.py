"""What the reader of each format returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._tracks.timeline import Break


@dataclass
class Source:
    frames: Callable[[], Iterator[np.ndarray]]  # It yields pieces, with a column for each channel.
    channels: int
    is_complex: bool
    length: int | None
    samp_rate: float | None = None
    center_freq: float | None = None
    stereo_is_iq: bool = False
    breaks: list[Break] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    start: float | None = None  # This is the UTC of the first sample.
    # It is filled where each channel has its own centre frequency.
    channel_freqs: list[float] = field(default_factory=list)
    # `origin` says where samp_rate, center_freq and start came from, unless `origins` has that key.
    origin: str = "its header"
    origins: dict[str, str] = field(default_factory=dict)
    is_excerpt: bool = False
