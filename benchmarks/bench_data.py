"""The carrier tracker on data signals, with `auto` or told only the kind of modulation.

Scenes are scored as in [scenes](#scenes). A row of `data_scene` is wrong if it is off by a
twentieth of the signal's bandwidth.
"""

# The named cases have 12 runs each, and are described in `tests/signals/reported_data.py`.

from functools import partial

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._native.carrier import Tracker
from signals import channels, reported_data
from signals.data_scenes import data_scene
from signals.noise import complex_noise
from signals.scenes import scene

from . import bench_scenes
from .measures import rms

SCENES = 400
RUNS = 12
# Each case has its options, the least per cent of the time that is locked, and the most per cent of
# that which is wrong.
AUTO = {"modulation": "auto"}
CASES = {
    "psk31": ({"modulation": "bpsk"}, 90, 1),
    "transponder": ({"modulation": "bpsk", "search_range": 5e3}, 90, 1),
    "four_tones": ({"modulation": "fsk"}, 90, 1),
    "apt": ({"modulation": "fm"}, 90, 1),
    "critically_sampled_gmsk": ({"modulation": "fsk"}, None, 1),
    "voice_with_tone": (AUTO, 70, 1),
    "double_sideband": (AUTO, 25, 1),  # It is silent for a third of the time.
    "echoed_qpsk": (AUTO, 90, 1),
    "time_slots": (AUTO, 75, 2),  # It is silent for half of the time.
}
# This case is a known limit, and is measured without a target.
LIMITS = {"deep_echo": (AUTO, None, None)}


def scenes(report, draw, count=SCENES, least_passed=90, most_wrong=1):
    bench_scenes.scenes(report, count, least_passed, most_wrong, draw=draw, modulation="auto")


def reported_case(report, name, runs=RUNS):
    options, least_locked, most_wrong = (CASES | LIMITS)[name]
    rows = []
    for rng in report.rngs(runs):
        case = getattr(reported_data, name)(rng)
        track = kalmanfreq.track_carrier(case.x, case.samp_rate, **options)
        rows.append(channels.score(case, track.time, track.freq, track.locked)[:2])
    locked, wrong = 100 * np.transpose(rows)
    title = f"{name}, {options['modulation']}: locked, in the worst run"
    report.figure(title, locked.min(), "%", at_least=least_locked)
    report.figure("  wrong, in the worst run", wrong.max(), "%", at_most=most_wrong)
    report.figure("  wrong, in all", wrong.mean(), "%")


def lnb_phase(report, runs=RUNS):
    errors = []
    for rng in report.rngs(runs):
        case = reported_data.lnb_beacon(rng)
        derotated = Tracker(case.samp_rate, modulation="bpsk").process(case.x, derotate=True)
        truth = np.exp(2j * np.pi * np.cumsum(case.freq) / case.samp_rate)
        error = (truth * derotated / case.x)[int(case.since * case.samp_rate) :]
        errors.append(np.degrees(rms(np.angle(error / error.mean()))))
    report.figure("lnb_beacon: error of phase, median", np.median(errors), "deg RMS", at_most=4)


def against_told(report, runs=6):
    for modulation, draw in (
        ("bpsk", partial(channels.shaped_psk, 2, 5, 12, seconds=8)),
        ("qpsk", partial(channels.shaped_psk, 4, 5, 15, seconds=8)),
        ("8psk", partial(channels.shaped_psk, 8, 5, 20, seconds=8)),
        ("fsk", channels.fsk_packets),
    ):
        ratios = []
        for rng in report.rngs(runs):
            case = draw(rng)
            clock = np.arange(len(case.x)) / case.samp_rate
            errors = []
            for name in ("auto", modulation):
                track = kalmanfreq.track_carrier(case.x, case.samp_rate, modulation=name)
                settled = track.locked & (track.time > clock[-1] / 2)
                errors.append(rms((track.freq - np.interp(track.time, clock, case.freq))[settled]))
            ratios.append(errors[0] / errors[1])
        title = f"{modulation}: median error with auto, over that when told"
        report.figure(title, np.median(ratios), at_most=1.2)


def noise(report, runs=6, minutes=5):
    locked = 0
    for rng in report.rngs(runs):
        white = complex_noise(int(minutes * 60 * 8e3 / runs), 1, rng), 8e3
        for x, samp_rate in (white, channels.filtered_noise(rng), channels.flicker_noise(rng)):
            locked += kalmanfreq.track_carrier(x, samp_rate, modulation="auto").locked.sum()
    report.figure("auto on white, filtered and flicker noise: locked rows", locked, at_most=0)


def run(report):
    with report.on_page():
        scenes(report, data_scene)
        scenes(report, scene)
    for name in CASES | LIMITS:
        reported_case(report, name)
    lnb_phase(report)
    against_told(report)
    noise(report)
