"""Clicks in a generated flowgraph's waterfall, with no screen: qt_clicker.py FILE HZ.

Prints the frequency that its tracker is then locked on, and again after Let go if it has that.
"""

import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt, QtTest


def main(path, freq):
    application = Qt.QApplication([])
    graph = runpy.run_path(path)[Path(path).stem]()
    graph.start()
    graph.resize(1400, 800)
    graph.show()

    def wait_for(condition):
        deadline = time.monotonic() + 30
        while not condition() and time.monotonic() < deadline:
            application.processEvents()
            time.sleep(0.01)

    wait_for(lambda: graph.tracker.locked() and graph.before.nitems_read(0) > graph.samp_rate / 2)
    freqs = [graph.tracker.frequency()]

    def note_change():
        wait_for(
            lambda: graph.tracker.locked() and abs(graph.tracker.frequency() - freqs[-1]) > 100
        )
        freqs.append(graph.tracker.frequency())

    window, left = graph._before_win, Qt.Qt.LeftButton
    if hasattr(window, "plot"):
        place = window.plot.getViewBox().mapViewToScene(Qt.QPointF(float(freq), 1))
        QtTest.QTest.mouseClick(window.plot.viewport(), left, pos=window.plot.mapFromScene(place))
        note_change()
        window.findChild(Qt.QPushButton).click()
    else:
        children = window.findChildren(Qt.QWidget)
        canvas = next(each for each in children if each.metaObject().className() == "QwtPlotCanvas")
        across = round(canvas.width() * (0.5 + float(freq) / graph.samp_rate))
        QtTest.QTest.mouseDClick(canvas, left, pos=Qt.QPoint(across, canvas.height() // 2))
    note_change()
    graph.stop()
    graph.wait()  # so that the flowgraph's own messages come first
    print(*map(round, freqs))


if __name__ == "__main__":
    main(*sys.argv[1:])
