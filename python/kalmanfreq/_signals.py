"""The list of every transmission in a recording."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._carrier import make_tracker
from ._hindsight import Hindsight
from ._hindsight.listing import MOST_AT_ONCE, transmissions
from ._io.columns import OPTIONAL_SIGNAL_COLUMNS, SIGNAL_COLUMNS
from ._io.inputs import Input, SignalSource
from ._io.output import Column
from ._io.sigmf.annotations import annotate_in_place, write_annotated_copy
from ._result import Result
from ._tracks.prediction import Prediction
from ._tracks.rows import modulation_names
from ._util.arrays import Floats, warn_of_skipped
from ._util.utc import as_text, from_dates


@dataclass(frozen=True, eq=False, repr=False)
class Signals(Result):
    """One row for each transmission, in the order in which they began.

    Attributes:
        start: The time of its first sample, in s from the recording's first.
        end: That of its last.
        freq: Its mean frequency in Hz: the carrier, or else the middle of its band.
        freq_std: The standard deviation of `freq`, in Hz.
        rate: Its mean Doppler rate, in Hz/s.
        bandwidth: The Hz that it occupies. It is 0 for a carrier.
        cn0: Its mean C/N0, in dB-Hz.
        modulation: cw, bpsk, qpsk, 8psk, fsk, fm, or band for any other.
        baud: Its symbols a second, or NaN if they do not show.
        lowest: The least frequency that its carrier or its middle has had, in Hz.
        highest: The greatest.
        utc: The date of `start`, or None if the recording does not give its own.
        rf_freq: Hz at RF, or None if the recording does not give its centre.
    """

    start: Floats
    end: Floats
    freq: Floats
    freq_std: Floats
    rate: Floats
    bandwidth: Floats
    cn0: Floats
    modulation: NDArray[np.str_]
    baud: Floats
    lowest: Floats
    highest: Floats
    utc: np.ndarray | None = None
    rf_freq: Floats | None = None
    _source: Input | None = None

    _ROWS = (
        "start", "end", "utc", "freq", "rf_freq", "freq_std", "rate", "bandwidth", "cn0",
        "modulation", "baud", "lowest", "highest",
    )  # fmt: skip
    _CURVE = ("freq", "Hz")
    _CSV = SIGNAL_COLUMNS

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_source": None}

    def _csv_columns(self) -> tuple[dict[str, str], list[Column | None]]:
        utc = None if self.utc is None else as_text(from_dates(self.utc))
        return SIGNAL_COLUMNS | OPTIONAL_SIGNAL_COLUMNS, [
            self.start, self.end, self.freq, self.freq_std, self.bandwidth, self.cn0,
            self.modulation, self.rate, self.baud, utc, self.rf_freq,
        ]  # fmt: skip

    def _boxes(self) -> Floats:
        """Returns the start, the end, and the lowest and highest Hz that each one covers."""
        half = np.maximum(self.bandwidth, 1 / (self.end - self.start)) / 2
        return np.array([self.start, self.end, self.lowest - half, self.highest + half])

    def to_sigmf(
        self, path: str | os.PathLike[str] | None = None, *, in_place: bool = False
    ) -> None:
        """Writes each row as a SigMF annotation, as `kalmanfreq signals --annotate` does.

        Args:
            path: The name of a new SigMF pair, which gets a copy of the samples.
            in_place: Put them in the recording's own SigMF metadata, and write no copy.

        Raises:
            ValueError: A recording would be replaced, or the result comes from a pickle.
        """
        if self._source is None:
            raise ValueError("a pickled result has lost its recording; call find_signals again")
        comments = [
            f"{freq:.10g} Hz, C/N0 {cn0:.1f} dB-Hz" + f", {baud:.5g} Bd" * bool(baud > 0)
            for freq, cn0, baud in zip(self.freq, self.cn0, self.baud, strict=True)
        ]
        boxes = zip(*self._boxes(), self.modulation, comments, strict=True)
        if in_place == (path is not None):
            raise ValueError("give either path or in_place")
        if path is None:
            annotate_in_place(self._source, boxes)
        else:
            write_annotated_copy(Path(path).expanduser(), self._source, boxes)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws a box for each transmission, in seconds and Hz, and returns the axes.

        Args:
            ax: The matplotlib axes to draw on. None makes a new figure.
            **style: Keywords for matplotlib's plot, such as color or label.
        """
        from ._plots.boxes import outlines  # matplotlib is slow to load.
        from ._plots.result import draw_curve

        x, y = outlines(*self._boxes())
        return draw_curve(ax, x, y, ("time (s)", "frequency (Hz)"), **style)

    def _lines(self, most: int) -> list[str]:
        """Returns a table of the first rows."""
        lines = ["   start (s)      end (s)      freq (Hz)        ±  width (Hz)  dB-Hz  modulation"]
        lines += [
            f"{self.start[k]:12.6f} {self.end[k]:12.6f} {self.freq[k]:14.2f} "
            f"{self.freq_std[k]:8.3g} {self.bandwidth[k]:11.0f} {self.cn0[k]:6.1f}  "
            f"{self.modulation[k]}" + f", {self.baud[k]:.5g} Bd" * bool(self.baud[k] > 0)
            for k in range(min(len(self), most))
        ]
        return [*lines, *[f"and {len(self) - most} more"] * (len(self) > most)] if len(self) else []

    def __repr__(self) -> str:
        columns = f"columns: {', '.join(self._columns())}"
        return "\n  ".join([f"Signals of {len(self)} rows", *self._lines(10), columns])


def signals_of(source: Input, shows_progress: bool = True, **options: Any) -> tuple[Signals, int]:
    """Returns the list, and the number of skipped samples. The `options` are the tracker's."""
    if not source.length:
        raise ValueError(
            "a pipe cannot be surveyed; save it to a file"
            if source.is_live
            else "it has no samples"
        )
    options |= {"rate": 0.0, "max_accel": None, "update_rate": None, "lookahead": math.inf}
    options |= {"weak_signal": False, "smooth": False, "deep": False}
    lone, several = (make_tracker(source, count=n, **options) for n in (None, MOST_AT_ONCE))
    assert isinstance(lone, Hindsight) and isinstance(several, Hindsight)
    lone.shows_progress = shows_progress
    found = transmissions(lone, several, source.pieces)
    names = ("start", "end", "freq", "freq_std", "rate", "bandwidth", "cn0", "lowest", "highest")
    signals = Signals(
        **{name: found[name].copy() for name in names},
        modulation=modulation_names(found),
        baud=np.where(found["baud"] > 0, found["baud"], np.nan),
        utc=source.utc(found["start"]),
        rf_freq=source.rf_freq(found["start"], found["freq"]),
        _source=source,
    )
    return signals, lone.skipped()


def find_signals(
    x: SignalSource,
    samp_rate: float | None = None,
    *,
    freq: float = 0.0,
    search_range: float | None = None,
    modulation: str = "auto",
    avoid_dc: bool = False,
    predicted: Prediction | None = None,
    ignore: ArrayLike = (),
) -> Signals:
    """List every transmission in `x`, with its start, end, frequency, strength and kind.

    It gives what `kalmanfreq signals` gives. The arguments are those of `track_carrier`.

    Raises:
        ValueError: A parameter is out of range, or `x` is a pipe.
    """
    signals, skipped = signals_of(
        Input(x, samp_rate), freq=freq, search_range=search_range, modulation=modulation,
        avoid_dc=avoid_dc, predicted=predicted, ignore=ignore,
    )  # fmt: skip
    warn_of_skipped(skipped)
    return signals
