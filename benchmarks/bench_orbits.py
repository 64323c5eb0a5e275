"""Naming a satellite, and correcting its orbit.

The 70 passes of Delfi-C3 were measured by TU Delft's DopTrack station, and are in DopTrack/estimate
on GitHub. Each is identified among its nearest TLE and two decoys, 10 s ahead and behind. Each is
also fitted alone, from the TLE that is nearest to a given age. The error is that on the passes of
one to three days later, with a frequency and a drift taken out of each.
"""

# The curves of SMOG-P and ATL-1 were measured by Cees Bassa and Mark Jessop, and are in
# daniestevez/tle-lottery-2019-084 on GitHub.

import tempfile
import time
import warnings
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._io.orbits import read_orbits
from gnuradio.kalmanfreq._io.orbits.writer import as_tle
from gnuradio.kalmanfreq._orbits.corrections import corrected
from gnuradio.kalmanfreq._orbits.elements import nearest
from gnuradio.kalmanfreq._util.utc import DAY, MJD_OF_1970, to_seconds
from signals import orbits

DELFT = (51.9989, 4.3733585, 95)
PUBLISHED = {
    "smog_p": ({44832: 155, 44831: 253}, 44832),
    "atl_1": ({44830: 219, 44829: 224, 44831: 227}, None),
}


def passes_in(path):
    days, freq = np.loadtxt(path, usecols=(0, 1), unpack=True)
    cuts = np.flatnonzero(np.diff(days) > 0.02) + 1
    return list(zip(np.split((days - MJD_OF_1970) * DAY, cuts), np.split(freq, cuts), strict=True))


def named(report, step=1):
    if not (path := report.recording("orbit/delfi_c3.dat")):
        return
    catalogue, names = read_orbits(path.with_suffix(".tle")), []
    for one in passes_in(path)[::step]:
        own = nearest(catalogue, one[0][0])
        models = (corrected(own.model, np.r_[ahead, np.zeros(6)]) for ahead in (0, 10, -10))
        tles = [as_tle(replace(own, number=k, model=each)) for k, each in enumerate(models, 1)]
        names.append(kalmanfreq.identify(one, "".join(tles), DELFT).object)
    right, wrong = (100 * np.mean([each in ids for each in names]) for ids in ((1,), (2, 3)))
    report.figure(f"{len(names)} passes of Delfi-C3: named", right, "%", at_least=90)
    report.figure("  misnamed", wrong, "%", at_most=3)


def error_of(tle, one):
    utc, freq = one
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* days old")
        seconds, doppler = kalmanfreq.predict_doppler(tle, DELFT, utc[0], np.ptp(utc), freq.mean())
    left, age = freq - np.interp(utc - utc[0], seconds, doppler), utc - utc[0]
    return np.std(left - np.polyval(np.polyfit(age, left, 1), age))


def errors_after_fit(tle, one, later):
    """Returns the error of each later pass, with the orbit as given and as corrected."""
    try:
        new = kalmanfreq.fit_orbit(one, tle, DELFT).tle
    except ValueError:  # The user keeps the old orbit.
        new = tle
    return [(error_of(tle, each), error_of(new, each)) for each in later]


def fitted(report, step=1, ages=(14, 7, 0)):
    if not (path := report.recording("orbit/delfi_c3.dat")):
        return
    catalogue, passes = read_orbits(path.with_suffix(".tle")), passes_in(path)
    for days in ages:
        jobs = []
        for one in passes[::step]:
            old = nearest(catalogue, one[0][0] - days * DAY)
            later = [each for each in passes if DAY < each[0][0] - one[0][0] < 3 * DAY]
            if later and abs((one[0][0] - old.epoch) / DAY - days) < 1.5:
                jobs.append((as_tle(old), one, later))
        with Pool() as pool:
            before, after = np.median(np.concatenate(pool.starmap(errors_after_fit, jobs)), axis=0)
        name = f"{len(jobs)} fits of a TLE that is {days} days old: median error"
        report.figure(name, after, "Hz RMS", at_most=min(15, round(1.05 * before, 1)))
        report.figure("  with no fit", before, "Hz RMS")


def published(report):
    for name, (fits, satellite) in PUBLISHED.items():
        if curve := report.recording(f"orbit/{name}.dat"):
            files = (curve.with_name(each) for each in ("candidates.tle", "sites.txt"))
            found = kalmanfreq.identify(curve, *files)
            is_same = found.object == satellite and list(found.id[: len(fits)]) == list(fits)
            report.figure(f"{name}: the published order and verdict", is_same, at_least=1)
            worst = abs(found.rms[: len(fits)] - list(fits.values())).max()
            report.figure("  worst difference from the published fits", worst, "Hz", at_most=3)


def catalogue(report, count=30_000):
    (rng,) = report.rngs(1)
    start = to_seconds(orbits.OVERHEAD) - 270
    seconds, doppler = kalmanfreq.predict_doppler(
        orbits.tle(), orbits.SITE, start, 540, orbits.CARRIER
    )
    freq = orbits.CARRIER + doppler + rng.normal(0, 20, len(doppler))
    # One in six is far out, where SGP4 works harder.
    others = (
        orbits.tle(
            number, anomaly=rng.uniform(0, 360), node=rng.uniform(0, 360),
            inclination=rng.uniform(0, 100),
            turns_a_day=rng.uniform(12, 15.6) if number % 6 else rng.uniform(1, 2.1),
        )
        for number in range(1, count)
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        (tles := Path(folder, "all.tle")).write_text("".join(others) + orbits.tle())
        began = time.perf_counter()
        found = kalmanfreq.identify((start + seconds, freq), tles, orbits.SITE)
    seconds = time.perf_counter() - began
    report.figure(f"{count} objects against one pass", seconds, "s", at_most=10, published=3.7)
    report.figure("  the right one is named", found.object == 90001, at_least=1)


def run(report):
    with report.on_page():
        named(report)
        fitted(report)
    published(report)
    catalogue(report)
