"""The carrier tracker through fading, keying, static and neighbours, told only the sample rate."""

import itertools

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._scenarios import channels
from gnuradio.kalmanfreq._scenarios.carrier import carrier, leo_pass, real_carrier, swing

from .measures import rms
from .peers import third_order_pll

RUNS = 20
# The median error in Hz RMS, and the per cent of locked time that may be wrong in the worst run.
TARGETS = {
    "steady": (0.01, 0.1),
    "morse": (0.5, 0.1),
    "tumbling": (0.5, 0.1),
    "rayleigh": (1.3, 0.1),
    "crashes": (0.05, 0.1),
    "linewidth": (3, 1),
    "neighbour": (0.3, 0.1),
    "late_riser": (0.3, 0.1),
    "crossing": (0.1, 0.1),
    "sidebands": (0.1, 0.1),
}
PLL_BANDWIDTHS = np.geomspace(1, 60, 40)  # Hz


def channel(report, name):
    rows = []
    for rng in report.rngs(RUNS):
        case = getattr(channels, name)(rng)
        track = kalmanfreq.track_carrier(case.x, case.samp_rate)
        locked, wrong, error = channels.score(case, track.time, track.freq, track.locked)
        claimed = rms(track.freq_std[track.locked & (track.time > case.since)])
        rows.append([locked, wrong, error, claimed / error])
    locked, wrong, error, honesty = np.transpose(rows)
    most_error, most_wrong = TARGETS[name]
    report.figure(f"{name}: median error", np.median(error), "Hz RMS", at_most=most_error)
    report.figure("  locked, in the worst run", 100 * locked.min(), "%", at_least=90)
    report.figure("  wrong, in the worst run", 100 * wrong.max(), "%", at_most=most_wrong)
    report.figure("  median freq_std over the error", np.median(honesty), at_least=0.5, at_most=2)


def coloured_noise(report):
    for noise in (channels.filtered_noise, channels.flicker_noise):
        tracks = (kalmanfreq.track_carrier(*noise(rng)) for rng in report.rngs(RUNS))
        locked = max(np.average(t.locked, weights=np.diff(t.time, prepend=0)) for t in tracks)
        report.figure(f"{noise.__name__}: locked, in the worst run", 100 * locked, "%", at_most=1)


def against_third_order_pll(report, runs=5, samp_rate=12e3):
    for path, level in itertools.product((leo_pass, swing), (25, 35, 45)):
        freq = path(samp_rate)
        clock = np.arange(len(freq)) / samp_rate

        def error(time, estimate, clock=clock, freq=freq):
            return rms((estimate - np.interp(time, clock, freq))[time > 2])

        rows = []
        for rng in report.rngs(runs):
            x = carrier(freq, samp_rate, level, rng)
            track = kalmanfreq.track_carrier(x, samp_rate)
            time, plls = third_order_pll(x, freq, samp_rate, PLL_BANDWIDTHS)
            best = min(error(time, pll) for pll in plls)
            rows.append([error(track.time, track.freq), best, rms(track.freq_std[track.time > 2])])
        ours, pll, claimed = np.median(rows, axis=0)
        report.figure(f"{path.__name__}, {level} dB-Hz: median error", ours, "Hz RMS")
        report.figure("  over the third-order PLL's at its best", ours / pll, at_most=1.3)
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
    report.figure("C/N0 from 10 to 90 dB-Hz: largest error", max(errors), "dB", at_most=1.5)
    report.figure("  locked, in the worst run", 100 * min(locked), "%", at_least=99)


def run(report):
    for name in TARGETS:
        channel(report, name)
    coloured_noise(report)
    against_third_order_pll(report)
    cn0(report)
