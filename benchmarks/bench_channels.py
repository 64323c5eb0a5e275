"""The carrier tracker through fading, keying, static and neighbours, told only the sample rate.

Each channel draws its rates, levels and timing afresh for each of 20 runs, at 8 to 16 kS/s. A
locked row is wrong if it is further from the truth than the tolerance. The PLLs cannot choose among
lines, so they are tried only where there is one.

| Channel | What it is | dB-Hz | Tolerance |
|---|---|---|---|
| `steady` | A frequency standard, scored after 20 s | 30 | 0.5 Hz |
| `morse` | A keyed beacon on a pass | 35 to 45 | 10 Hz |
| `tumbling` | A spinning dipole on a pass, with two nulls a turn | 38 to 50 | 10 Hz |
| `rayleigh` | HF fading with a Doppler spread of 1 Hz RMS | 35 to 50 | 5 Hz |
| `crashes` | Lightning, in which the noise leaps by 30 dB once a second | 35 to 45 | 2 Hz |
| `linewidth` | An oscillator whose line is 5 Hz wide | 42 to 55 | 10 Hz |
| `neighbour` | A station fades for a second, beside one 6 dB weaker | 50 | 10 Hz |
| `late_riser` | A satellite rises to 4 to 8 dB above a birdie | 45 | 10 Hz |
| `crossing` | A satellite passes through a birdie that is 6 dB weaker | 45 | 10 Hz |
| `sidebands` | A tone modulates the phase, and the sidebands are the stronger | 50 | 10 Hz |

In half of the runs of `morse`, each mark has a new phase. In the other half the beacon keeps its
phase, and there the third-order PLL can beat the tracker. The figures for `leo_pass` and `swing`
are medians of five runs.
"""

import itertools

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._cli.demo_pll import third_order_pll
from signals import channels
from signals.carrier import carrier, leo_pass, real_carrier, swing

from .measures import rms
from .peers import best_pll_error

RUNS = 20
HEADER = ("Median error, in Hz RMS", "The tracker", "Third-order PLL", "GNU Radio's PLL")
# The median error in Hz RMS, and the per cent of locked time that may be wrong in the worst run.
# Then the published error.
TARGETS = {
    "steady": (0.01, 0.1, 0.005),
    "morse": (0.5, 0.1, 0.22),
    "tumbling": (0.5, 0.1, 0.18),
    "rayleigh": (1.3, 0.1, 0.37),
    "crashes": (0.05, 0.1, 0.012),
    "linewidth": (3, 1, 0.66),
    "neighbour": (0.3, 0.1, 0.001),
    "late_riser": (0.3, 0.1, 0.015),
    "crossing": (0.1, 0.1, 0.016),
    "sidebands": (0.1, 0.1, 0.003),
}
# A loop has no way to choose among lines, so it is tried where there is only one.
WITH_LOOPS = ("steady", "morse", "tumbling", "rayleigh", "crashes", "linewidth")
PUBLISHED = {leo_pass: {25: 0.12, 35: 0.056, 45: 0.032}, swing: {25: 0.45, 35: 0.23, 45: 0.11}}


def loop_errors(case):
    time, plls = third_order_pll(case.x, case.freq, case.samp_rate)
    errors = plls - np.interp(time * case.samp_rate, np.arange(len(case.freq)), case.freq)
    expert = min(rms(each[time > case.since]) for each in errors)
    return expert, best_pll_error(case.x, case.freq, case.samp_rate, case.since)


