"""The paper's Table I, and the default's figures."""

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._scenarios.jumps import jump_readings, settling_sample

PAPER = {"q0": 1e-4, "r": 1, "threshold": 5, "x0": 0, "p0": 0.01}
# Medians from an independent implementation.
TABLE = {"none": 401, "impulse": 105, "hold": 199, "ramp_up": 157, "ramp_down": 108}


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


def automatic(report, nominal, noise, runs=500, millions=10):
    def find(y):
        return kalmanfreq.find_jumps(nominal + noise * y)

    print(f"  auto, on readings of {nominal:g} with noise of {noise:g}")
    for size in (10, -10):
        estimates = (
            (find(jump_readings(size, rng)).estimate - nominal) / noise for rng in report.rngs(runs)
        )
        median = np.median([settling_sample(estimate, size) for estimate in estimates])
        report.figure(f"  a jump of {size} sigma settles by sample", median, at_most=120)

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


def run(report):
    table(report)
    automatic(report, 0, 1)
    automatic(report, 1e7, 1e-3)
