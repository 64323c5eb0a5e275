"""Each tracker, with a signal that it can follow, for the tests that all must pass."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from draws import generator
from gnuradio import kalmanfreq
from scipy.signal import resample_poly
from signals.carrier import carrier, psk
from signals.dispersion import SOUNDING, sounding

RATE, COUNT = 20e3, 20 * len(SOUNDING)
# Trackers that are given a start get this one, 5 Hz off, which fails one that never updates.
START = 995


@dataclass
class Subject:
    block: Callable
    signal: Callable  # of a signal-to-noise ratio in dB a sample
    port: int  # of the estimate
    ports: int
    truth: float
    tolerance: float
    array: Callable | None = None  # gives the estimates from the array function
    scales: bool = True  # whether the input's level is free


def cw(snr, gain=1):
    noisy, clean = (
        carrier(np.full(COUNT, 1000.0), RATE, cn0, generator(5)) for cn0 in (snr + 43, 400)
    )
    return (noisy + (gain - 1) * clean).astype(np.complex64)


def bpsk(snr):
    return psk(2, np.full(COUNT, 1000.0), RATE, snr, generator(5))[0]


def shaped(snr):
    """QPSK at 2000 baud."""
    symbols = psk(4, np.zeros(COUNT // 10 + 1), 1, 200, generator(6))[1]
    return cw(snr, resample_poly(symbols, 10, 1)[:COUNT])


def msk(snr):
    """At 400 baud."""
    bits = generator(6).choice([-1, 1], COUNT // 50 + 1)
    return cw(snr, np.exp(0.5j * np.pi / 50 * np.cumsum(np.repeat(bits, 50)[:COUNT])))


def readings(snr):
    return 3 + 10 ** (-snr / 20) * generator(5).standard_normal(COUNT, np.float32)


def sound(snr):
    return sounding(np.full(20, 30.0), snr, generator(5))


def carrier_tracker(signal, tolerance=2, **options):
    block = partial(kalmanfreq.carrier_tracker_cc, RATE, **options)
    return Subject(
        block,
        signal,
        1,
        5,
        1000,
        tolerance,
        lambda x: kalmanfreq.track_carrier(x, RATE, **options).freq,
    )


def tone_tracker(method):
    block = partial(kalmanfreq.tone_tracker_ff, RATE, method=method)
    return Subject(
        block,
        lambda snr: cw(snr).real,
        0,
        3,
        1000,
        3,
        lambda x: kalmanfreq.track_tone(x, RATE, method=method).freq,
    )


def jump_filter(mode):
    block = partial(kalmanfreq.jump_filter_ff, mode, samp_rate=RATE)
    return Subject(
        block, readings, 0, 2, 3, 0.05, lambda x: kalmanfreq.find_jumps(x, mode=mode).estimate
    )


def receiver(block, method):
    def array(x):
        return kalmanfreq.track_doppler(x, RATE, method=method, freq=START).freq

    return Subject(partial(block, RATE, freq=START), cw, 0, 4, 1000, 2, array)


def compensator(method, **options):
    def array(x):
        return kalmanfreq.track_dispersion(x, SOUNDING, 1e6, method=method, **options).slope

    block = partial(kalmanfreq.dispersion_compensator_cc, SOUNDING, 1e6, method, **options)
    return Subject(block, sound, 1, 2, 30, 0.3, array, scales=method == "auto")


SUBJECTS = {
    "carrier": carrier_tracker(cw),
    "carrier, narrow": carrier_tracker(cw, freq=900, search_range=300, avoid_dc=True),
    "carrier, given": carrier_tracker(cw, freq=START, search_range=0, weak_signal=True),
    "bpsk": carrier_tracker(bpsk, modulation="bpsk"),
    "shaped qpsk": carrier_tracker(shaped, modulation="qpsk"),
    "fsk": carrier_tracker(msk, 10, modulation="fsk"),
    # The middle of this band scatters by 8.5 Hz with its symbols, so that is four deviations.
    "band": carrier_tracker(shaped, 34, modulation="band"),
    "auto": carrier_tracker(shaped, modulation="auto"),
    **{f"tone, {method}": tone_tracker(method) for method in ("auto", "ekf", "ukf", "dual")},
    **{f"jumps, {mode}": jump_filter(mode) for mode in ("auto", "impulse")},
    "doppler_ekf": Subject(partial(kalmanfreq.doppler_ekf_cf, RATE, START), cw, 0, 5, 1000, 2),
    "phase_kf": Subject(
        partial(kalmanfreq.phase_kf_ff, RATE, START),
        lambda snr: np.angle(cw(snr)),
        0,
        4,
        1000,
        2,
        scales=False,
    ),
    "ekf receiver": receiver(kalmanfreq.doppler_ekf_receiver, "ekf"),
    "phase receiver": receiver(kalmanfreq.phase_detector_kf, "phase"),
    "dispersion": compensator("auto"),
    "dispersion, paper": compensator("closed_loop", slope=29.5, slope_std=0.3),
}
