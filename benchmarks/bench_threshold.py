"""How deep in noise each tracker holds high_dynamics."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from gnuradio.kalmanfreq._plots import OURS, PEER, TRUTH, panels
from gnuradio.kalmanfreq._scenarios.carrier import carrier, high_dynamics, lost_lock

from .measures import TOLD, track_and_error
from .peers import pll_frequency

SAMP_RATE = 20e3
RUNS = 100
PLL_BANDWIDTHS = (0.008, 0.01, 0.012, 0.015, 0.02, 0.03)


def tracker_losses(report, cn0, **options):
    def is_lost(rng):
        return lost_lock(track_and_error(high_dynamics(), SAMP_RATE, cn0, rng, **options)[1])

    with ThreadPoolExecutor() as pool:
        return 100 * np.mean(list(pool.map(is_lost, report.rngs(RUNS))))


def pll_losses(report, cn0):
    freq, lost = high_dynamics(), []
    for rng in report.rngs(RUNS // 2):
        x = carrier(freq, SAMP_RATE, cn0, rng)
        lost.append([lost_lock(pll_frequency(x, SAMP_RATE, b, 0) - freq) for b in PLL_BANDWIDTHS])
    return 100 * np.mean(lost, axis=0).min()


def run(report):
    weak = {c: tracker_losses(report, c, **TOLD, weak_signal=True) for c in range(18, 24)}
    plain = {c: tracker_losses(report, c, **TOLD) for c in range(20, 28)}
    pll = {c: pll_losses(report, c) for c in range(27, 35)}
    report.figure("runs lost at 21 dB-Hz with weak_signal", weak[21], "%", at_most=10)
    report.figure("runs lost at 24 dB-Hz without", plain[24], "%", at_most=10)

    figure, (axis,) = panels("Holding a GPS carrier through 100 g/s manoeuvres", [2.6])
    for label, losses, colour in (
        ("carrier tracker, weak_signal", weak, TRUTH),
        ("carrier tracker", plain, OURS),
        ("GNU Radio's PLL, best bandwidth", pll, PEER),
    ):
        holds = min(c for c in losses if all(v <= 10 for k, v in losses.items() if k >= c))
        report.figure(f"{label}: at most 10 % lost from", holds, "dB-Hz")
        axis.plot(
            list(losses), list(losses.values()), "o-", color=colour, label=label, clip_on=False
        )
    axis.axhline(10, color="0.6", linestyle=":")
    axis.set(
        xlabel="C/N0 (dB-Hz)", ylabel="runs that lose lock (%)", ylim=(0, 100), xlim=(17.5, 36)
    )
    axis.legend(loc="upper right")
    figure.savefig(report.picture("threshold.png"), dpi=90)
