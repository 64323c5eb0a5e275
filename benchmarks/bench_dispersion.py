"""The dispersion compensator, and figures 1 to 4 of its paper.

The sounding has 2047 chips at 1 MS/s, and 20 dB at the correlator's output. Each filter is scored
over frames 3000 to 4000, as the median of five runs. A row names the true slope, and the one from
which the filter starts.

![The paper's figures 1 to 4](pictures/dispersion.png)
"""

# The default starts from cold at 80 µs/MHz, with any gain, phase and delay. A second path has a
# slope of its own, and gets 40 runs.

import numpy as np
from gnuradio import blocks, kalmanfreq
from matplotlib.figure import Figure
from signals.dispersion import SOUNDING, slope_walk, sounding, two_paths

from .measures import rms
from .peers import through

SAMP_RATE = 1e6
PERIOD = len(SOUNDING)
PAPER_SNR = 20 - 10 * np.log10(PERIOD)  # a sample, for 20 dB at the correlator's output
# Figure, method, damping, true slope, starting slope, and the paper's largest error.
PAPER_CASES = (
    (1, "open_loop", 0.9995, 40, 40, 2.5),
    (1, "open_loop", 0.9995, 80, 80, 2.5),
    (2, "open_loop", 1, 40, 40, 1),
    (2, "open_loop", 1, 80, 80, 1),
    (3, "closed_loop", 1, 80, 0, 0.1),
    (3, "closed_loop", 1, 80, 60, 0.1),
)
# Microseconds apart, the second path's level, and the published error.
TWO_PATHS = ((8, 0.8, 0.22), (8, 0.3, 0.086), (20, 0.8, 0.021), (100, 0.8, 0.009))


def cold_error(snr, rng):
    slopes = slope_walk(80, 400, rng)
    gain = 10 ** rng.uniform(-3, 3) * np.exp(2j * np.pi * rng.uniform())
    x = sounding(slopes, snr, rng, gain, rng.uniform(0, PERIOD))
    return kalmanfreq.track_dispersion(x, SOUNDING, SAMP_RATE).slope - slopes


def peak(x):
    """The mean correlation peak of the later periods, in dB."""
    frames = np.fft.fft(x.reshape(-1, PERIOD)[20:-1])
    return 20 * np.log10(
        abs(np.fft.ifft(frames * np.fft.fft(SOUNDING).conj())).max(1).mean() / PERIOD
    )


def automatic(report, runs=20):
    worst = max(abs(cold_error(20, rng)[10:]).max() for rng in report.rngs(runs))
    report.figure(
        "auto, 20 dB: largest error after 10 frames", worst, "us/MHz", at_most=0.05, published=0.026
    )
    worst = max(rms(cold_error(-10, rng)[100:]) for rng in report.rngs(runs))
    report.figure(
        "auto, -10 dB: RMS error after 100 frames", worst, "us/MHz", at_most=0.1, published=0.056
    )

    rng = report.rngs(1)[0]
    x = sounding(slope_walk(80, 100, rng), 20, rng)
    compensated = kalmanfreq.track_dispersion(x, SOUNDING, SAMP_RATE).compensated
    report.figure("correlation peak before", peak(x), "dB")
    report.figure("  after", peak(compensated), "dB", at_least=-0.2, at_most=0.2)

    data = np.exp(0.5j * np.pi * rng.integers(4, size=100_000))
    channel = kalmanfreq.dispersion_channel_cc(SAMP_RATE, 80)
    compensator = kalmanfreq.dispersion_compensator_cc(SOUNDING, SAMP_RATE, slope=80)
    back = through(compensator, through(channel, data, blocks.vector_sink_c), blocks.vector_sink_c)
    latency = channel.latency() + compensator.latency()
    evm = 20 * np.log10(rms(back[latency:] - data[:-latency]))
    report.figure("QPSK through channel and compensator: EVM", evm, "dB", at_most=-55.7)


def second_path(report, runs=40, cases=TWO_PATHS):
    for apart, level, published in cases:
        ends = []
        for rng in report.rngs(runs):
            x, slope = two_paths(apart, level, rng)
            track = kalmanfreq.track_dispersion(x, SOUNDING, SAMP_RATE)
            ends.append((track.slope[-1] - slope, track.slope_std[-1]))
        errors, stds = np.transpose(ends)
        name = f"a second path {apart} us later, at {level} of the level: RMS error"
        report.figure(name, rms(errors), "us/MHz", published=published)
        report.figure("  over slope_std", rms(errors / stds), at_least=0.25, at_most=1.6)


def paper(report):
    figure = Figure(figsize=(10, 10), layout="constrained")
    axes = figure.subplots(4, 2, sharex=True).ravel()
    for place, (number, method, damping, truth, start, papers) in enumerate(PAPER_CASES):
        runs = []
        for rng in report.rngs(5):
            slopes = slope_walk(truth, 4000, rng, damping)
            x = sounding(slopes, PAPER_SNR, rng)
            track = kalmanfreq.track_dispersion(
                x, SOUNDING, SAMP_RATE, method=method, slope=start, damping=damping
            )
            runs.append((abs(track.slope - slopes)[3000:].max(), slopes, track.slope))
        largest, slopes, estimate = sorted(runs, key=lambda run: run[0])[len(runs) // 2]
        title = f"{method}, damping {damping}, {truth} from {start}"
        report.figure(f"{title} (paper: {papers}): largest error", largest, "us/MHz")
        report.figure("  RMS", rms((estimate - slopes)[3000:]), "us/MHz")
        report.row(("Largest error, in µs/MHz", "The paper", "Ours"), title, papers, largest)
        axes[place].plot(estimate, label="estimate", linewidth=0.8)
        axes[place].plot(slopes, "k", label="truth", linewidth=0.8)
        axes[place].set(title=f"Figure {number}: {title}", ylabel="µs/MHz")
        if method == "closed_loop":
            axes[place + 2].plot(slopes - estimate, linewidth=0.8)
            axes[place + 2].set_yscale("symlog", linthresh=0.3)
            axes[place + 2].set(
                title=f"Figure 4: error from {start}", xlabel="frame", ylabel="µs/MHz"
            )
    axes[0].legend()
    figure.savefig(report.picture("dispersion.png"), dpi=80)


def run(report):
    automatic(report)
    second_path(report)
    paper(report)
