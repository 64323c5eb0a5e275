"""Counts the frames that gr-satellites decodes, alone or with the carrier tracker."""

import os
import time
from importlib.util import find_spec
from multiprocessing import get_context
from unittest import mock

import numpy as np
from gnuradio import blocks, digital, gr, kalmanfreq

# Unless told not to, gr-satellites sends what it decodes to telemetry servers.
os.environ["GR_SATELLITES_SUBMIT_TLM"] = "0"

STOCK_BANDWIDTH = 50  # Hz
RECORDINGS = {
    "bpsk/picsat_9k6.wav": ("PicSat", ""),
    "bpsk/pwsat2.wav": ("PW-Sat2", "--clk_limit 0.1"),
    "bpsk/itasat1.wav": ("ITASAT 1", ""),
}


def is_installed():
    return find_spec("satellites") is not None


class _LingeringSource(gr.sync_block):
    """Waits before it ends the flowgraph, which would drop the frames still in message queues."""

    def __init__(self, x):
        super().__init__("lingering_source", None, [np.complex64 if np.iscomplexobj(x) else "f4"])
        self._left = np.pad(x, (0, 48_000))

    def work(self, inputs, outputs):
        count = min(len(self._left), len(outputs[0]))
        if count == 0:
            time.sleep(0.7)
            return -1
        outputs[0][:count], self._left = self._left[:count], self._left[count:]
        return count


def decoded(x, satellite, options=""):
    """Returns the number of frames in 48 kS/s of audio or of IQ."""
    from satellites.core import gr_satellites_flowgraph

    decoder = gr_satellites_flowgraph(
        name=satellite, samp_rate=48e3, grc_block=True, iq=np.iscomplexobj(x), options=options
    )
    graph, source, frames = gr.top_block(), _LingeringSource(x), blocks.message_debug()
    graph.connect(source, decoder)
    graph.msg_connect(decoder, "out", frames, "store")
    graph.run()
    return frames.num_messages()


def in_processes(function, jobs):
    # gr-satellites never frees its flowgraphs, which would use up the system's shared memory.
    with get_context("spawn").Pool(2, maxtasksperchild=10) as pool:
        return pool.starmap_async(function, jobs, 1).get(timeout=100 + 20 * len(jobs))


def _with_loop(name, audio, bandwidth):
    def carrier_recovery(loop_bandwidth, order, use_snr):
        baud = 2 * np.pi * STOCK_BANDWIDTH / loop_bandwidth
        if bandwidth is None:
            return kalmanfreq.carrier_tracker_cc(baud, modulation="bpsk")
        return costas_loop(2 * np.pi * bandwidth / baud, order, use_snr)

    costas_loop = digital.costas_loop_cc
    with mock.patch.object(digital, "costas_loop_cc", carrier_recovery):
        return decoded(audio, *RECORDINGS[name])


def count_frames(name, audio, bandwidths):
    """Frames in 48 kS/s `audio` for a Costas loop of each bandwidth (Hz); None is the tracker."""
    return in_processes(_with_loop, [(name, audio, bandwidth) for bandwidth in bandwidths])
