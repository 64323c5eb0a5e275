import re

import numpy as np
import pytest
from companion import ROOT, compile_flowgraphs, run_python

EXAMPLES = ROOT / "examples"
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
    compile_flowgraphs(EXAMPLES.glob("*.grc"), folder)
    np.exp(0.3j * np.arange(200_000)).astype(np.complex64).tofile(folder / "recording.cf32")
    return folder


@with_compiled
@pytest.mark.parametrize("name", FLOWGRAPHS)
def test_a_flowgraph_compiles_and_locks(name, compiled):
    script = compiled / f"{name}.py"
    if name == "soapy_receiver":  # it needs hardware
        assert "kalmanfreq.carrier_tracker_cc(" in script.read_text()
    else:
        assert re.search(
            r"blocks [12], locked True, scroll bars False",
            run_python(ROOT / "tests/qt_runner.py", compiled, 0.5, script),
        )


@with_compiled
def test_a_double_click_in_the_waterfall_picks_the_weaker_line(compiled, tmp_path):
    t = np.arange(480_000) / 48e3
    x = np.exp(2j * np.pi * 9000 * t) + 0.1 * np.exp(-2j * np.pi * 6000 * t)
    x.astype(np.complex64).tofile(tmp_path / "recording.cf32")
    script = compiled / "file_playback.py"
    assert run_python(ROOT / "tests/qt_clicker.py", tmp_path, script, -6050).split()[-1] == "-6000"


@pytest.mark.parametrize(
    "script", sorted({path.name for path in EXAMPLES.glob("*.py")} - {"make_pass.py"})
)
def test_a_script_prints_the_truth(script, tmp_path):
    assert re.search(SCRIPTS[script], run_python(EXAMPLES / script, tmp_path))
