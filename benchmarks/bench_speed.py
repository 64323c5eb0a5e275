"""Speeds, as ratios to a peer that is timed just before each."""

import time
from functools import partial

import numpy as np
from gnuradio import digital, kalmanfreq
from gnuradio.filter import fft_filter_ccc
from gnuradio.kalmanfreq._native.carrier import Tracker
from gnuradio.kalmanfreq._native.dispersion import Compensator
from gnuradio.kalmanfreq._scenarios import channels
from gnuradio.kalmanfreq._scenarios.carrier import carrier, high_dynamics, psk
from gnuradio.kalmanfreq._scenarios.dispersion import SOUNDING, sounding
from gnuradio.kalmanfreq._scenarios.noise import complex_noise

from .bench_jumps import TABLE as PAPER_MODES
from .measures import TOLD
from .speed import TRIES, block_speed, block_speeds, call_speed, pll_speed


def against_pll(report, name, measure, at_least=None):
    peer = pll_speed()
    speed = measure()
    report.figure(f"{name} ({speed / 1e6:.3g} MS/s)", speed / peer, "x PLL", at_least=at_least)


def of_call(function, x, *args, **options):
    return partial(call_speed, partial(function, x, *args, **options), len(x))


def carriers(report, rng):
    # Whole cycles, so that the flowgraph's source repeats without a seam.
    x = carrier(np.full(8_000_000, 123_450.0), 2e6, 50, rng)
    noise = complex_noise(len(x), 1, rng).astype(np.complex64)
    against_pll(report, "track_carrier at 2 MS/s", of_call(kalmanfreq.track_carrier, x, 2e6), 25)
    for samp_rate, target in ((48e3, 1.5), (250e3, 3), (2e6, 5)):
        block = partial(kalmanfreq.carrier_tracker_cc, samp_rate)
        signal = carrier(np.full(400_000, samp_rate / 40), samp_rate, 50, rng)
        measure = partial(block_speed, block, signal, int(2e7 * target))
        against_pll(report, f"carrier_tracker_cc at {samp_rate / 1e3:g} kS/s", measure, target)
    against_pll(report, "searching in noise", of_call(kalmanfreq.track_carrier, noise, 2e6), 1.5)

    weak = carrier(high_dynamics(), 20e3, 21, rng)
    for name, signal, options in (("tracking", weak, TOLD), ("searching", noise[:400_000], {})):
        speed = of_call(kalmanfreq.track_carrier, signal, 20e3, weak_signal=True, **options)()
        report.figure(f"weak_signal at 20 kS/s, {name}", speed / 20e3, "x real", at_least=10)


def data_signals(report, rng):
    for modulation, order in (("bpsk", 2), ("qpsk", 4), ("8psk", 8)):
        symbols, _ = psk(order, np.full(96_000, 192.0), 9600, 15, rng)
        for name, x, samp_rate, target in (
            (f"{modulation}, one sample a symbol", symbols, 9600, 1),
            ("  two samples a symbol", channels.shaped_psk(order, 2, 18, rng).x, 48e3, 1),
            (
                "  one, from a line 5 Hz wide",
                symbols * channels.phase_walk(96_000, 9600, 5, rng),
                9600,
                None,
            ),
        ):
            tracker = partial(kalmanfreq.carrier_tracker_cc, samp_rate, modulation=modulation)
            makers = (tracker, partial(digital.costas_loop_cc, 0.025, order))
            speed, peer = block_speeds(makers, x.astype(np.complex64), 3_000_000)
            report.figure(
                f"{name} ({speed / 1e6:.3g} MS/s)", speed / peer, "x Costas", at_least=target
            )
    tracker = partial(kalmanfreq.carrier_tracker_cc, 250e3, modulation="fsk")
    speed = block_speed(tracker, channels.fsk_packets(rng).x, 5_000_000)
    report.figure("fsk packets at 250 kS/s", speed / 250e3, "x real", at_least=20)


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
    for modulation in ("8psk", "fsk"):
        make = partial(Tracker, 250e3, modulation=modulation)
        longest = max(longest_call(make, x, True) for x in signals)
        report.figure(f"  {modulation}", longest, "ms", at_most=10)

    make = partial(Compensator, SOUNDING, 10e6, "auto", 0, None, 0.01, 1, 10, 2, None)
    noise = complex_noise(200_000, 1, rng).astype(np.complex64)
    report.figure(
        "  the dispersion search at 10 MS/s", longest_call(make, noise, False), "ms", at_most=5
    )


def others(report, rng):
    readings = rng.standard_normal(2_000_000)
    for mode, target in {"auto": 1.5, **dict.fromkeys(PAPER_MODES, 10)}.items():
        measure = of_call(kalmanfreq.find_jumps, readings, mode=mode)
        against_pll(report, f"find_jumps, {mode}", measure, target)
    tone = np.sin(0.3 * np.arange(len(readings))) + 0.05 * readings
    for method, target in (("ekf", 1.8), ("ukf", 0.3), ("dual", 0.7), ("auto", 1.5)):
        measure = of_call(kalmanfreq.track_tone, tone, 48e3, method=method)
        against_pll(report, f"track_tone, {method}", measure, target)
    x = carrier(np.full(250_000, 500.0), 25e3, 50, rng)
    for block, signal in ((kalmanfreq.doppler_ekf_cf, x), (kalmanfreq.phase_kf_ff, np.angle(x))):
        measure = partial(block_speed, partial(block, 25e3, 500), signal, 5_000_000)
        against_pll(report, block.__name__, measure, 0.4)


def dispersion(report, rng):
    x = sounding(np.full(1000, 80.0), 20, rng)
    speed = of_call(kalmanfreq.track_dispersion, x, SOUNDING, 1e6)()
    report.figure("track_dispersion at 1 MS/s", speed / 1e6, "x real", at_least=5)
    speed = block_speed(partial(kalmanfreq.dispersion_compensator_cc, SOUNDING, 1e6), x, 10**7)
    for name, taps in (("its filter", 513), ("the reference", len(SOUNDING))):
        peer = block_speed(partial(fft_filter_ccc, 1, np.ones(taps)), x, 10**7)
        report.figure(f"  the block, over fft_filter_ccc as long as {name}", speed / peer)


def run(report):
    report.figure("pll_carriertracking_cc", pll_speed() / 1e6, "MS/s")
    for part in (carriers, data_signals, longest_work, others, dispersion):
        part(report, report.rngs(1)[0])
