"""The block that retunes a source to keep a signal in its passband.

The ppm correction is sent with each retune. The tune argument CORR=IGNORE does not serve, since gr-
soapy refuses one that the driver does not list.
"""

import math
from typing import Any

import pmt

from .._util.checks import within
from .messages import StatusBlock

# A retune has reached the samples of any radio within this many seconds.
_LONGEST_DELAY = 5.0
# An RTL-SDR is corrected in whole ppm, so a lost correction moves a signal by more than this share.
_LEAST_CORRECTION = 0.5e-6
_SIGMAS = 5.0  # A locked frequency is within this many freq_std of the truth.


class afc(StatusBlock):
    """Automatic frequency control: retunes the source to keep the tracked signal near `freq`.

    Wire a tracker's status to the port status. The port cmd sends {"freq": Hz}: wire it to the
    source's cmd and to the tracker's tuning. It acts only on a locked signal, and only once that
    has followed the last retune. Behind a multi-carrier tracker it follows output 0.

    Args:
        dead_band: The signal may stray by this many Hz before the source is retuned.
        interval: Retunes are at least this many seconds apart.
        freq: Where to keep the signal, in Hz at the tracker's input.
        center_freq: The Hz that the source is tuned to at first, if the tracker does not know.
        freq_corr: The ppm correction that a Soapy source was given. A retune erases that of an
            RTL-SDR, so it is sent again with each.
    """

    def __init__(
        self,
        dead_band: float = 1000.0,
        interval: float = 1.0,
        freq: float = 0.0,
        center_freq: float | None = None,
        freq_corr: float = 0.0,
    ) -> None:
        super().__init__("afc", ["center_freq", "output", "rate", "freq_std"])
        self.set_dead_band(dead_band)
        self.set_interval(interval)
        self.set_freq(freq)
        self.set_center_freq(center_freq)
        self.set_freq_corr(freq_corr)
        # The last retune was made at this time, by this step, with the signal at this frequency.
        self._time, self._step, self._before = -math.inf, 0.0, 0.0
        self._reported: float | None = None  # The tracker gave this tuning at the last retune.
        self.message_port_register_out(pmt.intern("cmd"))

    def set_dead_band(self, dead_band: float) -> None:
        """Sets the Hz by which the signal may stray."""
        self._dead_band = within("dead_band", dead_band, 0, 1e12)

    def set_interval(self, interval: float) -> None:
        """Sets the least seconds between retunes."""
        self._interval = within("interval", interval, 0, 1e9)

    def set_freq(self, freq: float) -> None:
        """Sets where to keep the signal, in Hz at the tracker's input."""
        self._freq = within("freq", freq, -1e12, 1e12)

    def set_center_freq(self, center_freq: float | None) -> None:
        """Says what the source is tuned to, in Hz."""
        if center_freq is not None:
            within("center_freq", center_freq, -1e15, 1e15)
        self._center_freq = center_freq

    def set_freq_corr(self, freq_corr: float) -> None:
        """Sets the ppm correction that goes with each retune."""
        self._freq_corr = within("freq_corr", freq_corr, -1000, 1000)

    def freq_corr(self) -> float:
        """Returns the ppm correction that goes with each retune."""
        return self._freq_corr

    def dead_band(self) -> float:
        """Returns the Hz by which the signal may stray."""
        return self._dead_band

    def interval(self) -> float:
        """Returns the least seconds between retunes."""
        return self._interval

    def freq(self) -> float:
        """Returns where the signal is kept, in Hz at the tracker's input."""
        return self._freq

    def center_freq(self) -> float | None:
        """Returns the tuning that was last set or commanded, in Hz."""
        return self._center_freq

    def _take(self, status: dict[str, Any]) -> None:
        if not status["locked"] or status.get("output", 0) != 0:
            return
        now, step = status["time"], status["freq"] - self._freq
        if now < self._time:  # The flowgraph has a new tracker.
            self._time, self._step = -math.inf, 0.0
        if self._is_waiting(status) or now < self._time + self._interval:
            return
        if math.isfinite(step) and abs(step) > self._dead_band and round(step):
            self._retune(status, step)

    def _is_waiting(self, status: dict[str, Any]) -> bool:
        """Returns whether the signal has yet to follow the last retune.

        A spur of the receiver never does, and chasing it would run the tuning away.
        """
        if abs(status["freq"] - self._before) >= abs(self._step) / 2:
            self._check_landing(status)
            self._step = 0.0
        elif status["time"] > self._time + _LONGEST_DELAY:
            self._warnings.once(
                "stuck",
                "the signal did not follow a retune; wire cmd to the source, or pick a signal "
                "that is not the receiver's own",
            )
        return self._step != 0.0

    def _check_landing(self, status: dict[str, Any]) -> None:
        """Warns if the signal has moved by more than the retune and its own motion explain."""
        if not self._step or self._center_freq is None:
            return
        moved = status["freq"] - self._before
        # It may have drifted so far before the retune has arrived.
        miss = min(moved + self._step, moved, key=abs)
        own = abs(status.get("rate", 0.0)) * (status["time"] - self._time)
        doubt = own + _SIGMAS * status.get("freq_std", 0.0)
        if abs(miss) > doubt + _LEAST_CORRECTION * abs(self._center_freq):
            self._warnings.once(
                "miss",
                f"the signal is {miss:+.0f} Hz from where a retune should have put it, so rf_freq "
                "may be wrong; if the source has a ppm correction, give freq_corr the same",
            )

    def _retune(self, status: dict[str, Any], step: float) -> None:
        reported = status.get("center_freq")
        # A tracker that was not told of the last retune still reports the tuning before it.
        is_stale = reported == self._reported and self._center_freq is not None
        tuning = self._center_freq if reported is None or is_stale else reported
        if tuning is None:
            self._warnings.once("tuning", "the tuning is not known; give the tracker center_freq")
            return
        if is_stale and reported is not None:
            self._warnings.once(
                "stale", "wire cmd to the tracker's tuning too, or rf_freq is wrong"
            )
        self._time, self._step, self._before = status["time"], step, status["freq"]
        self._reported, self._center_freq = reported, float(round(tuning + step))
        # A source obeys the keys in order, and a dictionary puts its newest first.
        command = pmt.to_pmt({"freq_corr": float(self._freq_corr)} if self._freq_corr else {})
        command = pmt.dict_add(command, pmt.intern("freq"), pmt.from_double(self._center_freq))
        self.message_port_pub(pmt.intern("cmd"), command)
