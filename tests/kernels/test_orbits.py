"""Predictions from orbits, on arrays and in a flowgraph."""

import json
import time
from datetime import datetime, timezone

import numpy as np
import pmt
import pytest
from flowgraph import run_block, tag
from gnuradio import kalmanfreq
from sgp4.api import Satrec
from sgp4.propagation import gstime
from signals.carrier import LIGHT, carrier
from signals.orbits import CARRIER, SITE, tle

START = 1772323980  # 2026-03-01T00:13:00Z
OMM = {
    "OBJECT_NAME": "DEMO", "NORAD_CAT_ID": 270001, "EPOCH": "2026-03-01T00:00:00.000000",
    "MEAN_MOTION": 15.2, "ECCENTRICITY": 0.0001, "INCLINATION": 97.5, "RA_OF_ASC_NODE": 177,
    "ARG_OF_PERICENTER": 0, "MEAN_ANOMALY": 0, "BSTAR": 1e-4,
}  # fmt: skip
OMM_TEXTS = {
    "json": json.dumps([OMM]),
    "csv": "\r\n".join(",".join(map(str, row)) for row in (OMM, OMM.values())),
    "xml": "<ndm><omm><body><segment>{}</segment></body></omm></ndm>".format(
        "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())
    ),
    "kvn": "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in OMM.items()),
}


def predict(orbit, start=START, seconds=100, **options):
    return kalmanfreq.predict_doppler(orbit, SITE, start, seconds, CARRIER, **options)


def distance(utc):
    """Metres, worked out in the frame of the ground."""
    days, part = divmod(utc / 86400, 1)
    x, y, z = Satrec.twoline2rv(*tle().splitlines()[1:]).sgp4(days + 2440587.5, part)[1]
    turned = (x + 1j * y) * np.exp(-1j * (gstime(days + 2440587.5) + 2 * np.pi * 1.0027379 * part))
    north, east = np.radians(SITE[:2])
    normal = 6378.137 / np.sqrt(1 - 0.00669438 * np.sin(north) ** 2)
    across = turned - (normal + 0.01) * np.cos(north) * np.exp(1j * east)
    return 1e3 * np.hypot(abs(across), z - (normal * (1 - 0.00669438) + 0.01) * np.sin(north))


def test_the_doppler_is_the_rate_of_change_of_the_distance():
    seconds, doppler = predict(tle())
    speed = [(distance(START + t + 0.1) - distance(START + t - 0.1)) / 0.2 for t in seconds]
    np.testing.assert_allclose(doppler, -CARRIER / LIGHT * np.array(speed), atol=0.1)
    assert doppler[0] > 5000 > -5000 > doppler[-1]


@pytest.mark.parametrize("kind", OMM_TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_omm_gives_what_its_tle_gives(kind, encoding, tmp_path):
    (tmp_path / "a").write_text(OMM_TEXTS[kind], encoding)
    np.testing.assert_allclose(predict(tmp_path / "a", object=270001), predict(tle()), atol=0.01)


def test_every_spelling_of_an_orbit_and_a_start_agrees():
    both, expected = tle(7, anomaly=1) + tle(), predict(tle())
    for found in (
        predict(tle().splitlines()[1:], "2026-03-01T01:13:00+01:00"),
        predict(both, datetime(2026, 3, 1, 0, 13), object="demo 90001"),
        predict(both.replace("\n", "\r\n"), np.datetime64("2026-03-01T00:13"), object=90001),
    ):
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("orbit", "later", "message"),
    [
        (tle().replace("97.5", "97.6"), 0, "line 3 has the checksum"),
        (tle(turns_a_day=16.3, drag="50000-1"), 10 * 86400, "decayed"),
        (tle(), 1800, "below the horizon"),
        (tle(7) + tle(), 0, "2 objects"),
        ("a title\nand no more", 0, "no orbit"),
    ],
    ids=["checksum", "decayed", "horizon", "several", "none"],
)
def test_an_unusable_orbit_says_why(orbit, later, message):
    with pytest.raises(ValueError, match=message):
        predict(orbit, START + later)


def test_an_old_orbit_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="30 days old"):
        predict(tle(), START + 30 * 86400, seconds=40_000)


