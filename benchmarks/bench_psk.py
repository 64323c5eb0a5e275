"""The carrier tracker in the place of a Costas loop.

The loss includes slips, and counts after 0.5 s of 20 runs at 9600 baud. The carrier starts 192 Hz
off and falls by 60 Hz/s. Symbol errors are those of QPSK at 13 dB, in ten runs of 20 s.
"""

# Shaped PSK has root-raised-cosine pulses, 2 to 10 samples a symbol, and a carrier anywhere in the
# band. The bursts are up to 20 Hz off, and are seeded by `corr_est_cc`. The frames are those that
# gr-satellites 4.4 decodes from real recordings, with the tracker or with its own Costas loop. With
# noise added they are summed over 20 runs, and the loop has the best of 25, 50, 100 and 200 Hz.

import itertools
from dataclasses import replace

import numpy as np
from gnuradio import blocks, digital, kalmanfreq
from signals import channels
from signals.carrier import psk
from signals.noise import complex_noise

from . import satellites
from .measures import load, lock_time, psk_loss
from .peers import costas_output, through

BAUD = 9600
HEADER = ("Signal", "The tracker", "The best Costas loop")
FREQ = 192 - 60 * np.arange(5 * BAUD) / BAUD
CASES = (("bpsk", 2, 3), ("qpsk", 4, 8), ("8psk", 8, 15))
PREAMBLE, PAYLOAD = 64, 500  # symbols in a burst
COSTAS_BANDWIDTHS = (25, 50, 100, 200)  # Hz
SYMBOL_BANDWIDTHS = (0.005, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2)  # rad a symbol
SWEEP = np.geomspace(0.004, 0.08, 14)  # the same, finely enough to find each modulation's best
# The name of a channel, the width of its oscillator's line in Hz, and the published ratio.
ROUGH = (
    ("steady", 0, 0.7),
    ("steady", 1, 0.87),
    ("steady", 5, 0.73),
    ("steady", 20, 0.65),
    ("tumbling", 5, 0.97),
    ("static", 5, 1.01),
)
# Noise that costs the stock chain some of its frames, over each recording's own RMS.
ADDED_NOISE = {"bpsk/picsat_9k6.wav": 0.6, "bpsk/pwsat2.wav": 1.3, "bpsk/itasat1.wav": 1.8}


