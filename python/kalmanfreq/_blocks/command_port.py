"""The cmd port of a Python hier block."""

from typing import Any

import pmt
from gnuradio import gr

from .lifetime import KeptAlive
from .messages import Warnings


class CommandPort(KeptAlive, gr.basic_block):
    """Passes a message's settings to its owner's _configure in one call, if they have setters."""

    def __init__(self, owner: Any) -> None:
        super().__init__("cmd", in_sig=None, out_sig=None)
        self._owner = owner
        self._warnings = Warnings(self)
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
            return

        owner = self._owner
        changes = {pmt.symbol_to_string(pmt.car(entry)): pmt.cdr(entry) for entry in entries}
        resets = not pmt.is_false(changes.pop("reset", pmt.PMT_F))
        for key in [key for key in changes if not hasattr(type(owner), f"set_{key}")]:
            self._warn(f"'{key}'", "there is no such key")
            del changes[key]
        try:
            owner._configure(**{key: _value_of(value) for key, value in changes.items()})
            if resets:
                owner.reset()
        except (TypeError, ValueError, RuntimeError) as error:
            # An exception that left the handler would kill the block's thread.
            self._warn(", ".join(map(repr, sorted(changes))), str(error).splitlines()[0])

    def _warn(self, what: str, reason: str) -> None:
        self._warnings.once(what, f"ignored {what} on cmd: {reason}")


def _value_of(item: Any) -> Any:
    return None if pmt.eq(item, pmt.intern("auto")) else pmt.to_python(item)


def _is_entry(item: Any) -> bool:
    return bool(pmt.is_pair(item) and pmt.is_symbol(pmt.car(item)))
