"""Means, their error bars, and the level and spread of HF carriers.

The carrier has 45 dB-Hz. The noisy oscillator has white frequency noise of 3e-12 at 1 s, at
8.4 GHz. The truth is the advance of its own phase over each interval. A short mean can beat the
Cramér-Rao bound of its interval, because the filter also uses the samples outside it.

The two modes are made with Gaussian spectra. The eclipse is a Grape recording from 2024, and its
reference is the moments of each minute's periodogram, within 0.5 Hz of its peak.
"""

from copy import copy
from multiprocessing import Pool

import numpy as np
from gnuradio import kalmanfreq
from scipy.signal import periodogram
from signals.noise import complex_noise, rayleigh_gain

from .measures import load, rms

CN0, RATE, FREQ = 45, 2000, 234.5
INTERVALS = (0.1, 1, 10, 60, 100)
OSCILLATORS = {"ideal": 0, "noisy": 3e-12 * 8.4e9}  # Each has this Allan deviation at 1 s, in Hz.
ECLIPSE = "carrier/grape_W2NAF_WWV20_eclipse.sigmf-meta"


def errors_of_means(deviation, smooth, seconds, cn0, rng):
    """Returns, for each interval, the errors of the means and their standard deviations."""
    count = seconds * RATE + 1
    turns = FREQ * np.arange(count) / RATE + np.cumsum(rng.normal(0, deviation / RATE**0.5, count))
    x = np.exp(2j * np.pi * turns[:-1]) + complex_noise(count - 1, RATE / 10 ** (cn0 / 10), rng)
    # A copy has lost its samples, and so takes no time over the level and the spread.
    track, found = copy(kalmanfreq.track_signal(x, RATE, smooth=smooth)), []
    for interval in INTERVALS:
        means = track.means(interval)
        truth = np.diff(turns[:: round(interval * RATE)])[: len(means)] / interval
        found.append(np.array([means.freq - truth, means.freq_std])[:, means.locked])
    return found


def means(report, runs=12, seconds=600, cn0=CN0):
    bounds = np.sqrt(6 / 10 ** (cn0 / 10) / np.power(INTERVALS, 3)) / (2 * np.pi)
    rows = []
    for name, smooth in ((name, smooth) for name in OSCILLATORS for smooth in (False, True)):
        jobs = [(OSCILLATORS[name], smooth, seconds, cn0, rng) for rng in report.rngs(runs)]
        with Pool() as pool:
            found = [
                np.hstack(each) for each in zip(*pool.starmap(errors_of_means, jobs), strict=True)
            ]
        errors, stated = np.transpose([(rms(error), rms(std)) for error, std in found])
        name = f"{name} oscillator" + ", smoothed" * smooth
        rows += [(f"{name}: error", *(f"{1e3 * each:.3g} mHz" for each in errors))]
        rows += [("  stated", *(f"{1e3 * each:.3g} mHz" for each in stated))]
        worst = np.exp(abs(np.log(errors / stated)).max())
        report.figure(f"{name}: worst ratio of real and stated errors", worst, at_most=1.5)
        if name.startswith("ideal"):
            report.figure("  over the Cramér-Rao bound", max(errors / bounds), at_most=1.3)
    report.table(("Means over", *(f"{each:g} s" for each in INTERVALS)), rows)


def spread_line(spread, freq, cn0, rng, minutes=60):
    """Returns 10 S/s of a line of unit power, whose Gaussian spectrum has this deviation in Hz."""
    count = 600 * minutes
    line = rayleigh_gain(count, 10, spread, rng) * np.exp(0.2j * np.pi * freq * np.arange(count))
    return line + complex_noise(count, 10 / 10 ** (cn0 / 10), rng)


def spread_lines(report, runs=4):
    for spread in (0.03, 0.1, 0.3):
        signals = (spread_line(spread, 0.4, 30, rng) for rng in report.rngs(runs))
        found = [kalmanfreq.track_signal(x, 10).means(60) for x in signals]
        locked, freq, level, width = (
            np.concatenate([getattr(each, name) for each in found])
            for name in ("locked", "freq", "level", "spread")
        )
        name = f"a line with a spread of {spread} Hz: minutes with a mean"
        report.figure(name, 100 * locked.mean(), "%", at_least=95)
        report.figure("  its error", rms(freq[locked] - 0.4), "Hz RMS", at_most=spread / 2)
        ratio = np.nanmedian(width) / spread
        report.figure("  median spread, over the truth", ratio, at_least=0.75, at_most=1.25)
        mean_level = 10 * np.log10(np.nanmean(10 ** (level / 10)))
        report.figure("  error of the mean level", abs(mean_level), "dB", at_most=1)


def share_of_worse_mode(rng):
    x = spread_line(0.05, 0.2, 30, rng, 30) + 0.5 * spread_line(0.08, 1.1, 200, rng, 30)
    found = [each.means(60) for each in kalmanfreq.track_carriers(x, 10, count=2, lookahead=np.inf)]
    time, freq = np.hstack([(each.time[each.locked], each.freq[each.locked]) for each in found])
    return min(len(set(time[abs(freq - own) < 0.15])) / 30 for own in (0.2, 1.1))


def two_modes(report, runs=12):
    share = np.mean([share_of_worse_mode(rng) for rng in report.rngs(runs)])
    report.figure("two modes 0.9 Hz apart: minutes of the worse", 100 * share, "%", at_least=90)


def eclipse(report):
    if not (path := report.recording(ECLIPSE)):
        return
    x, samp_rate = load(path)
    found = kalmanfreq.track_signal(x, samp_rate).means(60)
    minutes = x[: len(found) * 600].reshape(-1, 600)
    freq, power = periodogram(minutes, samp_rate, "hann", detrend=False, return_onesided=False)
    power = (power - np.median(power, axis=1, keepdims=True) / np.log(2)) / 60
    power *= abs(freq - freq[power.argmax(axis=1), None]) < 0.5
    middle = power @ freq / power.sum(axis=1)
    spread = np.sqrt(abs(np.sum(power * (freq - middle[:, None]) ** 2, axis=1) / power.sum(axis=1)))
    report.figure("the eclipse: minutes with a mean", 100 * found.locked.mean(), "%", at_least=95)
    for name, error, unit, most in (
        ("frequency", found.freq - middle, "Hz", 0.03),
        ("level", found.level - 10 * np.log10(power.sum(axis=1)), "dB", 1.5),
        ("spread", found.spread - spread, "Hz", 0.03),
    ):
        name = f"  median difference from the moments, in {name}"
        report.figure(name, np.median(np.nan_to_num(abs(error), nan=np.inf)), unit, at_most=most)


def run(report):
    means(report)
    spread_lines(report)
    with report.on_page():
        two_modes(report)
        eclipse(report)
