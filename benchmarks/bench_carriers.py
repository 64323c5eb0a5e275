"""Several carriers in one band.

The carriers drift, at 48 kS/s, and have 33 to 63 dB-Hz in any order.
"""

# `two_modes` is an HF station at 10 S/s that comes by two fading paths, the second 8 to 25 dB
# weaker. Its figures are means of 300 runs. The second mode is scored while the two are at least
# 0.3 Hz apart. A track is on neither if it is 0.4 Hz from the first and 0.15 Hz from the second.

import numpy as np
from gnuradio import kalmanfreq
from signals.crowds import comb, two_modes

from .measures import rms
from .speed import over_pll


def errors_of(tracks, freqs, samp_rate):
    """Each track's RMS error from each of the carriers, over all its locked rows."""
    clock = np.arange(0, freqs.shape[1], 16) / samp_rate
    return np.array([
        [rms((t.freq - np.interp(t.time, clock, freq[::16]))[t.locked]) for freq in freqs]
        for t in tracks
    ])  # fmt: skip


def combs(report, runs=20):
    for count, spacing, seconds, number in ((8, 1000, 20, runs), (64, 600, 10, runs // 10)):
        rows = []
        for rng in report.rngs(number):
            x, freqs = comb(rng, count, spacing, seconds=seconds)
            tracks = kalmanfreq.track_carriers(x, 48e3, count=min(2 * count, 64))
            errors = errors_of(tracks, freqs, 48e3)
            is_whole = sorted(errors.argmin(axis=1)) == list(range(count))
            rows.append([not is_whole, errors.min(axis=1).max(), max(t.time[0] for t in tracks)])
        if rows:
            faulty, error, start = np.transpose(rows)
            name = f"{count} carriers: of {number} runs, those without one track for each"
            report.figure(name, faulty.sum(), at_most=0)
            report.figure(
                "  the worst track's error",
                error.max(),
                "Hz RMS",
                at_most=0.3,
                published={8: 0.16, 64: 0.2}[count],
            )
            report.figure(
                "  the latest start", start.max(), "s", published={8: 0.36, 64: 0.44}[count]
            )


def score_two_modes(rng, samp_rate=10):
    """Shares of the time: that a track is locked on neither mode, that one is on the second while
    the modes are apart, and that the single tracker is locked away from the first."""
    x, freqs = two_modes(rng, samp_rate)
    clock = np.arange(len(x)) / samp_rate

    def share(tracks, condition):
        seconds = 0
        for track in tracks:
            first, second = (track.freq - np.interp(track.time, clock, freq) for freq in freqs)
            spans = np.diff(track.time, prepend=track.time[0])
            seconds += spans[track.locked & condition(first, second)].sum()
        return seconds / clock[-1]

    tracks = kalmanfreq.track_carriers(x, samp_rate)
    return (
        share(tracks, lambda first, second: (abs(first) > 0.4) & (abs(second) > 0.15)),
        share(tracks, lambda first, second: (abs(second) < 0.1) & (abs(first - second) > 0.3))
        / np.mean(abs(freqs[0] - freqs[1]) > 0.3),
        share([kalmanfreq.track_carrier(x, samp_rate)], lambda first, _: abs(first) > 0.3),
    )


def modes(report, runs=300):
    stray, second, single = 100 * np.mean([score_two_modes(rng) for rng in report.rngs(runs)], 0)
    report.figure("two fading modes: a track is locked on neither", stray, "%", at_most=0.12)
    report.figure("  the second has a locked track, while they are apart", second, "%", at_least=60)
    report.figure("  the single tracker is off the first", single, "%", at_most=0.15)


def speed(report):
    x, _ = comb(report.rngs(1)[0], samp_rate=2e6, seconds=4)
    for count, least, published in ((8, 3, 3.9), (16, None, 1.7)):
        ours, ratio = over_pll(lambda n=count: kalmanfreq.track_carriers(x, 2e6, count=n), len(x))
        name = f"eight carriers at 2 MS/s, count={count} ({ours / 1e6:.3g} MS/s)"
        report.figure(name, ratio, "x PLL", at_least=least, published=published)


def run(report):
    with report.on_page():
        combs(report)
        speed(report)
    modes(report)
