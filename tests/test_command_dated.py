"""`kalmanfreq track` from a recording to dated means, and `identify` from there to an orbit."""

import csv
import json
import os
import re
from datetime import datetime
from pathlib import Path

import ccsds_ndm
import numpy as np
import pytest
import sigmf
from gnuradio import kalmanfreq
from signals import orbits
from signals.carrier import carrier
from test_command import assert_drawn, command, in_empty_folder, table  # noqa: F401

from benchmarks.measures import rms

NOON = 1772366400  # 2026-03-01T12:00:00Z
SITE = "--site 52,6,10"


def write_sigmf(x, captures, samp_rate=4000):
    x.tofile("x.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:sample_rate": samp_rate, "core:version": "1.0.0"}
    captures = [{k if ":" in k else f"core:{k}": v for k, v in c.items()} for c in captures]
    Path("x.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))


def on_air(seconds):
    return 1e8 + 1000 - 20 * seconds


@pytest.fixture
def broken(rng):
    """30 s, of which 10 to 13 are missing, retuned by 500 Hz at 20.25."""
    time = np.arange(120_000) / 4000
    x = carrier(on_air(time) - 1e8 - 500 * (time >= 20.25), 4000, 45, rng)
    captures = [
        {"sample_start": 0, "frequency": 1e8, "datetime": "2026-03-01T12:00:00Z"},
        {"sample_start": 40_000, "frequency": 1e8, "global_index": 52_000},
        {"sample_start": 69_000, "frequency": 1e8 + 500, "global_index": 81_000},
    ]
    write_sigmf(np.delete(x, np.s_[40_000:52_000]), captures)


def since_noon(text):
    return datetime.fromisoformat(text.rstrip("Z") + "+00:00").timestamp() - NOON


def test_every_dated_output_is_right_through_a_gap_and_a_retune(broken):
    status, out, err = command(
        "track x.sigmf-meta --every 1 -o t.csv --columns utc,rf_freq_hz,freq_std_hz,locked "
        "--strf t.dat --station 42 --tdm t.tdm --plot t.png"
    )
    assert (status, err) == (0, "")
    assert "gaps 1; retunes 1" in out
    assert "start 2026-03-01T12:00:00Z from its SigMF metadata" in out
    with open("t.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["locked"] == "1"]
    time = np.array([since_noon(row["utc"]) for row in rows])
    freq, std = (np.array([float(r[key]) for r in rows]) for key in ("rf_freq_hz", "freq_std_hz"))
    assert len(rows) >= 23
    assert set(time) <= set(np.r_[0:10, 13:30] + 0.5)
    # The test signal's phase is a running sum, and so half a sample early.
    assert np.all(abs(freq - on_air(time + 0.5 / 4000)) < np.minimum(5 * std, 0.1))

    mjd, hertz, _, station = np.loadtxt("t.dat").T
    np.testing.assert_allclose((mjd - 61100.5) * 86400, time, atol=1e-4)
    np.testing.assert_array_equal([hertz, station], [freq, [42] * len(freq)])
    assert all(line[5] == "." and len(line) < 80 for line in Path("t.dat").read_text().splitlines())

    (segment,) = ccsds_ndm.from_file("t.tdm").body.segments
    heard = [each for each in segment.data.observations if each.keyword == "RECEIVE_FREQ_2"]
    assert [since_noon(each.epoch) for each in heard] == list(time)
    offsets = [each.value for each in heard]
    np.testing.assert_allclose(offsets, freq - segment.metadata.freq_offset, atol=1e-5)
    assert (segment.metadata.integration_interval, segment.metadata.integration_ref) == (
        1,
        "MIDDLE",
    )
    assert_drawn("t.png")


def test_the_derotated_signal_keeps_its_captures_and_the_doppler_file_counts_samples(broken):
    assert command("track x.sigmf-meta --derotated flat --doppler d.txt")[0] == 0
    flat = sigmf.fromfile("flat.sigmf-meta")
    flat.validate()
    assert [
        (each["core:sample_start"], each["core:frequency"], since_noon(each["core:datetime"]))
        for each in flat.get_captures()
    ] == [(0, 1e8, 0), (40_000, 1e8, 13), (69_000, 1e8 + 500, 20.25)]
    seconds, hertz = np.loadtxt("d.txt").T
    time = seconds + 3 * (seconds >= 10)
    assert seconds[-1] == pytest.approx(27, abs=0.1)
    assert np.percentile(abs(hertz + 1e8 + 500 * (time >= 20.25) - on_air(time)), 99) < 2

    assert command("track x.sigmf-meta --predicted d.txt --search-range 20 -o t.csv")[0] == 0
    assert table("t.csv")["locked"].mean() > 0.9


def test_a_change_of_rate_keeps_the_frequency_and_the_time(rng):
    x = np.r_[tuple(carrier(np.full(5 * rate, 700.0), rate, 45, rng) for rate in (4000, 8000))]
    write_sigmf(x, [{"sample_start": 0}, {"sample_start": 20_000, "sdrangel:sample_rate": 8000}])
    assert command("track x.sigmf-meta -o t.csv --plot t.png")[::2] == (0, "")
    rows = table("t.csv")
    rows = rows[rows["locked"] == 1]
    assert rows["time_s"][-1] == pytest.approx(10, abs=0.1)
    assert abs(rows["freq_hz"] - 700).max() < 3
    assert "sample rate changes" in command("track x.sigmf-meta --deep")[2]


def test_noise_gives_no_measurement(rng):
    rng.standard_normal(40_000).astype(np.float32).tofile("x.cf32")
    dating = "--samp-rate 4k --center-freq 1M --start 2026-03-01T12:00"
    status, _, err = command(f"track x.cf32 {dating} --strf t.dat --tdm t.tdm")
    assert (status, sorted(os.listdir()), os.path.getsize("t.dat")) == (0, ["t.dat", "x.cf32"], 0)
    assert "no TDM" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--tdm t.tdm", "give --start and --center-freq"),
        ("--strf t.dat --center-freq 1M", "give --start\n"),
        ("--columns rf_freq_hz -o t.csv", "give --center-freq"),
        ("--columns speed -o t.csv", "is not one of time_s"),
        ("--start 61100.5", "a time such as"),
        ("--orbit a.tle --start 2026-03-01T12:00 --center-freq 1M", "--site"),
    ],
)
def test_what_is_not_known_stops_it_before_any_work(words, message):
    status, _, err = command(f"track - --format cf32 --samp-rate 4k {words}")
    assert (status, err.count("\n"), os.listdir()) == (2, 1, [])
    assert message in err


