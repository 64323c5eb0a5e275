"""Runs one block in a real flowgraph, with a time limit."""

import os
import threading
import time
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr

TIMEOUT = 240 if "ASAN_OPTIONS" in os.environ else 60  # s; the sanitizers slow the kernels


@dataclass
class Run:
    outputs: list  # an array for each connected output
    tags: list  # (offset, key, value) on the first output
    events: list
    status: list


def tag(offset, key, value):
    """A stream tag, from a PMT or a Python value."""
    result = gr.tag_t()
    result.offset, result.key, result.value = offset, pmt.intern(key), as_pmt(value)
    return result


def as_pmt(value):
    return value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)


def finish(graph, seconds=TIMEOUT):
    """Waits for a started graph. One whose block has thrown would otherwise hang for ever."""
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    if waiter.is_alive():
        graph.stop()
        raise TimeoutError(f"the flowgraph still ran after {seconds} s")


def wait_until(condition, seconds=TIMEOUT):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"the condition did not hold within {seconds} s")
        time.sleep(0.01)


def run_until(graph, condition, seconds=TIMEOUT):
    """Runs an endless graph until `condition()` holds."""
    graph.start()
    try:
        wait_until(condition, seconds)
    finally:
        graph.stop()
        finish(graph)


def run_block(block, x, *, outputs=1, chunk=None, tags=(), commands=(), reports=True, before=None):
    """Feeds `x` to `block`, at most `chunk` items at a time, with `commands` queued on cmd.

    `before` is a block to put in front of it.
    """
    graph = gr.top_block()
    source_type = blocks.vector_source_c if np.iscomplexobj(x) else blocks.vector_source_f
    source = source_type(x, False, 1, list(tags))
    graph.connect(source, *([before] if before else []), block)

    sinks = []
    for port in range(outputs):
        is_complex = block.output_signature().sizeof_stream_item(port) == gr.sizeof_gr_complex
        sinks.append(blocks.vector_sink_c() if is_complex else blocks.vector_sink_f())
        graph.connect((block, port), sinks[-1])

    stores = {"events": blocks.message_debug(), "status": blocks.message_debug()}
    for port, store in stores.items():
        if reports:
            graph.msg_connect(block, port, store, "store")
    for command in commands:
        getattr(block, "_commands", block).to_basic_block()._post(
            pmt.intern("cmd"), as_pmt(command)
        )

    graph.start(chunk or 10_000_000)
    finish(graph)
    tagged = sinks[0].tags() if sinks else []
    return Run(
        [np.array(sink.data()) for sink in sinks],
        [(t.offset, pmt.symbol_to_string(t.key), pmt.to_python(t.value)) for t in tagged],
        *(
            [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
            for store in stores.values()
        ),
    )
