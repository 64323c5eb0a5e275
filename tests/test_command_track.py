"""`kalmanfreq track` with several carriers, a deep search or a prediction."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import kalmanfreq
from signals.carrier import carrier
from signals.channels import phase_walk
from signals.crowds import crowd
from signals.noise import complex_noise
from test_command import assert_drawn, command, in_empty_folder, table  # noqa: F401

from benchmarks.measures import rms

RATE = 4000
TIME = np.arange(30 * RATE) / RATE
PASS = 1000 - 60 * TIME


def track(words):
    return command(f"track x.cf32 --samp-rate 4k {words}")


def test_carriers_adds_their_number_and_the_summary_of_one_names_the_flags(rng):
    x = crowd(np.array([0 * TIME, 1500 - 9 * TIME]), [55, 42], RATE, rng)
    x.tofile("x.cf32")
    status, out, err = track("--carriers 4 -o t.csv --plot t.png")
    assert (status, err) == (0, "")
    assert [line.split(":")[0] for line in out.splitlines()[2:]] == ["  carrier 0", "  carrier 1"]
    rows = table("t.csv")
    assert rows.dtype.names[-2:] == ("locked", "carrier")
    options = {"modulation": "auto", "lookahead": np.inf, "smooth": True}
    for each in kalmanfreq.track_carriers(x, RATE, count=4, **options):
        np.testing.assert_allclose(rows["freq_hz"][rows["carrier"] == each.carrier], each.freq)
    assert_drawn("t.png")

    assert "the receiver's spike" in track("")[1]
    out = track("--lookahead 0")[1]
    assert "--avoid-dc" in out
    assert "--carriers" in out
    out = track("--freq 1400 --search-range 300")[1]
    assert "locked at" in out
    assert "--" not in out.replace("--samp-rate", "")


@pytest.mark.rate(0.9, draws=4)
def test_a_deep_search_says_that_it_has_no_phase_and_still_derotates(rng):
    carrier(PASS, RATE, 10, rng).tofile("x.cf32")
    assert "--deep" in track("")[1]
    status, out, err = track("--deep -o t.csv --plot t.png --derotated flat")
    assert (status, err) == (0, "")
    assert "the phase is not usable" in out
    assert np.isnan(table("t.csv")["phase_rad"]).any()
    seconds = np.fromfile("flat.sigmf-data", np.complex64).reshape(30, RATE)
    assert np.mean(abs(seconds.mean(axis=1)) ** 2) == pytest.approx(1.1, abs=0.25)
    assert_drawn("t.png")


def test_a_deep_search_goes_through_a_retune_and_a_gap(rng):
    x = carrier(PASS - 500 * (TIME >= 16), RATE, 13, rng)
    np.delete(x, np.s_[15 * RATE : 16 * RATE]).tofile("x.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:global_index": 0, "core:frequency": 1e8},
        {
            "core:sample_start": 15 * RATE,
            "core:global_index": 16 * RATE,
            "core:frequency": 1e8 + 500,
        },
    ]
    about = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:version": "1.0.0"}
    Path("x.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    assert command("track x.sigmf-meta --deep -o t.csv")[0] == 0
    rows = table("t.csv")
    rows = rows[rows["locked"] > 0]
    assert np.ptp(rows["time_s"]) > 28
    time = rows["time_s"]
    assert rms(rows["freq_hz"] - (1000 - 60 * time - 500 * (time >= 16))) < 0.2


def test_one_runs_doppler_file_is_the_next_ones_prediction(rng):
    carrier(PASS, RATE, 50, rng).tofile("x.cf32")
    assert track("--doppler p.txt --smooth")[0] == 0
    carrier(PASS + 40, RATE, 25, rng).tofile("x.cf32")
    assert track("--predicted p.txt --freq 40 --search-range 5 -o t.csv")[0] == 0
    rows = table("t.csv")[-1000:]
    assert rms(rows["freq_hz"] - (1040 - 60 * rows["time_s"])) < 0.1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--carriers 0", "--carriers is 0"),
        ("--carriers 2 --doppler d.txt", "--doppler is for one carrier"),
        ("--deep --samp-rate 2M", "--search-range"),
        ("--predicted one.txt", "two columns"),
        ("--predicted one.txt -o one.txt", "would replace an input"),
    ],
)
def test_a_refusal_names_the_flag(words, message):
    np.ones(100, np.complex64).tofile("x.cf32")
    Path("one.txt").write_text("1\n2\n3\n")
    status, _, err = track(words)
    assert (status, err.count("\n")) == (2, 1)
    assert message in err


@pytest.mark.parametrize("flag", ["--smooth", "--deep"])
def test_the_derotated_signal_has_no_step_where_the_rows_have_no_phase(flag, rng):
    samp_rate, count = 8000, 600_000  # That is several of the reader's pieces.
    t = np.arange(count) / samp_rate
    line = phase_walk(count, samp_rate, 20, rng) * np.exp(2j * np.pi * 700 * t)
    x = (line + complex_noise(count, samp_rate / 10**2.6, rng)).astype(np.complex64)
    x.tofile("x.cf32")
    assert (
        command(f"track x.cf32 --samp-rate 8k {flag} --modulation cw -o t.csv --derotated y")[0]
        == 0
    )
    rows, turn = table("t.csv"), np.fromfile("y.sigmf-data", np.complex64) / x
    row = np.minimum(np.searchsorted(rows["time_s"], t[1:] - 0.25 / samp_rate), len(rows) - 1)
    has_none = np.isnan(rows["phase_rad"][row])
    freq = rows["freq_hz"][row] + rows["rate_hz_s"][row] * (t[1:] - rows["time_s"][row])
    steps = np.angle(turn[1:] / turn[:-1] * np.exp(2j * np.pi * freq / samp_rate))
    assert has_none.mean() > 0.5
    assert abs(steps[has_none]).max() < 0.02


def test_audio_with_no_one_frequency_gets_a_result(recording):
    status, _, err = command("track -o t.csv", recording("formats/MPT1327_423.6_1.mp3"))
    assert (status, err) == (0, "")
    rows = table("t.csv")
    assert rows["freq_hz"][rows["locked"] == 1].min() > 0
