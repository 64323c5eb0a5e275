"""The lifetime of a block that is written in Python."""

import threading
from typing import Any

from .._native.carrier import owners

# Each block that a flowgraph may hold, with the thread that last connected it.
_connected: dict[Any, threading.Thread] = {}


class KeptAlive:
    """Keeps a block's Python object for as long as a flowgraph holds its C++ one.

    A flowgraph holds only the latter, which calls into the former even after it has been collected.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        _release_unused()
        super().__init__(*args, **options)

    def to_basic_block(self) -> Any:
        """Returns the C++ block. A flowgraph calls this as it connects the block."""
        _connected[self] = threading.current_thread()
        return self.gateway.to_basic_block()  # type: ignore[attr-defined]


def _release_unused() -> None:
    for block, thread in _connected.copy().items():
        # Another thread may be just about to connect its block.
        is_settled = thread is threading.current_thread() or not thread.is_alive()
        if is_settled and owners(block.gateway) == 1:
            _connected.pop(block, None)
