"""Reads a recording again, without the warnings that its first reading has given."""

from collections.abc import Iterator
from contextvars import ContextVar, copy_context
from typing import TypeVar

Piece = TypeVar("Piece")

# Unlike the filters of the warnings module, this belongs to one thread.
IS_REREADING = ContextVar("is_rereading", default=False)


def quietly(pieces: Iterator[Piece]) -> Iterator[Piece]:
    context = copy_context()
    context.run(IS_REREADING.set, True)
    while (piece := context.run(lambda: next(pieces, None))) is not None:
        yield piece
