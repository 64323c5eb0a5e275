"""The block that plays a recording."""

import os
from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._io.opening import errors_of, open_recording
from .._io.recording import Recording
from .._native.carrier import AnalyticFilter
from .._util.utc import Instant
from .lifetime import KeptAlive
from .messages import as_rx_time

_END_OF_STREAM = -1


class recording_source_c(KeptAlive, gr.sync_block):
    """Plays any recording that the command reads, as fast as the flowgraph takes it.

    The tags rx_rate, rx_freq and rx_time give its rate, centre and time, at the start, at each gap
    or retune, and when the flowgraph restarts. Real samples come out with their negative
    frequencies removed.

    Args:
        path: A WAV, SigMF, Digital RF, File Meta Sink or raw recording.
        samp_rate: Samples a second, if the file does not say or is wrong.
        format: Read raw samples of this kind, such as cu8, cs16 or cf32.
        channel: Use this channel alone, counted from 0.
        swap_iq: Exchange I and Q.
        center_freq: The radio frequency at its centre, in Hz.
        start: The UTC of its first sample.
        time_zone: That of a local time in its name, such as Europe/Paris or +01:00.
        repeat: Start again at the end.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        samp_rate: float | None = None,
        format: str | None = None,
        channel: int | None = None,
        swap_iq: bool = False,
        center_freq: float | None = None,
        start: Instant | None = None,
        time_zone: str | None = None,
        repeat: bool = False,
    ) -> None:
        super().__init__("recording_source_c", None, [np.complex64])
        self._path, self._repeat = os.fspath(path), repeat
        self._recording = open_recording(
            path, samp_rate=samp_rate, format=format or None, channel=channel, swap_iq=swap_iq,
            center_freq=center_freq, start=start or None, time_zone=time_zone or None,
        )._reader  # fmt: skip
        self._pieces = self._play()
        self._piece = np.empty(0, np.complex64)
        self._tags: deque[tuple[int, str, Any]] = deque()
        self._sample = 0  # This is the index in the recording of the next output.

    def samp_rate(self) -> float:
        """Returns the samples a second at the start of the recording."""
        return self._recording.samp_rate

    def center_freq(self) -> float | None:
        """Returns the centre frequency at the start, in Hz, or None if it is not known."""
        return self._recording.center_freq

    def _play(self) -> Iterator[np.ndarray]:
        while True:
            self._tags, self._sample = deque(_tags_of(self._recording)), 0
            with errors_of(self._path):
                yield from _complex_pieces(self._recording)
            if not self._repeat:
                return

    def start(self) -> bool:
        """Sends its tags again, since a restart drops samples. The scheduler calls this."""
        self._tags = deque(_tags_from(self._recording, self._sample))
        return True

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Makes the next samples. The scheduler calls this."""
        try:
            while not len(self._piece):
                self._piece = next(self._pieces)
        except StopIteration:
            return _END_OF_STREAM
        except (OSError, ValueError) as error:
            # An exception that left work() would make the flowgraph hang.
            gr.logger(self.alias()).error(str(error))
            return _END_OF_STREAM
        count = min(len(self._piece), len(outputs[0]))
        outputs[0][:count], self._piece = self._piece[:count], self._piece[count:]
        while self._tags and self._tags[0][0] < self._sample + count:
            sample, key, value = self._tags.popleft()
            offset = self.nitems_written(0) + sample - self._sample
            self.add_item_tag(0, offset, pmt.intern(key), _as_pmt(value))
        self._sample += count
        return count


def _complex_pieces(recording: Recording) -> Iterator[np.ndarray]:
    pieces = (samples for _, samples in recording.pieces())
    if recording.is_complex:
        yield from pieces
        return
    analytic, delay = AnalyticFilter(), AnalyticFilter.delay
    for samples in chain(pieces, [np.zeros(delay, np.float32)]):
        yield analytic.apply(samples)[delay:]
        delay = max(delay - len(samples), 0)


def _tags_of(recording: Recording) -> Iterator[tuple[int, str, Any]]:
    """Yields the sample, key and value of each tag, as a receiver would have sent them."""
    timeline, samp_rate = recording.timeline, recording.samp_rate
    has_clock = recording.start or any(each.gap != 0 for each in timeline.breaks)
    for each, (time, tuning, epoch) in zip([None, *timeline.breaks], timeline.parts(), strict=True):
        sample = each.sample if each else 0
        if not each or each.samp_rate:
            yield sample, "rx_rate", (each and each.samp_rate) or samp_rate
        if recording.center_freq is not None and (not each or each.retune or each.gap is None):
            yield sample, "rx_freq", recording.center_freq + tuning
        if has_clock and (not each or each.gap != 0):
            # Where the date is not known the clock counts from 0, as that of a receiver does.
            whole, fraction = divmod(np.nan_to_num(epoch), 1)
            yield sample, "rx_time", (whole, fraction + time)


def _tags_from(recording: Recording, first: int) -> Iterator[tuple[int, str, Any]]:
    """Yields the tags of a receiver that starts at the sample `first`."""
    tags = list(_tags_of(recording))
    held: dict[str, Any] = {}
    places = [sample for sample, _, _ in tags if sample <= first]
    for (sample, key, value), following in zip(tags, [*places[1:], first], strict=False):
        held[key] = value
        if "rx_time" in held:
            whole, more = held["rx_time"]
            held["rx_time"] = whole, more + (following - sample) / held["rx_rate"]
    yield from ((first, key, value) for key, value in held.items())
    yield from tags[len(places) :]


def _as_pmt(value: float | tuple[float, float]) -> Any:
    """Converts a number, or a time that is whole seconds and some more."""
    return as_rx_time(*value) if isinstance(value, tuple) else pmt.from_double(value)
