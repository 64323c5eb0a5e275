"""Means in Python and in the command, and the parts and channels of a recording."""

import pickle
import re
from pathlib import Path

import ccsds_ndm
import numpy as np
import pytest
import soundfile
from gnuradio import kalmanfreq
from signals.carrier import carrier
from signals.noise import complex_noise
from test_command import assert_drawn, command, in_empty_folder, table  # noqa: F401
from test_command_dated import broken, on_air  # noqa: F401
from test_results import START, sigmf

from benchmarks import bench_measurements
from benchmarks.measures import rms


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("oscillator", bench_measurements.OSCILLATORS)
def test_a_mean_errs_by_what_it_states(oscillator, smooth, rng):
    deviation = bench_measurements.OSCILLATORS[oscillator]
    found = bench_measurements.errors_of_means(deviation, smooth, 400, 45, rng)
    # Only these intervals are many enough for their scatter to be known to a fifth.
    for error, stated in found[:3]:
        assert 1 / 1.5 < rms(error) / rms(stated) < 1.5


def test_the_slope_of_a_long_mean_reaches_the_bound(rng):
    tracks = (
        kalmanfreq.track_carrier(carrier(np.full(150_000, 7.0), 50, 45, rng), 50) for _ in range(2)
    )
    # The first mean lacks the samples before the lock.
    error = np.concatenate([each.means(60).freq[1:] - 7 for each in tracks])
    assert rms(error) < 1.3 * np.sqrt(6 / 10**4.5 / 60**3) / (2 * np.pi)


def test_a_mean_is_that_of_what_was_locked(rng):
    t = np.arange(40 * 2000) / 2000
    is_on = ~(((t > 11) & (t < 14)) | ((t > 22) & (t < 29)))
    x = is_on * np.exp(2j * np.pi * t * (300 - 2 * t)) + complex_noise(len(t), 0.1, rng)
    means = kalmanfreq.track_carrier(x, 2000, lookahead=1).means(10)
    np.testing.assert_allclose(means.locked_share, [1, 0.7, 0.3, 1], atol=0.06)
    assert (list(means.locked), list(means.trusted)) == ([1, 1, 0, 1], [1, 0, 0, 1])
    error = abs(means.freq - 300 + 4 * means.time)[means.locked]
    assert np.all(error < np.minimum(5 * means.freq_std[means.locked], 0.2))


def test_hf_lines_have_their_level_and_spread(report):
    bench_measurements.spread_lines(report, runs=1)
    assert report.passed


@pytest.mark.rate(0.9, draws=6)
def test_each_of_two_modes_has_a_mean_in_most_minutes(rng):
    assert bench_measurements.share_of_worse_mode(rng) > 0.5


def test_the_eclipse_agrees_with_its_spectral_moments(recording, report):
    recording(bench_measurements.ECLIPSE)
    bench_measurements.eclipse(report)
    assert report.passed


def test_python_gives_the_commands_files(broken):  # noqa: F811
    columns = "utc,rf_freq_hz,freq_std_hz,locked_share,level_db,spread_hz,locked"
    words = f"--every 2 -o a.csv --columns {columns} --strf a.dat --tdm a.tdm --spacecraft STEREO-A"
    assert command(f"track x.sigmf-meta {words} --plot a.png")[::2] == (0, "")
    track = kalmanfreq.track_signal("x.sigmf-meta")
    means = track.means(2)
    means.to_csv("b.csv", columns)
    means.to_strf("b.dat")
    means.to_tdm("b.tdm", spacecraft="STEREO-A")
    for name in ("csv", "dat", "tdm"):
        first, second = (re.sub("CREATION.*", "", Path(f"{n}.{name}").read_text()) for n in "ab")
        assert first == second
    assert ccsds_ndm.from_file("a.tdm").body.segments[0].metadata.participant_1 == "STEREO-A"
    assert_drawn("a.png")
    unpickled = pickle.loads(pickle.dumps(track)).means(2)
    np.testing.assert_array_equal(unpickled.rf_freq, means.rf_freq)
    assert np.isnan(unpickled.level).all() and np.isfinite(means.level[:5]).all()
    with pytest.raises(ValueError, match="one short line"):
        means.to_tdm("c.tdm", spacecraft="A\nPATH = 2,1")


