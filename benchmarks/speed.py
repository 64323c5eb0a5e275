"""Samples a second, each the best of a few tries."""

import time

import numpy as np
from gnuradio import analog, blocks, gr
from signals.carrier import carrier

TRIES = 3


def call_speed(function, samples):
    """Of a call that handles `samples` samples."""
    times = []
    for _ in range(TRIES):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return samples / min(times)


def block_speed(make_block, x, samples=30_000_000, tries=TRIES):
    """Of a block between a source that repeats `x` and a null sink on its first output."""
    source_type = blocks.vector_source_c if np.iscomplexobj(x) else blocks.vector_source_f
    speeds = []
    for _ in range(tries):
        graph, block = gr.top_block(), make_block()
        source, head = source_type(x, True), blocks.head(x.itemsize, samples)
        sink = blocks.null_sink(block.output_signature().sizeof_stream_item(0))
        graph.connect(source, head, block, sink)
        start = time.perf_counter()
        graph.run()
        speeds.append(samples / (time.perf_counter() - start))
    return max(speeds)


def block_speeds(cases, samples):
    """Of several (maker, input) pairs, in short turns, so that a busy machine slows all alike."""
    turns = [[block_speed(make, x, samples, 1) for make, x in cases] for _ in range(3 * TRIES)]
    return np.max(turns, axis=0)


def make_pll():
    """The yardstick for all speeds."""
    return analog.pll_carriertracking_cc(0.01, 1, -1)


def pll_carrier():
    return carrier(np.full(200_000, 10e3), 2e6, 70, np.random.default_rng(0))


def over_pll(function, samples):
    """A call's speed, and the median of its ratios to the PLL's in a flowgraph, in turns."""
    x = pll_carrier()
    turns = np.array([
        [call_speed(function, samples), block_speed(make_pll, x, 3_000_000, 1)]
        for _ in range(TRIES + 2)
    ])  # fmt: skip
    return np.median(turns[:, 0]), np.median(turns[:, 0] / turns[:, 1])


def against_pll(report, name, call, at_least=None, published=None):
    """`call` is a partial whose first argument is the samples."""
    speed, ratio = over_pll(call, len(call.args[0]))
    name = f"{name} ({speed / 1e6:.3g} MS/s)"
    report.figure(name, ratio, "x PLL", at_least=at_least, published=published)


def block_against_pll(report, name, make_block, x, at_least, published=None, count=20_000_000):
    """Both run between the same source and sink. Where `x` is real, the PLL gets a carrier."""
    pll_input = x if np.iscomplexobj(x) else pll_carrier()
    speed, peer = block_speeds(((make_block, x), (make_pll, pll_input)), count)
    name = f"{name} ({speed / 1e6:.3g} against {peer / 1e6:.3g} MS/s)"
    report.figure(name, speed / peer, "x PLL", at_least=at_least, published=published)
