"""Runs a generated QT flowgraph without a screen: qt_runner.py FILE SECONDS [PICTURE]."""

import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt


def main(path, seconds, picture=None):
    application = Qt.QApplication([])
    graph = runpy.run_path(path)[Path(path).stem]()
    graph.start()
    graph.resize(1400, 800)
    graph.show()
    trackers = [b for b in vars(graph).values() if "kalmanfreq" in type(b).__module__]
    earliest, latest = time.monotonic() + float(seconds), time.monotonic() + 60

    def states():
        return [
            all(map(block.locked, range(block.count())))
            if hasattr(block, "count")
            else block.locked()
            for block in trackers
            if hasattr(block, "locked")
        ]

    while time.monotonic() < earliest or (not all(states()) and time.monotonic() < latest):
        application.processEvents()
        time.sleep(0.01)
    if picture:
        graph.grab().save(picture)
    print(f"blocks {len(trackers)}, locked {all(states())}", flush=True)
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
