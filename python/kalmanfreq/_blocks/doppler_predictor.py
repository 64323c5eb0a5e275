"""The block that gives a live tracker its prediction."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._io.orbits import OrbitSource, load_orbits
from .._native.carrier import TuningReader
from .._orbits.elements import nearest, orbits_of, staleness
from .._orbits.geometry import as_site
from .._orbits.passes import HORIZON, pass_of
from .._util.checks import whole, within
from .._util.utc import Instant, to_seconds
from .lifetime import KeptAlive
from .messages import Warnings
from .pass_watch import PassWatch
from .stream_clock import StreamClock

_TIMES = np.arange(61.0)  # Each prediction has a point at these seconds from its start.
_RENEWAL = 10.0  # A new prediction is made after this many seconds.
_LARGEST_STEP = 1 << 16  # A call of work() takes at most this many samples.
_MOST_WAITING = 1 << 31  # No buffer holds more samples than this.


@dataclass(frozen=True)
class _Settings:
    samp_rate: float
    orbit: OrbitSource
    site: Sequence[float]
    carrier_freq: float
    object: int | str | None
    start: Instant | None
    rf_offset: float
    center_freq: float | None
    chan: int


class doppler_predictor_cc(KeptAlive, gr.sync_block):
    """Passes samples on to a carrier tracker, tagged with a satellite's predicted Doppler.

    It takes the time from the source's rx_time tags, or else from `start`, or else from this
    computer's clock. Tags that count from 0 still tell the gaps. It takes the stream's centre from
    `center_freq` or the rx_freq tags, plus `rf_offset`; with neither, the stream is taken to be
    centred on `carrier_freq`. A command on the port tuning sets `center_freq`.

    The port events tells when the satellite rises and sets. The port status has its elevation and
    its name, once a second. A satellite that is up at the start, or when it is chosen, rises at
    once. The block logs each problem once and carries on. The getter of `start` is start_time().

    Args:
        samp_rate: Samples a second.
        orbit: A file of TLEs or of OMM, or its text. With none it adds no tags.
        site: Degrees north, degrees east, and metres above sea level.
        carrier_freq: The Hz that the satellite sends.
        object: The catalogue number or the name of one of several.
        start: The UTC of the first sample, to play a recording.
        rf_offset: Hz from the receiver's centre to the stream's, behind a translating filter.
        center_freq: The Hz that the receiver is tuned to. It outranks rx_freq tags.
        chan: The source's channel that feeds this block. The port tuning passes over the others.
    """

    def __init__(
        self,
        samp_rate: float,
        orbit: OrbitSource,
        site: Sequence[float],
        carrier_freq: float,
        object: int | str | None = None,
        start: Instant | None = None,
        rf_offset: float = 0.0,
        center_freq: float | None = None,
        chan: int = 0,
    ) -> None:
        super().__init__("doppler_predictor_cc", [np.complex64], [np.complex64])
        self._lock = threading.Lock()
        self._warnings = Warnings(self)
        self._clock = StreamClock()
        self._watch = PassWatch(self)
        self._centre: float | None = None
        self._has_predicted = self._has_started = False
        self._tuning = TuningReader()
        self._dropped: list[Any] = []  # These tags were on samples that a restart drops.
        self._adopt(
            _Settings(
                samp_rate, orbit, site, carrier_freq, object, start, rf_offset, center_freq, chan
            )
        )
        self.message_port_register_in(pmt.intern("tuning"))
        self.set_msg_handler(pmt.intern("tuning"), self._read_tuning)

    def _read_tuning(self, message: Any) -> None:
        try:
            freq, warning = self._tuning.read(message, self._settings.chan)
            if freq is not None:
                self.set_center_freq(freq)
            if warning:
                self._warnings.once(warning, warning)
        except (TypeError, ValueError, RuntimeError) as error:
            self._warnings.once("tuning", f"ignored a message on tuning: {error}")

    def _adopt(self, wanted: _Settings) -> None:
        """Validates and applies the settings. If it raises, nothing has changed."""
        within("samp_rate", wanted.samp_rate, 1e-6, 1e12)
        within("carrier_freq", wanted.carrier_freq, 1, 1e15)
        within("rf_offset", wanted.rf_offset, -1e15, 1e15)
        within("center_freq", wanted.center_freq or 0.0, -1e15, 1e15)
        whole("chan", wanted.chan, 0, 2**31 - 1)
        site = as_site(wanted.site)
        start = to_seconds(wanted.start) if wanted.start else None
        orbits = orbits_of(load_orbits(wanted.orbit), wanted.object or None) if wanted.orbit else []
        with self._lock:
            self._settings, self._site, self._start, self._orbits = wanted, site, start, orbits
            self._due = 0.0

    def _set(self, **change: Any) -> None:
        self._adopt(replace(self._settings, **change))

    def set_samp_rate(self, samp_rate: float) -> None:
        """Sets the samples a second at the input."""
        self._set(samp_rate=samp_rate)

    def set_orbit(self, orbit: OrbitSource) -> None:
        """Sets the orbit. A file is read again, even if it is the same one."""
        self._set(orbit=orbit)

    def set_site(self, site: Sequence[float]) -> None:
        """Sets the site: degrees north, degrees east and metres."""
        self._set(site=site)

    def set_carrier_freq(self, carrier_freq: float) -> None:
        """Sets the Hz that the satellite sends."""
        self._set(carrier_freq=carrier_freq)

    def set_object(self, object: int | str | None) -> None:
        """Sets the catalogue number or name of the satellite, or None."""
        self._set(object=object)

    def set_rf_offset(self, rf_offset: float) -> None:
        """Sets the Hz from the receiver's centre to the stream's."""
        self._set(rf_offset=rf_offset)

    def set_center_freq(self, center_freq: float | None) -> None:
        """Sets the receiver's tuning in Hz, or None to take it from rx_freq tags."""
        if center_freq is not None:
            within("center_freq", center_freq, -1e15, 1e15)
        with self._lock:
            self._settings = replace(self._settings, center_freq=center_freq)
            self._due = 0.0

    def center_freq(self) -> float | None:
        """Returns the receiver's tuning in Hz, or None to take it from rx_freq tags."""
        return self._settings.center_freq

    def set_chan(self, chan: int) -> None:
        """Sets the source's channel that feeds this block."""
        self._set(chan=chan)

    def chan(self) -> int:
        """Returns the source's channel that feeds this block."""
        return self._settings.chan

    def samp_rate(self) -> float:
        """Returns the samples a second at the input."""
        return self._settings.samp_rate

    def orbit(self) -> OrbitSource:
        """Returns the orbit, as it was given."""
        return self._settings.orbit

    def site(self) -> Sequence[float]:
        """Returns the site: degrees north, degrees east and metres."""
        return self._settings.site

    def carrier_freq(self) -> float:
        """Returns the Hz that the satellite sends."""
        return self._settings.carrier_freq

    def object(self) -> int | str | None:
        """Returns the catalogue number or name of the satellite, or None."""
        return self._settings.object

    def start_time(self) -> Instant | None:
        """Returns the parameter `start`, since the method start() belongs to the scheduler."""
        return self._settings.start

    def rf_offset(self) -> float:
        """Returns the Hz from the receiver's centre to the stream's."""
        return self._settings.rf_offset

    def elevation(self) -> float:
        """Returns the satellite's elevation in degrees, as of the newest status."""
        return self._watch.elevation

    def start(self) -> bool:
        """Notes that the block has an input. The scheduler calls this."""
        self._has_started = True
        return True

    def stop(self) -> bool:
        """Keeps the tuning of the samples that wait. The scheduler calls this, and drops them."""
        waiting = self.get_tags_in_window(0, 0, _MOST_WAITING) if self._has_started else []
        self._dropped += [tag for tag in waiting if str(tag.key) in ("rx_freq", "rx_rate")]
        self._due = 0.0
        return True

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Makes the next samples. The scheduler calls this."""
        with self._lock:
            samp_rate = self._settings.samp_rate
            count = min(len(outputs[0]), _LARGEST_STEP)
            first = self.nitems_read(0)
            while self._dropped:
                tag = self._dropped.pop(0)
                self._take(tag, 0, count)
                self.add_item_tag(0, first, tag.key, tag.value)
            for tag in self.get_tags_in_window(0, 0, count):
                if pmt.is_symbol(tag.key):
                    count = self._take(tag, tag.offset - first, count)
            now = self._clock.seconds
            if now >= self._due:
                self._due = now + _RENEWAL
                self._predict(first)
            due = min(self._due, self._watch.report(now))
            count = min(count, max(round((due - now) * samp_rate + 0.5), 1))
            self._clock.seconds += count / samp_rate
        outputs[0][:count] = inputs[0][:count]
        return count

    def _take(self, tag: Any, index: int, count: int) -> int:
        """Acts on a tag if it is on the first sample.

        Returns how many samples may be processed, which is only those before the tag if it comes
        later.
        """
        key = pmt.symbol_to_string(tag.key)
        if key not in ("rx_time", "rx_freq"):
            return count
        if index > 0:
            return min(index, count)
        try:
            if key == "rx_freq":
                self._centre = within("its value", float(pmt.to_python(tag.value)), -1e15, 1e15)
            else:
                self._clock.read(tag.value)
            self._due = 0.0
        except (TypeError, ValueError, RuntimeError) as error:
            self._warnings.once(key, f"ignored the tag {key}: {error}")
        return count

    def _predict(self, offset: int) -> None:
        self._watch.forget()
        if not self._orbits:
            self._warnings.once("orbit", "there is no orbit, and so no prediction")
            if self._has_predicted:
                self.add_item_tag(0, offset, pmt.intern("predicted"), pmt.PMT_NIL)
                self._has_predicted = False
            return
        began = self._start if self._clock.epoch is None else self._clock.epoch
        utc = time.time() if began is None else began + self._clock.seconds
        orbit, settings = nearest(self._orbits, utc), self._settings
        if remark := staleness(orbit, utc):
            self._warnings.once(f"age of {orbit.number}", remark)
        try:
            shift, elevation = pass_of(orbit, self._site, utc, _TIMES)
        except ValueError as error:
            self._warnings.once(f"decay of {orbit.number}", str(error))
            return
        self._watch.follow(
            orbit, utc - self._clock.seconds, self._clock.seconds + _TIMES, elevation
        )
        if elevation[0] < HORIZON:
            self._warnings.once(f"horizon of {orbit.number}", f"{orbit.label} is below the horizon")
        tuning = self._centre if settings.center_freq is None else settings.center_freq
        centre = settings.carrier_freq if tuning is None else tuning + settings.rf_offset
        freqs = settings.carrier_freq * shift + (settings.carrier_freq - centre)
        self.add_item_tag(0, offset, pmt.intern("predicted"), pmt.to_pmt((_TIMES, freqs)))
        self._has_predicted = True
