"""Scores the build that it runs on, scene by scene: python -m benchmarks.scoring SET SEED COUNT

It prints JSON, and uses only the public functions, so that it runs on an earlier release too.
"""

import inspect
import json
import sys
from functools import partial
from multiprocessing import Pool

import numpy as np
from gnuradio import kalmanfreq
from signals import burst_scenes, scenes
from signals.data_scenes import data_scene

from . import bench_corpus

# Each set has what draws its scenes, the modulation, and the judge and the rule for a pass.
SIMULATED = {
    "scene": (scenes.scene, "cw", scenes.judge, scenes.passes),
    "scene_auto": (scenes.scene, "auto", scenes.judge, scenes.passes),
    "data_scene": (data_scene, "auto", scenes.judge, scenes.passes),
    "burst_scene": (
        burst_scenes.burst_scene,
        "auto",
        partial(burst_scenes.judge, live=True),
        burst_scenes.passes,
    ),
}
# This set has a look-ahead of one burst's length.
AHEAD = "burst_scene_ahead"
SIMULATED[AHEAD] = SIMULATED["burst_scene"]
SETS = (*SIMULATED, "corpus")


def _entry(story, score, passes):
    return {"story": story, "right": score[0], "wrong": score[1], "passes": bool(passes(*score))}


def _simulated(name, seed, number):
    draw, modulation, judge, passes = SIMULATED[name]
    s = draw(np.random.default_rng([seed, number]))
    options = {"lookahead": s.bursts[0].end - s.bursts[0].start} if name == AHEAD else {}
    # A release from before the look-ahead is scored without one.
    if "lookahead" not in inspect.signature(kalmanfreq.track_carrier).parameters:
        options = {}
    track = kalmanfreq.track_carrier(s.x, s.samp_rate, modulation=modulation, **options)
    story = s.story if isinstance(s.story, list) else [s.kind, s.story, s.receiver]
    score = judge(s, track.time, track.freq, track.locked)
    return str(number), _entry(", ".join(filter(None, story)), score, passes)


def _recorded(name):
    kind = bench_corpus.references()[name]["kind"]
    return name, _entry(kind, bench_corpus.score(name), bench_corpus.passes)


def scores(name, seed, count):
    """Returns the result of each scene of a set, by its number or its file."""
    with Pool() as pool:
        if name == "corpus":
            return dict(pool.map(_recorded, bench_corpus.references()))
        return dict(pool.map(partial(_simulated, name, seed), range(count)))


if __name__ == "__main__":
    print(json.dumps(scores(sys.argv[1], *map(int, sys.argv[2:]))))
