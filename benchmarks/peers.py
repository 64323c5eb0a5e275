"""GNU Radio's own loops, as yardsticks."""

import numpy as np
from gnuradio import analog, blocks, digital, gr


def through(block, x, sink_type, *before):
    graph, sink = gr.top_block(), sink_type()
    graph.connect(blocks.vector_source_c(x), *before, block, sink)
    graph.run()
    return np.array(sink.data())


def pll_frequency(x, samp_rate, bandwidth, start_freq):
    """Hz for each sample, from a PLL that starts on frequency."""
    pll = analog.pll_freqdet_cf(bandwidth, np.pi, -np.pi)
    pll.set_frequency(2 * np.pi * start_freq / samp_rate)
    return through(pll, x, blocks.vector_sink_f) * samp_rate / (2 * np.pi)


def best_pll_error(x, freq, samp_rate, after):
    """Hz RMS from `after` seconds on, at the best of twelve bandwidths."""
    bandwidths = np.geomspace(2, 500, 12) / samp_rate
    errors = (pll_frequency(x, samp_rate, each, freq[0]) - freq for each in bandwidths)
    return min(np.sqrt(np.mean(error[int(after * samp_rate) :] ** 2)) for error in errors)


def costas_output(x, bandwidth, order):
    return through(digital.costas_loop_cc(bandwidth, order), x, blocks.vector_sink_c)