def simulated(report, runs=20):
    late = slice(BAUD // 2, None)
    for (modulation, order, esn0), published in zip(CASES, (0.003, 0.0006, 0.0002), strict=True):
        locks, losses = [], []
        for rng in report.rngs(runs):
            x, _ = psk(order, FREQ, BAUD, esn0, rng)
            outputs = (derotated(x, modulation), *(costas_output(x, b, order) for b in SWEEP))
            locks.append(lock_time(kalmanfreq.track_carrier(x, BAUD, modulation=modulation)))
            losses.append([psk_loss(x[late], y[late], FREQ[late], BAUD) for y in outputs])
        name = f"{modulation} at {esn0} dB, worst of {runs}: time to lock"
        report.figure(name, max(locks), "s", at_most=0.5, published=0.07)
        for statistic, held in ((np.median, None), (np.max, published)):
            ours, *loops = statistic(losses, axis=0)
            name = "median" if statistic is np.median else "worst"
            report.figure(f"  {name} loss", ours, "dB", at_most=0.1, published=held)
            report.figure(
                f"    of a Costas loop at its best, {SWEEP[np.argmin(loops)]:.2g}", min(loops), "dB"
            )
            if statistic is np.median:
                report.row(
                    HEADER, f"{modulation} at {esn0} dB: median loss in dB", ours, min(loops)
                )


def derotated(x, modulation, *before):
    tracker = kalmanfreq.carrier_tracker_cc(BAUD, modulation=modulation)
    return through(tracker, x, blocks.vector_sink_c, *before)


def rough_qpsk(channel, width, seconds, rng):
    """(received, sent) at 13 dB."""
    t = np.arange(seconds * BAUD) / BAUD
    clean, sent = psk(4, rng.uniform(-30, 30) - 4 * t, BAUD, 200, rng)
    gain = channels.phase_walk(len(t), BAUD, width, rng)
    noise = complex_noise(len(t), 10**-1.3, rng)
    if channel == "tumbling":
        gain *= channels.tumbling_gain(t, rng)
    elif channel == "static":
        noise *= np.hypot(1, channels.static_level(seconds, BAUD, rng))
    return (gain * clean + noise).astype(np.complex64), sent


def symbol_errors(y, sent):
    """After the first second and differential decoding, so that a slip costs one symbol."""
    quarters = np.rint(np.angle(y / sent) / (np.pi / 2))[BAUD:]
    return np.count_nonzero(np.diff(quarters) % 4)


def against_costas(report, cases=ROUGH, runs=10, seconds=20):
    for channel, width, published in cases:
        counts = 0
        for rng in report.rngs(runs):
            x, sent = rough_qpsk(channel, width, seconds, rng)
            outputs = [derotated(x, "qpsk"), *(costas_output(x, b, 4) for b in SYMBOL_BANDWIDTHS)]
            counts += np.array([symbol_errors(y, sent) for y in outputs])
        ours, best = counts[0], counts[1:].min()
        name = f"QPSK, {channel}, {width} Hz wide: {ours} errors, over the best Costas loop's"
        report.figure(name, ours / best, at_most=1.5, published=published)
        report.row(HEADER, f"qpsk, {channel}, a line {width} Hz wide: symbol errors", ours, best)


def seeded_bursts(report, count=180):
    """Bursts at 15 dB, each up to 20 Hz off, whose preamble corr_est_cc finds."""
    for (modulation, order, _), gap in itertools.product(CASES[:2], (40, 3000)):
        rng = report.rngs(1)[0]
        preamble = psk(order, np.zeros(PREAMBLE), BAUD, 200, rng)[1]
        payloads = [psk(order, np.zeros(PAYLOAD), BAUD, 200, rng)[1] for _ in range(count)]
        sent = np.array([np.r_[np.zeros(gap), preamble, payload] for payload in payloads])
        offsets, phases = rng.uniform(-20, 20, (count, 1)), rng.uniform(size=(count, 1))
        x = sent * np.exp(2j * np.pi * (phases + offsets * np.arange(sent.shape[1]) / BAUD))
        x = np.pad(x.ravel(), (0, BAUD)) + complex_noise(x.size + BAUD, 10**-1.5, rng)

        finder = digital.corr_est_cc(preamble, 1, 1, 0.5, digital.THRESHOLD_ABSOLUTE)
        y = derotated(x, modulation, finder)[PREAMBLE:][: sent.size].reshape(sent.shape)
        wrong = abs(np.angle(y[:, -PAYLOAD:] / payloads)) > np.pi / order
        name = f"{modulation} bursts {gap} symbols apart: of {count}, over 1 % wrong in"
        report.figure(name, np.sum(wrong.mean(axis=1) > 0.01), at_most=0)
        report.figure("  wrong symbols in all", wrong.sum())


def oversampled(report, runs=10, rates=range(2, 11)):
    for modulation, order, esn0, published in (
        ("bpsk", 2, 8, 0.22),
        ("qpsk", 4, 12, 0.2),
        ("8psk", 8, 18, 0.12),
    ):
        rows = []
        for samples_a_symbol, run in itertools.product(rates, range(runs)):
            rng = np.random.default_rng([report.seed, samples_a_symbol, run])
            case = channels.shaped_psk(order, samples_a_symbol, esn0, rng)
            track = kalmanfreq.track_carrier(case.x, case.samp_rate, modulation=modulation)
            locked, _, error = channels.score(case, track.time, track.freq, track.locked)
            wrong = channels.score(replace(case, since=0), track.time, track.freq, track.locked)[1]
            rows.append([1 - locked, wrong, error, lock_time(track)])
        unlocked, wrong, error, locks = np.max(rows, axis=0)
        name = f"shaped {modulation} at {esn0} dB, worst of {len(rows)}: locked after 0.5 s"
        report.figure(name, 100 * (1 - unlocked), "%", at_least=95)
        report.figure("  locked and wrong, from the start", 100 * wrong, "%", at_most=0)
        report.figure("  error", error, "Hz RMS", at_most=1, published=published)
        report.figure("  time to lock", locks, "s")


def recorded(report):
    if not satellites.is_installed():
        report.skip("gr-satellites is not installed")
        return
    for name, level in ADDED_NOISE.items():
        if not (path := report.recording(name)):
            continue
        audio, _ = load(path)
        ours, stock = satellites.count_frames(name, audio, [None, satellites.STOCK_BANDWIDTH])
        report.figure(f"{name}: frames", ours, at_least=stock)
        noisy = (
            audio + level * audio.std() * rng.standard_normal(len(audio)) for rng in report.rngs(20)
        )
        ours, *costas = np.sum(
            [satellites.count_frames(name, x, [None, *COSTAS_BANDWIDTHS]) for x in noisy], axis=0
        )
        least = max(costas) if "picsat" in name else None  # the others have too few frames to tell
        report.figure("  in 20 runs with noise added", ours, at_least=least)
        report.figure(
            f"  the same for the best Costas loop, {COSTAS_BANDWIDTHS[np.argmax(costas)]} Hz",
            max(costas),
        )


def run(report):
    simulated(report)
    against_costas(report)
    seeded_bursts(report)
    oversampled(report)
    recorded(report)
