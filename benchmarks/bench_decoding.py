"""The frames that gr-satellites 4.4 decodes, alone and behind the carrier tracker.

As in `examples/decoder.grc`, the tracker is told `bpsk` or `fsk`, and looks ahead by 0.5 s.
Behind it, gr-satellites gets IQ, and for BPSK `--disable_fll`. Alone, it gets the signal where it
expects it, unless there is Doppler. That is 3 kHz at the start, and falls by 100 Hz/s.

The BPSK signals are real audio recordings, and the added noise costs gr-satellites some of their
frames. The FSK is 30 made-up bursts of 9600 baud AX.25, at an Eb/N0 of 25 dB, or 14 dB with noise.
Each count is a sum over the runs, which differ in their noise and in their first sample.
"""

import numpy as np
from gnuradio import blocks, kalmanfreq
from scipy.signal import hilbert
from signals.frames import frames
from signals.noise import complex_noise

from . import satellites
from .bench_psk import ADDED_NOISE
from .measures import load
from .peers import through
from .recordings import DATA

RATE, RUNS = 48e3, 8
FSK, FSK_SATELLITE, FSK_BAUD = "made-up FSK", "US01", 9600
CONDITIONS = ("clean", "with noise", "with Doppler")


def received(name, condition, rng):
    """Returns IQ, which for a recording has no negative frequencies."""
    if name == FSK:
        x = frames(FSK_SATELLITE, 30, rng)
        ebn0 = 14 if condition == "with noise" else 25
        x = x + complex_noise(len(x), RATE / FSK_BAUD / 10 ** (ebn0 / 10), rng)
    else:
        audio = load(DATA / name)[0][rng.integers(1000) :]
        level = ADDED_NOISE[name] * audio.std() * (condition == "with noise")
        x = hilbert(audio + level * rng.standard_normal(len(audio)))
    t = np.arange(len(x)) / RATE * (condition == "with Doppler")
    return (x * np.exp(2j * np.pi * t * (3000 - 50 * t))).astype(np.complex64)


def counts(name, condition, rng):
    """Returns the frames with the tracker, and without."""
    x = received(name, condition, rng)
    satellite, options = satellites.RECORDINGS.get(name, (FSK_SATELLITE, ""))
    modulation = "fsk" if name == FSK else "bpsk"
    tracker = kalmanfreq.carrier_tracker_cc(RATE, modulation=modulation, lookahead=0.5)
    centred = through(tracker, x, blocks.vector_sink_c)
    return (
        satellites.decoded(centred, satellite, options + " --disable_fll" * (name != FSK)),
        satellites.decoded(x if name == FSK else x.real, satellite, options),
    )


def compare(report, name, runs=RUNS):
    jobs = [(name, each, rng) for each in CONDITIONS for rng in report.rngs(runs)]
    sums = np.reshape(satellites.in_processes(counts, jobs), (len(CONDITIONS), runs, 2)).sum(1)
    for condition, (ours, stock) in zip(CONDITIONS, sums, strict=True):
        least = max(stock, np.ceil(0.95 * sums[0, 0]) * (condition == "with Doppler"))
        report.figure(f"{name}, {condition}: frames in {runs} runs", ours, at_least=least)
        report.figure("  gr-satellites alone", stock)
    header = f"Frames in {runs} runs", *(each[0].upper() + each[1:] for each in CONDITIONS)
    report.row(header, f"{name}, behind the tracker", *sums[:, 0])
    report.row(header, "  gr-satellites alone", *sums[:, 1])


def run(report):
    if not satellites.is_installed():
        report.skip("gr-satellites is not installed")
        return
    for name in (*filter(report.recording, satellites.RECORDINGS), FSK):
        compare(report, name)
