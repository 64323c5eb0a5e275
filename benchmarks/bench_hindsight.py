"""`track_signal` and `find_signals` with no option, which is what the command gives on a file.

The scenes and their rules for a pass are those of [scenes](#scenes), [data](#data) and
[bursts](#bursts), but here the time between bursts is scored too. The named bursts are described in
`tests/signals/field_bursts.py`. One is right if it is locked and within its tolerance at 10, 50 and
90 % of its length.

In the list, a burst is right if exactly one row has its centre, and both its ends to within 5 % of
its length. The noise is ten minutes at 8 kS/s. Time is the processor's, and memory is the command's
peak.
"""

import tempfile
import time
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from gnuradio import kalmanfreq
from scipy.ndimage import uniform_filter1d
from signals import burst_scenes, field_bursts, packets, scenes
from signals.carrier import carrier
from signals.data_scenes import data_scene
from signals.noise import complex_noise, shaped_noise

from .memory import run_command

SCENES = 200
RUNS = 20
FEW = 12  # More than this many trials are shared among the processors.
# Each set has what draws it, its module, the per cent that must pass, and that which may be wrong.
SETS = {
    "burst_scene": (burst_scenes.burst_scene, burst_scenes, 95, None),
    "scene": (scenes.scene, scenes, 96, 0.3),
    "data_scene": (data_scene, scenes, 96, 0.3),
}
END_SHARE = 0.05


def _each(function, name, rngs):
    if len(rngs) <= FEW:
        return [function(name, rng) for rng in rngs]
    with Pool() as pool:
        return pool.starmap(function, [(name, rng) for rng in rngs], 1)


def scene_score(name, rng):
    draw, module, *_ = SETS[name]
    s = draw(rng)
    track = kalmanfreq.track_signal(s.x, s.samp_rate)
    return module.judge(s, track.time, track.freq, track.locked)


def random_scenes(report, name, count=SCENES):
    _, module, least_passed, most_wrong = SETS[name]
    scores = _each(scene_score, name, report.rngs(count))
    passed = 100 * np.mean([module.passes(*each) for each in scores])
    report.figure(f"{count} of {name}: passed", passed, "%", at_least=least_passed)
    report.figure("  locked and wrong", 100 * np.mean(scores, 0)[1], "%", at_most=most_wrong)


def share_right(draw, rng):
    case = draw(rng)
    track = kalmanfreq.track_signal(case.x, case.samp_rate)
    return field_bursts.bursts_right(case, track.time, track.freq, track.locked)


def list_score(draw, rng):
    """Returns the numbers of bursts, of those that are listed rightly, and of rows."""
    s = draw(rng)
    found, right = kalmanfreq.find_signals(s.x, s.samp_rate), 0
    for each in s.bursts:
        ends = np.maximum(abs(found.start - each.start), abs(found.end - each.end))
        is_near = abs(found.freq - each.freq) <= each.tolerance
        right += np.sum(is_near & (ends <= END_SHARE * (each.end - each.start))) == 1
    return len(s.bursts), right, len(found)


def listed(report, count=SCENES):
    bursts, right, rows = np.sum(_each(list_score, burst_scenes.burst_scene, report.rngs(count)), 0)
    name = f"the list of {count} of burst_scene: bursts right"
    report.figure(name, 100 * right / bursts, "%", at_least=95)
    report.figure("  rows for each burst", rows / bursts, at_most=1.15)


def receiver_noise(kind, seconds, rng, samp_rate=8e3):
    """Returns white IQ, or audio through a filter of 2.4 kHz and an AGC of 30 ms."""
    count = int(seconds * samp_rate)
    if kind == "white":
        return complex_noise(count, 1, rng)
    x = shaped_noise(1 / (1 + (abs(np.fft.fftfreq(count, 1 / samp_rate) - 1500) / 1200) ** 16), rng)
    x = (x / np.sqrt(uniform_filter1d(abs(x) ** 2, int(0.03 * samp_rate)))).real
    return (x + 1e-3 * rng.standard_normal(count)).astype(np.float32)


def noise(report):
    for kind, rng in zip(("white", "behind a filter and an AGC"), report.rngs(2), strict=True):
        found = kalmanfreq.find_signals(receiver_noise(kind, 600, rng), 8e3)
        report.figure(f"  rows in noise, {kind}", len(found), at_most=0)


def _seconds(x, samp_rate, **options):
    start = time.process_time()
    kalmanfreq.track_signal(x, samp_rate, **options)
    return time.process_time() - start


def cost(report):
    rng = report.rngs(1)[0]
    psk = burst_scenes.shaped(1j ** rng.integers(4, size=500_000), 10)
    for name, x, samp_rate in (
        ("a pass at 48 kS/s", carrier(3000 - np.arange(2_880_000) / 480, 48e3, 40, rng), 48e3),
        ("a carrier at 2.4 MS/s", carrier(np.full(24_000_000, 1e5), 2.4e6, 60, rng), 2.4e6),
        ("QPSK at 250 kS/s", packets.train([psk], [0], [20e3], 250e3, 20, 60, 1, rng).x, 250e3),
        ("packets at 48 kS/s", packets.qpsk_bursts(rng).x, 48e3),
    ):
        seconds = [_seconds(x, samp_rate, lookahead=each) for each in (np.inf, 0) * 3]
        whole, live = np.reshape(seconds, (-1, 2)).min(0)
        report.figure(f"time over the live tracker's, {name}", whole / live, at_most=3)


def memory(report):
    rng, peaks = report.rngs(1)[0], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "x.cf32")
        for minutes in (3, 30):
            carrier(np.linspace(1000, -1000, minutes * 480_000), 8e3, 40, rng).tofile(path)
            words = ["track", path, "--samp-rate", "8k", "-o", Path(folder, f"{minutes}.csv")]
            peaks.append(run_command(*words)[0])
    report.figure("memory for 3 minutes at 8 kS/s", peaks[0], "MB")
    report.figure("  for 30 minutes, over that", peaks[1] / peaks[0], at_most=1.1)


def run(report):
    with report.on_page():
        for name in SETS:
            random_scenes(report, name)
        for draw in field_bursts.BURSTS:
            right = 100 * np.mean(_each(share_right, draw, report.rngs(RUNS)))
            report.figure(f"{draw.__name__}: bursts right", right, "%", at_least=95)
        listed(report)
        noise(report)
        cost(report)
        memory(report)
