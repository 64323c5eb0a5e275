"""What was written against a release, or saved by one, must work in every later one.

Each folder of tests/released has a release's interface, its example flowgraphs, and one pickled
result of each type.
"""

import dataclasses
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from companion import ROOT, compile_flowgraphs, run_python
from gnuradio import kalmanfreq
from interface import interface
from test_command import command, in_empty_folder  # noqa: F401

RELEASED = Path(__file__).with_name("released")
# Each release has this many flowgraphs. Those for a radio run on the simulated one.
FLOWGRAPHS = {"0.1.0": 8, "0.2.0": 11, "0.3.0": 15}
# This default named no variable, so the block was invalid until the user changed it.
CORRECTED = {"kalmanfreq_multi_carrier_tracker_cc parameter num_outputs": ["None"]}
# This is what a newly dragged block starts on. GRC saves every parameter of a flowgraph.
NEW_DEFAULTS = {"kalmanfreq_carrier_tracker_cc parameter modulation": '"auto"'}
TYPES = ["CarrierTrack", "ToneTrack", "Jumps", "DopplerTrack", "DispersionTrack"]
HEADERS = {
    "track x.cf32 --samp-rate 1k": "time_s,freq_hz,rate_hz_s,phase_rad,freq_std_hz,cn0_dbhz,locked",
    "tone x.cf32 --format f32 --samp-rate 1k": "time_s,freq_hz,amplitude",
    "jumps x.txt": "index,time,kind,size,size_std",
    "dispersion x.cf32 --samp-rate 1M --reference x.txt": "time_s,slope_us_mhz,slope_std_us_mhz",
    "track x.cf32 --samp-rate 1k --carriers 2": (
        "time_s,freq_hz,rate_hz_s,phase_rad,freq_std_hz,cn0_dbhz,locked,carrier"
    ),
}


@pytest.fixture(params=sorted(path.name for path in RELEASED.iterdir()))
def release(request):
    return RELEASED / request.param


def test_its_names_arguments_ids_ports_and_flags_are_all_still_there(release):
    released, present = (
        json.loads((release / "interface.json").read_text()),
        interface(ROOT / "grc"),
    )
    released |= {name: now for name, now in CORRECTED.items() if name in released}
    released |= {name: [now, *released[name][1:]] for name, now in NEW_DEFAULTS.items()}
    assert released.keys() - present.keys() == set()
    # An argument that was required may have gained a default.
    kept = {
        name: [
            old if str(new).startswith(f"{old}=") else new
            for old, new in zip(then, present[name], strict=False)
        ]
        for name, then in released.items()
    }
    assert kept == released
    for name, then in released.items():
        if " " not in name:
            assert all("=" in each or each == "*" for each in present[name][len(then) :]), name


@pytest.mark.parametrize("words", HEADERS)
def test_its_csv_columns(words, rng):
    rng.standard_normal(2000).astype(np.float32).tofile("x.cf32")
    np.savetxt("x.txt", rng.choice([-1, 1], 63))
    assert command(f"{words} -o -")[1].splitlines()[0] == HEADERS[words]


def test_its_flowgraphs_compile_and_lock(release, tmp_path):
    flowgraphs = sorted(release.glob("*.grc"))
    assert not re.search("warning|error", compile_flowgraphs(flowgraphs, tmp_path), re.IGNORECASE)
    np.exp(0.3j * np.arange(200_000)).astype(np.complex64).tofile(tmp_path / "recording.cf32")
    run_python(ROOT / "examples/make_pass.py", tmp_path)
    radio = "?driver=dongle,full=1"  # The oldest ones ask for DC removal and the antenna RX.
    scripts = [f"{path.stem}.py" + radio * ("soapy" in path.stem) for path in flowgraphs]
    reports = run_python(ROOT / "tests/qt_runner.py", tmp_path, 0, *scripts)
    assert reports.count("locked True") == len(scripts) == FLOWGRAPHS[release.name]


def test_its_pickled_results_open_whole(release):
    results = pickle.loads((release / "results.pickle").read_bytes())
    assert [type(result) for result in results] == [getattr(kalmanfreq, name) for name in TYPES]
    for result in results:
        assert set(vars(result)) == {field.name for field in dataclasses.fields(result)}
        assert len(result[1:].to_dataframe()) == len(result) - 1
        assert repr(result).count("\n") < 5
    assert np.all(np.diff(results[0].time) > 0)
