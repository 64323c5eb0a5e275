"""Lists the transmissions of a recording.

A lone output gives the strongest at each time, and numbered tracks give the others. Those also lock
on every sideband, image and spur, which are weeded out here.
"""

from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event

import numpy as np

from .._native.carrier import TransmissionMeter
from .._tracks.rows import CARRIER
from .._tracks.timeline import Timeline
from .._util.arrays import Floats
from .._util.rereading import quietly
from . import Hindsight, Pieces
from .association import levels
from .layout import ADJOINING
from .stretches import USUAL_UPDATE

MOST_AT_ONCE = 16  # So many signals are followed at one time.

_SIGMAS = 4.0  # Two frequencies agree within this many standard deviations.
_EDGE_SHARE = 0.65  # The tones of FSK lie within this share of its width from its middle.
# A product of a signal is at least this many dB weaker, and shares this much of its time.
_WEAKER_DB, _SHARED = 6.0, 0.6
_IMAGE_DB = 15.0  # Any receiver's image is this many dB down.
_TOGETHER = 0.02  # Two that begin and end within this share of their length have one cause.
# A bare line this many dB below a signal that comes and goes is a spur. That is the weakest packet
# beside the strongest spur of a dongle, 20 dB, less the 3 dB that keying takes from a carrier.
_SPUR_DB = 16.0
_LASTING = 0.9  # A signal that is on for this share of the recording lasts throughout.
_PAUSE_RATIO = 3.0  # A pause in Morse is at most this many times the longest element.
_EQUAL_SHARE = 0.9  # Pulses whose lengths are within this ratio carry no keying.


def _measured(tracker: Hindsight, read: Callable[[], Pieces]) -> np.ndarray:
    """Returns the kernel's record of each transmission, in Hz from the first centre."""
    timeline = tracker.known.timeline
    meter, lots = TransmissionMeter(timeline.samp_rate), []
    for rows, _ in tracker.track(read):
        rows["freq"] += timeline.tuning(rows["time"])
        if tracker.is_lone:
            rows["carrier"] = tracker.signal_at(rows["time"])
        lots.append(meter.add(rows))
    found = np.concatenate([*lots, meter.finish()])
    return _joined(found[np.argsort(found["start"], kind="stable")], timeline.samp_rate)


def _measured_together(
    first: Hindsight, second: Hindsight, read: Callable[[], Pieces]
) -> tuple[np.ndarray, np.ndarray]:
    """Does that for both, on two cores. The first gives the warnings and the progress."""
    is_given_up, second.shows_progress = Event(), False

    def read_again() -> Pieces:
        for piece in quietly(read()):
            if is_given_up.is_set():
                raise CancelledError
            yield piece

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(_measured, second, read_again)
        try:
            return _measured(first, read), other.result()
        finally:
            is_given_up.set()


def _goes_on(last: np.ndarray, own: np.ndarray, samp_rate: float) -> bool:
    """Returns whether `own` is the rest of `last`, after a fade or a pause of its keying."""
    pause, lengths = own["start"] - last["end"], [each["seconds"] for each in (last, own)]
    slack = max(last["bandwidth"], own["bandwidth"]) / 2
    slack += max(abs(each["rate"]) * min(pause, each["seconds"]) for each in (last, own))
    slack += _SIGMAS * min(last["freq_std"], own["freq_std"]) + 1 / min(lengths)
    slack = max(slack, TransmissionMeter.resolution(samp_rate) * (pause > max(lengths) / 100))
    if pause < 0 or abs(own["first_freq"] - last["last_freq"]) > slack:
        return False
    if all(each["modulation"] == CARRIER and not each["baud"] for each in (last, own)):
        is_keyed = min(lengths) < _EQUAL_SHARE * max(lengths)
        return bool(is_keyed and pause < _PAUSE_RATIO * max(lengths))
    is_parted = last["has_stopped"] or own["has_onset"]
    return bool(pause < (_TOGETHER if is_parted else 1 - _LASTING) * sum(lengths))


def _add(last: np.ndarray, own: np.ndarray) -> None:
    share = own["seconds"] / (last["seconds"] + own["seconds"])
    apart = (own["start"] + own["end"] - last["start"] - last["end"]) / 2
    # The rate of a line through both is theirs, and that between them, each by its spread in time.
    spreads = [(1 - share) * last["seconds"] ** 2, share * own["seconds"] ** 2]
    rates = [last["rate"], own["rate"], (own["freq"] - last["freq"]) / apart]
    last["rate"] = np.average(rates, weights=[*spreads, 12 * share * (1 - share) * apart**2])
    for name in ("freq", "freq_std", "cn0", "power"):
        last[name] += share * (own[name] - last[name])
    kept = ("modulation", "bandwidth", "baud") if share > 0.5 else ()
    for name in ("end", "last_freq", "has_stopped", *kept):
        last[name] = own[name]
    last["lowest"] = min(last["lowest"], own["lowest"])
    last["highest"] = max(last["highest"], own["highest"])
    last["seconds"] += own["seconds"]


def _joined(found: np.ndarray, samp_rate: float) -> np.ndarray:
    kept: list[int] = []
    for index, own in enumerate(found):
        recent = (found[k] for k in kept[: -2 * MOST_AT_ONCE : -1])
        if (
            last := next((each for each in recent if _goes_on(each, own, samp_rate)), None)
        ) is None:
            kept.append(index)
        else:
            _add(last, own)
    return found[kept]


