"""From a file's name to a dated table and a plot, in Python."""

import json
import pickle
import tracemalloc
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import kalmanfreq
from matplotlib.figure import Figure
from signals.carrier import carrier
from signals.dispersion import SOUNDING, sounding
from signals.jumps import jump_readings
from test_command import command, in_empty_folder  # noqa: F401

START = np.datetime64("2027-01-15T08:00:00")


def sigmf(x, samp_rate, *later):
    x.astype(np.complex64).tofile("a.sigmf-data")
    first = {"core:sample_start": 0, "core:frequency": 1e8, "core:datetime": f"{START}Z"}
    fields = {"core:datatype": "cf32_le", "core:sample_rate": samp_rate}
    Path("a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": [first, *later]}))
    return "a.sigmf-meta"


def test_a_track_of_a_file_is_the_commands_through_a_retune_and_a_gap(rng):
    x = carrier(np.repeat([700.0, -300.0], 16_000), 8e3, 50, rng)
    later = {"core:sample_start": 16_000, "core:global_index": 24_000, "core:frequency": 1e8 + 1e3}
    track = kalmanfreq.track_signal(sigmf(x, 8e3, later))
    assert abs(track[track.locked].rf_freq - 1e8 - 700).max() < 3
    assert (track.utc[-1] - START) / np.timedelta64(1, "s") == pytest.approx(5, abs=0.01)
    for columns in (None, "utc,rf_freq_hz,locked,modulation,carrier"):
        track.to_csv("track.csv", columns)
        flag = f"--columns {columns}" if columns else ""
        assert Path("track.csv").read_text() == command(f"track a.sigmf-meta -o - {flag}")[1]


def test_a_recording_gives_its_facts_and_slices_without_being_read_whole():
    x = np.arange(8_000_000, dtype=np.float32).view(np.complex64)
    recording = kalmanfreq.open_recording(sigmf(x, 8e3), center_freq=2e8)
    assert (recording.samp_rate, recording.center_freq) == (8e3, 2e8)
    assert recording.start == datetime(2027, 1, 15, 8, tzinfo=timezone.utc)
    tracemalloc.start()
    for key in (
        slice(131_000, 132_000),
        slice(-5, None),
        slice(None, None, -70_001),
        slice(5, 2),
        -1,
    ):
        np.testing.assert_array_equal(recording.samples[key], x[key])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4
    assert abs(recording.samples - x).max() == 0


def results(rng):
    """Yields the result of each array function on a file, and its estimate's true value."""
    x = carrier(np.full(16_000, 700.0), 8e3, 60, rng)
    yield kalmanfreq.track_carriers(kalmanfreq.open_recording(sigmf(x, 8e3)))[0], 700
    yield kalmanfreq.track_doppler(Path(sigmf(x, 8e3)), freq=698), 700
    soundfile.write("a.wav", x.real / 4, 8000)
    yield kalmanfreq.track_tone(kalmanfreq.open_recording("a.wav", start=START)), 700
    np.savetxt("chips.txt", SOUNDING.real)
    yield (
        kalmanfreq.track_dispersion(sigmf(sounding(np.full(30, 20.0), 20, rng), 1e6), "chips.txt"),
        20,
    )
    lines = (f"{START + k},{y}" for k, y in enumerate(jump_readings(30, rng)))
    Path("log.csv").write_text("\n".join(lines) + "\n")
    yield kalmanfreq.find_jumps("log.csv"), 30


def test_every_result_is_dated_and_can_be_cut_tabled_plotted_and_printed(rng):
    for result, truth in results(rng):
        assert abs(result.utc[0] - START) < np.timedelta64(1, "s")
        late = result[result.time > result.time[len(result) // 2]]
        assert len(late) == len(result[len(result) // 2 + 1 :]) == len(late.to_dataframe()) > 0
        assert str(late.to_dataframe()["utc"].dt.tz) == "UTC"
        axes = Figure().subplots()
        assert late.plot(axes, color="red") is axes
        assert np.median(axes.lines[0].get_ydata()) == pytest.approx(truth, abs=0.5)
        empty = pickle.loads(pickle.dumps(result[:0]))
        assert empty and len(empty) == 0
        empty.to_csv("empty.csv")
        assert Path("empty.csv").read_text().count("\n") == 1
        assert max(len(repr(each)) for each in (result, empty)) < 400


def test_events_go_with_their_rows(rng):
    found = kalmanfreq.find_jumps(jump_readings(30, rng, 600))
    assert [list(part.jumps["index"]) for part in (found[:500], found[500:], found)] == [
        [],
        [100],
        [600],
    ]
    track = kalmanfreq.track_carrier(carrier(np.full(16_000, 700.0), 8e3, 50, rng), 8e3)
    assert (len(track[:100].events), len(track[100:].events), track.utc) == (1, 0, None)


def test_a_refusal_says_what_to_give():
    np.zeros(100, np.complex64).tofile("a.cf32")
    for call, message in (
        (lambda: kalmanfreq.track_carrier(np.zeros(9)), "samp_rate must be given"),
        (lambda: kalmanfreq.track_carrier("a.cf32"), "a.cf32.*give samp_rate"),
        (lambda: kalmanfreq.track_tone("a.cf32", 1e3), "must be real"),
        (lambda: kalmanfreq.track_carrier("a.cf32", 1e3).to_csv("x.csv", "utc"), "'utc' is not"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
