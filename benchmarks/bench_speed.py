"""The carrier tracker's speeds, mostly as ratios to a peer that runs in turns with what is timed.

The PLL is `pll_carriertracking_cc`, and the Costas loop is `costas_loop_cc`. A block and its peer
sit between the same source and sink, and each gets its best of nine turns. An array function gets
the median of five ratios to the PLL in a flowgraph. "x real" is times real time. On a shared
machine a ratio can vary by a factor of two between runs.

The tracker does a fixed amount of work for each second of signal, so it is slowest for each sample
at low sample rates. Searching is slower than tracking, since it takes FFTs of many lengths and
tests many Doppler rates.
"""

# The longest `work()` is the CPU time of the kernel, on up to 4096 samples. Where samples are
# costly, a block takes fewer than it is offered.

import mmap
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, kalmanfreq
from gnuradio.kalmanfreq._native.carrier import Tracker
from gnuradio.kalmanfreq._native.dispersion import Compensator
from signals import burst_scenes, channels, packets
from signals.carrier import carrier, high_dynamics, psk
from signals.dispersion import SOUNDING
from signals.noise import complex_noise

from .measures import TOLD
from .speed import TRIES, against_pll, block_against_pll, block_speed, block_speeds, call_speed


def carriers(report, rng):
    for samp_rate, least, published in (
        (8e3, None, 0.38),
        (48e3, 2, 1.5),
        (250e3, 5, 3.7),
        (2e6, 5, 4.7),
    ):
        # Whole cycles, so that the flowgraph's source repeats without a seam.
        x = carrier(np.full(400_000, samp_rate / 40), samp_rate, 50, rng)
        block = partial(kalmanfreq.carrier_tracker_cc, samp_rate)
        name = f"carrier_tracker_cc, tracking at {samp_rate / 1e3:g} kS/s"
        count = min(20_000_000, int(500 * samp_rate))
        block_against_pll(report, name, block, x, least, published, count)
    block_against_pll(report, "  the flowgraph's own limit", partial(blocks.copy, 8), x, None)
    x = carrier(np.full(8_000_000, 123_450.0), 2e6, 50, rng)
    noise = complex_noise(len(x), 1, rng).astype(np.complex64)
    for name, signal, least, published in (
        ("track_carrier at 2 MS/s", x, 25, 28),
        ("  searching in noise", noise, 1.5, 2.7),
    ):
        against_pll(report, name, partial(kalmanfreq.track_carrier, signal, 2e6), least, published)

    weak = carrier(high_dynamics(), 20e3, 21, rng)
    for name, signal, options, published in (
        ("tracking", weak, TOLD, 24),
        ("searching", noise[:400_000], {}, 15),
    ):
        speed = call_speed(
            partial(kalmanfreq.track_carrier, signal, 20e3, weak_signal=True, **options),
            len(signal),
        )
        name = f"weak_signal at 20 kS/s, {name}"
        report.figure(name, speed / 20e3, "x real", at_least=10, published=published)


def searching(report, rng, count=3_000_000):
    noise = complex_noise(count, 1, rng).astype(np.complex64)
    for samp_rate, modulation, least in (
        (48e3, "cw", 0.4),
        (250e3, "cw", 0.6),
        (250e3, "bpsk", 0.4),
        (10e6, "auto", 1),
    ):
        block = partial(kalmanfreq.carrier_tracker_cc, samp_rate, modulation=modulation)
        name = f"carrier_tracker_cc, searching for {modulation} at {samp_rate / 1e3:g} kS/s"
        block_against_pll(report, name, block, noise, least, count=count)
    x = carrier(np.full(count, 6250.0), 250e3, 50, rng)
    block = partial(kalmanfreq.multi_carrier_tracker_cc, 250e3, count=2)
    name = "multi_carrier_tracker_cc at 250 kS/s, with an output free"
    block_against_pll(report, name, block, x, 0.4, count=count)


def psk_signals(report, rng, seconds=60):
    count = 48_000 * seconds
    for modulation, order, figures in (
        ("bpsk", 2, (1.1, 1.3, 0.77)),
        ("qpsk", 4, (1.3, 1.5, 0.77)),
        ("8psk", 8, (1.1, 1.4, 1.2)),
    ):
        # As long as the run, since a source that repeats would make each loop acquire again.
        symbols, _ = psk(order, np.full(count, 192.0), 9600, 15, rng)
        shaped = channels.shaped_psk(order, 2, 18, rng, seconds).x
        wandering = symbols * channels.phase_walk(count, 9600, 5, rng)
        cases = (
            (f"{modulation}, one sample a symbol", symbols, 9600, 1),
            ("  two samples a symbol", shaped, 48e3, 1),
            ("  one, from a line 5 Hz wide", wandering, 9600, None),
        )
        for (name, x, samp_rate, least), published in zip(cases, figures, strict=True):
            tracker = partial(kalmanfreq.carrier_tracker_cc, samp_rate, modulation=modulation)
            makers = (tracker, partial(digital.costas_loop_cc, 0.025, order))
            speed, peer = block_speeds([(make, x.astype(np.complex64)) for make in makers], count)
            if least and samp_rate == 9600:
                report.row(("Figure", "Measured"), name, f"{speed / peer:.3g} x Costas")
            name = f"{name} ({speed / 1e6:.3g} MS/s)"
            report.figure(name, speed / peer, "x Costas", at_least=least, published=published)


