"""The tone tracker on arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._io.columns import TONE_COLUMNS, tone_freq
from ._io.inputs import Input, SignalSource
from ._native.tone import Tracker
from ._result import Result
from ._util.arrays import Floats, flags_from_changes, warn_of_skipped


@dataclass(frozen=True, eq=False, repr=False)
class ToneTrack(Result):
    """One value for each sample.

    Attributes:
        freq: Hz.
        denoised: The tone alone.
        amplitude: The tone's peak, in the input's unit.
        locked: Whether a tone is being followed.
        weight: The weight of dual's fast filter; empty for the other methods.
        time: Seconds from the first sample. It is NaN in a pickle from before release 0.3.0.
        utc: The date of each row, or None if the recording does not give its start.
        rf_freq: Hz at RF, or None if the recording does not give its centre.
    """

    freq: Floats
    denoised: Floats
    amplitude: Floats
    locked: NDArray[np.bool_]
    weight: Floats
    time: Floats = None  # type: ignore[assignment]
    utc: np.ndarray | None = None
    rf_freq: Floats | None = None

    _ROWS = ("time", "utc", "freq", "rf_freq", "denoised", "amplitude", "locked", "weight")
    _CURVE = ("freq", "Hz")
    _CSV = TONE_COLUMNS

    def __post_init__(self) -> None:
        if self.time is None:
            vars(self)["time"] = np.full(np.shape(self.freq), np.nan)

    def _marked(self, values: dict[str, Any], chosen: list[str]) -> dict[str, Any]:
        return values | {"freq_hz": tone_freq(self.freq, self.locked, chosen)}


def track_tone(
    x: SignalSource,
    samp_rate: float | None = None,
    *,
    freq: float | None = None,
    method: str = "auto",
    q: float | tuple[float, float] | None = None,
    r: float | None = None,
    p0: float | None = None,
    search_range: float | None = None,
) -> ToneTrack:
    """Find the strongest tone in the real signal `x`, and follow it sample by sample.

    `q`, `r` and `p0` are variances for one sample, with the frequency in radians a sample. Unless
    `r` is given, the tone counts as having amplitude 1, whatever the scale of `x`.

    Args:
        x: Real samples, a recording of them, or its path.
        samp_rate: Samples a second. A recording gives its own.
        freq: The frequency to start from, in Hz. None searches for it. auto stays on that line
            while it is there, even beside a stronger one.
        method: auto, or the papers' ekf, ukf or dual.
        q: The process noise. For dual, (fast, slow); for auto, the least.
        r: The measurement noise.
        p0: The starting variance. For auto, that of the frequency after a step.
        search_range: Hz to each side of `freq`, or above 0 Hz, to which the tone is confined.

    Raises:
        ValueError: A parameter is out of range.
    """
    source = Input(x, samp_rate)
    if source.is_complex:
        raise ValueError("x is complex, but must be real")
    source.need_one_rate("a tone")
    tracker = Tracker(source.samp_rate, freq, method, q, r, p0, search_range)
    parts = [tracker.process(samples) for _, samples in source.pieces()]
    frequency, denoised, amplitude, weight = map(np.concatenate, zip(*parts, strict=True))
    warn_of_skipped(tracker.skipped())
    locked = flags_from_changes(tracker.take_lock_changes(), len(frequency))
    time = source.with_gaps(np.arange(len(frequency)) / source.samp_rate)
    return ToneTrack(
        frequency,
        denoised,
        amplitude,
        locked,
        weight,
        time,
        source.utc(time),
        source.rf_freq(time, frequency),
    )
