"""The blocks that take a tracker's status: the sink, the AFC and the display."""

import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from companion import ROOT, compile_flowgraphs, run_python, write_flowgraph
from flowgraph import finish, run_until, tag
from gnuradio import blocks, gr, kalmanfreq, pdu
from gnuradio.kalmanfreq._blocks import computer_clock
from signals.carrier import carrier
from test_command import command, in_empty_folder  # noqa: F401

RATE = 8000


def log(sink, x, tracker=None, tags=()):
    graph, tracker = gr.top_block(), tracker or kalmanfreq.carrier_tracker_cc(RATE)
    graph.connect(blocks.vector_source_c(x, False, 1, list(tags)), tracker, blocks.null_sink(8))
    graph.msg_connect(tracker, "status", sink, "status")
    graph.start()
    finish(graph)
    return np.genfromtxt(sink.path(), delimiter=",", names=True, dtype=None, encoding=None)


def tone(rng, seconds=3):
    return carrier(np.full(seconds * RATE, 700.0), RATE, 45, rng)


def test_the_sink_writes_the_commands_csv_with_every_row(rng):
    x = tone(rng, 300)
    rows = log(kalmanfreq.track_sink("track.csv"), x)
    x[:RATE].tofile("x.cf32")
    header = command("track x.cf32 --samp-rate 8k -o -")[1].splitlines()[0]
    assert ",".join(rows.dtype.names) == header
    assert len(rows) == 3000
    assert abs(rows["freq_hz"][rows["locked"] == 1] - 700).max() < 3
    assert np.isnan(rows["phase_rad"][0])


def test_the_sink_dates_rows_and_numbers_carriers(rng):
    clock = pmt.make_tuple(pmt.from_uint64(1_800_000_000), pmt.from_double(0.5))
    tags = [tag(0, "rx_time", clock), tag(0, "rx_freq", 1e8)]
    rows = log(kalmanfreq.track_sink("a.csv", "time_s, UTC,rf_freq_hz"), tone(rng), tags=tags)
    seconds = np.datetime64(rows["utc"][-1][:-1]).astype(float) / 1e6
    assert seconds == pytest.approx(1_800_000_000.5 + rows["time_s"][-1], abs=1e-5)
    assert rows["rf_freq_hz"][-1] == pytest.approx(1e8 + 700, abs=1)
    tracker = kalmanfreq.multi_carrier_tracker_cc(RATE)
    assert set(log(kalmanfreq.track_sink("b.csv"), tone(rng), tracker)["carrier"]) == {0}


def test_the_sink_overwrites_only_when_told_to(rng):
    first = log(kalmanfreq.track_sink("track.csv"), tone(rng))
    text = Path("track.csv").read_text()
    assert [kalmanfreq.track_sink("track.csv").path()] == ["track-2.csv"]
    with pytest.raises(FileExistsError):
        kalmanfreq.track_sink("track.csv", if_exists="refuse")
    with pytest.raises(ValueError, match="other columns"):
        kalmanfreq.track_sink("track.csv", "utc", "append")
    assert Path("track.csv").read_text() == text
    assert len(log(kalmanfreq.track_sink("track.csv", None, "append"), tone(rng))) == 2 * len(first)
    assert len(log(kalmanfreq.track_sink("track.csv", None, "replace"), tone(rng))) == len(first)


def test_the_sink_gets_every_row_of_a_file_that_outruns_it(rng, capfd):
    """At 10 S/s each sample is a row, and the queue of messages holds 8192."""
    carrier(np.full(40_000, 1.0), 10, 30, rng).tofile("x.cf32")
    graph, tracker = gr.top_block(), kalmanfreq.carrier_tracker_cc(10)
    graph.connect(kalmanfreq.recording_source_c("x.cf32", 10), tracker, blocks.null_sink(8))
    graph.msg_connect(tracker, "status", kalmanfreq.track_sink("a.csv", "time_s"), "status")
    graph.start()
    finish(graph)
    expected = kalmanfreq.track_carrier("x.cf32", 10).time
    assert len(expected) > 4 * 8192
    np.testing.assert_allclose(np.loadtxt("a.csv", skiprows=1), expected)
    assert "dropping" not in "".join(capfd.readouterr())


