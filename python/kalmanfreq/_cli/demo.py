"""`kalmanfreq demo` compares the tracker with two PLLs on a simulated satellite pass."""

import argparse
import sys
from pathlib import Path

import numpy as np
from gnuradio import analog, blocks, gr
from matplotlib.figure import Figure

from .._io.output import whole_file
from .._native.carrier import carrier_tracker_cc
from .._plots import EXPERT, OURS, PEER, legend_above, panels, save
from .._plots.scales import Scales
from .._plots.waterfall import Waterfall
from .._util.arrays import rms
from .._util.checks import within
from .._util.simulation import carrier, leo_pass
from .demo_pll import third_order_pll
from .job import describe
from .options import Flags
from .output_flags import picture_format

_SAMP_RATE = 48e3
_KEEP = 96  # The comparison keeps one output sample in this many.
_SETTLED = 2.0  # s
_PLL_BANDWIDTHS = (0.0015, 0.002, 0.003, 0.004, 0.006, 0.01)  # rad/sample


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags = Flags(parser, "the pass")
    flags.number("cn0", "DB-HZ", "how strong the satellite is", 35.0)
    flags.add("seed", "draw other noise", type=int, default=1, metavar="N")
    flags.path("plot", "where the picture goes (default kalmanfreq-demo.png)")
    parser.set_defaults(plot=Path("kalmanfreq-demo.png"))


def run(args: argparse.Namespace) -> int:
    try:
        within("cn0", args.cn0, -50, 200)
        with whole_file(args.plot) as file:
            save(_compare(args.cn0, args.seed), (file, picture_format(args.plot)))
    except (ValueError, OSError) as error:
        print(f"kalmanfreq: {describe(error)}", file=sys.stderr)
        return 2
    print(f"Wrote {args.plot}")
    return 0


def _run_flowgraph(x: np.ndarray, start_freq: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """Returns the frequency in Hz from the tracker, and from a PLL of each bandwidth."""
    graph, source = gr.top_block(), blocks.vector_source_c(x)
    tracker = carrier_tracker_cc(_SAMP_RATE)
    graph.connect(source, tracker, blocks.null_sink(gr.sizeof_gr_complex))
    outputs = [(tracker, 1)]
    for bandwidth in _PLL_BANDWIDTHS:
        pll = analog.pll_freqdet_cf(bandwidth, np.pi, -np.pi)
        pll.set_frequency(2 * np.pi * start_freq / _SAMP_RATE)
        graph.connect(source, pll)
        outputs.append((pll, 0))
    sinks = [blocks.vector_sink_f() for _ in outputs]
    for output, sink in zip(outputs, sinks, strict=True):
        graph.connect(output, blocks.keep_one_in_n(gr.sizeof_float, _KEEP), sink)
    graph.run()
    ours, *plls = (np.array(sink.data()) for sink in sinks)
    return ours, [pll * _SAMP_RATE / (2 * np.pi) for pll in plls]


def _compare(cn0: float, seed: int) -> Figure:
    doppler = leo_pass(_SAMP_RATE)
    x = carrier(doppler, _SAMP_RATE, cn0, np.random.default_rng(seed))
    ours, plls = _run_flowgraph(x, doppler[0])
    truth = doppler[_KEEP - 1 :: _KEEP]
    time = np.arange(1, len(truth) + 1) * _KEEP / _SAMP_RATE

    def settled_rms(error: np.ndarray) -> float:
        return rms(error[time > _SETTLED])

    sums, experts = third_order_pll(x, doppler, _SAMP_RATE)
    # Each method has its error and its colour. The PLLs are at their best bandwidths.
    errors = {
        "carrier tracker, told only the sample rate": (ours - truth, OURS),
        "GNU Radio's PLL, told the start": (
            min((pll - truth for pll in plls), key=settled_rms),
            PEER,
        ),
        "third-order PLL, told the start and the level": (
            min((np.interp(time, sums, pll) - truth for pll in experts), key=settled_rms),
            EXPERT,
        ),
    }
    labels = [f"{name}: {settled_rms(error):.2f} Hz RMS" for name, (error, _) in errors.items()]
    title = f"A satellite at 437 MHz passes overhead, at {cn0:g} dB-Hz"
    print(f"{title}. Error after {_SETTLED:g} s, with each PLL at its best:", *labels, sep="\n  ")

    figure, (above, below) = panels(title, [1.7, 1.5])
    waterfall = Waterfall(_SAMP_RATE, len(x), is_complex=True)
    waterfall.add(x, len(x) / _SAMP_RATE)
    waterfall.draw(above, Scales(), truth)
    marks = slice(499, None, 500)
    above.plot(
        time[marks], ours[marks], "o", color=OURS, markersize=3, label="tracker, each second"
    )
    legend_above(above)
    for (error, colour), label, layer in zip(errors.values(), labels, (3, 1, 2), strict=True):
        below.plot(time, error, color=colour, linewidth=0.7, label=label, zorder=layer)
    below.set_yscale("symlog", linthresh=0.5)
    below.set_yticks([-10, -1, -0.25, 0.25, 1, 10], ["−10", "−1", "−0.25", "0.25", "1", "10"])
    below.set(xlabel="time (s)", ylabel="frequency error (Hz)", ylim=(-20, 20))
    legend_above(below, columns=2)
    return figure
