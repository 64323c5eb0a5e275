"""Runs a generated Soapy example for 9 s of signal: listener.py FILE DRIVER PPM [MHZ...]

It moves the tuning slider to each frequency in turn, 3 s apart.
"""

import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt


def main(path, driver, ppm, *tunings):
    application = Qt.QApplication([])
    graph = runpy.run_path(path)[Path(path).stem](driver=driver, ppm=float(ppm))
    graph.start()
    for number in range(3):
        while graph.tracker.nitems_read(0) < 3 * (number + 1) * graph.narrow_rate:
            application.processEvents()
            time.sleep(0.01)
        if number < len(tunings):
            graph.set_tuning(float(tunings[number]))
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