def test_the_computers_clock_is_read_once_and_samples_are_counted(rng):
    before = np.datetime64("now")
    rows = log(kalmanfreq.track_sink("a.csv", "time_s,utc", computer_clock=True), tone(rng))
    dates = np.array([text[:-1] for text in rows["utc"]], "datetime64[us]")
    assert before <= dates[0] <= np.datetime64("now") + 1
    np.testing.assert_allclose(np.diff(dates).astype(float) / 1e6, np.diff(rows["time_s"]), 0, 2e-6)


@pytest.mark.parametrize(("ppm", "lost"), [(0, 0), (100, 0), (-100, 0), (0, 30)])
def test_the_dates_of_a_day_stay_near_the_clock(ppm, lost, monkeypatch):
    """Rows come a second's worth at a time, and `lost` seconds of samples are missing at noon."""
    clock, errors, now = computer_clock.ComputerClock(), [], [0.0]
    fake = SimpleNamespace(time=lambda: now[0], monotonic=lambda: now[0])
    monkeypatch.setattr(computer_clock, "time", fake)
    for seconds in np.arange(0, 86_400, 0.5):
        truth = 1.8e9 + seconds * (1 - 1e-6 * ppm) + lost * (seconds > 43_200)
        now[0] = truth + -seconds % 1
        errors.append(clock.utc(seconds) - truth)
    assert np.sum(np.abs(errors) > 1.01) <= 2 * 21 * bool(lost)


def test_the_sink_leaves_no_half_row_on_a_full_disk(tmp_path):
    (tmp_path / "script.py").write_text(
        """import resource
from gnuradio import blocks, gr, kalmanfreq
graph, tracker = gr.top_block(), kalmanfreq.carrier_tracker_cc(8e3)
source = blocks.vector_source_c([1j], True)
graph.connect(source, blocks.head(8, 10**7), tracker, blocks.null_sink(8))
graph.msg_connect(tracker, "status", sink := kalmanfreq.track_sink("a.csv", "time_s"), "status")
graph.start()
while not tracker.locked():
    pass
resource.setrlimit(resource.RLIMIT_FSIZE, (10_001, 10_001))
graph.wait()"""
    )
    assert "stopped writing" in run_python("script.py", tmp_path, with_errors=True)
    text = Path("a.csv").read_text()
    assert 9980 < len(text) < 10_001
    assert text.endswith("\n")


def feed(block, messages):
    """Runs `block` until it has taken the messages, and returns those that it sent on cmd."""
    graph, store = gr.top_block(), blocks.message_debug()
    graph.msg_connect(pdu.pdu_split(), "dict", block, "status")
    if isinstance(block, kalmanfreq.afc):
        graph.msg_connect(block, "cmd", store, "store")
    for message in messages:
        block.to_basic_block()._post(pmt.intern("status"), pmt.to_pmt(message))
    run_until(graph, lambda: not block.to_basic_block().nmsgs(pmt.intern("status")))
    while (waiting := store.delete_head_nowait(pmt.intern("store"))) is not None:
        yield pmt.to_python(waiting)
    yield from (pmt.to_python(store.get_message(k)) for k in range(store.num_messages()))


def status(seconds, freq, locked=True, **more):
    return {"time": float(seconds), "freq": float(freq), "locked": locked, **more}


def passes(*spans, seconds=2000, **more):
    """Returns a status for each ten seconds, which is locked within the `spans`."""
    times = range(0, seconds, 10)
    return [status(t, 5, any(a <= t < b for a, b in spans), **more) for t in times]


def times_in(path):
    return np.genfromtxt(path, delimiter=",", names=True)["time_s"][[0, -1]].tolist()


def test_the_sink_writes_a_file_for_each_pass_and_names_it_by_its_date():
    sink = kalmanfreq.track_sink("%Y/pass-%m%d-%H%M%S-50%.csv", split_after=60)
    for each in passes((100, 300), (350, 400), (1000, 1200)):
        date = pmt.make_tuple(
            pmt.from_uint64(1_800_000_000 + int(each["time"])), pmt.from_double(0)
        )
        sink._handle(pmt.dict_add(pmt.to_pmt(each), pmt.intern("rx_time"), date))
    assert {str(path): times_in(path) for path in Path().glob("*/*")} == {
        "2027/pass-0115-080140-50%.csv": [100, 450],
        "2027/pass-0115-081640-50%.csv": [1000, 1250],
    }


