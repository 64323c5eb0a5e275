"""The carrier tracker on signals that come in bursts, with and without a look-ahead.

The random scenes have 1 to 12 bursts of one of ten kinds, 10 to 35 dB above the noise in their own
band, through an ideal receiver, a dongle, a passband or an AGC. They are described in
`tests/signals/burst_scenes.py`, and are tracked under `auto`. A scene passes if 90 % of its bursts'
time is locked and right, and at most 2 % is locked and wrong. Nothing is forgiven for settling, and
the time between bursts is not scored.

The QPSK bursts have 600 symbols at 9600 Bd and an Es/N0 of 14 dB, and each lies anywhere within
±500 Hz. The tracker's output goes to a matched filter that knows the timing, and each burst may
have any of the four rotations. The peer is a band-edge FLL before that filter and a Costas loop
after it, with the best of nine pairs of bandwidths. Its Costas loop starts afresh at each burst,
whose start it is told.

The other cases are in `tests/signals/packets.py`.
"""

import time
from itertools import product
from multiprocessing import Pool

import numpy as np
from gnuradio import blocks, digital, kalmanfreq
from signals import burst_scenes, packets

from .peers import costas_output, through

SCENES = 500
FEW_SCENES = 100  # More than this many are shared among the processors.
RUNS = 40
SETTLING = 31  # symbols


def _scores(rng, shares):
    s = burst_scenes.burst_scene(rng)
    length = s.bursts[0].end - s.bursts[0].start
    tracks = (
        kalmanfreq.track_carrier(s.x, s.samp_rate, modulation="auto", lookahead=share * length)
        for share in shares
    )
    return [burst_scenes.judge(s, t.time, t.freq, t.locked, live=True) for t in tracks]


def scenes(report, count=SCENES, least_passed=90, shares=(1, 0)):
    """`shares` are the look-aheads, in lengths of a burst."""
    trials = [(rng, shares) for rng in report.rngs(count)]
    if count > FEW_SCENES:
        with Pool() as pool:
            results = pool.starmap(_scores, trials)
    else:
        results = [_scores(*each) for each in trials]
    for share, scores in zip(shares, np.swapaxes(results, 0, 1), strict=True):
        passed = 100 * np.mean([burst_scenes.passes(*each) for each in scores])
        right, wrong = 100 * scores.mean(0)
        name = f"{count} scenes, {'a look-ahead of one burst' if share else 'no look-ahead'}"
        report.figure(f"{name}: passed", passed, "%", at_least=least_passed if share else None)
        report.figure("  locked and right", right, "%")
        report.figure("  locked and wrong", wrong, "%", at_most=1 if share else None)


def matched(y, sps):
    """Returns `y` through the root-raised-cosine filter of the bursts, with no delay."""
    edge = (np.abs(np.fft.fftfreq(len(y))) * sps - 0.325) / 0.35
    return np.fft.ifft(np.fft.fft(y) * np.cos(np.pi / 2 * np.clip(edge, 0, 1)))


def is_clean(received, sent):
    turns = np.round(np.angle(received * sent.conj())[SETTLING:] / (np.pi / 2)) % 4
    return bool((turns == turns[0]).all())


def clean_bursts(case, y, sps=5, loop=lambda symbols: symbols):
    """Counts the bursts in `y` that have no error from their 32nd symbol on."""
    y = matched(y, sps)
    firsts = np.round([each.start * case.samp_rate + sps / 2 for each in case.bursts]).astype(int)
    return sum(
        is_clean(loop(y[first::sps][: len(sent)]), sent)
        for first, sent in zip(firsts, case.symbols, strict=True)
    )


def derotated(x, samp_rate, **options):
    block = kalmanfreq.carrier_tracker_cc(samp_rate, **options)
    return through(block, x, blocks.vector_sink_c)[block.delay() :]


def _peer(case):
    counts = []
    for fll_bandwidth in (0.003, 0.01, 0.03):
        fll = digital.fll_band_edge_cc(5, 0.35, 45, fll_bandwidth)
        y = through(fll, case.x, blocks.vector_sink_c)
        # The FLL delays its output, by a count that differs between versions of GNU Radio.
        lag = max(range(100), key=lambda k: np.dot(abs(y[k:]), abs(case.x[: len(y) - k])))
        counts += [
            clean_bursts(case, y[lag:], loop=lambda z, b=bandwidth: costas_output(z, b, 4))
            for bandwidth in (0.05, 0.1, 0.2)
        ]
    return counts


def qpsk(report, runs=5, with_peer=True, lookaheads=(0.0625, 0)):
    cases = [packets.qpsk_bursts(rng) for rng in report.rngs(runs)]
    for modulation, lookahead in product(("qpsk", "auto"), lookaheads):
        options = {"modulation": modulation, "lookahead": lookahead}
        clean = [clean_bursts(c, derotated(c.x, c.samp_rate, **options)) for c in cases]
        name = f"QPSK bursts with no error, {modulation}, look-ahead {lookahead:g} s"
        report.figure(name, np.mean(clean), "of 20", at_least=19 if lookahead else None)
    if with_peer:
        best = np.mean([_peer(case) for case in cases], axis=0).max()
        report.figure("  with an FLL and a Costas loop", best, "of 20")


def lock_delays(case):
    """Returns the share of each packet that has gone by before a row is locked and right."""
    track = kalmanfreq.track_carrier(case.x, case.samp_rate, modulation="auto")
    shares = []
    for each in case.bursts:
        is_right = track.locked & (abs(track.freq - each.freq) < each.tolerance)
        times = track.time[is_right & (track.time >= each.start) & (track.time < each.end)]
        shares.append((times.min(initial=each.end) - each.start) / (each.end - each.start))
    return shares


def live(report, runs=RUNS):
    shares = np.array([lock_delays(packets.spur_then_packet(rng)) for rng in report.rngs(runs)])
    name = "no look-ahead: a packet beside a spur is locked in its first tenth"
    report.figure(name, 100 * np.mean(shares <= 0.1), "%", at_least=90)
    shares = np.array([lock_delays(packets.rare_packets(rng)) for rng in report.rngs(runs // 4)])
    first, later = 100 * np.median(shares[:, 0]), 100 * np.median(shares[:, 1:])
    report.figure("  packets 15 s apart: the median of the first is locked after", first, "%")
    report.figure("  that of the later ones", later, "%", at_most=10)


def speed(report):
    """Gives the cost of a look-ahead on a signal that stays locked, in processor time."""
    rng = report.rngs(1)[0]
    symbols = burst_scenes.shaped(1j ** rng.integers(4, size=500_000), 10)
    for modulation, z in (("cw", np.ones(len(symbols))), ("auto", symbols)):
        x = packets.train([z], [0], [20e3], 250e3, 20, 60, 1, rng).x
        seconds = []
        for lookahead in (0.1, 0) * 3:
            start = time.process_time()
            kalmanfreq.track_carrier(x, 250e3, modulation=modulation, lookahead=lookahead)
            seconds.append(time.process_time() - start)
        ahead, plain = np.reshape(seconds, (-1, 2)).min(0)
        name = (
            f"speed with a look-ahead, {modulation} at 250 kS/s ({len(x) / ahead / 1e6:.0f} MS/s)"
        )
        report.figure(name, plain / ahead, "x none")


def run(report):
    with report.on_page():
        scenes(report)
        qpsk(report)
        live(report)
    speed(report)
