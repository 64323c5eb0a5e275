"""The carrier tracker on random carriers that are plain to see, told only the sample rate.

A scene passes if 80 % of its visible time is locked and right, and at most 2 % of all its time is
locked and wrong. The first 15 % of a scene is not scored.
"""

# The named cases are signals that users reported, with 20 runs of each. They are described in
# `tests/signals/reported.py` and `morse.py`.

from collections import defaultdict
from multiprocessing import Pool

import numpy as np
from gnuradio import kalmanfreq
from scipy.ndimage import uniform_filter1d
from scipy.signal import spectrogram
from signals import channels, morse, reported
from signals.scenes import judge, passes, scene

SCENES = 1000
FEW_SCENES = 100  # More than this many are shared among the processors.
RUNS = 20
BEACONS = 60
# Each case may be wrong for this per cent of its locked time, in the worst run.
MOST_WRONG = {
    "spur_then_pass": 1,
    "steered": 2,
    "morse_audio": 1,
    "key_fob": 1,
    "shared_channel": 1,
}


def waterfall_peer(s):
    """Scores a spectrogram's peak, with the best window and smoothing in hindsight."""
    results = []
    for length in (64, 256, 1024, 4096):
        f, time, power = spectrogram(
            s.x, s.samp_rate, "hann", length, length // 2, 2 * length, False, np.isrealobj(s.x)
        )
        for bins in sorted({1, min(max(int(40 * s.width * length / s.samp_rate), 1), length)}):
            for frames in (1, 8):
                smooth = uniform_filter1d(uniform_filter1d(power, bins, 0, mode="wrap"), frames, 1)
                stands_out = smooth.max(0) > (
                    3 if bins * frames > 16 else 8 if frames > 1 else 25
                ) * np.median(smooth, 0)
                results.append(judge(s, time, f[smooth.argmax(0)], stands_out))
    return max(results, key=lambda result: (passes(*result), result[0] - 5 * result[1]))


def _honesty(s, track, rows):
    """Returns the median `freq_std` of these rows, over the deviation that their errors have."""
    rows = rows & (track.time > 0.15 * s.seconds)
    if rows.sum() < 100:
        return np.nan
    errors = (track.freq - np.interp(track.time, s.t, s.freq))[rows] / track.freq_std[rows]
    return 0.6745 / np.median(abs(errors))  # That is the median size of a Gaussian error.


def _trial(rng, draw, modulation, with_peer):
    s = draw(rng)
    track = kalmanfreq.track_carrier(s.x, s.samp_rate, modulation=modulation)
    ours = judge(s, track.time, track.freq, track.locked)
    honesty = [
        _honesty(s, track, rows)
        for rows in (track.phase_locked, track.locked & ~track.phase_locked)
    ]
    return s.kinds, ours, waterfall_peer(s) if with_peer else ours, honesty


def _shares(scores):
    """Returns the per cent of scenes that pass, and of time that is locked and wrong."""
    return 100 * np.mean([passes(*score) for score in scores]), 100 * np.mean(scores, axis=0)[1]


def scenes(report, count=SCENES, least_passed=95, most_wrong=0.5, draw=scene, modulation="cw"):
    with_peer = count == SCENES and modulation == "cw"
    trials = [(rng, draw, modulation, with_peer) for rng in report.rngs(count)]
    if count > FEW_SCENES:
        with Pool() as pool:
            results = pool.starmap(_trial, trials)
    else:
        results = [_trial(*each) for each in trials]
    kinds, ours, peers, honesty = zip(*results, strict=True)
    passed, wrong = _shares(ours)
    report.figure(
        f"{count} of {draw.__name__}, {modulation}: passed", passed, "%", at_least=least_passed
    )
    report.figure("  locked and wrong", wrong, "%", at_most=most_wrong)
    for name, ratio in zip(("with", "without"), np.nanmedian(honesty, axis=0), strict=True):
        report.figure(f"  freq_std over the error, {name} phase", ratio, at_least=0.5, at_most=2)
    if not with_peer:
        return
    groups = defaultdict(list, {("all", "scenes"): list(range(count))})
    for number, drawn in enumerate(kinds):
        for part in ("emitter", "motion", "company"):
            groups[part, drawn[part]].append(number)
    rows = []
    for (part, kind), numbers in sorted(groups.items()):
        row = [f"{part}: {kind}", str(len(numbers))]
        for scores in (ours, peers):
            passed, wrong = _shares([scores[n] for n in numbers])
            row += [f"{passed:.1f} %", f"{wrong:.2f} %"]
        rows.append(row)
    report.table(("Kind", "Scenes", "Tracker passes", "Wrong", "Spectrogram passes", "Wrong"), rows)


def reported_case(report, name, runs=RUNS):
    rows = []
    for rng in report.rngs(runs):
        case = getattr(reported, name)(rng)
        track = kalmanfreq.track_carrier(case.x, case.samp_rate)
        rows.append(channels.score(case, track.time, track.freq, track.locked))
    locked, wrong, error = np.transpose(rows)
    report.figure(f"{name}: locked, in the worst run", 100 * locked.min(), "%", at_least=90)
    report.figure("  wrong, in the worst run", 100 * wrong.max(), "%", at_most=MOST_WRONG[name])
    report.figure("  median error", np.median(error), "Hz RMS")


def beacons(report, count=BEACONS):
    shares = []
    for rng in report.rngs(count):
        case = morse.beacon(rng)
        track = kalmanfreq.track_carrier(case.x, case.samp_rate)
        shares.append(100 * morse.marks_locked(case, track.time, track.freq, track.locked))
    report.figure("Morse audio: marks locked within 10 Hz, mean", np.mean(shares), "%")
    report.figure("  in the worst run", min(shares), "%", at_least=85)


def run(report):
    scenes(report)
    for name in MOST_WRONG:
        reported_case(report, name)
    beacons(report)