@pytest.mark.parametrize("if_exists", ["number", "replace", "refuse", "append"])
def test_a_pass_never_overwrites_an_earlier_one(if_exists):
    sink = kalmanfreq.track_sink("a.csv", if_exists=if_exists, split_after=20)
    list(feed(sink, passes((100, 300), (1000, 1200))))
    expected = [[100, 1210]] if if_exists == "append" else [[100, 310], [1000, 1210]]
    assert sorted(map(times_in, Path().glob("*.csv"))) == expected


def test_a_pattern_with_no_date_in_the_stream_takes_the_computers_and_a_bad_folder_is_refused():
    years = {time.gmtime().tm_year}
    list(feed(sink := kalmanfreq.track_sink("%Y.csv"), passes(seconds=50)))
    assert int(Path(sink.path()).stem) in years | {time.gmtime().tm_year}
    assert times_in(sink.path()) == [0, 40]
    with pytest.raises(FileNotFoundError, match="absent"):
        kalmanfreq.track_sink("absent/%Y/a.csv", split_after=60)


def test_the_sink_survives_a_full_disk_and_strange_messages(capfd):
    list(
        feed(
            kalmanfreq.track_sink("/dev/full"), [3, "a", {"time": "b"}, status(0, 1), status(1, 1)]
        )
    )
    said = "".join(capfd.readouterr())
    assert said.count("not a tracker's status") == said.count("No space left") == 1


def test_afc_keeps_its_dead_band_and_interval():
    rows = [(0, 900, 1e8), (1, 1200, 1e8), (1.5, 0, 100_001_200), (2, 1500, 100_001_200)]
    messages = [status(t, freq, center_freq=float(centre)) for t, freq, centre in rows]
    messages += [status(3, 9000, False), status(3.1, -1100, center_freq=100_001_200.0)]
    sent = sorted(each["freq"] for each in feed(kalmanfreq.afc(interval=2), messages))
    assert sent == [100_000_100, 100_001_200]


def test_afc_does_not_chase_a_spur_or_guess_the_tuning(capfd):
    messages = [status(t, 5000) for t in range(10)]
    assert list(feed(kalmanfreq.afc(center_freq=1e8), messages)) == [{"freq": 100_005_000}]
    assert list(feed(kalmanfreq.afc(), messages)) == []
    said = "".join(capfd.readouterr())
    assert "did not follow" in said
    assert "tuning is not known" in said


def test_afc_sends_the_correction_after_the_frequency():
    block, messages = kalmanfreq.afc(center_freq=1e8, freq_corr=30), [status(0, 5000)]
    [command] = feed(block, messages)
    assert command == {"freq": 100_005_000, "freq_corr": 30}


@pytest.mark.parametrize(("landed", "warnings"), [(-20, 0), (-13_000, 1)])
def test_afc_says_when_a_retune_has_erased_a_correction(landed, warnings, capfd):
    messages = [status(0, 5000, center_freq=437e6), status(0.5, landed, center_freq=437.005e6)]
    list(feed(kalmanfreq.afc(), messages))
    assert "".join(capfd.readouterr()).count("give freq_corr") == warnings


def test_grc_refuses_the_display_in_a_flowgraph_with_no_window(tmp_path):
    flowgraph = write_flowgraph(tmp_path / "a.grc", {"kalmanfreq_tracker_display": {}})
    with pytest.raises(AssertionError, match="mode"):
        compile_flowgraphs([flowgraph], tmp_path)


def test_the_display_shows_values_only_while_locked(tmp_path):
    shown = run_python(ROOT / "tests/qt_reader.py", tmp_path).splitlines()
    assert shown == [
        "No input|-|-|-|-|-",
        "Locked|+700.25 Hz|437.000700 MHz|-12.0 Hz/s|41.5 dB-Hz|BPSK",
        "Unlocked|-|-|-|-|-",
    ]
    with pytest.raises(RuntimeError, match="QT GUI"):
        kalmanfreq.tracker_display().qwidget()
