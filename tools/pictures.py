"""Redraws the guide's pictures in docs/pictures: pictures.py [NAME...]. It needs a display."""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

import gi
from companion import ROOT, compile_flowgraphs, run_python
from gnuradio import gr
from guide import run_page
from PIL import Image

# Each page of the guide writes these plots, under these names.
PLOTS = {
    "demo": ("first-flowgraph", "kalmanfreq-demo.png"),
    "pass": ("pass", "track.png"),
    "fits": ("pass", "fits.png"),
    "hf-means": ("hf-doppler", "doppler.png"),
    "unknown": ("unknown-signal", "unknown.png"),
    "hf-doppler": ("hf-doppler", "paths.png"),
    "clock": ("clock", "clock.png"),
}
# Each example's window is taken after so many seconds of signal, with these parameters.
WINDOWS = {
    "decoder": ("decoder", 119),
    "first-flowgraph": ("first_tracker", 20),
    "qo-100": ("beacon_lock", 60),
    "display": ("soapy_receiver", 40, "driver=dongle,drift=-250"),
}
FLOWGRAPHS = {"flowgraph": "first_tracker"}


def plot(page: str, name: str, folder: Path) -> Path:
    run_page(page, folder)
    return folder / name


def window(example: str, seconds: int, *parameters: str, folder: Path) -> Path:
    compile_flowgraphs([ROOT / f"examples/{example}.grc"], folder)
    run_python(ROOT / "tests/qt_player.py", folder, f"{example}.py", seconds, *parameters)
    return folder / "window.png"


def flowgraph(example: str, folder: Path) -> Path:
    gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
    from gnuradio.grc.gui.Platform import Platform  # Only this can be GRC's first import.

    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    application = import_module("gnuradio.grc.gui.Application").Application([], platform)
    application.register()
    application.activate()  # GRC attaches a flowgraph's menu to its main window.
    graph = platform.make_flow_graph(str(ROOT / f"examples/{example}.grc"))
    graph.update()
    import_module("gnuradio.grc.gui.Utils").make_screenshot(
        graph, str(folder / "flowgraph.png"), False
    )
    return folder / "flowgraph.png"


def draw(name: str, folder: Path) -> Path:
    if name in PLOTS:
        return plot(*PLOTS[name], folder)
    if name in WINDOWS:
        return window(*WINDOWS[name], folder=folder)
    return flowgraph(FLOWGRAPHS[name], folder)


if __name__ == "__main__":
    known = [*PLOTS, *WINDOWS, *FLOWGRAPHS]
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"Name any of {', '.join(known)}")
    for each in sys.argv[1:] or known:
        with tempfile.TemporaryDirectory() as temporary:
            picture = Image.open(draw(each, Path(temporary))).convert("RGB")
        # A waterfall's noise takes three times the bytes in full colour.
        picture = picture.quantize(256, Image.Quantize.FASTOCTREE)
        picture.save(ROOT / f"docs/pictures/{each}.png", optimize=True)
        print(f"drew docs/pictures/{each}.png")
