"""Many trackers fit in one process."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
from gnuradio import analog, blocks, gr, kalmanfreq

samp_rate = float(sys.argv[1])
graph, head = gr.top_block(), blocks.head(8, 200_000)
graph.connect(analog.sig_source_c(samp_rate, analog.GR_COS_WAVE, 1000, 1), head)
trackers = [kalmanfreq.carrier_tracker_cc(samp_rate) for _ in range(16)]
for each in trackers:
    for modulation in ("bpsk", "fsk", "cw", "auto"):
        each.set_modulation(modulation)
    graph.connect(head, each, blocks.null_sink(8))
graph.run()
print(sum(each.locked() for each in trackers))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("samp_rate", [48e3, 250e3, 2.4e6])
def test_sixteen_trackers_run_in_2_gb_of_addresses(samp_rate):
    # The C library and BLAS would each reserve addresses in proportion to the machine's cores.
    env = os.environ | {"MALLOC_ARENA_MAX": "1", "OPENBLAS_NUM_THREADS": "1"}
    out = subprocess.check_output([sys.executable, "-c", PROGRAM, str(samp_rate)], env=env)
    assert out.split()[-1] == b"16"
