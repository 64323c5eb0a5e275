"""Whether a locked row can be trusted on a real band, live and on a file, and what a crowd costs.

The first table needs no truth. It has the share of the locked time, without the rows that coast,
that fails each test in `benchmarks/plausibility.py`. The last column is the share that is over five
`freq_std` from the truth, where that is known. That counts while the scene's signal is on,
since a spur is a real signal too, and not in the moment after a hop.

The named cases are described in `tests/signals/real_bands.py`. All run under `auto`, and `birdie`
has its pass as the prediction. The crowds are 2 s at 2.4 MS/s, from a cold start.
"""

from functools import partial
from multiprocessing import Pool

import numpy as np
from gnuradio import kalmanfreq
from signals import burst_scenes, channels, real_bands, scenes
from signals.data_scenes import data_scene

from . import bench_corpus, plausibility
from .speed import against_pll

SCENES = 60
RUNS = 12
MODES = {"live": 0, "on a file": None}
# Each case has the per cent that must be locked, and that of the lock which may be wrong, by mode.
CASES = {
    "morse_in_a_passband": {"live": (None, 1), "on a file": (None, 1)},
    "birdie": {"live": (95, 5), "on a file": (95, 5)},
    "fading_band": {"on a file": (65, 1)},
    "apsk": {"live": (None, 1), "on a file": (None, 1)},
    "broadcast_fm": {"on a file": (95, 1)},
    "hum": {"live": (None, 1), "on a file": (None, 1)},
}


def share_astray(track, time, freq, counts=True):
    """Returns the share of the locked time that is over five `freq_std` from this truth.

    Only the times that `counts` marks are taken.
    """
    is_counted = np.interp(track.time, time, np.broadcast_to(counts, time.shape)) == 1
    seconds = np.diff(track.time, prepend=0) * (track.locked & is_counted)
    is_astray = abs(track.freq - np.interp(track.time, time, freq)) > 5 * track.freq_std
    return seconds[is_astray].sum() / (seconds.sum() or 1)


def _checked(draw, argument, lookahead):
    s = draw(argument)
    x = s.samples[:] if draw is bench_corpus.opened else s.x
    track = kalmanfreq.track_signal(x, s.samp_rate, lookahead=lookahead)
    astray = share_astray(track, s.t, s.freq, s.on & s.scored) if hasattr(s, "t") else np.nan
    return plausibility.faults(x, s.samp_rate, track), astray


def without_truth(report):
    sets = {
        draw.__name__: [(draw, rng) for rng in report.rngs(SCENES)]
        for draw in (scenes.scene, data_scene, burst_scenes.burst_scene)
    }
    sets["corpus"] = [(bench_corpus.opened, name) for name in bench_corpus.references()]
    rows = []
    with Pool() as pool:
        for name, trials in (each for each in sets.items() if each[1]):
            for mode, lookahead in MODES.items():
                results = pool.starmap(partial(_checked, lookahead=lookahead), trials, 1)
                faults, astray = zip(*results, strict=True)
                shares = [*np.concatenate(faults).mean(0), np.mean(astray)]
                rows.append(
                    (
                        f"{name}, {mode}",
                        *("" if np.isnan(s) else f"{s:.1%}".replace("%", " %") for s in shares),
                    )
                )
    names = (each[0].upper() + each[1:] for each in plausibility.FAULTS)
    report.table(("Set", *names, "Over five freq_std"), rows)


def tracked(name, rng, lookahead):
    case = getattr(real_bands, name)(rng)
    time = np.arange(len(case.x)) / case.samp_rate
    predicted = (time[::4000], case.freq[::4000]) if name == "birdie" else None
    track = kalmanfreq.track_signal(
        case.x, case.samp_rate, lookahead=lookahead, predicted=predicted
    )
    return case, time, track


def score(name, rng, lookahead):
    """Returns the share of the time that is locked, and of that which is wrong and astray."""
    case, time, track = tracked(name, rng, lookahead)
    locked, wrong, _ = channels.score(case, track.time, track.freq, track.locked)
    return locked, wrong, share_astray(track, time, case.freq)


def _mean_scores(report, name, lookahead):
    with Pool() as pool:
        return 100 * np.mean(
            pool.starmap(score, [(name, rng, lookahead) for rng in report.rngs(RUNS)]), 0
        )


def named_cases(report):
    for name, targets in CASES.items():
        for mode, (least_locked, most_wrong) in targets.items():
            locked, wrong, _ = _mean_scores(report, name, MODES[mode])
            report.figure(f"{name}, {mode}: locked", locked, "%", at_least=least_locked)
            report.figure("  wrong", wrong, "%", at_most=most_wrong)
    astray = _mean_scores(report, "fading_band", 0)[2]
    report.figure("fading_band, live: over five freq_std off", astray, "%", at_most=1)
    for mode, lookahead in MODES.items():
        locked = _mean_scores(report, "ssb_voice", lookahead)[0]
        report.figure(f"ssb_voice, {mode}: locked", locked, "%", at_most=2)
    tracks = (tracked("meteor_echoes", rng, 0)[2] for rng in report.rngs(RUNS))
    losses = np.mean([sum(each.events["kind"] == "unlock") for each in tracks])
    report.figure("meteor_echoes, live: losses for each echo", losses / real_bands.ECHOES)


def count_of_tracks(name, rng, count, lookahead=0):
    case = getattr(real_bands, name)(rng)
    options = {"count": count, "modulation": "auto", "lookahead": lookahead}
    return len(kalmanfreq.track_carriers(case.x, case.samp_rate, **options))


def numbers(report):
    for name, count, most in (("split_phase", 5, 10), ("aircraft_echo", 2, 2)):
        for mode, lookahead in (("live", 0), ("on a file", np.inf)):
            tracks = [count_of_tracks(name, rng, count, lookahead) for rng in report.rngs(RUNS)]
            title = f"{name} with {count} outputs, {mode}: median tracks"
            report.figure(title, np.median(tracks), at_most=most)


def crowds(report):
    for draw in (real_bands.broadcast_neighbours, real_bands.thirty_signals):
        case = draw(report.rngs(1)[0])
        for modulation in ("cw", "auto"):
            one, eight = (
                partial(function, case.x, case.samp_rate, modulation=modulation)
                for function in (kalmanfreq.track_carrier, kalmanfreq.track_carriers)
            )
            against_pll(report, f"{draw.__name__}, {modulation}", one, 0.5)
            against_pll(report, "  with eight outputs", eight, 0.25)
            track = one()
            locked, wrong, _ = channels.score(case, track.time, track.freq, track.locked)
            report.figure(
                "  on the carrier, with one", 100 * locked * (1 - wrong), "%", at_least=95
            )


def run(report):
    without_truth(report)
    with report.on_page():
        named_cases(report)
        numbers(report)
        crowds(report)
