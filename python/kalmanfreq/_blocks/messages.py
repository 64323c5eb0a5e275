"""Message ports and warnings, for the blocks that are written in Python."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import pmt
from gnuradio import gr

from .lifetime import KeptAlive

_MOST_TOPICS = 100  # A stream of ever new faults must not fill the memory.
_symbol = cache(pmt.intern)


class Warnings:
    """Logs the first warning on each topic, under the name of a block."""

    def __init__(self, block: Any) -> None:
        self._name = block.alias()
        self._topics: set[str] = set()

    def once(self, topic: str, message: str) -> None:
        if topic not in self._topics and len(self._topics) < _MOST_TOPICS:
            self._topics.add(topic)
            gr.logger(self._name).warn(message)


def as_seconds(rx_time: Any) -> float:
    return float(
        pmt.to_uint64(pmt.tuple_ref(rx_time, 0)) + pmt.to_double(pmt.tuple_ref(rx_time, 1))
    )


def as_rx_time(seconds: float, more: float = 0.0) -> Any:
    """Converts a time. Its fraction keeps all its digits if it is given as `more`."""
    whole, fraction = divmod(seconds % 1 + more, 1)
    return pmt.make_tuple(pmt.from_uint64(int(seconds // 1 + whole)), pmt.from_double(fraction))


# pmt.to_python() tries every type in turn, and is too slow for a recording that plays unthrottled.
_READERS: dict[str, Callable[[Any], Any]] = {
    "locked": pmt.to_bool,
    "phase_locked": pmt.to_bool,
    "coasting": pmt.to_bool,
    "modulation": pmt.symbol_to_string,
    "carrier": pmt.to_long,
    "output": pmt.to_long,
    "rx_time": as_seconds,
}


def read_entries(message: Any, keys: Iterable[str]) -> dict[str, Any]:
    """Returns those of the `keys` that a dictionary has. Most values are numbers."""
    entries = {}
    for key in keys:
        entry = pmt.assq(_symbol(key), message)
        if pmt.is_pair(entry):
            entries[key] = _READERS.get(key, pmt.to_double)(pmt.cdr(entry))
    return entries


class StatusBlock(KeptAlive, gr.basic_block):
    """This is the base of a block that acts on the messages of a tracker's status port."""

    def __init__(self, name: str, keys: Iterable[str], in_sig: list[Any] | None = None) -> None:
        super().__init__(name, in_sig=in_sig, out_sig=None)
        self._keys = {"time", "freq", "locked", *keys}
        self._warnings = Warnings(self)
        self.message_port_register_in(_symbol("status"))
        self.set_msg_handler(_symbol("status"), self._handle)

    def _take(self, status: dict[str, Any]) -> None:
        raise NotImplementedError

    def _handle(self, message: Any) -> None:
        # An exception that left the handler would kill the block's thread.
        try:
            status = read_entries(message, self._keys)
        except (TypeError, ValueError, RuntimeError):
            status = {}
        if status.keys() >= {"time", "freq", "locked"}:
            self._take(status)
        else:
            self._warnings.once("status", "ignored a message that is not a tracker's status")
