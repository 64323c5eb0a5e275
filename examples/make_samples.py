"""Writes the made-up files that the guide uses. Name any of MAKERS below."""

import sys
from pathlib import Path

import numpy as np
import soundfile
import yaml
from scipy.signal import resample_poly

rng = np.random.default_rng(1)


def noise(count, power):
    return np.sqrt(power / 2) * rng.standard_normal(2 * count).view(complex)


def carrier(freq, samp_rate):
    return np.exp(2j * np.pi * np.cumsum(freq) / samp_rate)


def psk(order, baud, seconds, samp_rate):
    symbols = np.exp(2j * np.pi * rng.integers(order, size=baud * seconds) / order)
    return resample_poly(symbols, samp_rate // baud, 1)


def write_iq(name, samples, samp_rate):
    scaled = 0.9 * samples / abs(samples).max()
    soundfile.write(name, np.column_stack([scaled.real, scaled.imag]), samp_rate)
    return name


def unknown(samp_rate=48_000, seconds=20):
    """QPSK at 4800 baud with a falling Doppler, beside a receiver's spike at 0 Hz."""
    time = np.arange(seconds * samp_rate) / samp_rate
    doppler = carrier(10_000 - 1500 * np.tanh((time - 10) / 12), samp_rate)
    signal = doppler * psk(4, 4800, seconds, samp_rate)
    return write_iq("unknown.wav", signal + 0.2 + noise(len(time), 0.3), samp_rate)


def qo100(samp_rate=48_000, seconds=20):
    """A BPSK beacon at 10 kHz and a carrier at -5 kHz, behind an LNB that drifts."""
    time = np.arange(seconds * samp_rate) / samp_rate
    beacon = psk(2, 800, seconds, samp_rate) * np.exp(2j * np.pi * 10_000 * time)
    station = 2 * np.exp(-2j * np.pi * 5000 * time)
    drift = carrier(1200 + 15 * time, samp_rate)
    return write_iq("qo100.wav", (beacon + station) * drift + noise(len(time), 0.5), samp_rate)


def satellite(samp_rate=48_000, seconds=21):
    """BPSK packets, from the made-up satellite in decoder.grc."""
    flowgraph = yaml.safe_load(Path(__file__).with_name("decoder.grc").read_text())
    [block] = [each for each in flowgraph["blocks"] if each["name"] == "made_up"]
    exec(block["parameters"]["_source_code"], names := {})
    samples = np.zeros(seconds * samp_rate, np.complex64)
    names["blk"]("ITASAT 1", samp_rate).work([], [samples])
    return write_iq("satellite.wav", samples, samp_rate)


def am(samp_rate=48_000, seconds=10):
    """A tone of 440 Hz, from a station that is 3 kHz off tune."""
    time = np.arange(seconds * samp_rate) / samp_rate
    signal = (1 + 0.8 * np.sin(880 * np.pi * time)) * carrier(3000 + np.sin(time), samp_rate)
    return write_iq("am.wav", signal + noise(len(time), 0.02), samp_rate)


def fm(samp_rate=48_000, seconds=10):
    """A tone of 440 Hz, with a falling Doppler."""
    time = np.arange(seconds * samp_rate) / samp_rate
    signal = carrier(8000 - 150 * time + 2500 * np.sin(880 * np.pi * time), samp_rate)
    return write_iq("fm.wav", signal + noise(len(time), 0.05), samp_rate)


def hf(samp_rate=10, seconds=7200):
    """A time station by two fading paths, whose reflecting layers move with a passing wave."""
    time = np.arange(seconds * samp_rate) / samp_rate
    wave = np.sin(2 * np.pi * time / 1500)
    samples = noise(len(time), 0.01)
    for level, doppler in ((1, 0.3 + 0.25 * wave), (0.3, 1.4 + 0.5 * wave)):
        fading = 1 + resample_poly(noise(seconds // 30, 0.2), 30 * samp_rate, 1)
        samples += level * fading * carrier(doppler, samp_rate)
    return write_iq("hf.wav", samples, samp_rate)


def clock(count=5000):
    """A counter's readings of 10 MHz, with one jump of 2 mHz and one bad reading."""
    readings = 10e6 + 1e-3 * rng.standard_normal(count)
    readings[3000:] += 2e-3
    readings[1000] += 0.02
    table = np.column_stack([np.arange(count), readings])
    np.savetxt("counter.csv", table, ["%d", "%.5f"], ",", header="time,frequency", comments="")
    return "counter.csv"


MAKERS = {make.__name__: make for make in (unknown, satellite, am, fm, qo100, hf, clock)}
if not sys.argv[1:] or not set(sys.argv[1:]) <= set(MAKERS):
    sys.exit(f"Name any of {', '.join(MAKERS)}")
for wanted in sys.argv[1:]:
    print("Wrote", MAKERS[wanted]())
