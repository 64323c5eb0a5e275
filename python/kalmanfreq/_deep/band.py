"""The band that a deep search keeps of a recording."""

import numpy as np

from .._native.deep import Curve, Downconverter
from .._util.arrays import Floats
from .plan import Plan
from .store import PIECE, Store

_SPIKE_BINS = 2.5  # The DC spike covers this many of the whitening's bins to each side of 0 Hz.


class Band:
    """Stores the samples decimated, with the prediction and the retunes mixed out.

    Gaps are filled with zeros.
    """

    def __init__(
        self, samp_rate: float, plan: Plan, freq: float, predicted: tuple[Floats, Floats] | None
    ) -> None:
        times, freqs = predicted or (np.array([0.0, 1.0]), np.zeros(2))
        self.store = Store(plan.samp_rate)
        self._samp_rate, self._plan = samp_rate, plan
        self._curve = Curve(times, freqs + freq)
        self._mixer = Downconverter(samp_rate, plan.decimation, self._curve, 0.0)
        self._count = 0
        # Each retune has its time, and the phase and the frequency that the mixer adds from then
        # on.
        self._retunes = [(0.0, 0.0, 0.0)]

    @property
    def seconds(self) -> float:
        return self._count / self._samp_rate

    def add(self, x: np.ndarray) -> None:
        self._count += len(x)
        self._plan.check_size(self.seconds)
        self.store.append(self._mixer.process(x))

    def skip(self, seconds: float) -> None:
        self._plan.check_size(self.seconds + seconds)
        count = round(seconds * self._samp_rate)
        for done in range(0, count, PIECE):
            self.add(np.zeros(min(PIECE, count - done), np.complex64))

    def retune(self, change: float) -> None:
        time, phase, freq = self._retunes[-1]
        phase += 2 * np.pi * freq * (self.seconds - time)
        self._retunes.append((self.seconds, phase, freq - change))
        self._mixer.step(-change)

    def finish(self) -> None:
        self.store.append(self._mixer.finish())

    def skipped(self) -> int:
        return self._mixer.skipped()

    def mixed_out(self, times: Floats) -> Floats:
        """Returns the phase, frequency and rate that were mixed out at `times`, as three rows."""
        retunes = np.array(self._retunes)
        since, phase, freq = retunes[np.searchsorted(retunes[1:, 0], times, "right")].T
        state = self._curve.at(times)
        state[0] += phase + 2 * np.pi * freq * (times - since)
        state[1] += freq
        return state

    def row_times(self, rate: float) -> Floats:
        """Returns the times at which the kernel's tracker would give `rate` rows a second."""
        period = max(round(self._samp_rate / rate), 1)
        return np.arange(period - 1, self._count, period) / self._samp_rate

    def wrapped(self, freq: np.ndarray) -> np.ndarray:
        return freq - self._samp_rate * np.rint(freq / self._samp_rate)

    def wanted(
        self, times: Floats, freqs: Floats, real_input: bool, ignore: list[float]
    ) -> np.ndarray:
        """Returns which of the band's `freqs` are searched at each of the `times`."""
        mask = np.tile(np.abs(freqs) <= self._plan.half_width, (len(times), 1))
        if real_input or ignore:
            whole = self.wrapped(self.mixed_out(times)[1][:, None] + freqs)
            mask &= whole > _SPIKE_BINS * freqs[1] if real_input else True
            for each in ignore:
                mask &= np.abs(whole - each) > _SPIKE_BINS * freqs[1]
        return mask
