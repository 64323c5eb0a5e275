"""The jump filter, and Table I of its paper.

Table I gives the sample by which a jump of 10σ at sample 101 has settled within 5 %, with `x0=0`
and `p0=0.01`. The paper's figures are single runs, and ours are medians of 1000.
"""

# The counters are an oven that warms up, one that is polled, a jump that slews, and low-pass noise.
# The instruments' logs have 10000 readings of phase and one jump of 2e-10, in 50 runs each.
# `quantised` has a step of 10 ns, `gps_sawtooth` has a sawtooth of 20 ns that turns round,
# `wrapped` wraps at 100 ns, and `far_off` is 50 to 100 ppm off.

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._native.jumps import filter_readings
from signals import clocks
from signals.jumps import COUNTERS, jump_readings, settling_sample

PAPER = {"q0": 1e-4, "r": 1, "threshold": 5, "x0": 0, "p0": 0.01}
# Medians from an independent implementation.
TABLE = {"none": 401, "impulse": 105, "hold": 199, "ramp_up": 157, "ramp_down": 108}
IN_THE_PAPER = {"none": 400, "impulse": 120, "hold": 170, "ramp_up": 150, "ramp_down": 148}
HEADER = ("Mode", "The paper", "Ours")


def table(report, runs=1000):
    for mode, expected in TABLE.items():
        results = (
            kalmanfreq.find_jumps(jump_readings(10, rng), mode=mode, **PAPER)
            for rng in report.rngs(runs)
        )
        median = np.median([settling_sample(result.estimate, 10) for result in results])
        report.figure(
            f"{mode}: settles by sample", median, at_least=expected - 10, at_most=expected + 10
        )
        report.row(HEADER, f"`{mode}`", IN_THE_PAPER[mode], median)


def automatic(report, nominal, noise, runs=2000, millions=10):
    def find(y):
        return kalmanfreq.find_jumps(nominal + noise * y)

    report.note(f"These are of auto, on readings of {nominal:g} with noise of {noise:g}.")
    for size in (10, -10):
        estimates = (
            (find(jump_readings(size, rng)).estimate - nominal) / noise for rng in report.rngs(runs)
        )
        median = np.median([settling_sample(estimate, size) for estimate in estimates])
        report.figure(f"  a jump of {size} sigma settles by sample", median, at_most=105)
        if nominal == 0 and size > 0:
            report.row(HEADER, "`auto`, our default", "", median)

    declared = (find(jump_readings(1, rng)).jumps["detected"] for rng in report.rngs(runs))
    delay = np.median([min(found[found >= 100], default=np.inf) - 100 for found in declared])
    report.figure("  a jump of 1 sigma is declared after", delay, "readings", at_most=40)

    false = []
    for rng in report.rngs(millions):
        y = rng.standard_normal(10**6)
        y[rng.choice(len(y), 100, replace=False)] += rng.choice([-10, 10], 100)
        false.append(len(find(y).jumps))
    report.figure(f"  false jumps in a million, worst of {millions}", max(false), at_most=10)
    report.figure("  and their mean", np.mean(false))


def has_jump_live(y):
    """As the block sees it: its kernel, with no hindsight."""
    _, events, _, _ = filter_readings(y, None, "auto", *[None] * 7, False)
    return (events["kind"] == 0).any()


def drifts(report, runs=20_000, slopes=(0.005, 0.01, 0.03)):
    for slope in slopes:
        starts = (rng.standard_normal(1000) + slope * np.arange(1000) for rng in report.rngs(runs))
        found = [(len(kalmanfreq.find_jumps(y).jumps) > 0, has_jump_live(y)) for y in starts]
        arrays, live = 100 * np.mean(found, axis=0)
        name = f"a drift of {slope} sigma a reading passes for a jump"
        report.figure(name, arrays, "%", at_most=1)
        report.figure("  in the block", live, "%", at_most=3, published=2.1)


def instruments(report, runs=50):
    published_delays = {
        clocks.quantised: 52,
        clocks.gps_sawtooth: 134,
        clocks.wrapped: 5,
        clocks.far_off: 5,
    }
    for make, published in published_delays.items():
        delays, false, errors = [], 0, []
        for rng in report.rngs(runs):
            phase, freq, at = make(rng)
            wrap = clocks.WRAP if make is clocks.wrapped else None
            found = kalmanfreq.find_jumps(phase, kind="phase", wrap=wrap)
            right = found.jumps[abs(found.jumps["index"] - at) <= 300]
            delays.append(min(right["detected"] - at, default=np.inf))
            false += len(found.jumps) - len(right[:1])
            errors.append(np.median(abs(found.estimate - freq)))
        in_time = 100 * np.mean(np.array(delays) <= 300)
        report.figure(f"{make.__name__}: declared within 300 readings", in_time, "%", at_least=90)
        report.figure("  after", np.median(delays), "readings", at_most=170, published=published)
        report.figure("  false jumps a run", false / runs, at_most=0.2)
        report.figure(
            "  median error, worst run",
            max(errors),
            at_most=3e-12,
            published=1e-12 if make is clocks.gps_sawtooth else 9e-14,
        )


def counter_score(counter, rngs):
    """Returns the runs whose jump is found within 40 readings, the false jumps, and size errors."""
    found, false, size_errors = 0, 0, []
    for rng in rngs:
        y, at = counter(rng)
        jumps = kalmanfreq.find_jumps(y).jumps
        is_right = (abs(jumps["index"] - at) <= 40) & (jumps["detected"] - at <= 40)
        found += is_right.any()
        false += np.sum(jumps["index"] > 600) - np.any(jumps["index"][is_right] > 600)
        size = y[at + 60 : at + 260].mean() - y[at - 200 : at].mean()
        size_errors += list(abs(jumps["size"][is_right][:1] - size))
    return found, false, size_errors


def counters(report, runs=20):
    for counter in COUNTERS:
        found, false, _ = counter_score(counter, report.rngs(runs))
        report.figure(
            f"{counter.__name__}: found within 40 readings, of {runs}", found, at_least=18
        )
        report.figure("  false jumps after reading 600, in all", false, at_most=4)


def run(report):
    counters(report)
    drifts(report)
    instruments(report)
    table(report)
    automatic(report, 0, 1)
    automatic(report, 1e7, 1e-3)
