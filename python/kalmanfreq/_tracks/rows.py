"""The kernel's rows and events of a carrier, as structured arrays."""

import numpy as np

from .._native.carrier import main_kind

ROW = np.dtype([
    *((name, float) for name in ("time", "freq", "rate", "phase", "freq_std", "cn0")),
    ("locked", bool),
    ("carrier", np.int32),
    ("phase_locked", bool),
    ("modulation", np.uint8),
    ("bandwidth", float),
    ("power", float),
    ("baud", float),
    ("coasting", bool),
    ("in_burst", bool),
    ("has_onset", bool),
])  # fmt: skip
# A row's modulation is an index into these names.
MODULATIONS = ("cw", "bpsk", "qpsk", "8psk", "fsk", "fm", "band", "auto")
CARRIER = MODULATIONS.index("cw")
_NUMBERS = ("time", "began", "size", "size_std")
_DETAILS = [*((name, float) for name in _NUMBERS), ("carrier", np.int32)]
EVENT = np.dtype([("kind", np.int32), ("active", bool), *_DETAILS])
LOCK, FADE, FREQ_JUMP, TRACK_END = range(4)

# The names are indexed by the kernel's kind of event, and then by whether it is active.
_KINDS = np.array([["unlock", "lock"], ["fade_end", "fade"], ["freq_jump"] * 2, ["track_end"] * 2])


def named_events(found: np.ndarray) -> np.ndarray:
    events = np.empty(len(found), [("kind", "U9"), *_DETAILS])
    events["kind"] = _KINDS[found["kind"], found["active"].astype(int)]
    for name in (*_NUMBERS, "carrier"):
        events[name] = found[name]
    return events


def modulation_names(rows: np.ndarray) -> np.ndarray:
    return np.array(MODULATIONS)[rows["modulation"]]


def main_modulation(seconds: np.ndarray) -> str:
    """Names a track's modulation, given the `seconds` for which it was locked as each."""
    return MODULATIONS[main_kind(np.pad(seconds, (0, len(MODULATIONS) - len(seconds))))]


def rows_at(rows: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Returns the nearest of `rows` to each time, moved on to that time."""
    moved = rows[np.searchsorted((rows["time"][1:] + rows["time"][:-1]) / 2, time)]
    seconds = time - moved["time"]
    moved["phase"] += 2 * np.pi * seconds * (moved["freq"] + moved["rate"] * seconds / 2)
    moved["freq"] += moved["rate"] * seconds
    moved["time"] = time
    return moved


def durations(time: np.ndarray, before: float | None = None) -> np.ndarray:
    """Returns the seconds that each row stands for. The row `before` the first had that time."""
    if before is not None:
        return np.diff(time, prepend=before)
    steps = np.diff(time)
    return np.r_[steps[:1], steps] if len(steps) else np.ones(len(time))


def by_carrier(records: np.ndarray) -> dict[int, np.ndarray]:
    """Groups rows or events by their carrier's number, and keeps their order."""
    order = np.argsort(records["carrier"], kind="stable")
    numbers, starts = np.unique(records["carrier"][order], return_index=True)
    return dict(zip(numbers.tolist(), np.split(records[order], starts[1:]), strict=False))
