"""Tells a receiver's spike at 0 Hz from a signal that is tuned to 0 Hz."""

from collections.abc import Iterable

import numpy as np

from .._util.arrays import complex_chunks

_GROUPS, _GROUP = 32, 32  # The samples are cut into this many groups of this many blocks.
_LONGEST = 1 << 10  # A block has at most this many samples, which bounds what is read.
_QUIET_SHARE = 0.1  # This share of the blocks counts as the quietest.
_SIGMAS = 5.0  # A mean that is this many standard errors from another differs from it.
# An offset may drift by this share of itself. A carrier that is keyed, fades or turns does more.
_STEADY_SHARE = 0.1
_CHANCE = 1.5  # Chance makes the groups scatter by up to this many times their usual error.


def _median(z: np.ndarray) -> np.ndarray:
    return np.median(z.real, axis=-1) + 1j * np.median(z.imag, axis=-1)


def _blocks(pieces: Iterable[np.ndarray], size: int) -> np.ndarray:
    """Returns the mean and the mean magnitude of each of the first blocks."""
    parts, rest = [], np.zeros(0, np.complex64)
    for chunk in (chunk for each in pieces for chunk in complex_chunks(each)):
        x = np.concatenate([rest, chunk])
        whole, rest = np.split(x, [len(x) // size * size])
        blocks = whole.reshape(-1, size)
        with np.errstate(all="ignore"):
            parts.append(
                np.nan_to_num(
                    [blocks.mean(axis=1), np.abs(blocks).mean(axis=1)], posinf=0, neginf=0
                )
            )
        if sum(len(means) for means, _ in parts) >= _GROUPS * _GROUP:
            break
    return np.hstack(parts)[:, : _GROUPS * _GROUP]


def spike_in(pieces: Iterable[np.ndarray], length: int) -> complex:
    """Returns the offset of the samples if it keeps its size and its phase, and else 0."""
    if not (size := min(length // (_GROUPS * _GROUP), _LONGEST)):
        return 0j
    means, levels = _blocks(pieces, size)
    groups = _median(means.reshape(_GROUPS, -1))
    offset = complex(_median(means))
    error = np.median(np.abs(np.diff(groups))) / np.sqrt(2)  # It is that of one group.
    drift = _STEADY_SHARE * abs(offset)
    # A keyed carrier is lower where the samples are quietest, and a spike is not.
    quiet = means[np.argsort(levels.real)[: round(_QUIET_SHARE * len(means))]]
    is_keyed = abs(_median(quiet) - offset) > np.hypot(
        _SIGMAS * error * np.sqrt(_GROUP / len(quiet)), drift
    )
    is_steady = np.median(np.abs(groups - offset)) < np.hypot(_CHANCE * error, drift)
    is_there = abs(offset) > _SIGMAS * error / np.sqrt(_GROUPS)
    return offset if is_there and is_steady and not is_keyed else 0j
