"""Prints the share of a core that an open waterfall takes at 2.4 MS/s. It needs a process."""

import time

import numpy as np
from gnuradio import blocks, gr, kalmanfreq
from PyQt5 import Qt
from signals.carrier import carrier

RATE, SECONDS = 2.4e6, 10


def load(has_waterfall):
    x = carrier(np.full(2_400_000, 1e5), RATE, 60, np.random.default_rng(0))
    graph, throttle = gr.top_block(), blocks.throttle(8, RATE)
    tracker = kalmanfreq.carrier_tracker_cc(RATE)
    graph.connect(blocks.vector_source_c(x, True), throttle, tracker, blocks.null_sink(8))
    if has_waterfall:
        # With so short a history, the whole picture and the whole track are drawn.
        waterfall = kalmanfreq.tracker_waterfall(RATE, SECONDS)
        graph.connect(throttle, waterfall)
        graph.msg_connect(tracker, "status", waterfall, "status")
        waterfall.qwidget().resize(1100, 700)
        waterfall.qwidget().show()
    graph.start()
    for _ in range(2):
        start, loop = time.process_time(), Qt.QEventLoop()
        Qt.QTimer.singleShot(1000 * SECONDS, loop.quit)
        loop.exec()
    used = time.process_time() - start
    graph.stop()
    graph.wait()
    return used / SECONDS


if __name__ == "__main__":
    application = Qt.QApplication(["", "-platform", "offscreen"])
    print(-load(False) + load(True))
