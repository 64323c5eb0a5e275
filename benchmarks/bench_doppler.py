"""The open-loop estimators, and figure 11 of their paper.

The signal is a real 20 kHz IF at 100 kS/s. The receivers have a decimation of 4, a filter of order
50 and `max_accel=100`, and are given the start. Errors are RMS after 0.5 s, in the median of 20
runs. The paper gives only curves, on which the EKF has the lower threshold, as it has here.

![The paper's figure 11, with the carrier tracker and two PLLs](pictures/doppler.png)

The third-order PLL is far ahead on this signal. It is given the exact frequency and rate, which
never change course, so its narrowest bandwidth has nothing to follow. The others stay ready for
`max_accel`.
"""

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._cli.demo_pll import third_order_pll
from gnuradio.kalmanfreq._plots import legend_above, panels
from signals.carrier import carrier, real_carrier

from .measures import rms
from .peers import pll_frequency

SAMP_RATE, IF = 100e3, 20e3
FRONT_END = {"center_freq": IF, "decimation": 4, "fir_order": 50, "max_accel": 100}
METHODS = ("phase", "ekf")
SETTLED = 0.5  # s


def doppler(freq, rate, seconds):
    # carrier() sums these into the phase, so each is the frequency half a sample earlier.
    return freq + rate * (np.arange(int(seconds * SAMP_RATE)) - 0.5) / SAMP_RATE


def estimate(method, freq, rate, cn0, rng, seconds=2, **options):
    """The track of a real IF, and its error once it has settled."""
    x = real_carrier(IF + doppler(freq, rate, seconds), SAMP_RATE, cn0, rng)
    track = kalmanfreq.track_doppler(
        x, SAMP_RATE, method=method, freq=freq, rate=rate, **FRONT_END | options
    )
    return track, (track.freq - freq - rate * track.time)[track.time > SETTLED]


def figures(report, runs=10):
    for method in METHODS:
        worst = max(rms(estimate(method, 500, 1000, 45, rng)[1]) for rng in report.rngs(runs))
        report.figure(
            f"{method}: 500 + 1000 t Hz at 45 dB-Hz",
            worst,
            "Hz RMS",
            at_most=0.5,
            published={"phase": 0.17, "ekf": 0.13}[method],
        )
        worst = max(abs(estimate(method, 20, 0, 45, rng)[1]).max() for rng in report.rngs(runs))
        report.figure(
            "  largest error on a steady 20 Hz",
            worst,
            "Hz",
            at_most=1,
            published={"phase": 0.49, "ekf": 0.39}[method],
        )
        for correct, bias in ((False, -2.5), (True, 0)):
            error = estimate(method, 0, 1e4, 70, report.rngs(1)[0], 0.9, correct_delay=correct)[1]
            label = f"  bias at 10 kHz/s, {'' if correct else 'un'}corrected"
            report.figure(label, error.mean(), "Hz", at_least=bias - 0.15, at_most=bias + 0.15)
    for cn0 in (50, 70):
        tracks = (estimate("ekf", 500, 1000, cn0, rng)[0] for rng in report.rngs(runs))
        worst = max(abs(track.amplitude[track.time > SETTLED] - 1).max() for track in tracks)
        report.figure(
            f"ekf: largest error of the amplitude at {cn0} dB-Hz",
            100 * worst,
            "%",
            at_most=2,
            published={50: 1.0, 70: 1.5}[cn0],
        )


def closed_loop_errors(cn0, rng):
    """Of the carrier tracker, and of both PLLs at their best bandwidths, on the same Doppler."""
    freq = doppler(500, 1000, 2)
    x = carrier(freq, SAMP_RATE, cn0, rng)
    track = kalmanfreq.track_carrier(
        x, SAMP_RATE, freq=500, rate=1000, max_accel=100, search_range=0
    )
    late = int(SETTLED * SAMP_RATE)
    plls = [
        (pll_frequency(x, SAMP_RATE, b, 500) - freq)[late:] for b in (0.001, 0.002, 0.004, 0.008)
    ]
    time, experts = third_order_pll(x, freq, SAMP_RATE)
    expert = min((experts - 500 - 1000 * time)[:, time > SETTLED], key=rms)
    return (track.freq - 500 - 1000 * track.time)[track.time > SETTLED], min(plls, key=rms), expert


def draw(report):
    levels = (18, 20, 22, 24, 26, 28, 30, 35, 40, 45, 50, 60, 70)
    names = (
        "phase-detector KF",
        "EKF",
        "carrier tracker",
        "GNU Radio's PLL, best bandwidth",
        "third-order PLL, best bandwidth",
    )
    scores = np.empty((len(levels), 20, len(names), 2))
    for level, cn0 in enumerate(levels):
        for run, rng in enumerate(report.rngs(scores.shape[1])):
            errors = [
                *(estimate(m, 500, 1000, cn0, rng)[1] for m in METHODS),
                *closed_loop_errors(cn0, rng),
            ]
            scores[level, run] = [(abs(error.mean()), rms(error)) for error in errors]

    figure, axes = panels("Frequency error on 500 + 1000 t Hz, median of 20 runs", [2, 2])
    rows = []
    for place, name in enumerate(names):
        for axis, values in zip(axes, np.median(scores[:, :, place], axis=1).T, strict=True):
            axis.semilogy(levels, values, marker="x+.sd"[place], markersize=5, label=name)
        holds = np.mean(scores[:, :, place, 1] < 50, axis=1) >= 0.9
        errors = [np.median(scores[levels.index(cn0), :, place, 1]) for cn0 in (30, 45, 70)]
        threshold = levels[len(holds) - np.argmin([*holds[::-1], 0])]
        rows.append((name, f"{threshold} dB-Hz", *(f"{each:.3g} Hz" for each in errors)))
    report.table(("Estimator", "Holds 9 runs in 10 from", "Error at 30 dB-Hz", "45", "70"), rows)
    axes[0].set_ylabel("|mean error| (Hz)")
    axes[1].set(xlabel="C/N0 (dB-Hz)", ylabel="RMS error (Hz)")
    legend_above(axes[0], columns=3)
    figure.savefig(report.picture("doppler.png"), dpi=80)


def run(report):
    figures(report)
    draw(report)