def test_an_old_pickle_has_means():
    old = pickle.loads((Path(__file__).parent / "released/0.3.0/results.pickle").read_bytes())[0]
    means = old.means(np.ptp(old.time) / 3)
    assert means.freq[-1] == pytest.approx(np.interp(means.time[-1], old.time, old.freq), abs=2)


@pytest.mark.parametrize("begin", [21, "2026-03-01T12:00:21Z"])
def test_a_part_keeps_its_dates_and_rf_after_a_gap_and_a_retune(begin, broken):  # noqa: F811
    part = kalmanfreq.open_recording("x.sigmf-meta", begin=begin, end=25)
    assert (len(part.samples), part.center_freq, part.start.second) == (16_000, 1e8 + 500, 21)
    words = f"--begin {begin} --end 25 --every 1 -o - --columns utc,rf_freq_hz"
    rows = [line.split(",") for line in command(f"track x.sigmf-meta {words}")[1].split()[1:]]
    assert [utc[17:21] for utc, _ in rows] == ["21.5", "22.5", "23.5", "24.5"]
    np.testing.assert_allclose([float(f) for _, f in rows], on_air(np.r_[21.5:25]), 0, 0.1)


def test_a_part_across_a_gap_keeps_it(broken):  # noqa: F811
    track = kalmanfreq.track_signal(kalmanfreq.open_recording("x.sigmf-meta", begin=8, end=22))
    track = track[track.locked]
    seconds = (track.utc - np.datetime64("2026-03-01T12:00")) / np.timedelta64(1, "s")
    assert np.quantile(abs(track.rf_freq - on_air(seconds)), 0.98) < 2 < np.diff(seconds).max()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--begin 40", "it lasts 30 s"),
        ("--begin 5 --end 5", "no samples"),
        ("--begin noon", "seconds from the first"),
        ("-o a.csv --columns level_db", "give --every"),
        ("--spacecraft A", "give --tdm"),
    ],
)
def test_what_cannot_be_done_is_refused(words, message, broken):  # noqa: F811
    status, _, err = command(f"track x.sigmf-meta {words}")
    assert status == 2 and message in err


def test_every_channel_gets_its_own_files(rng):
    lines = [0.3 * carrier(np.full(8000, freq), 4000, 60, rng).real for freq in (500.0, 700, 900)]
    soundfile.write("a.wav", np.transpose(lines), 4000)
    status, out, _ = command(
        "track a.wav --channel all --every 1 -o m.csv --columns freq_hz,level_db"
    )
    assert status == 0 and "a.wav, channel 2:" in out
    for channel, freq in enumerate((500, 700, 900)):
        rows = table(f"m_ch{channel}.csv")
        np.testing.assert_allclose(rows["freq_hz"], freq, atol=0.01)
        np.testing.assert_allclose(rows["level_db"], 10 * np.log10(0.3**2 / 2), atol=0.1)


def test_a_known_station_gives_the_receivers_error(rng):
    name = sigmf(carrier(np.full(20_000, 1000 - 250.0), 2000, 45, rng), 2000)
    said = command(f"track {name} --nominal 100.001M")[1]
    ppm, std = map(float, re.search(r"receiver is (\S+) ± (\S+) ppm", said).groups())
    assert abs(ppm - 250 / 100.001) < 5 * std < 1e-3
    means = kalmanfreq.track_signal(name).means(1)
    assert means.ppm(100.001e6)[0] == pytest.approx(ppm, abs=std) and means.utc[0] > START
    assert "not that station" in command(f"track {name} --nominal 101M")[1]
