"""Words for when a tracker was locked."""

from collections.abc import Sequence


def locked_time(changes: Sequence[float], seconds: float) -> str:
    """`changes` are the times at which lock was gained and lost, in turn."""
    edges = [*changes, seconds]
    held = sum(end - start for start, end in zip(edges[::2], edges[1::2], strict=False))
    return f"locked at {changes[0]:.4g} s, and for {held / seconds:.1%} of the time"
