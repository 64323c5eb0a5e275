"""The messages in which the Doppler Predictor tells where its satellite is."""

import math
from typing import Any

import numpy as np
import pmt

from .._orbits.elements import Orbit
from .messages import as_rx_time

_PERIOD = 1.0  # There are this many seconds of signal between two statuses.


class PassWatch:
    """Sends a block's status, and an event when the elevation passes 0°."""

    def __init__(self, block: Any) -> None:
        self._block = block
        self.elevation = math.nan
        self._orbit: Orbit | None = None
        self._risen: Orbit | None = None
        self._epoch, self._times, self._elevations = 0.0, np.zeros(1), np.zeros(1)
        self._due = 0.0
        for port in ("events", "status"):
            block.message_port_register_out(pmt.intern(port))

    def forget(self) -> None:
        self._orbit = None

    def follow(self, orbit: Orbit, epoch: float, times: np.ndarray, elevations: np.ndarray) -> None:
        """Takes the degrees at the coming `times`, in seconds from the UTC `epoch`."""
        self._orbit, self._epoch, self._times, self._elevations = orbit, epoch, times, elevations

    def report(self, now: float) -> float:
        """Sends what is due, and returns the time of the next report."""
        if now < self._due:
            return self._due
        self._due = (now // _PERIOD + 1) * _PERIOD
        orbit = self._orbit
        self.elevation = float(np.interp(now, self._times, self._elevations)) if orbit else math.nan
        up = orbit if self.elevation >= 0 else None
        if (up and up.label) != (self._risen and self._risen.label):
            if self._risen:
                self._send("events", self._risen, now, event="set")
            if up:
                self._send("events", up, now, event="rise")
            self._risen = up
        if orbit:
            self._send("status", orbit, now)
        return self._due

    def _send(self, port: str, orbit: Orbit, now: float, **more: str) -> None:
        is_followed = self._orbit and self._orbit.label == orbit.label
        elevation = self.elevation if is_followed else math.nan
        entries = {"time": now, "elevation": elevation, "name": orbit.name, "number": orbit.number}
        when = as_rx_time(self._epoch, now)
        message = pmt.dict_add(pmt.to_pmt(entries | more), pmt.intern("rx_time"), when)
        self._block.message_port_pub(pmt.intern(port), message)
