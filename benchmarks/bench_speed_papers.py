"""The speeds of the papers' methods, measured as in [Figures](figures.md#speed)."""

from functools import partial

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.filter import fft_filter_ccc
from signals.carrier import carrier
from signals.dispersion import SOUNDING, sounding

from .bench_jumps import TABLE as PAPER_MODES
from .speed import (
    TRIES,
    against_pll,
    block_against_pll,
    block_speed,
    block_speeds,
    call_speed,
    make_pll,
)


def filters(report, rng):
    readings = rng.standard_normal(2_000_000)
    for mode, least, published in (
        ("auto", 1.5, 1.2),
        *((mode, 10, 11) for mode in PAPER_MODES),
    ):
        call = partial(kalmanfreq.find_jumps, readings, mode=mode)
        against_pll(report, f"find_jumps, {mode}", call, least, published)
    tone = np.sin(0.3 * np.arange(len(readings))) + 0.05 * readings
    for method, least, published in (
        ("auto", 1.5, 2.1),
        ("ekf", 1.5, 1.6),
        ("ukf", 0.5, None),
        ("dual", 0.9, None),
    ):
        block = partial(kalmanfreq.tone_tracker_ff, 48e3, method=method)
        name = f"tone_tracker_ff, {method}"
        block_against_pll(report, name, block, tone.astype(np.float32), least, published, len(tone))
    x = carrier(np.full(250_000, 500.0), 25e3, 50, rng)
    for block, signal, least, published in (
        (kalmanfreq.doppler_ekf_cf, x, 0.9, None),
        (kalmanfreq.phase_kf_ff, np.angle(x), None, 1.1),
    ):
        run_block = partial(block_speed, partial(block, 25e3, 500), signal, 3_000_000, 1)
        turns = [run_block() / block_speed(make_pll, x, 3_000_000, 1) for _ in range(3 * TRIES)]
        report.figure(
            block.__name__, np.median(turns), "x PLL", at_least=least, published=published
        )


def dispersion(report, rng):
    x = sounding(np.full(1000, 80.0), 20, rng)
    speed = call_speed(partial(kalmanfreq.track_dispersion, x, SOUNDING, 1e6), len(x))
    report.figure("track_dispersion at 1 MS/s", speed / 1e6, "x real", at_least=5, published=18)
    block = partial(kalmanfreq.dispersion_compensator_cc, SOUNDING, 1e6)
    speed, peer = block_speeds(((block, x), (partial(fft_filter_ccc, 1, np.ones(513)), x)), 10**7)
    name = "dispersion_compensator_cc, over an fft_filter_ccc of as many taps (513)"
    report.figure(name, speed / peer, "x filter", at_least=0.5)


def run(report):
    with report.on_page():
        for part in (filters, dispersion):
            part(report, report.rngs(1)[0])
