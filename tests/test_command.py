import json
import os
import subprocess
import sys

import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio import kalmanfreq
from matplotlib.image import imread
from signals.carrier import carrier, leo_pass
from signals.dispersion import SOUNDING, sounding


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(words, *more, stdin=b""):
    done = subprocess.run(
        [sys.executable, "-m", "gnuradio.kalmanfreq", *words.split(), *more],
        input=stdin,
        capture_output=True,
        timeout=120,
    )
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def assert_drawn(path):
    assert imread(path).std() > 0.05


@pytest.fixture
def satellite(rng):
    x = carrier(leo_pass(seconds=6) - 3000, 48e3, 45, rng)
    x.tofile("pass.cf32")
    return x


def test_track_streams_to_the_array_functions_rows(satellite):
    status, out, err = command(
        "track pass.cf32 --samp-rate 48k --freq -3k --search-range 2.5k -o t.csv --plot t.png"
    )
    assert (status, err) == (0, "")
    assert "locked at" in out
    rows, track = (
        table("t.csv"),
        kalmanfreq.track_signal(satellite, 48e3, freq=-3e3, search_range=2500),
    )
    assert (
        ",".join(rows.dtype.names)
        == "time_s,freq_hz,rate_hz_s,phase_rad,freq_std_hz,cn0_dbhz,locked"
    )
    for name, values in zip(rows.dtype.names, vars(track).values(), strict=False):
        np.testing.assert_allclose(
            rows[name], values, rtol=1e-3 if name in ("freq_std_hz", "cn0_dbhz") else 1e-6
        )
    assert_drawn("t.png")


def test_standard_input_and_output(satellite):
    status, out, err = command(
        "track - --format cf32 --samp-rate 48k -o -", stdin=satellite.tobytes()
    )
    assert status == 0
    assert float(out.splitlines()[-1].split(",")[1]) == pytest.approx(
        leo_pass(seconds=6)[-1] - 3000, abs=1
    )
    assert "locked at" in err


@pytest.mark.parametrize("smooth", ["", "--smooth"])
def test_the_derotated_signal_and_the_doppler_file(smooth, satellite):
    assert (
        command(f"track pass.cf32 --samp-rate 48k --derotated still --doppler d.txt {smooth}")[0]
        == 0
    )
    recording = sigmf.fromfile("still.sigmf-meta")
    recording.validate()
    still = recording.read_samples()
    np.testing.assert_allclose(abs(still), abs(satellite), atol=1e-4)
    assert abs(still[24_000:].reshape(-1, 12_000).mean(axis=1) - 1).max() < 0.05
    seconds, hertz = np.loadtxt("d.txt").T
    assert abs(hertz + 3000 - leo_pass(seconds=6)[np.rint(seconds * 48e3).astype(int)]).max() < 5


def test_sigmf_captures_retune_the_tracker(rng):
    carrier(np.repeat([2000.0, -3000.0], 48_000), 48e3, 45, rng).tofile("a.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e8},
        {"core:sample_start": 48_000, "core:frequency": 1e8 + 5e3},
    ]
    with open("a.sigmf-meta", "w") as file:
        json.dump(
            {
                "global": {"core:datatype": "cf32_le", "core:sample_rate": 48e3},
                "captures": captures,
            },
            file,
        )
    assert "losses 0, fades 0, jumps 0" in command("track a.sigmf-meta -o t.csv")[1]
    rows = table("t.csv")
    assert abs(rows["freq_hz"][rows["time_s"] > 1] + 3000).max() < 5


