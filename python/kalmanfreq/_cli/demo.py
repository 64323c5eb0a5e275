"""kalmanfreq demo"""

import argparse
import sys
from pathlib import Path

import numpy as np
from gnuradio import analog, blocks, gr
from matplotlib.figure import Figure

from .._checks import within
from .._io.output import whole_file
from .._native.carrier import carrier_tracker_cc
from .._plots import OURS, PEER, TRUTH, panels, save
from .._plots.scales import Scales
from .._plots.waterfall import Waterfall
from .._scenarios.carrier import carrier, leo_pass
from .job import describe, picture_format
from .options import Flags

_SAMP_RATE = 48e3
_KEEP = 96  # one output in so many
_SETTLED = 2.0  # s
_PLL_BANDWIDTHS = (0.0015, 0.002, 0.003, 0.004, 0.006, 0.01)  # rad a sample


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
    """The frequency from the tracker, and from a PLL of each bandwidth, in Hz."""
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

    def error(freq: np.ndarray) -> float:
        return float(np.sqrt(np.mean((freq - truth)[time > _SETTLED] ** 2)))

    best = int(np.argmin([error(pll) for pll in plls]))
    labels = (
        f"carrier tracker, told only the sample rate: {error(ours):.2f} Hz RMS",
        f"GNU Radio's PLL, started on frequency, best bandwidth: {error(plls[best]):.2f} Hz RMS",
    )
    title = f"A satellite at 437 MHz passes overhead, at {cn0:g} dB-Hz"
    print(f"{title}. Frequency error after {_SETTLED:g} s:", *labels, sep="\n  ")

    figure, (above, below) = panels(title, [2, 2])
    waterfall = Waterfall(_SAMP_RATE, len(x), is_complex=True)
    waterfall.add(x, len(x) / _SAMP_RATE)
    waterfall.draw(above, Scales(), truth)
    above.plot(
        time[::500], ours[::500], "o", color=OURS, markersize=3.5, label="tracker, each second"
    )
    above.legend(loc="upper right")
    below.plot(time, plls[best] - truth, color=PEER, linewidth=0.5, label=labels[1])
    below.plot(time, ours - truth, color=OURS, linewidth=0.8, label=labels[0])
    below.axhline(0, color=TRUTH, linewidth=0.3)
    reach = 4 * min(error(plls[best]), 50)
    below.set(xlabel="time (s)", ylabel="frequency error (Hz)", ylim=(-reach, 1.6 * reach))
    below.legend(loc="upper right")
    return figure
