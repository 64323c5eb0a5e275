"""The carrier tracker in the place of a Costas loop."""

import numpy as np
from gnuradio import blocks, kalmanfreq
from gnuradio.kalmanfreq._scenarios.carrier import psk

from . import satellites
from .measures import load, lock_time, psk_loss
from .peers import costas_output, through

BAUD = 9600
FREQ = 192 - 60 * np.arange(5 * BAUD) / BAUD
CASES = (("bpsk", 2, 3), ("qpsk", 4, 8), ("8psk", 8, 15))
COSTAS_BANDWIDTHS = (25, 50, 100, 200)  # Hz
# Noise that costs the stock chain some of its frames, over each recording's own RMS.
ADDED_NOISE = {"bpsk/picsat_9k6.wav": 0.6, "bpsk/pwsat2.wav": 1.3, "bpsk/itasat1.wav": 1.8}


def simulated(report):
    late = slice(BAUD // 2, None)
    for modulation, order, esn0 in CASES:
        rows = []
        for rng in report.rngs(20):
            x, _ = psk(order, FREQ, BAUD, esn0, rng)
            tracker = kalmanfreq.carrier_tracker_cc(BAUD, modulation=modulation)
            outputs = (through(tracker, x, blocks.vector_sink_c), costas_output(x, 0.025, order))
            locks = lock_time(kalmanfreq.track_carrier(x, BAUD, modulation=modulation))
            rows.append([locks, *(psk_loss(x[late], y[late], FREQ[late], BAUD) for y in outputs)])
        worst = np.max(rows, axis=0)
        report.figure(
            f"{modulation} at {esn0} dB, worst of 20: time to lock", worst[0], "s", at_most=0.5
        )
        report.figure("  loss", worst[1], "dB", at_most=0.1)
        report.figure("  loss of a Costas loop of bandwidth 0.025", worst[2], "dB")


def recorded(report):
    if not satellites.is_installed():
        print("  skipped: gr-satellites is not installed")
        return
    for name, level in ADDED_NOISE.items():
        if not (path := report.recording(name)):
            continue
        audio, _ = load(path)
        ours, stock = satellites.count_frames(name, audio, [None, satellites.STOCK_BANDWIDTH])
        report.figure(f"{name}: frames", ours, at_least=stock)
        noisy = (
            audio + level * audio.std() * rng.standard_normal(len(audio)) for rng in report.rngs(5)
        )
        ours, *costas = np.sum(
            [satellites.count_frames(name, x, [None, *COSTAS_BANDWIDTHS]) for x in noisy], axis=0
        )
        report.figure("  in five runs with noise added", ours)
        report.figure(
            f"  the same for the best Costas loop, {COSTAS_BANDWIDTHS[np.argmax(costas)]} Hz",
            max(costas),
        )


def run(report):
    simulated(report)
    recorded(report)