def test_an_orbit_aids_the_tracker_and_its_curve_names_the_satellite(rng):
    start = "2026-03-01T00:13:00Z"
    seconds, doppler = kalmanfreq.predict_doppler(orbits.tle(), orbits.SITE, start, 90, 437.5e6)
    freq = 120 + np.interp(np.arange(90 * 24_000) / 24_000, seconds, doppler)
    name = "2026-03-01_00-13-00_24000SPS_437500000Hz.cf32"
    carrier(freq, 24_000, 25, rng).tofile(name)
    Path("a.tle").write_text("".join(orbits.tle(90001 + k, anomaly=0.3 * k) for k in (2, 0, -1)))
    status, out, err = command(
        f"track {name} --orbit a.tle {SITE} --object 90001 --search-range 300 --plot t.png "
        "--strf t.dat -o t.csv --columns time_s,freq_hz,utc,rf_freq_hz,locked"
    )
    assert (status, err) == (0, "")
    assert "sending on 437.500120 MHz" in out
    rows = table("t.csv")[-1000:]
    assert rms(rows["freq_hz"] - freq[np.rint(rows["time_s"] * 24_000).astype(int) - 1]) < 0.3
    assert_drawn("t.png")

    for curve in ("t.dat", "t.csv"):
        status, out, err = command(f"identify {curve} --orbit a.tle {SITE} -o i.csv --plot i.png")
        assert (status, err) == (0, "")
        assert "it is 90001" in out
        ranked = table("i.csv")
        assert ranked.dtype.names == ("id", "rms_hz", "freq_hz")
        assert list(ranked["id"]) == [90001, 90000, 90003]
        assert ranked["freq_hz"][0] == pytest.approx(437_500_120, abs=0.5)
    assert_drawn("i.png")


@pytest.mark.parametrize(
    ("catalogue", "status", "message"),
    [
        (orbits.tle() + orbits.tle(2, anomaly=0.001), 0, "cannot be told apart"),
        (orbits.tle(anomaly=4), 0, "no orbit fits"),
        (orbits.tle(anomaly=180), 2, "below the horizon"),
        (orbits.tle().replace("97.5", "97.6"), 2, "checksum"),
        (orbits.tle().replace("97.5", "97.6") + orbits.tle(2), 0, "left out 1 of the orbits"),
        (orbits.tle(turns_a_day=17.5), 2, "decayed"),
    ],
    ids=["twins", "poor", "horizon", "damaged", "one damaged", "decayed"],
)
def test_identify_says_what_it_cannot_tell(catalogue, status, message, rng):
    seconds, doppler = kalmanfreq.predict_doppler(
        orbits.tle(), orbits.SITE, "2026-03-01T00:11:00Z", 300, 437.5e6
    )
    freq = 437.5e6 + doppler + rng.normal(0, 20, len(doppler))
    np.savetxt("t.dat", np.c_[61100 + (660 + seconds) / 86400, freq], "%.8f %.3f 1.0 9999")
    Path("a.tle").write_text(catalogue)
    done = command(f"identify t.dat --orbit a.tle {SITE}")
    assert done[0] == status
    assert message in done[1] + done[2]


@pytest.mark.parametrize("centre", ["32.0123456789G", "437.5M"])
def test_no_number_in_a_tdm_has_over_16_digits(centre, rng):
    carrier(np.full(12_000, 700.0), 4000, 60, rng).tofile("a.cf32")
    dating = f"--center-freq {centre} --start 2026-03-01T12:00:00Z"
    assert command(f"track a.cf32 --samp-rate 4k --tdm a.tdm {dating}")[0] == 0
    numbers = re.findall(r"(\w+) = (?:\S+ )?(-?\d+\.\d+)$", Path("a.tdm").read_text(), re.M)
    assert max(len(re.sub(r"\D", "", number)) for _, number in numbers) <= 16
    values = {key: float(number) for key, number in numbers}
    sent = float(centre[:-1]) * (1e9 if "G" in centre else 1e6) + 700
    assert values["FREQ_OFFSET"] + values["RECEIVE_FREQ_2"] == pytest.approx(sent, abs=0.05)
