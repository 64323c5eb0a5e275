"""Runs a generated example for a span of its signal: qt_player.py FILE SECONDS [NAME=TEXT...]

It plays fast, and the names are the flowgraph's parameters. Its window is saved as
window.png.
"""

import runpy
import sys
import time
from pathlib import Path

from gnuradio import blocks
from PyQt5 import Qt

FASTEST = 10  # times real time


def main(path, seconds, *parameters):
    application = Qt.QApplication([])
    sys.path.insert(0, str(Path(path).parent))  # GRC puts its embedded blocks there.
    names = runpy.run_path(path)
    graph = names[Path(path).stem](**dict(each.split("=", 1) for each in parameters))
    names["snippets_main_after_init"](graph)
    for block in vars(graph).values():
        if isinstance(block, blocks.throttle):
            block.set_sample_rate(FASTEST * block.sample_rate())
    tracker = next(each for each in vars(graph).values() if hasattr(each, "locked"))
    graph.start()
    graph.show()
    deadline = time.monotonic() + 100
    samples = float(seconds) * tracker.samp_rate()
    while tracker.nitems_read(0) < samples and time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.01)
    graph.grab().save("window.png")
    for _ in range(50):  # The blocks after it finish with what they hold.
        application.processEvents()
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    if hasattr(graph, "text"):
        print(graph.text.toPlainText())


if __name__ == "__main__":
    main(*sys.argv[1:])