def fsk(report, _rng):
    tracker = partial(kalmanfreq.carrier_tracker_cc, 250e3, modulation="fsk")
    for name, drawn_at, published in (
        ("fsk packets at 250 kS/s", 249.6e3, 32),
        ("  five times the baud", 48e3, 21),
    ):
        cases = [channels.fsk_packets(each, drawn_at) for each in report.rngs(4)]
        speed = min(block_speed(tracker, case.x, 5_000_000, 2 * TRIES) for case in cases)
        report.figure(
            f"{name}, slowest of 4", speed / 250e3, "x real", at_least=20, published=published
        )


def automatic(report, rng, samp_rate=250e3):
    count = 4_800_000
    shaped = partial(channels.shaped_psk, rng=rng, seconds=count // 48_000)
    bits = np.repeat(rng.choice([-1, 1], count // 10), 10)
    keyed = np.exp(1j * np.cumsum(0.3 + 0.2 * bits)) + complex_noise(count, 0.1, rng)
    signals = {
        "cw": carrier(np.full(count, 10e3), samp_rate, 50, rng),
        "bpsk": shaped(2, 10, 15).x,
        "qpsk": shaped(4, 5, 18).x,
        "fsk": keyed.astype(np.complex64),
    }
    for modulation, x in signals.items():
        auto, told = (
            call_speed(partial(kalmanfreq.track_carrier, x, samp_rate, modulation=name), len(x))
            for name in ("auto", modulation)
        )
        report.figure(
            f"auto on {modulation} ({auto / 1e6:.3g} MS/s)", auto / told, "x told", at_least=0.5
        )
    noise = complex_noise(count // 4, 1, rng).astype(np.complex64)
    search = partial(kalmanfreq.track_carrier, noise, samp_rate, modulation="auto")
    speed = call_speed(search, len(noise))
    report.figure("auto at 250 kS/s, searching", speed / samp_rate, "x real", at_least=10)


def longest_call(make, x, *arguments):
    """In ms. A block's work() calls its kernel on as many samples as that takes at a time."""
    tries = []
    for _ in range(TRIES):
        kernel, done = make(), 0
        tries.append([])
        while done < len(x):
            piece = x[done : done + min(4096, kernel.batch())]
            start = time.thread_time()
            kernel.process(piece, *arguments)
            tries[-1].append(time.thread_time() - start)
            done += len(piece)
    return 1e3 * np.min(tries, axis=0).max()


def longest_work(report, rng):
    for weak_signal, limit in ((False, 5), (True, 20)):
        longest = 0
        for samp_rate, seconds in ((1e3, 20), (8e3, 20), (48e3, 12), (250e3, 10), (2e6, 3)):
            for cn0 in (0, 22):
                x = carrier(np.full(int(samp_rate * seconds), samp_rate / 7), samp_rate, cn0, rng)
                make = partial(Tracker, samp_rate, weak_signal=weak_signal)
                longest = max(longest, longest_call(make, x, True))
        name = "longest work() on 4096 samples" + ", weak_signal" * weak_signal
        report.figure(name, longest, "ms", at_most=limit)

    signals = (
        channels.filtered_noise(rng)[0],
        channels.fsk_packets(rng).x,
        channels.shaped_psk(8, 10, 18, rng).x,
    )
    for modulation in ("8psk", "fsk", "auto"):
        make = partial(Tracker, 250e3, modulation=modulation)
        longest = max(longest_call(make, x, True) for x in signals)
        report.figure(f"  {modulation}", longest, "ms", at_most=10)

    make = partial(Compensator, SOUNDING, 10e6, "auto", 0, None, 0.01, 1, 10, 2, None)
    noise = complex_noise(200_000, 1, rng).astype(np.complex64)
    report.figure(
        "  the dispersion search at 10 MS/s", longest_call(make, noise, False), "ms", at_most=5
    )


def waterfall(report, rng):
    words = [sys.executable, "-m", "benchmarks.waterfall_load"]
    share = float(subprocess.run(words, capture_output=True, check=True).stdout)
    report.figure("an open Tracker Waterfall at 2.4 MS/s", 100 * share, "% of a core", at_most=10)


def listing(report, rng, samp_rate=2.4e6, seconds=10):
    sent = [burst_scenes.gmsk(480, samp_rate / 9600, rng) for _ in range(seconds)]
    starts, freqs = 0.5 + np.arange(seconds), rng.uniform(-0.3, 0.3, seconds) * samp_rate
    x = packets.train(sent, starts, freqs, samp_rate, seconds, 60, 1, rng).x
    speed = call_speed(partial(kalmanfreq.find_signals, x, samp_rate), len(x)) / samp_rate
    report.figure("find_signals on packets at 2.4 MS/s, two cores", speed, "x real", at_least=10)


def addresses(report, _rng):
    def size():
        return int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE / 2**20

    rows, blocks_made = [], [kalmanfreq.carrier_tracker_cc(8e3)]
    for samp_rate in (48e3, 250e3, 2.4e6):
        rows.append([f"{samp_rate / 1e3:g} kS/s"])
        for modulation in ("cw", "auto"):
            before = size()
            make = partial(kalmanfreq.carrier_tracker_cc, samp_rate, modulation=modulation)
            blocks_made += [make() for _ in range(16)]
            rows[-1].append(f"{(size() - before) / 16:.0f} MB")
    report.table(("A tracker's addresses", "cw", "auto"), rows)


def run(report):
    with report.on_page():
        for part in (addresses, carriers, searching, listing, waterfall):
            part(report, report.rngs(1)[0])
    for part in (psk_signals, fsk, automatic, longest_work):
        part(report, report.rngs(1)[0])
