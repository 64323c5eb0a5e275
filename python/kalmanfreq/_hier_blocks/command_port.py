"""The cmd port of a Python hier block."""

import weakref
from typing import Any

import pmt
from gnuradio import gr


class CommandPort(gr.basic_block):
    """Turns each key of a message into a call of its owner's set_KEY, or of reset."""

    def __init__(self, owner: Any) -> None:
        super().__init__("cmd", in_sig=None, out_sig=None)
        self._owner = weakref.ref(owner)
        self._warned: set[str] = set()
        self.message_port_register_in(pmt.intern("cmd"))
        self.set_msg_handler(pmt.intern("cmd"), self._handle)
        owner.message_port_register_hier_in("cmd")
        owner.msg_connect(owner, "cmd", self, "cmd")

    def _handle(self, message: Any) -> None:
        entries = []
        if _is_entry(message):
            entries, message = [message], pmt.PMT_NIL
        while pmt.is_pair(message) and _is_entry(pmt.car(message)):
            entries.append(pmt.car(message))
            message = pmt.cdr(message)
        if not pmt.is_null(message):
            self._warn("a message", "it must be a dictionary with symbols for keys")
        for entry in entries:
            key = pmt.symbol_to_string(pmt.car(entry))
            try:
                self._obey(key, pmt.to_python(pmt.cdr(entry)))
            except (AttributeError, TypeError, ValueError, RuntimeError) as error:
                # An exception that left the handler would kill the block's thread.
                self._warn(f"'{key}'", str(error).splitlines()[0])

    def _obey(self, key: str, value: Any) -> None:
        owner: Any = self._owner()
        if key == "reset":
            if value is not False:
                owner.reset()
        elif f"set_{key}" in dir(type(owner)):
            getattr(owner, f"set_{key}")(
                None if isinstance(value, str) and value == "auto" else value
            )
        else:
            raise ValueError("there is no such key")

    def _warn(self, what: str, reason: str) -> None:
        if what not in self._warned and len(self._warned) < 100:
            self._warned.add(what)
            gr.logger(self.alias()).warn(f"ignored {what} on cmd: {reason}")


def _is_entry(item: Any) -> bool:
    return bool(pmt.is_pair(item) and pmt.is_symbol(pmt.car(item)))
