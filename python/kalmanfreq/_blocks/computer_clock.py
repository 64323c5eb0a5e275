"""Dates from this computer's clock, for a stream that has none.

With computer_clock, the first row gets the clock's time, and later ones count samples from there.
If lost samples or the radio's crystal put that count a second from the clock, the dates step to the
clock within 20 s.
"""

import math
import time

# The count of samples may stray from the clock by this many seconds, which is more than a radio's
# buffers hold.
_TOLERANCE = 1.0
# The two are compared over this many seconds, so that some message has come without delay.
_WINDOW = 10.0


class ComputerClock:
    """Reads the clock once, and then counts samples, since messages come in bunches.

    It reads it again if the count has strayed, as it does when samples are lost, or after hours on
    a radio whose crystal is off.
    """

    def __init__(self) -> None:
        self._epoch = math.nan  # This is the UTC at which the stream's time was 0.
        self.restart()

    def restart(self) -> None:
        """Makes the next date a fresh comparison with the clock."""
        self._earliest, self._latest, self._due = math.inf, -math.inf, -math.inf

    def utc(self, seconds: float) -> float:
        """Returns the date of a row that has just arrived, from its time in the stream."""
        epoch = time.time() - seconds
        self._earliest, self._latest = min(self._earliest, epoch), max(self._latest, epoch)
        if time.monotonic() >= self._due:
            # A recording that plays faster than real time runs ahead, and its dates must not bunch.
            is_live = self._latest - self._earliest < _TOLERANCE
            is_behind = not self._earliest - self._epoch < _TOLERANCE
            if is_behind or (is_live and self._epoch - self._earliest > _TOLERANCE):
                self._epoch = self._earliest
            self.restart()
            self._due = time.monotonic() + _WINDOW
        return self._epoch + seconds
