"""The tone trackers, by the measures of the first tone paper.

Its Performance Index has a transient and a steady-state part, which are sums of errors and not
means. As in the paper, `ekf` and `ukf` get the best `r` for each part, and `auto` gets nothing.
The Robustness Index counts how many of nine steps a method survives. The dual EKF's paper has
no figure to compare with, but says that it joins the merits of its two filters.

![The paper's three measures for all four methods](pictures/tone.png)

The curves sweep r / q at q = 1e-6, which for `dual` is that of the slow filter. The peak in the
EKF's and the UKF's is where they miss a step and are restarted.
"""

# `weak_fundamental` is a tone with a harmonic that is stronger than itself, and `worn_record` is
# one with wow and clicks.

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq import evaluation
from matplotlib.figure import Figure
from signals.channels import filtered_noise
from signals.tone import AUDIO_RATE, weak_fundamental, worn_record

RUNS = 100
HEADER = ("At 46 dB", "Transient", "Steady state")
AUTO_LIMITS = {46: (0.34, 1.2e-9), 22: (0.4, 3e-7), 15: (0.48, 1.4e-6)}  # transient, steady state
RATIOS = np.logspace(-2, 4, 13)  # r / q


def tracker(**options):
    return lambda x: kalmanfreq.track_tone(x, 2 * np.pi, **options).freq


def tuned(method, ratio, q=1e-6):
    """A method at one point of the paper's sweep. The dual filter's q is its slow one."""
    if method == "auto":
        return tracker()
    return tracker(method=method, q=(1000 * q, q) if method == "dual" else q, r=ratio * q)


def medians(report, snr, runs=RUNS, **options):
    index = evaluation.performance_index(tracker(**options), snr, runs=runs, seed=report.seed)
    return np.median(index.transient), np.median(index.steady_state)


def papers(report, runs=RUNS):
    report.row(HEADER, "The paper's best", 0.245, 2.6e-6)
    for method in ("ekf", "ukf"):
        transient, _ = medians(report, 46, runs, method=method, q=1e-6, r=1e-8)
        _, steady = medians(report, 46, runs, method=method, q=1e-6, r=1e-3)
        report.figure(
            f"{method}, 46 dB: transient at r = 1e-8", transient, at_least=0.2, at_most=0.3
        )
        report.figure("  steady state at r = 1e-3", steady, at_least=1.5e-6, at_most=6e-6)
        report.row(HEADER, f"`{method}`", transient, steady)

    dual = medians(report, 22, runs, method="dual", q=(1e-4, 1e-7), r=1e-4)
    fast, slow = (medians(report, 22, runs, method="ekf", q=q, r=1e-4) for q in (1e-4, 1e-7))
    for name, index in (("A fast `ekf`", fast), ("A slow `ekf`", slow), ("`dual`, of both", dual)):
        report.row(("At 22 dB", *HEADER[1:]), name, *index)
    report.figure("dual, 22 dB: transient over the fast filter's", dual[0] / fast[0], at_most=3)
    report.figure("  steady state over the slow filter's", dual[1] / slow[1], at_most=3)


def automatic(report, runs=RUNS):
    for snr, limit in AUTO_LIMITS.items():
        transient, steady = medians(report, snr, runs)
        report.figure(f"auto, {snr} dB: transient", transient, at_most=limit[0])
        report.figure("  steady state", steady, at_most=limit[1])
        if snr >= 22:
            report.row((f"At {snr} dB", *HEADER[1:]), "`auto`, our default", transient, steady)
    for noise, share in (("low", 95), ("high", 80)):
        survived = evaluation.robustness_index(tracker(), noise, runs=2 * runs, seed=report.seed)
        report.figure(
            f"auto, {noise} noise: all nine steps", 50 * survived[9] / runs, "%", at_least=share
        )


def hard_tones(report, runs=50, noises=10):
    off, thrown = [], []
    for rng in report.rngs(runs):
        x, freq = weak_fundamental(rng)
        error = kalmanfreq.track_tone(x, AUDIO_RATE, freq=freq.mean()).freq - freq
        off.append(np.mean(abs(error) > 0.05 * freq))
        x, freq = worn_record(rng)
        error = kalmanfreq.track_tone(x, AUDIO_RATE).freq - freq
        thrown.append(abs(np.convolve(error[1600:], np.full(160, 1 / 160), "valid")).max())
    report.figure("weak_fundamental: time over 5 % off, worst run", 100 * max(off), "%", at_most=1)
    report.figure(
        "worn_record: a run's worst 10 ms mean, median",
        np.median(thrown),
        "Hz",
        at_most=1,
        published=0.17,
    )
    report.figure("  worst run", max(thrown), "Hz", at_most=10)
    for method in ("auto", "ekf", "ukf", "dual"):
        signals = (filtered_noise(rng) for rng in report.rngs(noises))
        locked = [kalmanfreq.track_tone(x.real, rate, method=method).locked for x, rate in signals]
        worst = max(each.mean() for each in locked)
        report.figure(f"{method}: locked on filtered_noise, worst run", 100 * worst, "%", at_most=2)


def draw(report):
    figure = Figure(figsize=(12, 7), layout="constrained")
    above, below = figure.subplots(2, 3)
    for place, method in enumerate(("ekf", "ukf", "dual", "auto")):
        style = {"color": f"C{place}", "label": method, "marker": "x+.*"[place]}
        for axis, snr in zip(above, AUTO_LIMITS, strict=True):
            sweep = [
                evaluation.performance_index(tuned(method, ratio), snr, runs=15, seed=report.seed)
                for ratio in RATIOS
            ]
            good = [index for index in sweep if index.converged.mean() > 0.5]
            axis.loglog(
                [np.median(i.steady_state) for i in good],
                [np.median(i.transient) for i in good],
                **style,
            )
            axis.set(
                title=f"Performance Index, {snr} dB", xlabel="steady state", ylabel="transient"
            )
            if snr == 22:
                below[2].semilogx(RATIOS, [index.converged.mean() for index in sweep], **style)
        for axis, noise in zip(below, ("low", "high"), strict=False):
            counts = evaluation.robustness_index(tuned(method, 10, 1e-5), noise, seed=report.seed)
            axis.bar(np.arange(10) + 0.2 * place - 0.3, counts, 0.2, color=style["color"])
            axis.set(
                title=f"Robustness Index, {noise} noise",
                xlabel="steps survived",
                ylabel="% of runs",
                xticks=range(10),
            )
    below[2].set(title="Convergence ratio, 22 dB", xlabel="r / q", ylim=(-0.05, 1.05))
    above[0].legend()
    figure.savefig(report.picture("tone.png"), dpi=80)


def run(report):
    papers(report)
    automatic(report)
    hard_tones(report)
    draw(report)
