"""A block that is written in Python lives as long as its flowgraph, and no longer."""

import gc
import weakref

import numpy as np
import pytest
from companion import run_python
from flowgraph import finish
from gnuradio import blocks, gr, kalmanfreq

# Each is run in a process of its own, since the fault is a crash.
SCRIPT = """
import gc
import numpy as np, pmt
from gnuradio import blocks, gr, kalmanfreq as k
from signals.orbits import CARRIER, OVERHEAD, SITE, tle

np.exp(0.3j * np.arange(40_000)).astype(np.complex64).tofile("x.cf32")
top, tracker = gr.top_block(), k.carrier_tracker_cc(8e3, center_freq=CARRIER)
assert tracker.stop() and k.doppler_predictor_cc(8e3, "", SITE, CARRIER).stop()
top.connect(
    k.recording_source_c("x.cf32", 8e3),
    k.doppler_predictor_cc(8e3, "", SITE, CARRIER),
    tracker,
    k.doppler_ekf_receiver(8e3),
    blocks.null_sink(4),
)
top.connect(tracker, k.phase_detector_kf(8e3), blocks.null_sink(4))
for make in (lambda: k.track_sink("track.csv"), lambda: k.afc(100), k.tracker_display):
    top.msg_connect(tracker, "status", make(), "status")
gc.collect()
top.run()
print(tracker.locked(), len(open("track.csv").readlines()))
"""


def test_blocks_that_have_no_name_run(tmp_path, monkeypatch, pytestconfig):
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath / "tests"), prepend=":")
    assert run_python("script.py", tmp_path).splitlines()[-1] == "True 51"


@pytest.mark.parametrize("kind", ["source", "sink"])
def test_a_block_whose_flowgraph_has_gone_is_freed(kind, tmp_path):
    np.ones(1000, np.complex64).tofile(tmp_path / "x.cf32")

    def run():
        graph, tracker = gr.top_block(), kalmanfreq.carrier_tracker_cc(8e3)
        source = kalmanfreq.recording_source_c(tmp_path / "x.cf32", 8e3)
        sink = kalmanfreq.track_sink(tmp_path / "track.csv")
        graph.connect(source, tracker, blocks.null_sink(8))
        graph.msg_connect(tracker, "status", sink, "status")
        graph.start()
        finish(graph)
        return weakref.ref(source if kind == "source" else sink)

    first = run()
    gc.collect()
    run()
    gc.collect()
    assert first() is None