def test_several_files_go_on_past_a_bad_one(satellite):
    satellite[:48_000].tofile("Zweiter Überflug.CF32")
    status, out, err = command(
        "track --samp-rate 48k -o out --plot {}.svg pass.cf32 absent.cf32", "Zweiter Überflug.CF32"
    )
    assert status == 2
    assert err == "kalmanfreq: absent.cf32: No such file or directory\n"
    assert out.count("locked at") == 2
    assert sorted(os.listdir("out")) == ["Zweiter Überflug.csv", "pass.csv"]
    assert os.path.exists("pass.svg")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("track pass.cf32 -o t.csv", "--samp-rate"),
        ("track pass.cf32 --samp-rate 48k --freq 1M -o t.csv", "freq is 1000000"),
        ("track pass.cf32 --samp-rate fast", "not a number"),
        ("track pass.cf32 --samp-rate nan", "samp_rate is nan"),
        ("track pass.cf32 --samp-rate 48k -o pass.cf32", "would replace an input"),
        ("track pass.cf32 --samp-rate 48k -o link.csv", "would replace an input"),
        ("track pass.cf32 --samp-rate 48k -o t.csv --plot nowhere/t.png", "nowhere/t.png: No such"),
        ("track pass.cf32 --samp-rate 48k -o t.csv --plot t.doc", "--plot"),
        ("track pass.cf32 pass.cf32 -o t.csv", "folder"),
        ("track - --format cf32 --samp-rate 1k -o t.csv", "no samples"),
        ("track .", "folder"),
        ("tone pass.cf32 --samp-rate 48k", "kalmanfreq track"),
        ("jumps pass.cf32 -o t.csv", "not text"),
        ("dispersion pass.cf32 --samp-rate 1M --reference pass.cf32", "limit of 65536"),
        ("dispersion pass.cf32 --samp-rate 1M --reference absent.cf32", "--reference absent.cf32"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_the_files_as_they_were(words, message, satellite):
    os.symlink("pass.cf32", "link.csv")
    with open("t.csv", "w") as file:
        file.write("old")
    status, _, err = command(words)
    assert (status, len(err.splitlines())) == (2, 1)
    assert message in err
    assert sorted(os.listdir()) == ["link.csv", "pass.cf32", "t.csv"]
    assert (os.path.getsize("t.csv"), os.path.getsize("pass.cf32")) == (3, satellite.nbytes)


def test_bad_samples_and_silence_are_plotted_with_a_warning():
    np.r_[np.zeros(5000), np.nan].astype(np.complex64).tofile("a.cf32")
    status, out, err = command("track a.cf32 --samp-rate 1k --plot t.png")
    assert (status, err) == (0, "kalmanfreq: a.cf32: warning: skipped 1 NaN or infinite samples\n")
    assert "no carrier found" in out


def test_bpsk_in_real_audio(recording):
    assert command("track --modulation bpsk -o t.csv", recording("bpsk/il01_excerpt.wav"))[0] == 0
    rows = table("t.csv")
    assert np.median(rows["freq_hz"][rows["locked"] == 1]) == pytest.approx(11968, abs=10)


@pytest.mark.parametrize("options", ["", "--method dual --q 1e-9,1e-12"])
def test_tone(options):
    soundfile.write(
        "a.wav", 0.3 * np.sin(2 * np.pi * 440 * np.arange(15 * 22_050) / 22_050), 22_050, "FLOAT"
    )
    assert command(f"tone a.wav -o t.csv --plot t.png {options}")[::2] == (0, "")
    rows = table("t.csv")
    assert rows.dtype.names == ("time_s", "freq_hz", "amplitude")
    np.testing.assert_allclose(rows["time_s"], np.arange(1500) / 100 + 0.005, atol=1e-4)
    np.testing.assert_allclose(rows["freq_hz"][100:], 440, atol=0.01)
    np.testing.assert_allclose(rows["amplitude"][100:], 0.3, atol=1e-3)
    assert_drawn("t.png")


def test_tone_marks_unlocked_rows_and_leaves_them_out_of_its_summary(rng):
    t = np.arange(32_000) / 8e3
    soundfile.write(
        "a.wav",
        0.3 * np.sin(2 * np.pi * 440 * t) * (t > 2) + 0.01 * rng.standard_normal(len(t)),
        8000,
    )
    out = command("tone a.wav -o t.csv --columns time_s,locked")[1]
    rows = table("t.csv")
    assert 2 < rows["time_s"][rows["locked"] == 1].min() < 2.2
    command("tone a.wav -o usual.csv")
    np.testing.assert_array_equal(np.isnan(table("usual.csv")["freq_hz"]), rows["locked"] == 0)
    track = kalmanfreq.track_tone("a.wav")
    track.to_csv("usual.csv")
    np.testing.assert_array_equal(np.isnan(table("usual.csv")["freq_hz"]), ~track.locked)
    low, _, high = out.split("range ")[1].split()[:3]
    assert 439 < float(low) < float(high) < 441


@pytest.mark.parametrize("reference", ["chips.cf32", "chips.txt"])
def test_dispersion(reference, rng):
    sounding(np.full(100, 42.0), 10, rng, 1j, 7.7).tofile("a.cf32")
    SOUNDING.astype(np.complex64).tofile("chips.cf32")
    np.savetxt("chips.txt", SOUNDING.real, "%d")
    assert command(
        f"dispersion a.cf32 --samp-rate 1M --reference {reference} -o d.csv --plot d.png"
    )[::2] == (0, "")
    rows = table("d.csv")
    assert rows.dtype.names == ("time_s", "slope_us_mhz", "slope_std_us_mhz")
    np.testing.assert_allclose(rows["time_s"], (np.arange(1, 101) * 2047 - 1) / 1e6)
    np.testing.assert_allclose(rows["slope_us_mhz"], 42, atol=0.1)
    assert_drawn("d.png")
