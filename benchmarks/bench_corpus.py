"""`kalmanfreq track` on real recordings, with no option but a raw file's format and rate.

A recording passes if 80 % of its main signal's time is locked on a signal, and at most 2 % of all
its time is locked and wrong. The references are model-labelled from spectrograms, and are not
ground truth. These recordings were used in development.

Each is also run from 10 later starts, within its first hundredth and its first 2000 samples. A
result that changes with those is luck.

The recordings are other people's. They and their scorer, `corpus.py`, are not part of the project.
`benchmarks/bench_recordings.py` says where to put them.
"""

import runpy
import tempfile
from functools import cache
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
from gnuradio import eng_notation, kalmanfreq

from .recordings import DATA

SCORER = DATA.parent / "corpus.py"
STARTS = 10
# These pass from their first sample, and the tests hold each to that. Add any that comes to pass.
PASSING = (
    "corpus/enocean.complex",
    "corpus/wsp.complex",
    "corpus/esaver.complex16s",
    "corpus/two_participants.complex16s",
    "corpus/mayhem-firmware_Q5.C16",
    "corpus/Project-Desert-Tortoise_packet.wav",
    "corpus/20171127T104156Z_77500_DF0KL_iq.wav",
    "corpus/DL7UAE_040308_002400.wav",
    "corpus/181211_120800.wav",
    "corpus/191111_110130.wav",
    "corpus/A_2_1.wav",
    "corpus/david4.wav",
    "corpus/vk2tpm_004.wav",
    "corpus/10.5k_burst_sample.mp3",
    "corpus/entrysat.wav",
    "corpus/horus_v2_100bd.raw",
    "corpus/noise_48000hz.wav",
    "corpus/NXDN48_IQ.wav",
    "corpus/177deg_short_2.wav",
    "carrier/20171127T104156Z_77500_HB9RYZ_iq.wav",
    "carrier/SDRSharp_20210131_083845Z_401606000Hz_IQ.wav",
    "carrier/radar_car.wav",
)


@cache
def scorer():
    return runpy.run_path(SCORER)


def references():
    """Returns the reference of each recording, by its name. There are none without the scorer."""
    return {each["file"]: each for each in scorer()["references"]()} if SCORER.exists() else {}


def passes(right, wrong):
    return scorer()["passes"](right, wrong)


def score(name):
    """Returns the share of the signal that is right, and of all the time that is wrong."""
    return scorer()["score"](references()[name], DATA / name)


def opened(name):
    given = references()[name]["flags"]
    flags = dict(zip(given[::2], given[1::2], strict=True))
    samp_rate = flags.get("--samp-rate")
    return kalmanfreq.open_recording(
        DATA / name,
        format=flags.get("--format"),
        samp_rate=samp_rate and eng_notation.str_to_num(samp_rate),
    )


def scores_from_later_starts(name, rng, count=STARTS):
    reference, recording = references()[name], opened(name)
    x, samp_rate = recording.samples[:], recording.samp_rate
    raw = ["--format", "cf32" if np.iscomplexobj(x) else "f32", "--samp-rate", str(samp_rate)]
    scores = []
    with tempfile.TemporaryDirectory() as folder:
        for start in rng.integers(1, min(len(x) // 100, 2000), count):
            x[start:].tofile(path := Path(folder, "later"))
            late = start / samp_rate
            moved = {
                "flags": raw,
                "signals": [
                    [[a - late, b - late, *freqs] for a, b, *freqs in stretches]
                    for stretches in reference["signals"]
                ],
                "silent": [[a - late, b - late] for a, b in reference["silent"]],
            }
            scores.append(scorer()["score"](reference | moved, path))
    return scores


def run(report):
    if not (names := list(references())):
        report.skip(f"{SCORER} is absent")
        return
    with ThreadPool() as pool:
        whole = dict(zip(names, pool.map(score, names), strict=True))
        later = pool.starmap(
            scores_from_later_starts, zip(names, report.rngs(len(names)), strict=True)
        )
    counts = [sum(passes(*each) for each in scores) for scores in later]
    passed = {name for name in names if passes(*whole[name])}
    with report.on_page():
        report.figure(f"of {len(names)} recordings: passed", len(passed), at_least=len(PASSING))
        report.figure("  on average from a later start", sum(counts) / STARTS)
    report.figure("  lost, of those that the tests hold", len(set(PASSING) - passed), at_most=0)
    rows = [
        (
            Path(name).name,
            references()[name]["kind"],
            f"{100 * whole[name][0]:.0f} %",
            f"{100 * whole[name][1]:.1f} %",
            "yes" if name in passed else "no",
            f"{count} of {STARTS}",
        )
        for name, count in zip(names, counts, strict=True)
    ]
    report.table(("Recording", "Kind", "Right", "Wrong", "Passes", "From later starts"), rows)
