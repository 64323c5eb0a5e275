"""Follows a detection to both ends of its line, in the frames that suit it best."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._native.deep import Follower
from .path import BOUND, Path, smoothed
from .plan import Plan, frame_near
from .store import Store

_MARGIN = 6  # frames by which a path is extended, so that its ends can be looked for
_GRID_VARIANCE = 0.05  # that the trellis adds, in cycles a frame squared
_HEARD_POWER = 3.0  # over the noise's. With less, a frame says little of the frequency
_OUTLIER = 2.5  # standard deviations
_SEED_FRAMES = 9  # over which the strongest stretch is taken


@dataclass(frozen=True)
class Seed:
    time: float
    freq: float
    rate: float


@dataclass(frozen=True)
class Trace:
    path: Path
    score: float  # nats
    strongest: Seed


def _walk(white: Store, frame: int, first: int, freq: float, rate: float, way: int) -> Follower:
    """Backwards in time, a line's conjugate has its frequency and the opposite rate."""
    follower = Follower(frame, freq, way * rate)
    # A frame that is less than half in the recording has little to tell.
    for start in range(first, white.length - frame // 2 if way > 0 else -frame // 2, way * frame):
        x = white.read(start, frame)
        if not follower.add(x if way > 0 else x[::-1].conj()):
            break
    return follower


def _trace(white: Store, frame: int, seed: Seed) -> Trace | None:
    seconds = frame / white.samp_rate
    first = round(seed.time * white.samp_rate - (frame - 1) / 2)
    freq, rate = seed.freq * seconds, seed.rate * seconds**2
    onward = _walk(white, frame, first, freq, rate, 1)
    back = _walk(white, frame, first - frame, freq - rate, rate, -1)
    earlier = back.path()[:, ::-1]
    cycles, power = np.hstack([earlier, onward.path()])
    if np.sum(power > _HEARD_POWER) < 2:
        return None

    cycles, power = np.pad(cycles, _MARGIN, "edge"), np.pad(power, _MARGIN)
    time = seed.time + seconds * (np.arange(len(power)) - earlier.shape[1] - _MARGIN)
    variance = np.where(power > _HEARD_POWER, _GRID_VARIANCE + BOUND / (power + 1e-9), np.inf)
    path = smoothed(seconds, time, cycles / seconds, variance)
    excess = (cycles - path.freq * seconds) ** 2 / (_OUTLIER**2 * variance)
    path = smoothed(seconds, time, cycles / seconds, variance * np.maximum(excess, 1) ** 2)

    heard = uniform_filter1d(np.log1p(power), _SEED_FRAMES, mode="constant") * (
        power > _HEARD_POWER
    )
    best = heard.argmax()
    strongest = Seed(time[best], path.freq[best], path.rate[best])
    return Trace(path, onward.score() + back.score(), strongest)


def follow(white: Store, plan: Plan, frame: int, seed: Seed) -> Trace | None:
    """The frames are doubled for as long as that gives more evidence, or else halved."""
    best = _trace(white, frame, seed)
    for factor in (2, 0.5):
        start = frame
        while best and (other := frame_near(factor * frame)) != frame and plan.may_follow_in(other):
            trial = _trace(white, other, best.strongest)
            if trial is None or trial.score <= best.score:
                break
            best, frame = trial, other
        if frame != start:
            break
    return best
