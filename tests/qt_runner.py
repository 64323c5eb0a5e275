"""Runs generated QT flowgraphs without a screen, in turn: qt_runner.py SECONDS FILE...

A FILE may end in ?driver=NAME. With PICTURES set, each window is saved in that folder.
"""

import gc
import os
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt


def show(application, path, seconds):
    path, _, driver = path.partition("?driver=")
    sys.path.insert(0, str(Path(path).parent))  # GRC puts its embedded blocks there.
    names = runpy.run_path(path)
    graph = names[Path(path).stem](**({"driver": driver} if driver else {}))
    names.get("snippets_main_after_init", id)(graph)
    graph.start()
    graph.show()
    trackers = [b for b in vars(graph).values() if "kalmanfreq" in type(b).__module__]
    trackers = [block for block in trackers if hasattr(block, "locked")] or trackers[:1]
    earliest, latest = time.monotonic() + float(seconds), time.monotonic() + 60

    def states():
        return [
            all(map(block.locked, range(block.count())))
            if hasattr(block, "count")
            else block.locked()
            for block in trackers
            if hasattr(block, "locked")
        ]

    is_locked = False
    while time.monotonic() < earliest or (not is_locked and time.monotonic() < latest):
        application.processEvents()
        time.sleep(0.01)
        is_locked = is_locked or all(states())
    bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
    scrolls = any(bar.maximum() > 0 for bar in bars)
    print(f"blocks {len(trackers)}, locked {is_locked}, scroll bars {scrolls}", flush=True)
    if folder := os.environ.get("PICTURES"):
        graph.grab().save(f"{folder}/{Path(path).stem}.png")
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    qt = Qt.QApplication([])
    for each in sys.argv[2:]:
        show(qt, each, sys.argv[1])
        gc.collect()  # Else a later block's thread may destroy this window, which Qt forbids.
