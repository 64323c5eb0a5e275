"""`kalmanfreq signals`, its annotations, and what `track` says of a file with several signals."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio import kalmanfreq
from signals import packets
from signals.carrier import carrier
from signals.noise import complex_noise
from test_command import assert_drawn, command, in_empty_folder, table  # noqa: F401

CENTRE = 433.92e6
FREQS = np.array([-6000, 9000])
NOTE = {"core:sample_start": 30_000, "core:sample_count": 5, "core:label": 'mine, "é"'}


@pytest.fixture
def case(rng):
    """Writes two packets as the SigMF pair x, which has a note and a field of the user's."""
    pieces = [packets.fsk(480, 10, 1, rng) for _ in FREQS]
    case = packets.train(pieces, [0.3, 0.9], FREQS, 48e3, 1.5, 62, 200, rng)
    case.x.tofile("x.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:sample_rate": 48e3, "core:version": "1.0.0"}
    capture = {"core:frequency": CENTRE, "core:datetime": "2027-01-15T08:00:00Z"}
    document = {
        "global": about | {"core:author": "me"},
        "captures": [{"core:sample_start": 0} | capture],
        "annotations": [NOTE],
    }
    Path("x.sigmf-meta").write_text(json.dumps(document))
    return case


def assert_marked(name, case, centre=CENTRE):
    recording = sigmf.sigmffile.fromfile(name)
    recording.validate()
    ours = [each for each in recording.get_annotations() if each["core:label"] == "fsk"]
    spans = [
        (a["core:sample_start"], a["core:sample_start"] + a["core:sample_count"]) for a in ours
    ]
    np.testing.assert_allclose(spans, case.edges(), atol=30)
    edges = np.array([(a["core:freq_lower_edge"], a["core:freq_upper_edge"]) for a in ours])
    np.testing.assert_allclose(edges.mean(1) - centre, [b.freq for b in case.bursts], atol=200)
    assert (np.diff(edges) > 4800).all()
    return recording


def test_it_prints_and_writes_what_the_function_gives(case):
    status, out, err = command("signals x.sigmf-meta -o s.csv --plot s.png")
    assert (status, err) == (0, "")
    assert "2 transmissions" in out and out.count("fsk") == 2
    assert_drawn("s.png")
    found, text = kalmanfreq.find_signals("x.sigmf-meta"), Path("s.csv").read_text()
    assert text.startswith("start_s,end_s,freq_hz,freq_std_hz,bandwidth_hz,cn0_dbhz,modulation\n")
    found.to_csv("f.csv")
    assert Path("f.csv").read_text() == text
    np.testing.assert_allclose(found.rf_freq, CENTRE + FREQS, atol=200, rtol=0)
    rows = command("signals x.sigmf-meta -o - --columns utc,rf_freq_hz,baud")[1].splitlines()
    assert re.fullmatch(r"2027-01-15T08:00:00\.(29|30)\d+Z,43391\d{4}\.\d+,4[78]\d\d\S*", rows[1])


def test_annotate_writes_a_copy_and_leaves_the_users_metadata(case):
    before = Path("x.sigmf-meta").read_bytes()
    for _ in range(2):
        assert command("signals x.sigmf-meta --annotate")[::2] == (0, "")
    assert Path("x.sigmf-meta").read_bytes() == before
    np.testing.assert_array_equal(assert_marked("x_signals", case).read_samples(), case.x)
    status, _, err = command("signals x.sigmf-meta --annotate x.sigmf-meta")
    assert status == 2 and "would replace" in err
    with pytest.raises(ValueError, match="would replace"):
        kalmanfreq.find_signals("x.sigmf-meta").to_sigmf("x")
    assert Path("x.sigmf-meta").read_bytes() == before


def test_in_place_keeps_the_users_notes_and_replaces_its_own(case):
    for _ in range(2):
        assert command("signals x.sigmf-meta --in-place")[::2] == (0, "")
    recording = assert_marked("x", case)
    assert recording.get_annotations()[1] == NOTE and len(recording.get_annotations()) == 3
    assert recording.get_global_field("core:author") == "me"
    assert sorted(path.name for path in Path().iterdir()) == ["x.sigmf-data", "x.sigmf-meta"]


def test_audio_gets_a_copy_and_cannot_be_marked_in_place(rng):
    case = packets.train([packets.fsk(480, 10, 1, rng)], [0.3], [11e3], 48e3, 1, 62, 200, rng)
    soundfile.write("a.wav", case.x.real / 4, 48000)
    assert command("signals a.wav --annotate marked")[::2] == (0, "")
    assert_marked("marked", case, 0)
    status, _, err = command("signals a.wav --in-place")
    assert status == 2 and "only a SigMF pair" in err


def test_a_pipe_is_refused_by_the_list_and_tracked_live(case):
    raw = "- --samp-rate 48k --format cf32"
    status, _, err = command(f"signals {raw}", stdin=case.x.tobytes())
    assert status == 2 and "save it to a file" in err
    status, _, err = command(f"track {raw} --lookahead inf", stdin=case.x.tobytes())
    assert status == 2 and "a pipe has no end" in err
    piped = command(f"track {raw} -o -", stdin=case.x.tobytes())[1]
    assert piped == command("track x.sigmf-meta --lookahead 0 -o -")[1]
    assert piped != command("track x.sigmf-meta -o -")[1]


def test_the_summary_of_track_speaks_of_the_main_signal_and_lists_the_spur(rng):
    case = packets.spur_then_packet(rng)
    case.x.tofile("x.cf32")
    status, out, err = command("track x.cf32 --samp-rate 250k")
    assert (status, err) == (0, "")
    low, high = map(float, re.search(r"range (\S+) to (\S+) Hz", out).groups())
    assert (low, high) == pytest.approx([case.bursts[0].freq] * 2, abs=2000)
    assert "modulation fsk" in out
    [spur] = re.findall(r"another signal: cw near (\S+) Hz", out)
    assert -90e3 < float(spur) < -60e3


def test_track_takes_birdies_and_writes_which_rows_coast(rng):
    t = np.arange(40_000) / 8e3
    x = carrier(0 * t + 500, 8e3, 45, rng) * (abs(t - 3.1) > 0.1) + 3 * np.exp(
        -2j * np.pi * 1200 * t
    )
    (x + complex_noise(len(t), 0.1, rng)).astype(np.complex64).tofile("x.cf32")
    words = "--ignore -1.2k,3k --lookahead 0 -o t.csv --columns time_s,coasting"
    status, out, _ = command(f"track x.cf32 --samp-rate 8k {words}")
    assert status == 0
    assert float(re.search(r"median (\S+) Hz", out)[1]) == pytest.approx(500, abs=0.1)
    rows = table("t.csv")
    assert np.median(rows["time_s"][rows["coasting"] == 1]) == pytest.approx(3.1, abs=0.03)
