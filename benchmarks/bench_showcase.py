"""The picture of several carriers: one call, on a band with several kinds of trouble."""

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._plots import titled
from signals.carrier import leo_pass
from signals.channels import static_level, tumbling_gain
from signals.noise import complex_noise

from .measures import rms

SAMP_RATE, SECONDS = 12_000, 60
FRAME = 512  # samples, about as in a receiver's waterfall
COLOURS = ("#ffd23f", "#ff7ab8", "#5ef2d0")


def scene(rng):
    """The samples, and each signal's true frequency by its name."""
    time = np.arange(SECONDS * SAMP_RATE) / SAMP_RATE
    keyed = np.repeat(rng.uniform(size=SECONDS * 12) < 0.6, SAMP_RATE // 12)
    doppler = leo_pass(SAMP_RATE, SECONDS, 437e6, 250e3) / 2
    signals = {
        "tumbling satellite": (doppler, 38, tumbling_gain(time, rng)),
        "keyed beacon": (3000 - 1500 * np.tanh((time - 45) / 15), 36, keyed),
        "faint carrier": (-2800 + 150 * np.sin(time / 12), 25, 1),
    }
    static = static_level(SECONDS, SAMP_RATE, rng) / 30
    x = (1 + static) * complex_noise(len(time), SAMP_RATE, rng)
    for freq, cn0, gain in signals.values():
        x += 10 ** (cn0 / 20) * gain * np.exp(2j * np.pi * np.cumsum(freq) / SAMP_RATE)
    return x.astype(np.complex64), time, {name: each[0] for name, each in signals.items()}


def measure(report):
    """Returns the samples, and each track with the name of its signal and its error."""
    x, time, truths = scene(report.rngs(1)[0])
    tracks = kalmanfreq.track_carriers(x, SAMP_RATE)
    report.figure("tracks, of three signals", len(tracks), at_least=3, at_most=3)
    scored = []
    for track in tracks:
        errors = {
            name: rms((track.freq - np.interp(track.time, time, freq))[track.locked])
            for name, freq in truths.items()
        }
        name = min(errors, key=errors.get)
        report.figure(name, errors[name], "Hz RMS", at_most=2)
        scored.append((track, name, errors[name]))
    report.figure("signals with a track", len({name for _, name, _ in scored}), at_least=3)
    return x, scored


def run(report):
    x, scored = measure(report)
    figure = titled("", 3.8)
    received, found = figure.subplots(1, 2, sharex=True, sharey=True)
    frames = x[: len(x) // FRAME * FRAME].reshape(-1, FRAME) * np.hanning(FRAME)
    power = 20 * np.log10(abs(np.fft.fftshift(np.fft.fft(frames), 1)))
    floor, edge = np.median(power), SAMP_RATE / 2e3
    for axis, title in (
        (received, "What the receiver hears"),
        (found, "track_carriers(samples, 12e3)"),
    ):
        axis.imshow(
            power.T, cmap="magma", vmin=floor - 2, vmax=floor + 16, origin="lower", aspect="auto",
            extent=(0, SECONDS, -edge, edge), alpha=1 if axis is received else 0.35,
        )  # fmt: skip
        axis.set(title=title, xlabel="time (s)", facecolor="black")
    received.set_ylabel("frequency (kHz)")
    for (track, name, error), colour in zip(scored, COLOURS, strict=False):
        found.plot(track.time, np.where(track.locked, track.freq / 1e3, np.nan), color=colour)
        place = {
            "tumbling satellite": (31, 0.3),
            "keyed beacon": (36, 4.6),
            "faint carrier": (3, -4.4),
        }
        found.text(*place[name], f"{name}\nerror {error:.1f} Hz RMS", color=colour)
    figure.savefig(report.picture("showcase.png"), dpi=100)
