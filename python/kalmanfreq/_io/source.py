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
