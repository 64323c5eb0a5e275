"""How far down the deep search goes, what it costs, and that noise gives no track.

The passes are `leo_pass` at 12 kS/s, from several heights, with nothing given but the sample rate.
Where there is a prediction, it is 2 s late and 800 Hz off, and the search range around it is 2 kHz.
"""

# The memory is for 15 minutes at 2 MS/s, with a search range of 20 kHz.

import os
import time

import numpy as np
from gnuradio import kalmanfreq
from signals import channels
from signals.carrier import carrier, leo_pass
from signals.noise import complex_noise

from .measures import rms
from .memory import run_command

RATE = 12e3


def figures_of(report, name, cases, published, most_error=0.5, **options):
    rows = []
    for case in cases:
        track = kalmanfreq.track_carrier(case.x, case.samp_rate, deep=True, **options)
        locked, _, error = channels.score(case, track.time, track.freq, track.locked)
        rows.append([locked, error, rms(track.freq_std[track.locked]) / error])
    locked, error, honesty = np.transpose(rows)
    report.figure(f"{name}, worst of {len(rows)}: locked", 100 * locked.min(), "%", at_least=90)
    report.figure("  error", error.max(), "Hz RMS", at_most=most_error, published=published)
    report.figure("  median error", np.median(error), "Hz RMS")
    report.figure("  median freq_std over the error", np.median(honesty), at_least=0.5, at_most=5)


def case_of(freq, samp_rate, cn0, rng):
    return channels.Case(carrier(freq, samp_rate, cn0, rng), samp_rate, freq, 2, since=0)


def passes(report, heights=(400, 600, 1200), runs=10):
    for height in heights:
        freq = leo_pass(RATE, height=1e3 * height)
        cases = (case_of(freq, RATE, 8, rng) for rng in report.rngs(runs))
        figures_of(
            report,
            f"leo_pass at {height} km and 8 dB-Hz",
            cases,
            {400: 0.09, 600: 0.07, 1200: 0.04}[height],
        )


def predicted(report, runs=5, samp_rate=24e3, **options):
    freq, times = leo_pass(samp_rate, 300), np.arange(300.0)
    table = times + 2, freq[:: int(samp_rate)] + 800
    cases = (case_of(freq, samp_rate, 4, rng) for rng in report.rngs(runs))
    options = {"search_range": 2000} | options
    figures_of(
        report, "five minutes at 4 dB-Hz, predicted", cases, 0.04, predicted=table, **options
    )


def morse(report, runs=24, cn0=20):
    def weakened(rng):
        case = channels.morse(rng)
        noise = complex_noise(len(case.x), case.samp_rate / 10 ** (cn0 / 10), rng)
        return channels.Case(case.x + noise, case.samp_rate, case.freq, case.tolerance, since=0)

    cases = map(weakened, report.rngs(runs))
    figures_of(report, f"morse at {cn0} dB-Hz", cases, 0.91, most_error=2)


def noise(report, minutes=60):
    rng = report.rngs(1)[0]
    pieces = [complex_noise(int(60 * RATE), 1, rng).astype(np.complex64) for _ in range(minutes)]
    tracks = kalmanfreq.track_carriers(np.concatenate(pieces), RATE, deep=True)
    report.figure(f"{minutes} minutes of noise: tracks", len(tracks), at_most=0)


def speed(report):
    x, cores = carrier(leo_pass(RATE), RATE, 8, report.rngs(1)[0]), os.sched_getaffinity(0)
    try:
        for allowed, published in (({min(cores)}, 14), (cores, 21)):
            os.sched_setaffinity(0, allowed)
            start = time.perf_counter()
            kalmanfreq.track_carrier(x, RATE, deep=True)
            ratio = 60 / (time.perf_counter() - start)
            name = f"at 12 kS/s, with cores: {len(allowed)}"
            report.figure(name, ratio, "x real", at_least=10, published=published)
    finally:
        os.sched_setaffinity(0, cores)


def memory(report, minutes=15, samp_rate=2_000_000):
    rng = report.rngs(1)[0]
    amplitude = np.sqrt(10**1.5 / samp_rate / 6)  # in uniform noise, which is quick to draw
    line = amplitude * np.exp(2j * np.pi * 5000 * np.arange(samp_rate) / samp_rate)
    centred = (line - (0.5 + 0.5j)).astype(np.complex64).view(np.float32)
    command = "track - --format cf32 --samp-rate 2M --deep --search-range 20k"
    pieces = (centred + rng.random(len(centred), np.float32) for _ in range(60 * minutes))
    peak, summary = run_command(*command.split(), pieces=pieces)
    name = f"{minutes} minutes at 2 MS/s, with a search range of 20 kHz"
    report.figure(name, peak, "MB", at_most=1000, published=295)
    low, _, high = summary.split("range ")[1].split()[:3]
    worst = max(abs(float(end) - 5000) for end in (low, high))
    report.figure("  its worst row, at 15 dB-Hz", worst, "Hz", at_most=0.5)


def run(report):
    with report.on_page():
        for part in (passes, predicted, noise, speed):
            part(report)
    morse(report)
    memory(report)