@pytest.mark.parametrize("dated_by", ["rx_time", "start"])
def test_the_block_leads_a_tracker_through_a_pass_and_a_retune(dated_by, rng):
    samp_rate, begin = 24_000, START + 30
    t = np.arange(35 * samp_rate) / samp_rate
    freq = 80 + np.interp(t, *predict(tle(), begin)) - 1000 - 2000 * (t >= 22)
    tags = [tag(0, "rx_freq", CARRIER + 1000), tag(22 * samp_rate, "rx_freq", CARRIER + 3000)]
    if dated_by == "rx_time":
        tags.append(tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(begin), pmt.from_double(0))))
    start = begin if dated_by == "start" else None
    run = run_block(
        kalmanfreq.carrier_tracker_cc(samp_rate, search_range=200),
        carrier(freq, samp_rate, 28, rng),
        before=kalmanfreq.doppler_predictor_cc(samp_rate, tle(), SITE, CARRIER, start=start),
        tags=tags,
        outputs=2,
    )
    assert abs(run.outputs[1] - freq)[t > 8].max() < 1
    assert len(run.events) == 1


def test_with_no_other_date_the_block_reads_the_clock(monkeypatch):
    monkeypatch.setattr(
        time, "time", lambda: datetime(2026, 3, 1, 0, 13, 0, 0, timezone.utc).timestamp()
    )
    block = kalmanfreq.doppler_predictor_cc(1e3, tle(), SITE, CARRIER)
    ((offset, key, table),) = run_block(block, np.ones(100, np.complex64), reports=False).tags
    assert (offset, key) == (0, "predicted")
    np.testing.assert_allclose(table, predict(tle(), seconds=60))


@pytest.mark.parametrize(("first", "gap"), [(0, 20), (1000, 0.5), (50, -30), (0, 5000)])
def test_a_clock_that_counts_from_0_tells_the_gaps(first, gap):
    """A clock that steps back, or by over an hour, has been set."""
    tags = [
        tag(sample, "rx_time", pmt.make_tuple(pmt.from_uint64(int(at)), pmt.from_double(at % 1)))
        for sample, at in ((0, first), (5000, first + 5 + gap))
    ]
    block = kalmanfreq.doppler_predictor_cc(1e3, tle(), SITE, CARRIER, start=START)
    found = run_block(block, np.ones(16_000, np.complex64), tags=tags, reports=False).tags
    tables = {offset: table for offset, key, table in found if key == "predicted"}
    assert len(tables) == 3
    for offset, table in tables.items():
        lost = gap * (offset >= 5000 and 0 < gap < 3600)
        np.testing.assert_allclose(table, predict(tle(), START + offset / 1e3 + lost, 60), atol=0.1)


def test_an_epoch_may_give_the_day_of_the_year():
    orbit = OMM_TEXTS["kvn"].replace("2026-03-01T", "2026-060T")
    np.testing.assert_array_equal(predict(orbit), predict(OMM_TEXTS["kvn"]))
    for day in ("000", "366"):
        with pytest.raises(ValueError, match="EPOCH"):
            predict(orbit.replace("-060T", f"-{day}T"))


@pytest.mark.parametrize(
    ("turns", "drag"), [(15.9, "20000-1"), (16.3, "50000-2"), (15.5, "90000-1")]
)
def test_an_orbit_that_has_come_down_is_refused_on_every_later_day(turns, drag):
    orbit = tle(turns_a_day=turns, drag=drag)
    model = Satrec.twoline2rv(*orbit.splitlines()[1:])
    errors = [model.sgp4(model.jdsatepoch, day)[0] for day in range(200)]
    down = np.flatnonzero(errors)[0]
    assert 0 in errors[down:]
    for day in range(down, 200):
        with pytest.raises(ValueError, match="decayed"):
            predict(orbit, START + day * 86400)


def test_the_block_tells_the_rise_the_set_and_the_elevation():
    block = kalmanfreq.doppler_predictor_cc(10, tle(), SITE, CARRIER, start=START - 600)
    run = run_block(block, np.ones(13_000, np.complex64))
    assert [(each["event"], each["name"], each["number"]) for each in run.events] == [
        ("rise", "DEMO 90001", 90001),
        ("set", "DEMO 90001", 90001),
    ]
    times, elevations = np.transpose([(each["time"], each["elevation"]) for each in run.status])
    np.testing.assert_allclose(times, np.arange(1300), atol=0.11)
    # A circular orbit at 500 km that passes overhead is above the horizon for 11.5 minutes.
    rise, fall = (each["time"] for each in run.events)
    assert fall - rise == pytest.approx(690, abs=25)
    assert np.all((elevations >= 0) == ((times >= rise) & (times < fall)))
    assert times[elevations.argmax()] == pytest.approx(648, abs=10)
    assert sum(run.events[0]["rx_time"]) == pytest.approx(START - 600 + rise)


def test_a_satellite_that_is_up_at_the_start_rises_at_once():
    block = kalmanfreq.doppler_predictor_cc(10, tle(), SITE, CARRIER, start=START)
    [event] = run_block(block, np.ones(100, np.complex64)).events
    assert (event["event"], event["time"]) == ("rise", 0)
