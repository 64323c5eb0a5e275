import re

import numpy as np
import pytest
import yaml
from companion import ROOT, compile_flowgraphs, run_python
from gnuradio import kalmanfreq
from scipy.ndimage import uniform_filter1d
from signals.carrier import carrier

from benchmarks.peers import pll_frequency

EXAMPLES = ROOT / "examples"
RUN_BY_THE_GUIDE = {"make_pass.py", "make_samples.py"}  # See test_manual.py.
FLOWGRAPHS = sorted(path.stem for path in EXAMPLES.glob("*.grc"))
SCRIPTS = {
    "track_array.py": r"locked at 0\.\d+ s.*\nerror 0\.[0-4]",
    "watch_clock.py": r"^jump at 300\d.*\noutliers at 1000\n",
    "flowgraph_events.py": r"lock at (99|100)\d Hz(?s:.*)freq_jump at (39|40)\d\d Hz",
}

with_compiled = pytest.mark.xdist_group("examples")  # so that they are compiled once


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    log = compile_flowgraphs(EXAMPLES.glob("*.grc"), folder)
    assert not re.search("warn|error", log, re.IGNORECASE), log
    run_python(EXAMPLES / "make_pass.py", folder)
    np.exp(0.3j * np.arange(200_000)).astype(np.complex64).tofile(folder / "recording.cf32")
    return folder


@with_compiled
@pytest.mark.parametrize("name", FLOWGRAPHS)
def test_a_flowgraph_locks_and_prints_no_warning(name, compiled):
    script = f"{compiled / name}.py" + "?driver=dongle" * name.startswith("soapy")
    log = run_python(ROOT / "tests/qt_runner.py", compiled, 0.5, script, with_errors=True)
    assert re.search(r"blocks [12], locked True, scroll bars False", log)
    assert not re.search("warn|error", log, re.IGNORECASE), log


def two_lines(folder):
    t = np.arange(480_000) / 48e3
    x = np.exp(2j * np.pi * 9000 * t) + 0.1 * np.exp(-2j * np.pi * 6000 * t)
    x.astype(np.complex64).tofile(folder / "recording.cf32")


@with_compiled
def test_a_click_picks_the_weaker_line_and_the_button_lets_it_go(compiled, tmp_path):
    two_lines(tmp_path)
    script = compiled / "file_playback.py"
    said = run_python(ROOT / "tests/qt_clicker.py", tmp_path, script, -6050)
    assert said.split()[-2:] == ["-6000", "9000"]


def test_a_double_click_in_a_stock_waterfall_picks_the_weaker_line(tmp_path):
    two_lines(tmp_path)
    compile_flowgraphs([ROOT / "tests/released/0.3.0/file_playback.grc"], tmp_path)
    said = run_python(ROOT / "tests/qt_clicker.py", tmp_path, "file_playback.py", -6050)
    assert said.split()[-1] == "-6000"


def test_the_pass_opens_where_the_tracker_holds_and_no_pll_does(rng):
    blocks = yaml.safe_load((EXAMPLES / "satellite_pass.grc").read_text())["blocks"]
    value = {each["name"]: each["parameters"].get("value") for each in blocks}
    rate, bandwidth = float(value["samp_rate"]), float(value["pll_bw"])
    t, shares = np.arange(30 * rate) / rate, []
    freq = -10_000 * np.tanh(t / 60)
    for _ in range(6):
        x = carrier(freq, rate, float(value["cn0"]), rng)
        track = kalmanfreq.track_carrier(x, rate)
        loops = (pll_frequency(x, rate, bandwidth * each, 0) for each in (0.5, 1, 2))
        errors = [np.interp(t, track.time, track.freq), *(uniform_filter1d(f, 1600) for f in loops)]
        shares.append([np.mean(abs(each - freq) < 20) for each in errors])
    ours, narrower, chosen, wider = np.mean(shares, axis=0)
    assert ours > 0.9 > 0.7 > chosen > max(narrower, wider)


def on_dongle(compiled, folder, example, driver, *tunings):
    """Runs an example on a radio that is 30 ppm off and corrected, and returns its CSV's rows."""
    driver += ",error=30"
    run_python(ROOT / "tests/soapy/listener.py", folder, compiled / example, driver, 30, *tunings)
    return np.genfromtxt(folder / "track.csv", delimiter=",", names=True, dtype=None, encoding=None)


@with_compiled
def test_rf_freq_stays_right_through_untagged_retunes_and_overflows(compiled, tmp_path):
    rows = on_dongle(compiled, tmp_path, "soapy_receiver.py", "dongle,overflow=11", 437.51, 437.49)
    locked = rows[rows["locked"] == 1]
    assert len(locked) > 0.8 * len(rows)
    assert np.mean(abs(locked["rf_freq_hz"] - 437.505e6) > 5) < 0.05
    assert abs(locked["rf_freq_hz"] - 437.505e6).max() < 50
    assert {5000, -5000, 15_000} <= set(np.round(locked["freq_hz"], -2))
    assert abs(np.datetime64(rows["utc"][-1][:-1]) - np.datetime64("now")) < np.timedelta64(5, "m")


@with_compiled
def test_afc_keeps_a_fast_signal_in_the_passband(compiled, tmp_path):
    rows = on_dongle(compiled, tmp_path, "soapy_afc.py", "dongle,drift=900")
    locked = rows[rows["locked"] == 1]
    assert len(locked) > 0.8 * len(rows)
    assert np.mean(abs(locked["rf_freq_hz"] - 437.505e6 - 900 * locked["time_s"]) > 10) < 0.05
    assert np.ptp(locked["rf_freq_hz"]) > 6000
    assert locked["freq_hz"].max() < 8000 + 2000 + 1500


@pytest.mark.parametrize(
    "script", sorted({path.name for path in EXAMPLES.glob("*.py")} - RUN_BY_THE_GUIDE)
)
def test_a_script_prints_the_truth(script, tmp_path):
    assert re.search(SCRIPTS[script], run_python(EXAMPLES / script, tmp_path))