def _freq_at(found: np.ndarray, time: Floats) -> np.ndarray:
    return found["freq"] + found["rate"] * (time - (found["start"] + found["end"]) / 2)


def _is_explained(own: np.ndarray, others: np.ndarray, below: np.ndarray, line: Timeline) -> bool:
    """Returns whether `own` is a part or a product of `others`. It is so many dB `below` them."""
    length = own["end"] - own["start"]
    shared = np.minimum(others["end"], own["end"]) - np.maximum(others["start"], own["start"])
    middle = (own["start"] + own["end"]) / 2
    there = _freq_at(others, middle)
    apart = np.abs(own["freq"] - there)
    width = np.maximum(np.maximum(others["bandwidth"], others["baud"]), 1 / length)
    slack = _SIGMAS * np.minimum(others["freq_std"], own["freq_std"])
    slack += _EDGE_SHARE * np.maximum(width, own["bandwidth"])
    # A course that bends leaves its line by up to what that line does not span.
    spanned = np.abs(others["rate"]) * (others["end"] - others["start"])
    bend = (
        np.abs(others["highest"] - others["lowest"] - spanned)
        + spanned * (1 - shared / (others["end"] - others["start"])) / 4
    )
    is_part = apart < slack + bend

    # The sidebands of keying fall by 20 dB in a decade, and those of other data twice as fast.
    is_keyed = others["modulation"] == CARRIER
    skirt = np.where(is_keyed, 20, 40) * np.log10(np.maximum(apart / width, 1))
    is_image = np.abs(own["freq"] + there - 2 * line.tuning(middle)) < slack + bend
    ends = np.maximum(np.abs(others["start"] - own["start"]), np.abs(others["end"] - own["end"]))
    is_together = (ends < _TOGETHER * length) & (length < _LASTING * (line.seconds or 0))
    is_product = (below > np.maximum(skirt, _WEAKER_DB)) | (
        (below > _IMAGE_DB) & (is_image | is_together)
    )
    return bool(np.clip(shared, 0, None)[is_part | is_product].sum() > _SHARED * length)


def _is_sideband(index: int, found: np.ndarray, level: Floats) -> bool:
    """Returns whether a line has a twin of about its `level`, across a stronger signal."""
    own = found[index]
    length = own["end"] - own["start"]
    shared = np.minimum(found["end"], own["end"]) - np.maximum(found["start"], own["start"])
    others, above = (
        found[shared > _SHARED * length],
        (level - level[index])[shared > _SHARED * length],
    )
    there = _freq_at(others, (own["start"] + own["end"]) / 2)
    is_twin = (np.abs(above) < _WEAKER_DB / 2) & (others["modulation"] == CARRIER)
    apart = there[is_twin, None] + own["freq"] - 2 * there[above > _WEAKER_DB / 2]
    slack = _SIGMAS * own["freq_std"] + 1 / length
    is_across = np.abs(there[is_twin, None] - own["freq"]) > slack
    return own["modulation"] == CARRIER and bool((is_across & (np.abs(apart) < slack)).any())


def _is_whole(lone: np.ndarray, samp_rate: float) -> np.ndarray:
    """Returns which transmissions of a lone output were not cut short by another."""
    adjoins = lone["start"][1:] - lone["end"][:-1] < ADJOINING * max(USUAL_UPDATE, 1 / samp_rate)
    is_cut = np.r_[False, adjoins][: len(lone)] & ~lone["has_onset"]
    return ~(is_cut | (np.r_[adjoins, False][: len(lone)] & ~lone["has_stopped"]))


def transmissions(lone: Hindsight, several: Hindsight, read: Callable[[], Pieces]) -> np.ndarray:
    """Returns the kernel's record of each. Frequencies are in the tuning of a record's start."""
    timeline = lone.known.timeline
    several.keeps_spike = False
    strongest, numbered = _measured_together(lone, several, read)
    found = np.concatenate([strongest, numbered])
    if not len(found):
        return found
    level = levels(found["cn0"], found["power"])
    deflection = level + 5 * np.log10(found["seconds"])
    is_sure = np.zeros(len(found), bool)
    is_sure[: len(strongest)] = _is_whole(strongest, timeline.samp_rate)

    main = int(np.argmax(deflection))
    if found["end"][main] - found["start"][main] < _LASTING * (timeline.seconds or 0):
        is_bare = (found["modulation"] == CARRIER) & (found["baud"] == 0)
        is_spur = is_bare & (level < level[main] - _SPUR_DB) & ~is_sure
    else:
        is_spur = np.zeros(len(found), bool)
    is_kept = np.zeros(len(found), bool)
    for index in np.lexsort((-deflection, ~is_sure)):
        own = found[index]
        near = is_kept & (found["end"] > own["start"]) & (found["start"] < own["end"])
        below = level[near] - level[index]
        is_kept[index] = not (
            is_spur[index]
            or _is_explained(own, found[near], below, timeline)
            or (near.any() and _is_sideband(index, found, level))
        )
    found = found[is_kept]
    for name in ("freq", "lowest", "highest"):
        found[name] -= timeline.tuning(found["start"])
    return found[np.argsort(found["start"], kind="stable")]
