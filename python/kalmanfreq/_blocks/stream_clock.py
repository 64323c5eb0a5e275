"""A stream's own time, counted as a tracker counts it."""

from typing import Any

from .._util.utc import EARLIEST, LATEST
from .messages import as_seconds

# A clock that leaps further than this many seconds has been set, as the tracker takes it too.
_LONGEST_GAP = 3600.0


class StreamClock:
    """Counts the seconds from the first sample, with the gaps that rx_time tags tell."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.epoch: float | None = None  # This is the UTC of the first sample, if a tag has a date.
        self._lead: float | None = None  # The receiver's clock is so many seconds ahead.

    def read(self, rx_time: Any) -> None:
        """Takes the value of a tag on the next sample."""
        reading = as_seconds(rx_time)
        if self._lead is not None and 0 < reading - self._lead - self.seconds < _LONGEST_GAP:
            self.seconds = reading - self._lead
        self._lead = reading - self.seconds
        if EARLIEST < reading < LATEST:
            self.epoch = self._lead