def channel(report, name):
    rows, loops = [], []
    for rng in report.rngs(RUNS):
        case = getattr(channels, name)(rng)
        track = kalmanfreq.track_carrier(case.x, case.samp_rate)
        locked, wrong, error = channels.score(case, track.time, track.freq, track.locked)
        claimed = rms(track.freq_std[track.locked & (track.time > case.since)])
        if name in WITH_LOOPS:
            loops.append(loop_errors(case))
        rows.append([locked, wrong, error, claimed / error])
    locked, wrong, error, honesty = np.transpose(rows)
    most_error, most_wrong, published = TARGETS[name]
    report.figure(
        f"{name}: median error", np.median(error), "Hz RMS", at_most=most_error, published=published
    )
    report.figure("  locked, in the worst run", 100 * locked.min(), "%", at_least=90)
    report.figure("  wrong, in the worst run", 100 * wrong.max(), "%", at_most=most_wrong)
    report.figure("  median freq_std over the error", np.median(honesty), at_least=0.5, at_most=2)
    if loops:
        expert, stock = np.median(loops, axis=0)
        report.figure("  the third-order PLL's error at its best", expert, "Hz RMS")
        report.figure("  GNU Radio's PLL's", stock, "Hz RMS")
    report.row(HEADER, f"`{name}`", np.median(error), *((expert, stock) if loops else ("", "")))


def coloured_noise(report):
    for noise in (channels.filtered_noise, channels.flicker_noise):
        tracks = (kalmanfreq.track_carrier(*noise(rng)) for rng in report.rngs(RUNS))
        locked = max(np.average(t.locked, weights=np.diff(t.time, prepend=0)) for t in tracks)
        report.figure(f"{noise.__name__}: locked, in the worst run", 100 * locked, "%", at_most=1)


def against_third_order_pll(report, runs=5, paths=(leo_pass, swing), levels=(25, 35, 45)):
    samp_rate = 12e3
    for path, level in itertools.product(paths, levels):
        freq = path(samp_rate)
        clock = np.arange(len(freq)) / samp_rate

        def error(time, estimate, clock=clock, freq=freq):
            return rms((estimate - np.interp(time, clock, freq))[time > 2])

        rows = []
        for rng in report.rngs(runs):
            x = carrier(freq, samp_rate, level, rng)
            track = kalmanfreq.track_carrier(x, samp_rate)
            time, plls = third_order_pll(x, freq, samp_rate)
            best = min(error(time, pll) for pll in plls)
            rows.append(
                [
                    error(track.time, track.freq),
                    best,
                    rms(track.freq_std[track.time > 2]),
                    best_pll_error(x, freq, samp_rate, after=2),
                ]
            )
        ours, pll, claimed, stock = np.median(rows, axis=0)
        report.figure(
            f"{path.__name__}, {level} dB-Hz: median error",
            ours,
            "Hz RMS",
            published=PUBLISHED[path][level],
        )
        report.figure("  the third-order PLL's at its best", pll, "Hz RMS")
        report.figure("  GNU Radio's PLL's at its best", stock, "Hz RMS")
        report.row(HEADER, f"`{path.__name__}` at {level} dB-Hz", ours, pll, stock)
        report.figure("  over the third-order PLL's", ours / pll, at_most=1.3)
        report.figure("  freq_std over the error", claimed / ours, at_least=0.5, at_most=2)


def cn0(report, samp_rate=4e3):
    freq = np.full(int(100 * samp_rate), 311.0)
    phase = 2 * np.pi * np.cumsum(freq) / samp_rate
    harmonics = 0.3 * np.cos(2 * phase + 1) + 0.2 * np.cos(3 * phase) + 0.1 * np.cos(5 * phase)
    errors, locked = [], []
    for level, rng in zip(range(10, 100, 20), report.rngs(5), strict=True):
        iq, real = carrier(freq, samp_rate, level, rng), real_carrier(freq, samp_rate, level, rng)
        for x, update_rate in itertools.product((iq, real + harmonics), (None, 0.5, 2000)):
            track = kalmanfreq.track_carrier(x, samp_rate, update_rate=update_rate)
            late = track.time > 50
            errors.append(abs(np.median(track.cn0[late]) - level))
            locked.append(track.locked[late].mean())
    report.figure(
        "C/N0 from 10 to 90 dB-Hz: largest error", max(errors), "dB", at_most=1.5, published=1.1
    )
    report.figure("  locked, in the worst run", 100 * min(locked), "%", at_least=99)


def run(report):
    for name in TARGETS:
        channel(report, name)
    coloured_noise(report)
    against_third_order_pll(report)
    cn0(report)
