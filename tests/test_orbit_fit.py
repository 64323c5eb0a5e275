"""From a Doppler curve to the satellite's name and its corrected orbit."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import kalmanfreq
from matplotlib.figure import Figure
from sgp4.api import Satrec
from signals import orbits
from signals.orbits import CARRIER, SITE, tle
from test_command import assert_drawn, command, in_empty_folder, table  # noqa: F401

from benchmarks import bench_orbits
from benchmarks.measures import rms

EPOCH, DAY = 1772323200, 86400
DEGREES_A_SECOND = 15.2 * 360 / DAY
OTHER_SITE = (48.0, 16.0, 200.0)


def doppler(orbit, utc, site=SITE):
    seconds, shift = kalmanfreq.predict_doppler(orbit, site, utc[0], np.ptp(utc), CARRIER)
    return np.interp(utc - utc[0], seconds, shift)


def times_of_pass(day):
    """Returns the whole seconds around the top of the pass that comes near 00:14 on that day."""
    utc = EPOCH + day * DAY + 828 + np.arange(-3000, 3000, 20.0)
    rate = np.diff(doppler(tle(), utc))
    return utc[rate.argmin()] + np.arange(-240, 240, 4.0)


def measured(orbit, utc, rng, offset=0.0, drift=0.0, noise=5.0, site=SITE):
    sent = CARRIER + offset + drift * (utc - utc.mean())
    return utc, sent * (1 + doppler(orbit, utc, site) / CARRIER) + rng.normal(0, noise, len(utc))


def as_strf(path, curve, station=9900):
    np.savetxt(path, np.c_[40587 + curve[0] / DAY, curve[1]], f"%.9f %.3f 1 {station}")


@pytest.mark.rate(0.9, draws=6)
@pytest.mark.parametrize("ahead", [3, -60])
def test_one_pass_gives_the_time_the_frequency_and_the_next_days_pass(ahead, rng, recwarn):
    truth = tle(anomaly=ahead * DEGREES_A_SECOND)
    utc, freq = measured(truth, times_of_pass(5), rng, 700, -0.5)
    freq[rng.choice(len(freq), 6, replace=False)] += rng.uniform(300, 3000, 6)
    fit = kalmanfreq.fit_orbit((utc, freq), tle(), SITE)
    assert fit.is_decided and 6 <= fit.outliers[0] <= 8
    assert abs(fit.ahead[0] - ahead) < 3 * fit.ahead_std[0] < 2.5
    closest = (fit.utc[0] - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    assert abs(np.interp(0, -doppler(truth, utc), utc) - closest) < 3 * fit.ahead_std[0]
    sent = CARRIER + 700 - 0.5 * (closest - utc.mean())
    assert abs(fit.freq[0] - sent) < 3 * fit.freq_std[0] < 150
    assert abs(fit.drift[0] + 0.5) < 3 * fit.drift_std[0]
    later = times_of_pass(6)
    before, after = (rms(doppler(each, later) - doppler(truth, later)) for each in (tle(), fit.tle))
    assert after < 0.5 * before


def test_a_fresh_orbit_stays_and_a_scrap_of_a_pass_decides_nothing(rng):
    utc = times_of_pass(0)
    fit = kalmanfreq.fit_orbit(measured(tle(), utc[:25], rng, noise=2), tle(), SITE)
    assert not fit.is_decided and "cannot improve" in fit.verdict
    assert rms(doppler(fit.tle, utc + DAY * 5) - doppler(tle(), utc + DAY * 5)) < 40


@pytest.mark.parametrize("suffix", ["tle", "json", "csv", "xml", "kvn"])
def test_the_command_fits_two_stations_and_writes_what_can_be_read(suffix, rng):
    truth, later = tle(anomaly=0.3, turns_a_day=15.2002), times_of_pass(5)
    as_strf("a.dat", measured(truth, times_of_pass(4), rng, 300), 1)
    as_strf("b.dat", measured(truth, later, rng, -200, site=OTHER_SITE), 2)
    Path("sites.txt").write_text("1 AA 52 6 10 One\n2 BB 48 16 200 Two\n")
    Path("a.tle").write_text(tle())
    words = f"fit a.dat b.dat --orbit a.tle --sites sites.txt -o new.{suffix} --passes p.csv"
    for _ in range(2):  # It may replace its own outputs.
        status, out, err = command(words + " --plot p.png" * (suffix == "tle"))
        assert (status, err) == (0, "")
    assert "passes 2" in out
    np.testing.assert_allclose(table("p.csv")["freq_hz"], [CARRIER + 300, CARRIER - 200], atol=15)
    assert rms(doppler(f"new.{suffix}", later) - doppler(truth, later)) < 10
    assert "would replace" in command("fit a.dat b.dat --orbit a.tle --site 52,6,10 -o b.dat")[2]
    if suffix == "tle":
        assert_drawn("p.png")
        name, *lines = Path("new.tle").read_text().splitlines()
        model = Satrec.twoline2rv(*lines)
        assert (name, model.satnum, model.intldesg, *map(len, lines)) == (
            "DEMO 90001", 90001, "26001A", 69, 69
        )  # fmt: skip
        assert model.epochdays == pytest.approx(65, abs=0.1)


def test_a_mirrored_curve_names_swap_iq(rng):
    utc, freq = measured(tle(), times_of_pass(0), rng)
    as_strf("a.dat", (utc, 2 * CARRIER + 900 - freq))
    Path("a.tle").write_text(tle())
    assert "--swap-iq" in command("identify a.dat --orbit a.tle --site 52,6,10")[1]
    status, _, err = command("fit a.dat --orbit a.tle --site 52,6,10 -o new.tle")
    assert status == 2 and "--swap-iq" in err and not Path("new.tle").exists()


@pytest.mark.rate(0.95, draws=10)
def test_a_transmitter_that_drifts_is_named_over_several_passes(rng):
    curves = [
        measured(tle(), times_of_pass(day), rng, rng.normal(0, 1000), rng.normal(0, 2), 10)
        for day in (0, 5)
    ]
    catalogue = "".join(tle(90001 + k, anomaly=3 * k * DEGREES_A_SECOND) for k in (-1, 0, 1))
    assert kalmanfreq.identify(curves, catalogue, SITE).object == 90001


def test_a_tdm_of_another_program_is_read(rng):
    utc, freq = measured(tle(), times_of_pass(0), rng, noise=1)
    dates = (utc + 2).astype("datetime64[s]")
    text = (
        "CCSDS_TDM_VERS = 2.0\nCOMMENT By hand\nMETA_START\nTIME_SYSTEM = UTC\n"
        "PARTICIPANT_1 = DISH\nPARTICIPANT_2 = SAT\nPATH = 2,1\n"
        "INTEGRATION_INTERVAL = 4\nINTEGRATION_REF = END\n"
        f"FREQ_OFFSET = {CARRIER}\nMETA_STOP\nDATA_START\n"
        + "".join(f"RECEIVE_FREQ_1={a} {b - CARRIER}\r\n" for a, b in zip(dates, freq, strict=True))
    )
    Path("a.tdm").write_text(text)
    found = kalmanfreq.identify("a.tdm", tle(), SITE)
    assert found.rms[0] < 1.5 and found.freq[0] == pytest.approx(CARRIER, abs=1)
    for old, new in (("= UTC", "= TAI"), ("= 2,1", "= 1,2,1")):
        Path("a.tdm").write_text(text.replace(old, new))
        with pytest.raises(ValueError, match=re.escape(new[2:])):
            kalmanfreq.identify("a.tdm", tle(), SITE)


def test_both_results_slice_print_plot_pickle_and_give_a_table(rng):
    curves = [measured(tle(), times_of_pass(day), rng) for day in range(7)]
    catalogue = tle() + tle(2, anomaly=1)
    found = kalmanfreq.identify(curves, catalogue, orbits.SITE)
    for result in (found, kalmanfreq.fit_orbit(curves, catalogue, SITE, found.object)):
        part = pickle.loads(pickle.dumps(result[:1]))
        assert len(part) == len(part.to_dataframe()) == 1 < len(result)
        assert part.verdict in repr(part)
        part.to_csv("a.csv")
        assert Path("a.csv").read_text().count("\n") == 2
        assert len(part.plot(Figure().subplots()).lines[0].get_xdata()) == 7 * 120


def test_the_real_curves(recording, report):
    recording("orbit/delfi_c3.dat")
    bench_orbits.published(report)
    bench_orbits.named(report)
    bench_orbits.fitted(report, step=2, ages=(14,))
    assert report.passed
