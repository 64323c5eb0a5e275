"""How deep in noise each tracker holds `high_dynamics`.

A run is lost if its error ever passes 250 Hz. The threshold is the lowest C/N0 at which at most 10
% of 100 runs are lost, or of 50 for GNU Radio's PLL. A tracker that is told gets the start and
`max_accel`. One that is untold gets nothing, and is scored after 2 s.

![Runs that lose lock, against C/N0](pictures/threshold.png)
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from gnuradio.kalmanfreq._cli.demo_pll import third_order_pll
from gnuradio.kalmanfreq._plots import COLOURS, EXPERT, OURS, PEER, TRUTH, legend_above, panels
from signals.carrier import carrier, high_dynamics, lost_lock

from .measures import TOLD, track_and_error
from .peers import pll_frequency

SAMP_RATE = 20e3
RUNS = 100
PLL_BANDWIDTHS = (0.008, 0.01, 0.012, 0.015, 0.02, 0.03)
# Each case has its options, and the dB-Hz down to which the manual says that it holds 9 runs in 10.
TRACKERS = {
    "weak_signal": ({**TOLD, "weak_signal": True}, 21),
    "told": (TOLD, 22),
    "untold": ({"after": 2}, 23),
}
# A threshold may be this many dB above the manual's. A loss of a third is 1.8 dB.
MARGIN = 1
MOST_LOST = 10  # per cent


def tracker_losses(report, cn0, after=0, **options):
    def is_lost(rng):
        track, error = track_and_error(high_dynamics(), SAMP_RATE, cn0, rng, **options)
        return lost_lock(error[track.time > after])

    with ThreadPoolExecutor() as pool:
        return 100 * np.mean(list(pool.map(is_lost, report.rngs(RUNS))))


def pll_losses(report, cn0):
    freq, lost = high_dynamics(), []
    for rng in report.rngs(RUNS // 2):
        x = carrier(freq, SAMP_RATE, cn0, rng)
        lost.append([lost_lock(pll_frequency(x, SAMP_RATE, b, 0) - freq) for b in PLL_BANDWIDTHS])
    return 100 * np.mean(lost, axis=0).min()


def expert_losses(report, cn0):
    freq, lost = high_dynamics(), []
    for rng in report.rngs(RUNS):
        time, plls = third_order_pll(carrier(freq, SAMP_RATE, cn0, rng), freq, SAMP_RATE)
        lost.append([lost_lock(pll - freq[(time * SAMP_RATE).astype(int)]) for pll in plls])
    return 100 * np.mean(lost, axis=0).min()


def holds_at_threshold(report, name):
    """Measures one point of a tracker's curve: the highest level that its threshold may have."""
    options, published = TRACKERS[name]
    lost = tracker_losses(report, published + MARGIN, **options)
    report.figure(f"{name}: lost at {published + MARGIN} dB-Hz", lost, "%", at_most=MOST_LOST)


def tracker_curve(name, levels, colour):
    options, published = TRACKERS[name]
    return partial(tracker_losses, **options), levels, colour, published


def run(report):
    told = "told the start and max_accel"
    # Each curve has its measure, its levels, its colour, and its published threshold if it is ours.
    curves = {
        f"tracker with weak_signal, {told}": tracker_curve("weak_signal", range(18, 24), TRUTH),
        f"tracker, {told}": tracker_curve("told", range(19, 27), OURS),
        "tracker, told nothing": tracker_curve("untold", range(21, 28), COLOURS[4]),
        "third-order PLL, told the start, best bandwidth": (
            expert_losses,
            range(20, 29),
            EXPERT,
            None,
        ),
        "GNU Radio's PLL, told the start, best bandwidth": (pll_losses, range(27, 35), PEER, None),
    }
    figure, (axis,) = panels("Holding a GPS carrier through 100 g/s manoeuvres", [2.8])
    for label, (measure, levels, colour, published) in curves.items():
        losses = np.array([measure(report, cn0) for cn0 in levels])
        holds = (
            max(
                (cn0 for cn0, lost in zip(levels, losses, strict=True) if lost > MOST_LOST),
                default=levels[0] - 1,
            )
            + 1
        )
        report.figure(
            f"{label}: 10 % lost at", holds, "dB-Hz", at_most=published and published + MARGIN
        )
        report.row(("Tracker", "Threshold, in dB-Hz"), label, holds)
        axis.plot(levels, losses, "o-", color=colour, label=label, clip_on=False)
    axis.axhline(MOST_LOST, color="0.6", linestyle=":")
    axis.set(
        xlabel="C/N0 (dB-Hz)", ylabel="runs that lose lock (%)", ylim=(0, 100), xlim=(17.5, 34.5)
    )
    legend_above(axis, columns=2)
    figure.savefig(report.picture("threshold.png"), dpi=90)
